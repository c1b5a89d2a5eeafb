// SPDX-License-Identifier: GPL-2.0

//! Rotation and flips, against a model that moves one sample at a time.

use crate::{
    engine::{
        convert::Conversion,
        layout::{LAYOUTS, YUV440},
        orientation::Orientation,
        picture::MAX_SIZE,
        rows::ReadRows,
        turn::{strip_lens, turned},
    },
    error::Result,
    frame::{picture, rectangle, Frame},
    properties::{check, conversions, cut},
    rust::sources::rotator::Rotator,
    Picture, Size,
};
use proptest::{collection::vec, prelude::*};
use std::cell::Cell;

/// Quarter turns, and the two flips.
type Setting = (i32, bool, bool);

fn orientation((quarters, hflip, vflip): Setting) -> Orientation {
    let rotated = Orientation::rotated(90 * quarters).unwrap();
    rotated.with_hflip(hflip).with_vflip(vflip)
}

/// Turns a whole frame. The fourth byte of an R'G'B' pixel moves with the others.
fn model(frame: &Frame, (quarters, hflip, vflip): Setting) -> Frame {
    let (from, mut to) = (frame.picture, frame.picture);
    if quarters % 2 == 1 {
        to = to.with_size(Size::new(from.size.height, from.size.width));
        if from.layout.alignment() == (2, 1) {
            to.layout = &YUV440;
        }
    }
    let mut result = Frame::new(to, 0);
    let mut places: Vec<_> = (from.layout.components.into_iter())
        .zip(to.layout.components)
        .collect();
    if !from.layout.is_yuv() && places[0].0.step == 4 {
        let mut fourth = places[0].0;
        fourth.offset = 6 - places.iter().map(|place| place.0.offset).sum::<u8>();
        places.push((fourth, fourth));
    }
    for (from, to) in places {
        let samples = |row: &Vec<u8>| -> Vec<u8> {
            let bytes = row[from.offset.into()..].iter().copied();
            bytes.step_by(from.step.into()).collect()
        };
        let plane = &frame.planes[usize::from(from.plane)];
        let mut grid: Vec<_> = plane.iter().map(samples).collect();
        if hflip {
            grid.iter_mut().for_each(|row| row.reverse());
        }
        if vflip {
            grid.reverse();
        }
        for _ in 0..quarters {
            // The left column, read from the bottom, becomes the top row.
            let column = |x| grid.iter().rev().map(|row| row[x]).collect();
            grid = (0..grid[0].len()).map(column).collect();
        }
        for (row, samples) in result.planes[usize::from(to.plane)].iter_mut().zip(grid) {
            let bytes = row[to.offset.into()..].iter_mut().step_by(to.step.into());
            bytes.zip(samples).for_each(|(byte, sample)| *byte = sample);
        }
    }
    result
}

fn rotated(rotator: &mut Rotator, source: &impl ReadRows, to: Picture, setting: Setting) -> Frame {
    let mut frame = Frame::new(to, 0xaa);
    rotator.set_orientation(orientation(setting));
    rotator.convert(source, &mut frame).unwrap();
    frame
}

/// One rotator gets several frames, so nothing may remain of an earlier frame or orientation.
#[test]
fn rotating_is_converting_the_turned_crop() {
    let settings = vec((0..4, any::<bool>(), any::<bool>()), 3);
    check(1500, (conversions(), settings), |((from, to), settings)| {
        let mut rotator = Rotator::new(from, to).unwrap();
        for (seed, setting) in (0..).zip(settings) {
            let source = Frame::noise(from, seed);
            let turned = model(&cut(&source), setting);
            let mut conversion = Conversion::unchecked(turned.picture, to);
            let (mut expected, mut scratch) =
                (Frame::new(to, 0), vec![0; conversion.scratch_len()]);
            conversion
                .convert(&turned, &mut expected, &mut scratch)
                .unwrap();

            assert!(rotated(&mut rotator, &source, to, setting) == expected);
            assert!(!rotator.is_copy() || expected.planes == source.planes);
        }
    });
}

#[test]
fn a_known_picture_turns_clockwise_after_its_flips() {
    let grey = |size: Size, levels: [u8; 6]| {
        let picture = picture(b"RGB3", size.width, size.height);
        Frame::from_bytes(picture, levels.into_iter().flat_map(|level| [level; 3]))
    };
    let source = grey(Size::new(3, 2), [1, 2, 3, 4, 5, 6]);
    for (setting, levels, is_copy) in [
        ((0, false, false), [1, 2, 3, 4, 5, 6], true),
        ((1, false, false), [4, 1, 5, 2, 6, 3], false),
        ((2, false, false), [6, 5, 4, 3, 2, 1], false),
        ((3, false, false), [3, 6, 2, 5, 1, 4], false),
        ((-1, false, false), [3, 6, 2, 5, 1, 4], false),
        ((1, true, false), [6, 3, 5, 2, 4, 1], false),
        ((1, false, true), [1, 4, 2, 5, 3, 6], false),
        ((2, true, true), [1, 2, 3, 4, 5, 6], true),
    ] {
        let expected = grey(orientation(setting).turn(source.picture.size), levels);
        let mut rotator = Rotator::new(source.picture, expected.picture).unwrap();
        assert!(rotated(&mut rotator, &source, expected.picture, setting) == expected);
        assert_eq!(rotator.is_copy(), is_copy, "{setting:?}");
    }
    for degrees in [1, 45, -91, i32::MIN, i32::MAX] {
        assert!(Orientation::rotated(degrees).is_err());
    }
}

#[test]
fn chroma_of_422_on_its_side_is_averaged_across_and_repeated_down() {
    let picture = picture(b"YUYV", 2, 2);
    let source = Frame::from_bytes(picture, [1, 10, 2, 100, 3, 30, 4, 200]);
    let mut rotator = Rotator::new(picture, picture).unwrap();
    assert_eq!(
        rotated(&mut rotator, &source, picture, (1, false, false)).bytes(),
        [3, 20, 1, 150, 4, 20, 2, 150]
    );
}

/// A strip that slid back and forth would make the cost grow faster than the picture.
#[test]
fn no_scale_reads_the_source_more_than_a_few_times() {
    struct Counting(Frame, Cell<usize>);

    impl ReadRows for Counting {
        fn read_row(&self, plane: usize, y: u32, x: usize, out: &mut [u8]) -> Result {
            self.1.set(self.1.get() + out.len());
            self.0.read_row(plane, y, x, out)
        }
    }

    for fourcc in [b"YUYV", b"NV12", b"RGB3"] {
        let source = Counting(Frame::noise(picture(fourcc, 1024, 4), 1), Cell::new(0));
        let len = source.0.bytes().len();
        for height in (2..200).step_by(2).chain([512, 1024, 1500, 4096]) {
            let to = picture(fourcc, 4, height);
            let mut rotator = Rotator::new(source.0.picture, to).unwrap();
            for quarters in [1, 3] {
                rotated(&mut rotator, &source, to, (quarters, false, false));
                let (read, limit) = (source.1.take(), if height < 1024 { 12 } else { 2 });
                assert!(read <= limit * len, "{read} of {len} bytes for {to:?}");
            }
        }
    }
}

#[test]
fn memory_stays_within_the_documented_limit() {
    let largest = (LAYOUTS.iter().filter(|layout| Conversion::supports(layout)))
        .map(|layout| Picture::new(layout.fourcc, MAX_SIZE).unwrap());
    for from in largest.clone() {
        assert!(strip_lens(&from).iter().sum::<usize>() <= 512 << 10);
        for to in largest.clone() {
            for width in [2, 2046, 4094, 4096] {
                let to = to.with_rect(rectangle(0, 0, width, 2));
                let sideways = Conversion::unchecked(turned(&from, true), to);
                assert!(sideways.scratch_len() <= 256 << 10);
            }
        }
    }
}
