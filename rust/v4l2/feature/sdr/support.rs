// SPDX-License-Identifier: GPL-2.0

//! What a radio supports, and what has been negotiated on it.

use crate::{
    feature::kind::{
        sealed,
        Kind, //
    },
    values::{
        fourcc::Fourcc,
        interval::Interval, //
    }, //
};
use kernel::prelude::*;

/// Radio samples. A driver states its [`SdrSupport`], and starts with an [`SdrConfig`].
#[doc(alias("V4L2_BUF_TYPE_SDR_CAPTURE", "V4L2_BUF_TYPE_SDR_OUTPUT"))]
pub enum Sdr {}

impl sealed::Kind for Sdr {}

impl Kind for Sdr {
    type Formats = SdrSupport;
    type Config = SdrConfig;
}

/// A range of frequencies or sample rates.
#[doc(alias = "v4l2_frequency_band")]
#[derive(Clone, Copy, Debug)]
pub struct Band {
    pub(super) low: u32,
    pub(super) high: u32,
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
    pub(super) fn nearest(bands: &[Self], wanted: u32) -> Result<u32> {
        let candidates = bands.iter().map(|band| wanted.max(band.low).min(band.high));
        candidates
            .min_by_key(|hertz| hertz.abs_diff(wanted))
            .ok_or(EINVAL)
    }
}

/// One sample format that a device supports.
#[derive(Clone, Copy, Debug)]
pub struct SdrFormat {
    pub(super) fourcc: Fourcc,
    pub(super) samples: u32,
    pub(super) bytes: u32,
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
    pub(super) formats: &'static [SdrFormat],
    pub(super) rates: &'static [Band],
}

impl SdrSupport {
    /// Lists the formats in order of preference, and the rates. A node starts at the highest rate.
    pub const fn new(formats: &'static [SdrFormat], rates: &'static [Band]) -> Self {
        Self { formats, rates }
    }
}

/// What has been negotiated on an SDR node.
#[doc(alias = "v4l2_sdr_format")]
#[derive(Clone, Copy, Debug)]
pub struct SdrConfig {
    pub(super) format: SdrFormat,
    pub(super) rate: u32,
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
#[doc(alias("v4l2_tuner", "v4l2_modulator"))]
pub trait Tuner {
    /// Lists the bands. The list must not be empty.
    fn bands(&self) -> &[Band];

    /// Returns the frequency that the device is tuned to, in hertz.
    fn frequency(&self) -> u32;

    /// Tunes to a frequency in one of the bands, also while a stream runs.
    #[doc(alias = "VIDIOC_S_FREQUENCY")]
    fn tune(&mut self, hertz: u32) -> Result;
}
