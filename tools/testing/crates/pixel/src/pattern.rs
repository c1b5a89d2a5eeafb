// SPDX-License-Identifier: GPL-2.0

//! What the pattern shows.

use crate::{
    engine::layout::LAYOUTS,
    frame::{picture, rectangle, Frame},
    judge::{codings, encode, ffmpeg_format, near, swscale},
    Encoding, Field, Picture, Quantization, Scene, Size,
};

/// White, yellow, cyan, green, magenta, red, blue and black.
fn bar(i: usize) -> [f64; 3] {
    let bits = [0b111, 0b110, 0b011, 0b010, 0b101, 0b100, 0b001, 0b000][i];
    [2, 1, 0].map(|shift| f64::from((bits >> shift) & 1))
}

fn plain(picture: Picture, number: u32) -> Frame {
    Frame::drawn(picture, Scene::new(picture.size), number, Field::None)
}

/// Reads the strip from a frame whose pixels start with luma or red.
fn strip(frame: &Frame) -> u32 {
    let Picture {
        layout,
        size: Size { width, height },
        ..
    } = frame.picture;
    let row = &frame.planes[0][(height - height / 16) as usize];
    let bit = |i: u32| row[layout.row_bytes(0, (2 * i + 1) * width / 64)] > 128;
    (0..32).fold(0, |number, i| (number << 1) | u32::from(bit(i)))
}

#[test]
fn ffmpeg_decodes_bars_and_counter() {
    const NUMBER: u32 = 0xc0de_1235;
    let known = LAYOUTS
        .iter()
        .filter(|f| ffmpeg_format(f.fourcc.to_bytes()).is_some());
    let mut pictures: Vec<_> = known
        .map(|layout| Picture::new(layout.fourcc, Size::new(256, 64)).unwrap())
        .collect();
    assert_eq!(pictures.len(), LAYOUTS.len() - 2, "all but HSV");
    for picture in &mut pictures {
        // FFmpeg takes grey as full range.
        if matches!(&picture.layout.fourcc.to_bytes(), b"GREY" | b"Y16 ") {
            picture.coding.quantization = Quantization::Full;
        }
    }
    let yuyv = picture(b"YUYV", 256, 64);
    pictures.extend(
        codings()
            .into_iter()
            .map(|coding| Picture { coding, ..yuyv }),
    );

    let jobs: Vec<_> = pictures
        .iter()
        .map(|&i| (plain(i, NUMBER), picture(b"RGB3", 256, 64)))
        .collect();
    for (picture, decoded) in pictures.iter().zip(swscale(&jobs)) {
        for i in 0..8 {
            let expected = match &picture.layout.fourcc.to_bytes() {
                b"GREY" | b"Y16 " => [encode(picture.coding, true, bar(i))[0]; 3],
                _ => bar(i).map(|c| c * 255.0),
            };
            let got = &decoded.planes[0][8][3 * (32 * i + 16)..][..3];
            assert!(
                near(got, &expected, 3.0),
                "bar {i} is {got:?} in {picture:?}"
            );
        }
        assert_eq!(strip(&decoded), NUMBER, "{picture:?}");
    }
}

#[test]
fn samples_follow_the_formulae() {
    for coding in codings() {
        for brightness in [0, 40, -90, i16::MAX, i16::MIN] {
            let scene = Scene {
                brightness,
                ..Scene::new(Size::new(16, 16))
            };
            let [yuyv, rgb, grey, y16] = [b"YUYV", b"RGB3", b"GREY", b"Y16 "].map(|fourcc| {
                let picture = Picture {
                    coding,
                    ..picture(fourcc, 16, 16)
                };
                Frame::drawn(picture, scene, 0, Field::None).planes[0][0].clone()
            });
            for i in 0..8 {
                let colour = bar(i).map(|c| (c + f64::from(brightness) / 255.0).clamp(0.0, 1.0));
                let [y, cb, cr] = encode(coding, true, colour);
                assert!(near(&yuyv[4 * i..][..4], &[y, cb, y, cr], 0.501));
                assert!(near(
                    &rgb[6 * i..][..3],
                    &encode(coding, false, colour),
                    0.501
                ));
                assert_eq!([grey[2 * i], y16[4 * i + 1]], [yuyv[4 * i]; 2]);
            }
        }
    }
}

#[test]
fn hsv_follows_the_formulae() {
    for (hue, steps) in [(Encoding::Hsv180, 180.0), (Encoding::Hsv256, 256.0)] {
        for (fourcc, size) in [(b"HSV3", 3), (b"HSV4", 4)] {
            let mut picture = picture(fourcc, 16, 16);
            picture.coding.encoding = hue;
            let frame = plain(picture, 0);
            for (i, degrees) in [0.0, 60.0, 180.0, 120.0, 300.0, 0.0, 240.0, 0.0]
                .iter()
                .enumerate()
            {
                let saturation = if i == 0 || i == 7 { 0.0 } else { 255.0 };
                let value = if i == 7 { 0.0 } else { 255.0 };
                let got = &frame.planes[0][0][2 * i * size + size - 3..][..3];
                assert!(
                    near(got, &[degrees * steps / 360.0, saturation, value], 0.5),
                    "{i}: {got:?}"
                );
            }
        }
    }
}

#[test]
fn digits_are_where_the_documentation_says() {
    let expected = [
        ".................................",
        "..#..###.###.#.#.###.###.###.###.",
        ".##....#...#.#.#.#...#.....#.#.#.",
        "..#..###.###.###.###.###...#.###.",
        "..#..#.....#...#...#.#.#...#.#.#.",
        ".###.###.###...#.###.###...#.###.",
        ".................................",
    ];
    let smallest = [
        "",
        ".###.###.###.",
        ".#.#.#.#.#.#.",
        ".###.###.#.#.",
        ".#.#...#.#.#.",
        ".###.###.###.",
    ];
    for (width, height, cell, number, art) in [
        (640, 480, 10, 912_345_678, &expected[..]),
        (16, 16, 1, 7890, &smallest),
    ] {
        let frame = plain(picture(b"GREY", width as u32, height as u32), number);
        for (y, line) in art.iter().enumerate() {
            let row = &frame.planes[0][height / 2 + y * cell][(width - line.len() * cell) / 2..];
            let got: String = (0..line.len())
                .map(|x| if row[x * cell] > 128 { '#' } else { '.' })
                .collect();
            assert_eq!(got, *line);
        }
    }
}

#[test]
fn strip_is_readable_at_every_size() {
    let sizes = (64..200).step_by(2).map(|width| (width, width / 4 * 2));
    for (width, height) in sizes.chain([(3840, 2160)]) {
        for number in [0x5555_5555, 0xaaaa_aaaa] {
            for fourcc in [b"YUYV", b"NV12"] {
                assert_eq!(
                    strip(&plain(picture(fourcc, width, height), number)),
                    number,
                    "{width}x{height}"
                );
            }
        }
    }
}

#[test]
fn box_moves_with_the_frame_number() {
    let scene = Scene {
        moving: true,
        ..Scene::new(Size::new(128, 64))
    };
    for (number, left, top) in [(0, 0, 16), (1, 4, 18), (5, 20, 22), (31, 116, 18)] {
        let frame = Frame::drawn(picture(b"RGB3", 128, 64), scene, number, Field::None);
        for (y, row) in frame.planes[0].iter().enumerate() {
            for (x, pixel) in row.chunks(3).enumerate() {
                let inside = (left..left + 8).contains(&x) && (top..top + 8).contains(&y);
                assert_eq!(pixel == [128; 3], inside, "frame {number} at {x}, {y}");
            }
        }
    }
}

#[test]
fn crop_compose_and_flip_move_the_picture() {
    let whole = plain(picture(b"RGB3", 100, 70), 1234);
    let (crop, rect) = (rectangle(7, 9, 81, 59), rectangle(5, 3, 133, 41));
    for hflip in [false, true] {
        let scene = Scene {
            crop,
            hflip,
            ..Scene::new(Size::new(100, 70))
        };
        let frame = Frame::drawn(
            Picture {
                rect,
                ..picture(b"RGB3", 150, 50)
            },
            scene,
            1234,
            Field::None,
        );
        for (y, row) in frame.planes[0].iter().enumerate() {
            for (x, pixel) in row.chunks(3).enumerate() {
                let (x, y) = (x.wrapping_sub(5), y.wrapping_sub(3));
                let expected = if x < 133 && y < 41 {
                    let x = if hflip { 132 - x } else { x };
                    &whole.planes[0][9 + y * 59 / 41][3 * (7 + x * 81 / 133)..][..3]
                } else {
                    &[0; 3]
                };
                assert_eq!(pixel, expected, "at {x}, {y}");
            }
        }
    }
}

#[test]
fn fields_hold_every_other_line() {
    for height in [34, 35] {
        let scene = Scene::new(Size::new(64, height));
        let rows = |height, field| {
            Frame::drawn(picture(b"YUYV", 64, height), scene, 42, field)
                .planes
                .remove(0)
        };
        let frame = rows(height, Field::None);
        let [top, bottom] = [0, 1].map(|first| {
            frame
                .iter()
                .skip(first)
                .step_by(2)
                .cloned()
                .collect::<Vec<_>>()
        });
        assert!(top != bottom);
        assert!(rows(height, Field::SeqTb) == [&top[..], &bottom].concat());
        assert!(rows(height, Field::SeqBt) == [&bottom[..], &top].concat());
        if height % 2 == 0 {
            assert!(rows(height / 2, Field::Top) == top);
            assert!(rows(height / 2, Field::Bottom) == bottom);
        }
    }
}
