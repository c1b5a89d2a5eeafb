// SPDX-License-Identifier: GPL-2.0

//! What holds for every configuration, valid or not.

use crate::{
    engine::{
        convert::Conversion,
        draw::Drawing,
        layout::{Layout, LAYOUTS},
        picture::MAX_SIZE,
        refusal::Refusal,
        rows::WriteRows,
    },
    frame::{picture, rectangle, Frame},
    judge::codings,
    Field, Fourcc, Picture, Rect, Scene, Size,
};
use proptest::{
    prelude::*,
    sample::select,
    test_runner::{Config, RngAlgorithm, TestRng, TestRunner},
};

pub fn check<S: Strategy>(cases: u32, strategy: S, test: impl Fn(S::Value)) {
    let config = Config {
        cases,
        failure_persistence: None,
        ..Config::default()
    };
    let rng = TestRng::deterministic_rng(RngAlgorithm::ChaCha);
    let result = TestRunner::new_with_rng(config, rng).run(&strategy, |value| {
        test(value);
        Ok(())
    });
    result.unwrap();
}

/// Gives a size of at least `min`, and a rectangle in it. Long sides come with short ones.
fn geometry(min: u32, align: (u32, u32)) -> impl Strategy<Value = (u32, u32, Rect)> {
    let (short, long) = (min..min + 6, min..=MAX_SIZE.width);
    let size = prop_oneof![8 => (min..80, min..80), 1 => (long.clone(), short.clone()), 1 => (short, long)];
    (size, any::<[u32; 4]>(), any::<bool>()).prop_map(move |(size, r, whole)| {
        let side = |size: u32, align: u32, a: u32, b: u32| {
            let blocks = size.div_ceil(align);
            let start = if whole { 0 } else { a % blocks };
            let len = if whole {
                blocks
            } else {
                1 + b % (blocks - start)
            };
            [blocks, start, len].map(|n| n * align)
        };
        let (x, y) = (
            side(size.0, align.0, r[0], r[1]),
            side(size.1, align.1, r[2], r[3]),
        );
        (x[0], y[0], rectangle(x[1], y[1], x[2], y[2]))
    })
}

fn pictures(wanted: fn(&Layout) -> bool) -> impl Strategy<Value = Picture> {
    let formats: Vec<_> = LAYOUTS.iter().filter(|f| wanted(f)).collect();
    (select(formats), select(codings())).prop_flat_map(|(layout, coding)| {
        geometry(1, layout.alignment()).prop_map(move |(width, height, rect)| Picture {
            layout,
            size: Size::new(width, height),
            coding,
            rect,
        })
    })
}

/// Gives a conversion. Many keep the size or the coding, since those take other paths.
pub fn conversions() -> impl Strategy<Value = (Picture, Picture)> {
    let side = || pictures(Conversion::supports);
    (side(), side(), any::<[bool; 2]>()).prop_map(|(from, mut to, [same_size, same_colours])| {
        if same_colours {
            to.coding = from.coding;
        }
        let sized = Picture {
            layout: to.layout,
            coding: to.coding,
            ..from
        };
        (
            from,
            if same_size && Conversion::new(from, sized).is_ok() {
                sized
            } else {
                to
            },
        )
    })
}

/// Returns the rectangle of a frame as a frame of its own.
pub fn cut(frame: &Frame) -> Frame {
    let Picture {
        layout,
        rect,
        coding,
        ..
    } = frame.picture;
    let plane = |(p, rows): (usize, &Vec<Vec<u8>>)| {
        let rows =
            &rows[layout.rows(p, rect.top) as usize..][..layout.rows(p, rect.size.height) as usize];
        let part = |row: &Vec<u8>| {
            row[layout.row_bytes(p, rect.left)..][..layout.row_bytes(p, rect.size.width)].to_vec()
        };
        rows.iter().map(part).collect()
    };
    Frame {
        picture: Picture {
            coding,
            ..Picture::new(layout.fourcc, Size::new(rect.size.width, rect.size.height)).unwrap()
        },
        planes: frame.planes.iter().enumerate().map(plane).collect(),
    }
}

/// Two runs that start from different frames and scratch memory agree only if every byte is
/// written, and none comes from stale memory or an earlier frame.
#[test]
fn pattern_writes_every_byte() {
    let field = select(
        &[
            Field::None,
            Field::Top,
            Field::Bottom,
            Field::SeqTb,
            Field::SeqBt,
        ][..],
    );
    let cases = (
        pictures(|_| true),
        geometry(16, (1, 1)),
        any::<(i16, bool, bool, u32)>(),
        field,
    );
    check(
        4000,
        cases,
        |(picture, (width, height, crop), (brightness, hflip, moving, number), field)| {
            let scene = Scene {
                size: Size::new(width, height),
                crop,
                brightness: brightness / 100,
                hflip,
                moving,
            };
            let mut pattern = Drawing::new(picture, scene).unwrap();
            let mut scratch = vec![0xcc; pattern.scratch_len()];
            pattern
                .draw(
                    &mut Frame::new(picture, 0),
                    &mut scratch,
                    !number,
                    Field::None,
                )
                .unwrap();
            let mut frame = Frame::new(picture, 0xaa);
            pattern
                .draw(&mut frame, &mut scratch, number, field)
                .unwrap();
            assert!(frame == Frame::drawn(picture, scene, number, field));
            assert_eq!(
                pattern.draw(&mut frame, &mut scratch[1..], 0, field),
                Err(Refusal::Scratch)
            );
        },
    );
}

#[test]
fn converter_writes_every_byte() {
    check(3000, conversions(), |(from, to)| {
        let mut converter = Conversion::new(from, to).unwrap();
        let mut scratch = vec![0xcc; converter.scratch_len()];
        converter
            .convert(&Frame::new(from, 7), &mut Frame::new(to, 0), &mut scratch)
            .unwrap();
        let (source, mut frame) = (Frame::noise(from, 3), Frame::new(to, 0xaa));
        converter
            .convert(&source, &mut frame, &mut scratch)
            .unwrap();
        assert!(frame == source.converted(to));

        assert_eq!(
            converter.convert(&source, &mut frame, &mut scratch[1..]),
            Err(Refusal::Scratch)
        );
        // Damaged tables spoil the picture, and nothing else.
        scratch.fill(0xff);
        assert_eq!(converter.convert(&source, &mut frame, &mut scratch), Ok(()));
    });
}

#[test]
fn rectangles_act_as_frames_of_their_own() {
    check(2000, conversions(), |(from, to)| {
        let source = Frame::noise(from, 4);
        let frame = source.converted(to);
        let inside = cut(&frame);
        assert!(inside == cut(&source).converted(inside.picture));

        // The border does not depend on the picture.
        let mut other = Frame::new(from, 0).converted(to);
        for (p, rows) in inside.planes.iter().enumerate() {
            let (left, top) = (
                to.layout.row_bytes(p, to.rect.left),
                to.layout.rows(p, to.rect.top),
            );
            for (y, row) in (top..).zip(rows) {
                other.write_row(p, y, left, row).unwrap();
            }
        }
        assert!(frame == other);
    });
}

#[test]
fn bad_geometry_is_refused() {
    let number = || prop_oneof![6 => 0..12u32, 1 => select(&[4096, 4097, 4098, 1 << 31, u32::MAX - 1, u32::MAX][..])];
    let cases = (
        proptest::array::uniform6(number()),
        select(&[b"NV12", b"YUYV", b"RGB3"][..]),
    );
    check(
        20_000,
        cases,
        |([width, height, left, top, w, h], fourcc)| {
            let rect = rectangle(left, top, w, h);
            let (suspect, good) = (
                Picture {
                    rect,
                    ..picture(fourcc, width, height)
                },
                picture(b"RGB3", 16, 16),
            );
            let side = |numbers: [u32; 3], align: u32| {
                let [size, start, len] = numbers.map(u64::from);
                size <= 4096
                    && len > 0
                    && start + len <= size
                    && numbers.iter().all(|n| n % align == 0)
            };
            let valid = |(x, y)| side([width, left, w], x) && side([height, top, h], y);
            let verdict = |ok: bool| (!ok).then_some(Refusal::Geometry);

            let expected = verdict(valid(suspect.layout.alignment()));
            assert_eq!(Conversion::new(suspect, good).err(), expected);
            assert_eq!(Conversion::new(good, suspect).err(), expected);
            assert_eq!(
                Drawing::new(suspect, Scene::new(Size::new(16, 16))).err(),
                expected
            );
            let scene = Scene {
                crop: rect,
                ..Scene::new(Size::new(width, height))
            };
            assert_eq!(
                Drawing::new(good, scene).err(),
                verdict(valid((1, 1)) && width.min(height) >= 16)
            );
        },
    );
}

#[test]
fn unsupported_formats_are_refused() {
    assert_eq!(Layout::find(Fourcc::MPEG2), Err(Refusal::Format));
    let (good, bad) = (picture(b"YUYV", 2, 2), picture(b"HSV3", 2, 2));
    assert_eq!(Conversion::new(good, bad).err(), Some(Refusal::Format));
    assert_eq!(Conversion::new(bad, good).err(), Some(Refusal::Format));
}

#[test]
fn scratch_stays_within_the_documented_limits() {
    let largest = LAYOUTS
        .iter()
        .map(|layout| Picture::new(layout.fourcc, MAX_SIZE).unwrap());
    for from in largest.clone() {
        assert!(
            Drawing::new(from, Scene::new(Size::new(16, 16)))
                .unwrap()
                .scratch_len()
                <= 96 << 10
        );
        for to in largest.clone() {
            for width in [2, 2046, 4094, 4096] {
                let to = Picture {
                    rect: rectangle(0, 0, width, 2),
                    ..to
                };
                assert!(Conversion::new(from, to).map_or(0, |c| c.scratch_len()) <= 256 << 10);
            }
        }
    }
}
