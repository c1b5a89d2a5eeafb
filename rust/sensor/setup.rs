// SPDX-License-Identifier: GPL-2.0

//! What a stream is set up with.

use v4l2::{
    subdev::Bus,
    Rect,
    Size, //
};

/// What the board and the application have chosen for a stream.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Setup {
    /// The index of the mode in [`Sensor::MODES`](crate::Sensor::MODES).
    pub mode: usize,
    /// The size of the frames.
    pub size: Size,
    /// The part of the pixel array that they show.
    pub crop: Rect,
    /// The entry of [`Sensor::CODES`](crate::Sensor::CODES), which flips do not change.
    pub code: u32,
    /// The bits in a sample.
    pub bits: u32,
    /// How the sensor is wired. Its `width` is the number of lanes.
    pub bus: Bus,
    /// The frequency of the link, in Hz.
    pub link_frequency: u64,
    /// The rate of the last [`Step::Clock`](crate::Step::Clock) in Hz, or zero if there is none.
    pub clock_rate: u64,
}

impl Setup {
    /// Returns whether the clock of a CSI-2 bus must go on between packets.
    #[doc(alias = "clock-noncontinuous")]
    pub fn has_continuous_clock(&self) -> bool {
        self.bus.flags & Bus::NONCONTINUOUS_CLOCK == 0
    }
}
