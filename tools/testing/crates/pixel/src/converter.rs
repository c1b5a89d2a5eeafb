// SPDX-License-Identifier: GPL-2.0

//! What the converter gives.

use crate::{
    engine::convert::Conversion,
    frame::{picture, rectangle, Frame},
    judge::{codings, decode, encode, near, psnr, swscale},
    Encoding, Picture, Quantization,
};

const FOURCCS: [&[u8; 4]; 7] = [
    b"YUYV", b"UYVY", b"NV12", b"YU12", b"RGB3", b"BGR3", b"BX24",
];

/// Returns a picture with waves of colour and sharp edges of luma, in each layout, from FFmpeg.
fn sources() -> Vec<Frame> {
    let pixel = |i: u32| {
        let (x, y) = (f64::from(i % 128), f64::from(i / 128));
        let edge = if (i % 128 / 11 + i / 128 / 7) % 2 == 0 {
            30.0
        } else {
            -30.0
        };
        [x / 9.0, y / 8.0, (x + y) / 13.0].map(|phase| (128.0 + edge + 90.0 * phase.sin()) as u8)
    };
    let rgb = Frame::from_bytes(picture(b"RGB3", 128, 96), (0..).flat_map(pixel));
    swscale(&FOURCCS.map(|fourcc| (rgb.clone(), picture(fourcc, 128, 96))))
}

fn assert_close_to_swscale(jobs: &[(Frame, Picture)]) {
    let mut worst = f64::INFINITY;
    for ((source, to), mut reference) in jobs.iter().zip(swscale(jobs)) {
        if to.layout.fourcc.to_bytes() == *b"BX24" && source.picture != *to {
            // The value of the padding byte is free.
            reference.planes[0]
                .iter_mut()
                .for_each(|row| row.iter_mut().step_by(4).for_each(|x| *x = 255));
        }
        let psnr = psnr(&source.converted(*to), &reference);
        assert!(
            psnr >= 35.0,
            "{psnr:.1} dB from {:?} to {to:?}",
            source.picture
        );
        worst = worst.min(psnr);
    }
    println!("worst: {worst:.1} dB");
}

#[test]
fn every_pair_is_close_to_swscale() {
    let sources = sources();
    for (width, height) in [(128, 96), (200, 170), (80, 54), (24, 20), (256, 40)] {
        let jobs = |source: &Frame| FOURCCS.map(|to| (source.clone(), picture(to, width, height)));
        assert_close_to_swscale(&sources.iter().flat_map(jobs).collect::<Vec<_>>());
    }
}

#[test]
fn every_colorimetry_is_close_to_swscale() {
    let sources = sources();
    let mut jobs = Vec::new();
    for coding in codings() {
        let nv12 = Picture {
            coding,
            ..sources[2].picture
        };
        jobs.push((sources[4].clone(), nv12));
        jobs.push((
            Frame {
                picture: nv12,
                ..sources[2].clone()
            },
            sources[4].picture,
        ));
    }
    assert_close_to_swscale(&jobs);
}

/// Covers the corners of the cube of samples too, where a lane would overflow first.
#[test]
fn colours_follow_the_formulae() {
    let levels = [0, 1, 16, 77, 128, 190, 235, 254, 255];
    let colours: Vec<_> = (0..729)
        .map(|i| [i % 9, i / 9 % 9, i / 81].map(|i| levels[i]))
        .collect();
    let kinds: Vec<_> = codings()
        .into_iter()
        .flat_map(|how| [(how, false), (how, true)])
        .collect();
    let row = |coding, yuv| Picture {
        coding,
        ..picture(if yuv { b"YUYV" } else { b"RGB3" }, 2 * 729, 1)
    };
    fn pair<T: Copy>(yuv: bool, [a, b, c]: [T; 3]) -> Vec<T> {
        if yuv {
            vec![a, b, a, c]
        } else {
            vec![a, b, c, a, b, c]
        }
    }

    for &(from, from_yuv) in &kinds {
        let source = Frame::from_bytes(
            row(from, from_yuv),
            colours.iter().flat_map(|&c| pair(from_yuv, c)),
        );
        for &(to, to_yuv) in &kinds {
            let output = source.converted(row(to, to_yuv)).bytes();
            let limited_rgb = !from_yuv && from.quantization == Quantization::Limited;
            let clamps = limited_rgb && (to_yuv || to.quantization == Quantization::Full);
            for (&colour, got) in colours
                .iter()
                .zip(output.chunks(if to_yuv { 4 } else { 6 }))
            {
                let rgb =
                    decode(from, from_yuv, colour)
                        .map(|c| if clamps { c.clamp(0.0, 1.0) } else { c });
                let expected = pair(to_yuv, encode(to, to_yuv, rgb));
                assert!(
                    near(got, &expected, 0.53),
                    "{colour:?} in {from:?} gave {got:?} in {to:?}, not {expected:?}"
                );
            }
        }
    }
}

#[test]
fn same_format_and_size_is_a_copy() {
    for fourcc in FOURCCS {
        let source = Frame::noise(picture(fourcc, 38, 22), 1);
        assert!(source.converted(source.picture) == source);
        assert!(Conversion::new(source.picture, source.picture)
            .unwrap()
            .is_copy());
        for other in [picture(fourcc, 38, 24), picture(b"NV21", 38, 22)] {
            assert!(!Conversion::new(source.picture, other).unwrap().is_copy());
        }
    }
}

#[test]
fn other_encodings_get_the_nearest_matrix() {
    let coded = |encoding| picture(b"YUYV", 38, 22).with_encoding(encoding);
    let rgb = Frame::noise(picture(b"RGB3", 38, 22), 5);
    for (other, nearest) in [
        (Encoding::Xv601, Encoding::Bt601),
        (Encoding::Xv709, Encoding::Rec709),
        (Encoding::Smpte240m, Encoding::Rec709),
        (Encoding::Bt2020ConstLum, Encoding::Bt2020),
    ] {
        let [other, nearest] = [other, nearest].map(coded);
        assert!(rgb.converted(other).planes == rgb.converted(nearest).planes);
        assert!(Conversion::new(other, nearest).unwrap().is_copy());
    }
}

#[test]
fn reordering_loses_nothing() {
    for (a, b) in [
        (b"YUYV", b"UYVY"),
        (b"NV12", b"YU12"),
        (b"NV12", b"YUYV"),
        (b"BGR3", b"BX24"),
    ] {
        let source = Frame::noise(picture(a, 38, 22), 2);
        assert!(
            source
                .converted(picture(b, 38, 22))
                .converted(source.picture)
                == source
        );
    }
}

#[test]
fn extreme_ratios_keep_a_flat_colour() {
    let sizes = [(2, 2), (4096, 2), (2, 4096), (4094, 6)];
    for (from, to) in [(b"NV12", b"BX24"), (b"BX24", b"NV12"), (b"YUYV", b"YU12")] {
        let flat = |(width, height)| Frame::new(picture(from, width, height), 200);
        for (a, b) in sizes.iter().flat_map(|&a| sizes.map(|b| (a, b))) {
            let to = picture(to, b.0, b.1);
            assert!(
                flat(a).converted(to) == flat(b).converted(to),
                "{a:?} to {b:?}"
            );
        }
    }
}

#[test]
fn border_is_black() {
    let rect = rectangle(2, 2, 2, 2);
    for (fourcc, black) in [(b"UYVY", &[128, 16][..]), (b"BX24", &[255, 0, 0, 0])] {
        let frame = Frame::new(picture(b"RGB3", 3, 3), 255).converted(Picture {
            rect,
            ..picture(fourcc, 6, 6)
        });
        for (i, pixel) in frame.bytes().chunks(black.len()).enumerate() {
            assert_eq!(pixel == black, i / 6 / 2 != 1 || i % 6 / 2 != 1);
        }
    }
}
