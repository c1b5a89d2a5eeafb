// SPDX-License-Identifier: GPL-2.0

//! The description of a picture.

use super::{
    colour::Coding,
    layout::Layout,
    refusal::Refusal, //
};
use kernel::error::Result;
use v4l2::{
    Encoding,
    Fourcc,
    ImageFormat,
    Quantization,
    Rect,
    Size, //
};

/// The largest picture. A later release may raise it.
// It keeps the product of two sizes well inside 32 bits.
pub const MAX_SIZE: Size = Size::new(4096, 4096);

/// What a picture's samples mean, and which part of it is used. It holds no pixels.
///
/// The size and the rectangle are checked where the picture is used. Neither may be empty or
/// exceed [`MAX_SIZE`], and the rectangle must lie inside the picture. Where pixels share their
/// colour samples (subsampled Y'CbCr, and Bayer), no edge may cut such a block.
#[doc(alias = "v4l2_pix_format")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Picture {
    pub(crate) layout: &'static Layout,
    pub(crate) size: Size,
    pub(crate) coding: Coding,
    pub(crate) rect: Rect,
}

impl Picture {
    /// Describes a whole picture with the defaults of sRGB: BT.601, in limited range for Y'CbCr and
    /// grey, and in full range for the rest.
    ///
    /// Gives `EINVAL` for a format that [the crate](crate#formats) does not know.
    pub fn new(fourcc: Fourcc, size: Size) -> Result<Self> {
        let layout = Layout::find(fourcc)?;
        let coding = Coding {
            encoding: Encoding::Bt601,
            quantization: if layout.is_yuv() {
                Quantization::Limited
            } else {
                Quantization::Full
            },
        };
        Ok(Self {
            layout,
            size,
            coding,
            rect: Rect::covering(size),
        })
    }

    /// Describes a whole picture in a negotiated format. Fails as [`Picture::new`] does.
    pub fn from_format(format: &ImageFormat) -> Result<Self> {
        Self::from_format_as(format, format.fourcc())
    }

    /// Like [`Picture::from_format`], for rows that are laid out as in `fourcc`.
    ///
    /// This serves a vendor's format, and the raw frames behind a compressed one.
    pub fn from_format_as(format: &ImageFormat, fourcc: Fourcc) -> Result<Self> {
        Ok(Self::new(fourcc, format.size())?
            .with_encoding(format.encoding())
            .with_quantization(format.quantization()))
    }

    /// Sets the Y'CbCr or HSV encoding.
    ///
    /// The matrices are those of BT.601, Rec. 709 and BT.2020. The others get the nearest of these.
    pub const fn with_encoding(mut self, encoding: Encoding) -> Self {
        self.coding.encoding = encoding;
        self
    }

    /// Sets the range of the samples. HSV is always full range.
    pub const fn with_quantization(mut self, quantization: Quantization) -> Self {
        self.coding.quantization = quantization;
        self
    }

    /// Sets the size, and makes the rectangle cover it.
    pub const fn with_size(mut self, size: Size) -> Self {
        self.size = size;
        self.with_rect(Rect::covering(size))
    }

    /// Sets the crop rectangle of a picture that is read, or the compose rectangle of one that is
    /// written. Outside the latter, the picture becomes black.
    #[doc(alias("V4L2_SEL_TGT_CROP", "V4L2_SEL_TGT_COMPOSE"))]
    pub const fn with_rect(mut self, rect: Rect) -> Self {
        self.rect = rect;
        self
    }

    /// Returns the code of the format.
    pub const fn fourcc(&self) -> Fourcc {
        self.layout.fourcc
    }

    /// Returns the size of the whole picture.
    pub const fn size(&self) -> Size {
        self.size
    }

    /// Returns the crop or compose rectangle.
    pub const fn rect(&self) -> Rect {
        self.rect
    }

    pub(crate) fn check(&self) -> Result<(), Refusal> {
        check_rect(self.rect, self.size, self.layout.alignment())
    }

    /// Returns the bytes in a whole row of `plane`.
    #[inline]
    pub(crate) fn row_bytes(&self, plane: usize) -> usize {
        self.layout.row_bytes(plane, self.size.width)
    }
}

/// Checks that `rect` is a non-empty part of a supported size, and that both are aligned.
pub(crate) fn check_rect(rect: Rect, size: Size, align: (u32, u32)) -> Result<(), Refusal> {
    let fits = |start: u32, len: u32, size: u32, align: u32| {
        len > 0 && start.saturating_add(len) <= size && (start | len | size) % align.max(1) == 0
    };
    let ok = size.width <= MAX_SIZE.width
        && size.height <= MAX_SIZE.height
        && fits(rect.left, rect.size.width, size.width, align.0)
        && fits(rect.top, rect.size.height, size.height, align.1);
    ok.then_some(()).ok_or(Refusal::Geometry)
}
