// SPDX-License-Identifier: GPL-2.0

//! Frames: their description, and access to their rows.

use super::{
    colour::{Colorimetry, Encoding, HueRange, Quantization},
    format::Format,
};

/// The greatest width and height. It keeps the product of two sizes well inside 32 bits.
pub(crate) const MAX_SIZE: u32 = 4096;

/// Why a request was refused. Each stands for `EINVAL`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Error {
    /// The format is unknown, or the operation does not support it.
    Format,
    /// A size or rectangle is empty, too large, out of bounds or not aligned for the format.
    Geometry,
    /// The scratch memory is shorter than `scratch_len()`.
    Scratch,
}

/// A frame that can be read.
pub(crate) trait ReadRows {
    /// What a failed access gives.
    type Error: From<Error>;

    /// Fills `out` from row `y` of colour plane `plane`, starting `x_bytes` into the row.
    ///
    /// `y` counts the plane's own rows, of which a 4:2:0 chroma plane has half as many.
    fn read_row(
        &self,
        plane: usize,
        y: u32,
        x_bytes: usize,
        out: &mut [u8],
    ) -> Result<(), Self::Error>;
}

/// A frame that can be written.
pub(crate) trait WriteRows {
    /// What a failed access gives.
    type Error: From<Error>;

    /// Copies `data` to row `y` of colour plane `plane`, starting `x_bytes` into the row.
    ///
    /// No call covers the padding between the end of a row's pixels and the next row.
    fn write_row(
        &mut self,
        plane: usize,
        y: u32,
        x_bytes: usize,
        data: &[u8],
    ) -> Result<(), Self::Error>;
}

/// A rectangle, in pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Rect {
    pub(crate) left: u32,
    pub(crate) top: u32,
    pub(crate) width: u32,
    pub(crate) height: u32,
}

impl Rect {
    /// Makes a rectangle from its top left corner and its size.
    pub(crate) const fn new(left: u32, top: u32, width: u32, height: u32) -> Self {
        Self {
            left,
            top,
            width,
            height,
        }
    }

    /// Checks that this is a non-empty part of a picture of a supported size, and that both are
    /// aligned.
    pub(super) fn check(&self, width: u32, height: u32, align: (u32, u32)) -> Result<(), Error> {
        let fits = |start: u32, len: u32, size: u32, align: u32| {
            size <= MAX_SIZE
                && len > 0
                && start.saturating_add(len) <= size
                && (start | len | size) % align.max(1) == 0
        };
        let ok = fits(self.left, self.width, width, align.0)
            && fits(self.top, self.height, height, align.1);
        ok.then_some(()).ok_or(Error::Geometry)
    }
}

/// The description of a frame.
///
/// The size and all four numbers of `rect` must be multiples of [`Format::alignment`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Image {
    pub(crate) format: &'static Format,
    pub(crate) width: u32,
    pub(crate) height: u32,
    pub(crate) colorimetry: Colorimetry,
    /// The crop rectangle of a frame that is read, or the compose rectangle of one that is
    /// written. Outside the latter, the frame becomes black.
    pub(crate) rect: Rect,
}

impl Image {
    /// Describes a whole frame with the colorimetry that V4L2 gives sRGB by default: BT.601,
    /// limited range for Y'CbCr and grey, and full range for the rest.
    pub(crate) fn new(format: &'static Format, width: u32, height: u32) -> Self {
        let colorimetry = Colorimetry {
            encoding: Encoding::Bt601,
            quantization: if format.is_yuv() {
                Quantization::Limited
            } else {
                Quantization::Full
            },
            hue: HueRange::Steps180,
        };
        Self {
            format,
            width,
            height,
            colorimetry,
            rect: Rect::new(0, 0, width, height),
        }
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        self.rect
            .check(self.width, self.height, self.format.alignment())
    }

    /// Returns the bytes in a whole row of `plane`.
    pub(super) fn row_bytes(&self, plane: usize) -> usize {
        self.format.row_bytes(plane, self.width)
    }
}

/// Cuts consecutive parts of the given lengths from `scratch`.
pub(super) fn carve<const N: usize>(
    mut scratch: &mut [u8],
    lens: [usize; N],
) -> Result<[&mut [u8]; N], Error> {
    let mut parts = [(); N].map(|()| Default::default());
    for (part, len) in parts.iter_mut().zip(lens) {
        (*part, scratch) = scratch.split_at_mut_checked(len).ok_or(Error::Scratch)?;
    }
    Ok(parts)
}
