// SPDX-License-Identifier: GPL-2.0

//! GStreamer and FFmpeg each find the rows where they expect them, at every even width.

use crate::negotiation::{rules, CODE};
use crate::values::{
    color::ColorModel,
    geometry::{Size, Sizes},
    image::ImageFormat,
    negotiate::WantedFormat,
    packing::Packing,
    table::Format,
};

/// A layout, the bytes of a pixel in its first plane, and how many pixels share each byte in a row
/// of the others.
type Layout = (Packing, u32, &'static [u32]);

const fn yuv(bytes: u8) -> Packing {
    Packing::new(ColorModel::Yuv, bytes, 1)
}

/// YUYV, NV12, NV16, YUV420, YUV422P, RGB24, XRGB32 and GREY.
const LAYOUTS: [Layout; 8] = [
    (yuv(2).subsampling(2, 1), 2, &[]),
    (yuv(1).plane(2, 1).subsampling(2, 2), 1, &[1]),
    (yuv(1).plane(2, 1).subsampling(2, 1), 1, &[1]),
    (yuv(1).plane(1, 1).plane(1, 1).subsampling(2, 2), 1, &[2, 2]),
    (yuv(1).plane(1, 1).plane(1, 1).subsampling(2, 1), 1, &[2, 2]),
    (Packing::new(ColorModel::Rgb, 3, 1), 3, &[]),
    (Packing::new(ColorModel::Rgb, 4, 1), 4, &[]),
    (yuv(1), 1, &[]),
];

/// The strides that GStreamer gives a picture of this width.
fn gstreamer_strides((_, bytes, others): Layout, width: u32) -> Vec<u32> {
    let others = others.iter().map(|&pixels| width.div_ceil(pixels));
    let rows = [width * bytes].into_iter().chain(others);
    rows.map(|row| row.next_multiple_of(4)).collect()
}

fn strides(format: &ImageFormat) -> Vec<u32> {
    format.components().iter().map(|c| c.stride).collect()
}

/// GStreamer makes a width of the first stride that it is told, and lays the picture out anew.
fn check_gstreamer(layout: Layout, format: &ImageFormat) {
    let expected = gstreamer_strides(layout, format.stride(0) / layout.1);
    assert_eq!(strides(format), expected, "{format:?}");
}

fn check_ffmpeg(format: &ImageFormat) {
    let is_tight = format.components().iter().all(|c| c.stride == c.row_bytes);
    assert!(is_tight, "{format:?}");
}

/// Calls `test` with each layout and even width, and a function that negotiates by `entry`.
fn sweep(entry: fn(Format) -> Format, test: fn(Layout, u32, &dyn Fn(u32, u32) -> ImageFormat)) {
    let (min, max) = (Size::new(2, 2), Size::new(4096, 2160));
    for layout in LAYOUTS {
        let sizes = Sizes::Continuous { min, max };
        let table = [entry(Format::new(CODE, sizes).packing(layout.0))];
        for width in (2..=max.width).step_by(2) {
            let size = Size::new(width, 2 + width % 1078);
            let ask = |stride, bytes| {
                let wanted = WantedFormat {
                    strides: [stride, 0, 0, 0],
                    bytes,
                    ..WantedFormat::new(CODE, size)
                };
                rules(&table, None).negotiate(&wanted).unwrap()
            };
            test(layout, width, &|stride, bytes| {
                let format = ask(stride, bytes);
                assert_eq!(format.size(), size);
                assert_eq!(ask(format.stride(0), format.plane_sizes()[0]), format);
                format
            });
        }
    }
}

#[test]
fn a_format_that_can_be_padded_suits_both() {
    sweep(
        |entry| entry.stride(1, 16384),
        |layout, width, ask| {
            check_gstreamer(layout, &ask(gstreamer_strides(layout, width)[0], 0));
            check_ffmpeg(&ask(0, 0));
        },
    );
}

#[test]
fn word_padding_is_for_gstreamer_only() {
    sweep(Format::word_padding, |layout, width, ask| {
        let padded = ask(gstreamer_strides(layout, width)[0], 0);
        check_gstreamer(layout, &padded);
        let tight = ask(0, 0);
        check_ffmpeg(&tight);
        // FFmpeg's muxer names its length, and the stride that the node had before.
        for stale in [tight.stride(0), padded.stride(0), 8192] {
            check_ffmpeg(&ask(stale, tight.plane_sizes()[0]));
        }
    });
}

#[test]
fn a_format_without_padding_gets_none() {
    sweep(
        |entry| entry,
        |layout, width, ask| check_ffmpeg(&ask(gstreamer_strides(layout, width)[0], 0)),
    );
}

#[test]
fn rows_aligned_to_four_suit_gstreamer_unasked() {
    sweep(
        |entry| entry.stride(4, 16384),
        |layout, _, ask| check_gstreamer(layout, &ask(0, 0)),
    );
}
