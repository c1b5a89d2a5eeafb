// SPDX-License-Identifier: GPL-2.0

//! How the pixels of an uncompressed format lie in memory.

use super::{
    color::ColorModel,
    geometry::{
        self,
        gcd,
        lcm,
        Size, //
    }, //
};
use core::num::NonZeroU32;

/// The most planes that a format has, in memory or as components.
pub(crate) const MAX_PLANES: usize = 4;

/// The memory layout of an uncompressed format.
///
/// The kernel's table (`v4l2_format_info()`) gives this for the formats that it knows. Describe a
/// vendor format with [`Packing::new`], and give it to [`Format::packing`](crate::Format::packing).
///
/// # Invariants
///
/// `1 <= count <= MAX_PLANES`, and no number in the first `count` samples, in `subsampling` or in
/// `align` is zero.
#[doc(alias = "v4l2_format_info")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Packing {
    pub(crate) model: ColorModel,
    pub(crate) count: u8,
    /// For each component plane, so many bytes hold so many samples.
    samples: [(u8, u8); MAX_PLANES],
    subsampling: (u8, u8),
    align: (u8, u8),
}

const fn nonzero(value: u8) -> u8 {
    if value == 0 {
        1
    } else {
        value
    }
}

impl Packing {
    /// Describes a format with one plane, in which `bytes` bytes hold `pixels` pixels.
    pub const fn new(model: ColorModel, bytes: u8, pixels: u8) -> Self {
        let align = if matches!(model, ColorModel::Bayer) {
            2
        } else {
            1
        };
        Self {
            model,
            count: 1,
            samples: [(nonzero(bytes), nonzero(pixels)); MAX_PLANES],
            subsampling: (1, 1),
            align: (align, align),
        }
    }

    /// Adds a chroma plane, in which `bytes` bytes hold `samples` sample positions.
    ///
    /// A format has at most four planes. Further ones are ignored.
    pub const fn plane(mut self, bytes: u8, samples: u8) -> Self {
        if (self.count as usize) < MAX_PLANES {
            self.samples[self.count as usize] = (nonzero(bytes), nonzero(samples));
            self.count += 1;
        }
        self
    }

    /// Says how many columns and rows share one chroma sample.
    #[doc(alias("hdiv", "vdiv"))]
    pub const fn subsampling(mut self, columns: u8, rows: u8) -> Self {
        self.subsampling = (nonzero(columns), nonzero(rows));
        self
    }

    /// Says that every plane is made of tiles of this size.
    #[doc(alias("block_w", "block_h"))]
    pub const fn tiles(mut self, columns: u8, rows: u8) -> Self {
        self.align = (nonzero(columns), nonzero(rows));
        self
    }

    /// Returns the step of the sizes that fill whole samples and tiles.
    pub(crate) fn alignment(&self) -> Size {
        let columns = u32::from(self.subsampling.0) * u32::from(self.align.0);
        let rows = u32::from(self.subsampling.1) * u32::from(self.align.1);
        Size::new(lcm(columns, self.samples[0].1.into()), rows)
    }

    /// Returns how many pixels share a sample of `component`, across and down.
    fn divisors(&self, component: usize) -> (u32, u32) {
        match component {
            0 => (1, 1),
            _ => (self.subsampling.0.into(), self.subsampling.1.into()),
        }
    }

    /// Returns the bytes in a row of `component`, and the number of its rows.
    #[inline]
    pub(crate) fn extent(&self, component: usize, size: Size) -> Option<(u32, u32)> {
        let &(bytes, samples) = self.samples.get(component)?;
        let (across, down) = self.divisors(component);
        let row_bytes = size
            .width
            .div_ceil(across.max(1))
            .checked_mul(bytes.into())?;
        Some((
            row_bytes.div_ceil(samples.max(1).into()),
            size.height.div_ceil(down.max(1)),
        ))
    }

    /// Returns the stride of `component` over the stride of the first one, in lowest terms.
    ///
    /// The ratio binds when all components share one memory plane.
    pub(crate) fn stride_ratio(&self, component: usize) -> Option<(NonZeroU32, NonZeroU32)> {
        let &(bytes, samples) = self.samples.get(component)?;
        let (first_bytes, first_samples) = self.samples[0];
        let over = u32::from(bytes) * u32::from(first_samples);
        let under = u32::from(first_bytes) * u32::from(samples) * self.divisors(component).0;
        let common = geometry::nonzero(gcd(over.into(), under.into()) as u32);
        Some((
            NonZeroU32::new(over / common)?,
            NonZeroU32::new(under / common)?,
        ))
    }
}
