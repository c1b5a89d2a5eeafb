// SPDX-License-Identifier: GPL-2.0

//! DV timings.

use crate::values::{
    geometry::Size,
    interval::Interval,
    timings::{Blanking, Flags, Mode, Polarities, Standards, Timings},
};
use crate::{check, number, size};
use proptest::{option, prelude::*};
use std::cell::Cell;

/// Gives any value of every field of `struct v4l2_bt_timings`.
fn mode() -> impl Strategy<Value = Mode> {
    let length = || prop_oneof![6 => 0..3000u32, 1 => 0..30_000u32, 1 => number()];
    let blanking = || (length(), length(), length()).prop_map(|(a, b, c)| Blanking::new(a, b, c));
    let clock = (any::<u64>(), 0..64u32).prop_map(|(bits, shift)| bits >> shift);
    let raster = (
        size(length()),
        clock,
        blanking(),
        blanking(),
        option::of(blanking()),
    );
    (
        raster,
        any::<[u32; 3]>(),
        (number(), number()),
        any::<[u8; 2]>(),
    )
        .prop_map(
            |(
                (size, pixel_clock, horizontal, vertical, second_field),
                bits,
                picture_aspect,
                codes,
            )| Mode {
                size,
                pixel_clock,
                horizontal,
                vertical,
                second_field,
                polarities: Polarities::from_raw(bits[0]),
                standards: Standards::from_raw(bits[1]),
                flags: Flags::from_raw(bits[2]),
                picture_aspect,
                cea861_vic: codes[0],
                hdmi_vic: codes[1],
            },
        )
}

#[test]
fn no_timings_panic_or_overflow() {
    let valid = Cell::new(0);
    check(mode(), |mode| {
        let sum =
            |b: Blanking| f64::from(b.front_porch) + f64::from(b.sync) + f64::from(b.back_porch);
        let width = f64::from(mode.size.width) + sum(mode.horizontal);
        let height =
            f64::from(mode.size.height) + sum(mode.vertical) + mode.second_field.map_or(0.0, sum);
        let sensible = mode.size.width.min(mode.size.height) > 0
            && width.max(height) < 65536.0
            && (1..=1 << 40).contains(&mode.pixel_clock);
        assert_eq!(Timings::new(mode).is_some(), sensible);
        let Some(timings) = Timings::new(mode) else {
            return;
        };
        valid.set(valid.get() + 1);
        assert_eq!(timings.total_size(), Size::new(width as u32, height as u32));
        assert_eq!(
            timings.line_rate(),
            (mode.pixel_clock as f64 / width).round() as u64
        );
        assert_eq!(timings.raster().size, mode.size);
        assert!(timings.is_interlaced() || !timings.mode().flags.contains(Flags::HALF_LINE));
        for timings in [timings, timings.labelled(Standards::CVT, mode.flags)] {
            assert_eq!(Timings::new(*timings.mode()), Some(timings));
        }

        let factor = if mode.flags.contains(Flags::REDUCED_FPS) {
            1.001
        } else {
            1.0
        };
        let seconds = width * height * factor / mode.pixel_clock as f64;
        let interval = timings.interval();
        let ours = f64::from(interval.numerator()) / f64::from(interval.denominator());
        if (1e-3..1e3).contains(&seconds) {
            assert!((ours / seconds - 1.0).abs() < 1e-6, "{ours} for {seconds}");
        }
    });
    assert!(valid.get() > 3000, "only {valid:?} modes were valid");
}

#[test]
fn the_reduced_rate_needs_the_mode_and_the_device() {
    check(
        (mode(), any::<(bool, bool)>()),
        |(mode, (is_output, able))| {
            let Some(timings) = Timings::new(mode) else {
                return;
            };
            let timings = timings.on_device(is_output, able);
            let (had, has) = (
                |flag| mode.flags.contains(flag),
                |flag| timings.mode().flags.contains(flag),
            );
            let can = had(Flags::CAN_REDUCE_FPS);
            assert_eq!(
                has(Flags::REDUCED_FPS),
                had(Flags::REDUCED_FPS) && can && able
            );
            assert_eq!(has(Flags::CAN_REDUCE_FPS), can && (able || !is_output));
            assert_eq!(
                has(Flags::CAN_DETECT_REDUCED_FPS),
                can && able && !is_output
            );
            assert_eq!(timings.on_device(is_output, able), timings);
        },
    );
}

#[test]
fn interlaced_rates_are_exact() {
    let (horizontal, vertical) = (Blanking::new(19, 62, 57), Blanking::new(4, 3, 15));
    let mut mode = Mode::new(Size::new(720, 480), 13_500_000, horizontal, vertical);
    (mode.second_field, mode.flags) = (Some(Blanking::new(4, 3, 16)), Flags::HALF_LINE);
    let timings = Timings::new(mode).unwrap();
    assert_eq!(timings.total_size(), Size::new(858, 525));
    assert_eq!(timings.interval(), Interval::new(1001, 30_000));
    assert_eq!(
        timings.with_reduced_fps(true).interval(),
        Interval::new(1001 * 1001, 30_000_000)
    );
}
