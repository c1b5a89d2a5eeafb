// SPDX-License-Identifier: GPL-2.0

//! The types that drivers use, which own their memory.

use crate::{
    engine::{
        layout::LAYOUTS,
        rows::{ReadRows, WriteRows},
    },
    frame::{self, picture, rectangle},
    rust::sources::{converter::Converter, frame::Frame, pattern::Pattern},
    Field, Fourcc, Scene,
};

#[test]
fn a_frame_holds_what_is_drawn_in_every_format() {
    for layout in &LAYOUTS {
        let picture = picture(&layout.fourcc.to_bytes(), 66, 34);
        let scene = Scene::new(picture.size());
        let mut frame = Frame::new(picture).unwrap();
        let mut pattern = Pattern::new(picture, scene).unwrap();
        pattern.draw(&mut frame, 9, Field::None).unwrap();

        let expected = frame::Frame::drawn(picture, scene, 9, Field::None);
        for (component, rows) in expected.planes.iter().enumerate() {
            for (y, row) in (0..).zip(rows) {
                let mut got = vec![0; row.len() - 1];
                frame.read_row(component, y, 1, &mut got).unwrap();
                assert_eq!(got, row[1..], "{picture:?}");
            }
        }
    }
}

#[test]
fn a_frame_refuses_what_is_outside_a_row() {
    let mut frame = Frame::new(picture(b"NV12", 8, 4)).unwrap();
    assert!(frame.write_row(1, 1, 6, &[1, 2]).is_ok());
    for (component, y, offset) in [
        (0, 0, 7),
        (0, 4, 0),
        (1, 2, 0),
        (2, 0, 0),
        (3, 0, 0),
        (0, u32::MAX, 0),
        (0, 0, usize::MAX),
    ] {
        assert!(frame.write_row(component, y, offset, &[0; 2]).is_err());
        assert!(frame.read_row(component, y, offset, &mut [0; 2]).is_err());
    }
    for (width, height) in [(0, 4), (7, 4), (8, 4098), (u32::MAX - 1, u32::MAX - 1)] {
        assert!(Frame::new(picture(b"NV12", width, height)).is_err());
    }
}

#[test]
fn a_pattern_takes_a_new_scene_unless_it_is_invalid() {
    let picture = picture(b"YUYV", 64, 32);
    let first = Scene::new(picture.size());
    let second = first.with_brightness(-40).with_hflip(true);
    let mut pattern = Pattern::new(picture, first).unwrap();
    let mut frame = frame::Frame::new(picture, 0);
    for (scene, valid, shown) in [
        (first, true, first),
        (second, true, second),
        (first.with_crop(rectangle(1, 0, 64, 32)), false, second),
    ] {
        assert_eq!(pattern.set_scene(scene).is_ok(), valid);
        assert_eq!(pattern.scene(), shown);
        pattern.draw(&mut frame, 3, Field::None).unwrap();
        assert!(frame == frame::Frame::drawn(picture, shown, 3, Field::None));
    }
}

#[test]
fn the_documentation_says_what_is_converted() {
    let doc = include_str!("../../../../../rust/pixel/pixel.rs");
    let codes = include_str!("../../../../../rust/v4l2/values/fourcc.rs");
    let mut listed = 0;
    for row in doc.lines().filter(|line| line.contains("| yes |")) {
        for name in row.split('`').skip(1).step_by(2) {
            let (_, code) = codes.split_once(&format!(" {name} = b\"")).unwrap();
            let code = code.as_bytes().first_chunk().unwrap();
            let converted = row.ends_with("| yes |");
            let picture = picture(code, 2, 2);
            assert_eq!(Converter::supports(picture.fourcc()), converted, "{name}");
            assert_eq!(
                Converter::new(picture, picture).is_ok(),
                converted,
                "{name}"
            );
            listed += 1;
        }
    }
    assert_eq!(listed, LAYOUTS.len());
    assert!(!Converter::supports(Fourcc::MPEG2));
}
