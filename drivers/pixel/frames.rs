// SPDX-License-Identifier: GPL-2.0

//! Joins the pixel code to the buffers and formats of the `v4l2` crate.
//!
//! A driver includes this file beside its `pixel` module. A [`v4l2::Image`] can then be passed
//! wherever the pixel code reads or writes rows.

#![allow(dead_code, reason = "each driver uses a part")]

use super::pixel;
use kernel::prelude::*;
use v4l2::{
    Direction,
    Encoding,
    Fourcc,
    Image,
    ImageFormat,
    Quantization,
    Rect,
    Rx, //
};

impl From<pixel::Error> for Error {
    fn from(_: pixel::Error) -> Self {
        EINVAL
    }
}

impl<D: Direction> pixel::ReadRows for Image<'_, D> {
    type Error = Error;

    #[inline]
    fn read_row(&self, plane: usize, y: u32, x_bytes: usize, out: &mut [u8]) -> Result {
        self.row(plane, y)?.read(x_bytes, out)
    }
}

impl pixel::WriteRows for Image<'_, Rx> {
    type Error = Error;

    #[inline]
    fn write_row(&mut self, plane: usize, y: u32, x_bytes: usize, data: &[u8]) -> Result {
        self.row(plane, y)?.write(x_bytes, data)
    }
}

/// Describes a whole picture in `format`.
pub(crate) fn describe(format: &ImageFormat) -> Result<pixel::Image> {
    describe_part(format, Rect::covering(format.size()))
}

/// Describes the crop or compose rectangle `rect` of a picture in `format`.
pub(crate) fn describe_part(format: &ImageFormat, rect: Rect) -> Result<pixel::Image> {
    describe_as(format, rect, format.fourcc())
}

/// Like [`describe_part`], for a format whose rows are those of `layout`.
pub(crate) fn describe_as(
    format: &ImageFormat,
    rect: Rect,
    layout: Fourcc,
) -> Result<pixel::Image> {
    Ok(pixel::Image {
        format: pixel::Format::find(layout.to_bytes())?,
        width: format.size().width,
        height: format.size().height,
        colorimetry: colorimetry(format),
        rect: pixel::Rect::new(rect.left, rect.top, rect.size.width, rect.size.height),
    })
}

/// SMPTE 240M and BT.2020 with constant luminance get the nearest matrix that the pixel code has.
pub(crate) fn colorimetry(format: &ImageFormat) -> pixel::Colorimetry {
    pixel::Colorimetry {
        encoding: match format.encoding() {
            Encoding::Rec709 | Encoding::Xv709 | Encoding::Smpte240m => pixel::Encoding::Bt709,
            Encoding::Bt2020 | Encoding::Bt2020ConstLum => pixel::Encoding::Bt2020,
            _ => pixel::Encoding::Bt601,
        },
        quantization: match format.quantization() {
            Quantization::Limited => pixel::Quantization::Limited,
            _ => pixel::Quantization::Full,
        },
        hue: match format.encoding() {
            Encoding::Hsv256 => pixel::HueRange::Steps256,
            _ => pixel::HueRange::Steps180,
        },
    }
}
