// SPDX-License-Identifier: GPL-2.0

//! Nodes whose buffers hold the vertical blanking interval (VBI) of an analogue signal.
//!
//! [`RawVbi`] buffers hold samples of the lines, and [`SlicedVbi`] buffers the data that the lines
//! carry. Either way a buffer stands for one frame, and the driver's table says what the device
//! does with each [`Standard`].

use super::single::{
    sealed,
    Kind, //
};
use crate::values::interval::Interval;

pub(crate) mod sliced;

pub use super::standard::{
    Standard,
    Standards, //
};
pub use sliced::{
    Service,
    ServiceLines,
    SlicedLine,
    SlicedVbi,
    SlicedVbiConfig,
    SlicedVbiFormat, //
};

/// Sampled lines. A driver lists [`RawVbiFormat`]s, and starts with a [`RawVbiConfig`].
pub enum RawVbi {}

impl sealed::Kind for RawVbi {}

impl Kind for RawVbi {
    type Formats = [RawVbiFormat];
    type Config = RawVbiConfig;
}

/// One way in which a device samples the lines of some standards, with one byte for each sample.
///
/// A buffer holds the lines of the first field, and then those of the second. Of the entries for
/// the current standard, an application gets the one that is nearest to its request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RawVbiFormat {
    pub(crate) standards: Standard,
    pub(crate) rate: u32,
    pub(crate) offset: u32,
    pub(crate) samples: u16,
    pub(crate) start: [u16; 2],
    pub(crate) count: u8,
}

impl RawVbiFormat {
    /// Describes lines of `samples` samples, taken at `rate` hertz from the leading edge of the
    /// sync pulse. Each field has `count` of them, from the ITU-R line numbers in `start`.
    ///
    /// All of `standards` must have the same number of lines.
    pub const fn new(
        standards: Standard,
        rate: u32,
        samples: u16,
        start: [u16; 2],
        count: u8,
    ) -> Self {
        Self {
            standards,
            rate,
            offset: 0,
            samples,
            start,
            count,
        }
    }

    /// Says that the first sample lies `samples` after the leading edge of the sync pulse.
    pub const fn offset(mut self, samples: u32) -> Self {
        self.offset = samples;
        self
    }

    pub(crate) fn bytes(&self) -> u32 {
        2 * u32::from(self.count) * u32::from(self.samples)
    }
}

/// What has been negotiated on a raw VBI node.
#[derive(Clone, Copy, Debug)]
pub struct RawVbiConfig {
    pub(crate) standard: Standard,
    pub(crate) format: RawVbiFormat,
}

impl RawVbiConfig {
    /// Returns the standard.
    pub fn standard(&self) -> Standard {
        self.standard
    }

    /// Returns the entry of the driver's table.
    pub fn format(&self) -> &RawVbiFormat {
        &self.format
    }

    /// Returns the time between buffers.
    pub fn interval(&self) -> Interval {
        self.standard.interval()
    }

    /// Returns the length of a buffer, in bytes.
    pub fn buffer_size(&self) -> usize {
        self.format.bytes() as usize
    }

    /// Returns the bytes of a buffer that hold the line with this ITU-R number, if any do.
    pub fn line(&self, number: u16) -> Option<core::ops::Range<usize>> {
        let (count, samples) = (
            usize::from(self.format.count),
            usize::from(self.format.samples),
        );
        self.format
            .start
            .iter()
            .enumerate()
            .find_map(|(field, &start)| {
                let row = usize::from(number.checked_sub(start)?);
                let first = (field * count + row) * samples;
                (row < count).then_some(first..first + samples)
            })
    }
}
