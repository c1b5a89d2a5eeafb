// SPDX-License-Identifier: GPL-2.0

//! Nodes whose buffers hold the samples of a software-defined radio (SDR).
//!
//! Tuner or modulator 0 is the converter, and its frequency is the sample rate. A device with a
//! radio-frequency stage implements [`Tuner`], which becomes number 1.

use super::single::{
    sealed,
    Kind, //
};
use crate::values::{
    fourcc::Fourcc,
    interval::Interval, //
};
use kernel::prelude::*;

/// Radio samples. A driver states its [`SdrSupport`], and starts with an [`SdrConfig`].
pub enum Sdr {}

impl sealed::Kind for Sdr {}

impl Kind for Sdr {
    type Formats = SdrSupport;
    type Config = SdrConfig;
}

/// A range of frequencies or sample rates.
#[derive(Clone, Copy, Debug)]
pub struct Band {
    pub(crate) low: u32,
    pub(crate) high: u32,
}

impl Band {
    /// Describes all from `low` to `high` hertz. If `high` is not above `low`, that is one value.
    pub const fn new(low: u32, high: u32) -> Self {
        Self {
            low,
            high: if high > low { high } else { low },
        }
    }

    /// Returns the value in any of `bands` that is nearest to `wanted`.
    pub(crate) fn nearest(bands: &[Self], wanted: u32) -> Result<u32> {
        let candidates = bands.iter().map(|band| wanted.max(band.low).min(band.high));
        candidates
            .min_by_key(|hertz| hertz.abs_diff(wanted))
            .ok_or(EINVAL)
    }
}

/// One sample format that a device supports.
#[derive(Clone, Copy, Debug)]
pub struct SdrFormat {
    pub(crate) fourcc: Fourcc,
    pub(crate) samples: u32,
    pub(crate) bytes: u32,
}

impl SdrFormat {
    /// Describes buffers that hold `samples` samples in `bytes` bytes. I and Q count as one sample.
    pub const fn new(fourcc: Fourcc, samples: u32, bytes: u32) -> Self {
        Self {
            fourcc,
            samples,
            bytes,
        }
    }
}

/// The formats and sample rates of a device.
#[derive(Clone, Copy, Debug)]
pub struct SdrSupport {
    pub(crate) formats: &'static [SdrFormat],
    pub(crate) rates: &'static [Band],
}

impl SdrSupport {
    /// Lists the formats in order of preference, and the rates. A node starts at the highest rate.
    pub const fn new(formats: &'static [SdrFormat], rates: &'static [Band]) -> Self {
        Self { formats, rates }
    }
}

/// What has been negotiated on an SDR node.
#[derive(Clone, Copy, Debug)]
pub struct SdrConfig {
    pub(crate) format: SdrFormat,
    pub(crate) rate: u32,
}

impl SdrConfig {
    /// Returns the code of the sample format.
    pub fn fourcc(&self) -> Fourcc {
        self.format.fourcc
    }

    /// Returns the length of a buffer, in bytes.
    pub fn buffer_size(&self) -> usize {
        self.format.bytes as usize
    }

    /// Returns the sample rate, in hertz.
    pub fn sample_rate(&self) -> u32 {
        self.rate
    }

    /// Returns the time that a full buffer lasts.
    pub fn interval(&self) -> Interval {
        Interval::new(self.format.samples.max(1), self.rate.max(1))
    }
}

/// The radio-frequency stage of a receiver or transmitter. See
/// [`Extensions::tuner`](crate::Extensions).
pub trait Tuner {
    /// Lists the bands. The list must not be empty.
    fn bands(&self) -> &[Band];

    /// Returns the frequency that the device is tuned to, in hertz.
    fn frequency(&self) -> u32;

    /// Tunes to a frequency in one of the bands, also while a stream runs.
    fn tune(&mut self, hertz: u32) -> Result;
}
