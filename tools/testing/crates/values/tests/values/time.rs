// SPDX-License-Identifier: GPL-2.0

//! Intervals, the counting of fields, and timecodes.

use crate::values::{
    field::{Cadence, Field},
    interval::{Interval, Intervals},
    timecode::{Timecode, TimecodeRate},
};
use crate::{check, number};
use proptest::{collection::vec, prelude::*, sample::select};
use std::ffi::{c_char, c_int, c_void, CStr};
use std::mem::transmute;

fn interval() -> impl Strategy<Value = Interval> {
    (number(), number()).prop_map(|(over, under)| Interval::new(over, under))
}

fn at_most(a: Interval, b: Interval) -> bool {
    let cross = |a: Interval, b: Interval| u64::from(a.numerator()) * u64::from(b.denominator());
    cross(a, b) <= cross(b, a)
}

#[test]
fn the_nearest_interval_lies_in_any_range() {
    check(
        (interval(), interval(), interval(), interval()),
        |(a, b, step, wanted)| {
            let (min, max) = if at_most(a, b) { (a, b) } else { (b, a) };
            for set in [
                Intervals::Continuous { min, max },
                Intervals::Stepwise { min, max, step },
            ] {
                let found = set.nearest(Some(wanted)).unwrap();
                assert!(at_most(min, found) && at_most(found, max));
            }
        },
    );
}

#[test]
fn a_stepwise_interval_is_the_nearest_on_its_grid() {
    check(
        (1..240u32, 1..20u32, 0..50u32, 1..1000u32),
        |(unit, first, steps, tenths)| {
            let at = |count| Interval::new(count, unit);
            let set = Intervals::Stepwise {
                min: at(first),
                max: at(first + steps),
                step: at(1),
            };
            let found = set.nearest(Some(Interval::new(tenths, 10 * unit))).unwrap();
            let nearest = [4, 5].map(|half| at(((tenths + half) / 10).clamp(first, first + steps)));
            assert!(nearest.contains(&found), "{found:?}");
            assert_eq!(set.nearest(Some(found)), Some(found));
        },
    );
}

#[test]
fn fields_take_turns_and_share_their_number() {
    check(
        (any::<bool>(), vec(number(), 0..20)),
        |(bottom_first, skips)| {
            let mut order = [Field::Top, Field::Bottom];
            order.rotate_left(bottom_first.into());
            let mut fields = Cadence::new(Field::Alternate, bottom_first);
            let mut frames = Cadence::new(Field::SeqTb, bottom_first);
            let mut periods = 0u64;
            for skip in skips {
                fields.advance(skip);
                frames.advance(skip);
                periods += u64::from(skip);
                assert_eq!(
                    (frames.sequence(), frames.field()),
                    (periods as u32, Field::SeqTb)
                );
                let expected = ((periods / 2) as u32, order[periods as usize % 2]);
                assert_eq!((fields.sequence(), fields.field()), expected);

                // A lost first field keeps the frame, and a lost second one ends it.
                let mut late = fields;
                late.resync(order[1 - periods as usize % 2]);
                assert_eq!(late.sequence(), periods.div_ceil(2) as u32);
            }
        },
    );
}

const RATES: [(TimecodeRate, u8); 5] = [
    (TimecodeRate::Fps24, 24),
    (TimecodeRate::Fps25, 25),
    (TimecodeRate::Fps30, 30),
    (TimecodeRate::Fps50, 50),
    (TimecodeRate::Fps60, 60),
];

#[test]
fn the_next_timecode_is_the_next_valid_time() {
    let frame = prop_oneof![
        any::<u32>(),
        (0..3000u32, 0..9u32).prop_map(|(m, f)| m * 1798 + f)
    ];
    check(
        (select(&RATES[..]), any::<bool>(), frame),
        |((rate, fps), drops, frame)| {
            let make = if drops {
                Timecode::drop_frame
            } else {
                Timecode::new
            };
            let frame = frame.min(u32::MAX - 1);
            let code = make(rate, frame);
            assert_eq!(code.is_drop_frame(), drops && fps % 30 == 0);
            let valid = |time| Timecode::from_time(rate, code.is_drop_frame(), time);
            assert_eq!(valid(code.time()), Some(code));

            let mut time = code.time();
            let next = std::iter::repeat_with(|| {
                for (part, limit) in time.iter_mut().zip([24, 60, 60, fps]).rev() {
                    *part = (*part + 1) % limit;
                    if *part != 0 {
                        break;
                    }
                }
                time
            })
            .find_map(valid);
            assert_eq!(next, Some(make(rate, frame + 1)));
        },
    );
}

/// FFmpeg's `AVTimecode`.
#[repr(C)]
struct AvTimecode {
    start: c_int,
    flags: u32,
    rate: [c_int; 2],
    fps: u32,
}

type MakeString = unsafe extern "C" fn(*const AvTimecode, *mut c_char, c_int) -> *mut c_char;

/// Finds `av_timecode_make_string()`.
fn ffmpeg() -> MakeString {
    // SAFETY: The names are C strings, the library stays loaded, and the type is that of the header.
    unsafe {
        let library = libc::dlopen(c"libavutil.so.59".as_ptr(), libc::RTLD_LAZY);
        assert!(
            !library.is_null(),
            "libavutil 59 is missing: run this through scripts/env"
        );
        let function = libc::dlsym(library, c"av_timecode_make_string".as_ptr());
        assert!(!function.is_null());
        transmute::<*mut c_void, MakeString>(function)
    }
}

#[test]
fn drop_frame_agrees_with_ffmpeg_for_a_day() {
    const DROP_FRAME: u32 = 1;
    const WRAP_AT_24_HOURS: u32 = 2;
    let make_string = ffmpeg();
    for (rate, fps) in [(TimecodeRate::Fps30, 30), (TimecodeRate::Fps60, 60)] {
        let theirs = AvTimecode {
            start: 0,
            flags: DROP_FRAME | WRAP_AT_24_HOURS,
            rate: [fps * 1000, 1001],
            fps: fps as u32,
        };
        // This is a little more than a day of the slower frames, so the wrap is in it.
        for frame in 0..24 * 3600 * fps {
            let mut text = [0; 23];
            // SAFETY: `text` has `AV_TIMECODE_STR_SIZE` bytes, and gets a C string.
            let text = unsafe { CStr::from_ptr(make_string(&theirs, text.as_mut_ptr(), frame)) };
            let text = text.to_bytes();
            let time = [0, 3, 6, 9].map(|at| (text[at] - b'0') * 10 + text[at + 1] - b'0');
            assert_eq!(
                Timecode::drop_frame(rate, frame as u32).time(),
                time,
                "frame {frame}"
            );
        }
    }
}
