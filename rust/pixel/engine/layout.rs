// SPDX-License-Identifier: GPL-2.0

//! Where each pixel format keeps its samples.

use super::{
    colour::{
        self,
        Coding, //
    },
    refusal::Refusal, //
};
use v4l2::{
    Fourcc,
    Quantization, //
};

/// What a format's samples are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Model {
    Yuv,
    Rgb,
    Hsv,
    Rgb565,
    Grey,
    Y16,
    /// The R'G'B' component of each pixel in a block of 2×2.
    Bayer([[u8; 2]; 2]),
}

/// The place of one component: sample `n` of a row is byte `offset + n * step` in `plane`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Place {
    pub(crate) plane: u8,
    pub(crate) offset: u8,
    pub(crate) step: u8,
}

/// The samples of a pixel format.
///
/// A *plane* is a colour plane, numbered in memory order. Where planes lie is the business of
/// whoever implements the row traits, so `NV12` and `NM12` differ only in name.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Layout {
    pub(crate) fourcc: Fourcc,
    pub(crate) model: Model,
    /// The width and height of the block of pixels that shares its colour samples.
    block: (u8, u8),
    /// Y', Cb, Cr; or R', G', B'; or H, S, V.
    pub(crate) components: [Place; 3],
}

const fn at(plane: u8, offset: u8, step: u8) -> Place {
    Place {
        plane,
        offset,
        step,
    }
}

const fn yuv(fourcc: Fourcc, block: (u8, u8), components: [Place; 3]) -> Layout {
    Layout {
        fourcc,
        model: Model::Yuv,
        block,
        components,
    }
}

const fn packed(fourcc: Fourcc, model: Model, step: u8, [a, b, c]: [u8; 3]) -> Layout {
    Layout {
        fourcc,
        model,
        block: if matches!(model, Model::Bayer(_)) {
            (2, 2)
        } else {
            (1, 1)
        },
        components: [at(0, a, step), at(0, b, step), at(0, c, step)],
    }
}

const CBCR: [Place; 3] = [at(0, 0, 1), at(1, 0, 2), at(1, 1, 2)];
const CRCB: [Place; 3] = [at(0, 0, 1), at(1, 1, 2), at(1, 0, 2)];
const CB_CR: [Place; 3] = [at(0, 0, 1), at(1, 0, 1), at(2, 0, 1)];
const CR_CB: [Place; 3] = [at(0, 0, 1), at(2, 0, 1), at(1, 0, 1)];

pub(crate) const YUYV: Layout = yuv(
    Fourcc::YUYV,
    (2, 1),
    [at(0, 0, 2), at(0, 1, 4), at(0, 3, 4)],
);

/// What 4:2:2 becomes on its side. No buffer has this layout.
pub(crate) const YUV440: Layout = yuv(Fourcc::new(b"440P"), (1, 2), CB_CR);

pub(crate) static LAYOUTS: [Layout; 33] = [
    YUYV,
    yuv(
        Fourcc::UYVY,
        (2, 1),
        [at(0, 1, 2), at(0, 0, 4), at(0, 2, 4)],
    ),
    yuv(
        Fourcc::YVYU,
        (2, 1),
        [at(0, 0, 2), at(0, 3, 4), at(0, 1, 4)],
    ),
    yuv(
        Fourcc::VYUY,
        (2, 1),
        [at(0, 1, 2), at(0, 2, 4), at(0, 0, 4)],
    ),
    yuv(Fourcc::NV12, (2, 2), CBCR),
    yuv(Fourcc::NV21, (2, 2), CRCB),
    yuv(Fourcc::NV16, (2, 1), CBCR),
    yuv(Fourcc::NV61, (2, 1), CRCB),
    yuv(Fourcc::NV24, (1, 1), CBCR),
    yuv(Fourcc::YUV420, (2, 2), CB_CR),
    yuv(Fourcc::YVU420, (2, 2), CR_CB),
    yuv(Fourcc::YUV422P, (2, 1), CB_CR),
    yuv(Fourcc::NV12M, (2, 2), CBCR),
    yuv(Fourcc::NV21M, (2, 2), CRCB),
    yuv(Fourcc::NV16M, (2, 1), CBCR),
    yuv(Fourcc::YUV420M, (2, 2), CB_CR),
    yuv(Fourcc::YUV422M, (2, 1), CB_CR),
    yuv(Fourcc::YUV444M, (1, 1), CB_CR),
    packed(Fourcc::RGB24, Model::Rgb, 3, [0, 1, 2]),
    packed(Fourcc::BGR24, Model::Rgb, 3, [2, 1, 0]),
    packed(Fourcc::XRGB32, Model::Rgb, 4, [1, 2, 3]),
    packed(Fourcc::XBGR32, Model::Rgb, 4, [2, 1, 0]),
    packed(Fourcc::ARGB32, Model::Rgb, 4, [1, 2, 3]),
    packed(Fourcc::ABGR32, Model::Rgb, 4, [2, 1, 0]),
    packed(Fourcc::RGB565, Model::Rgb565, 2, [0; 3]),
    packed(Fourcc::GREY, Model::Grey, 1, [0; 3]),
    packed(Fourcc::Y16, Model::Y16, 2, [0; 3]),
    packed(Fourcc::HSV24, Model::Hsv, 3, [0, 1, 2]),
    packed(Fourcc::HSV32, Model::Hsv, 4, [1, 2, 3]),
    packed(Fourcc::SBGGR8, Model::Bayer([[2, 1], [1, 0]]), 1, [0; 3]),
    packed(Fourcc::SGBRG8, Model::Bayer([[1, 2], [0, 1]]), 1, [0; 3]),
    packed(Fourcc::SGRBG8, Model::Bayer([[1, 0], [2, 1]]), 1, [0; 3]),
    packed(Fourcc::SRGGB8, Model::Bayer([[0, 1], [1, 2]]), 1, [0; 3]),
];

impl Layout {
    pub(crate) fn find(fourcc: Fourcc) -> Result<&'static Self, Refusal> {
        let found = LAYOUTS.iter().find(|layout| layout.fourcc == fourcc);
        found.ok_or(Refusal::Format)
    }

    /// Returns what horizontal and vertical sizes and positions must be multiples of: 1 or 2.
    #[inline]
    pub(crate) fn alignment(&self) -> (u32, u32) {
        // They are divisors, and the compiler must see that neither is zero.
        (self.block.0.max(1).into(), self.block.1.max(1).into())
    }

    /// Returns the number of colour planes, from 1 to 3.
    #[inline]
    pub(crate) fn planes(&self) -> usize {
        usize::from(self.components[1].plane.max(self.components[2].plane)) + 1
    }

    /// Returns the number of bytes that `pixels` pixels of a row take in `plane`.
    #[inline]
    pub(crate) fn row_bytes(&self, plane: usize, pixels: u32) -> usize {
        let index = plane.min(1);
        let samples = pixels.div_ceil(self.subsampling(index).0.max(1)) as usize;
        samples.saturating_mul(self.components[index].step.into())
    }

    /// Returns the number of rows that `lines` lines of the picture take in `plane`.
    #[inline]
    pub(crate) fn rows(&self, plane: usize, lines: u32) -> u32 {
        lines.div_ceil(self.subsampling(plane).1)
    }

    /// Returns the pixels across and down for each sample of a component, or of a plane.
    #[inline]
    pub(crate) fn subsampling(&self, index: usize) -> (u32, u32) {
        if index == 0 {
            (1, 1)
        } else {
            self.alignment()
        }
    }

    /// Tells whether the samples are luma and chroma, or luma alone.
    #[inline]
    pub(crate) fn is_yuv(&self) -> bool {
        matches!(self.model, Model::Yuv | Model::Grey | Model::Y16)
    }

    /// Tells whether the two formats differ in name at most.
    #[inline]
    pub(crate) fn same_layout(&self, other: &Self) -> bool {
        (self.model, self.block, self.components) == (other.model, other.block, other.components)
    }

    /// Returns the bytes that repeat along row `y` of `plane` in an area of one R'G'B' colour.
    ///
    /// Alpha and padding bytes are 255.
    pub(crate) fn swatch(&self, plane: usize, y: u32, rgb: [u8; 3], how: Coding) -> Swatch {
        let samples = match self.model {
            Model::Hsv => colour::to_hsv(rgb, how.encoding),
            _ => colour::to_bytes(how.encode(self.is_yuv(), colour::to_fixed(rgb))),
        };
        let word = |[low, high]: [u8; 2]| [low, high, 0, 0];
        let bytes = match self.model {
            Model::Grey => [samples[0]; 4],
            Model::Y16 if how.quantization == Quantization::Full => [samples[0]; 4],
            Model::Y16 => word([0, samples[0]]),
            Model::Rgb565 => {
                let [r, g, b] = samples.map(u16::from);
                word((((r >> 3) << 11) | ((g >> 2) << 5) | (b >> 3)).to_le_bytes())
            }
            Model::Bayer(rows) => word(rows[y as usize % 2].map(|c| samples[usize::from(c)])),
            Model::Yuv | Model::Rgb | Model::Hsv => {
                let mut bytes = [255; 4];
                for (c, sample) in self.components.iter().zip(samples) {
                    if usize::from(c.plane) == plane {
                        let places = bytes.iter_mut().skip(c.offset.into());
                        places.step_by(c.step.into()).for_each(|b| *b = sample);
                    }
                }
                bytes
            }
        };
        Swatch {
            bytes,
            len: self.row_bytes(plane, self.alignment().0),
        }
    }
}

/// One block of pixels of one colour, in one plane.
pub(crate) struct Swatch {
    bytes: [u8; 4],
    len: usize,
}

impl Swatch {
    /// Fills `row`, which starts at a block boundary.
    pub(crate) fn fill(&self, row: &mut [u8]) {
        let mut done = self.len.min(row.len());
        row[..done].copy_from_slice(&self.bytes[..done]);
        while done < row.len() {
            let more = done.min(row.len() - done);
            row.copy_within(..more, done);
            done += more;
        }
    }
}
