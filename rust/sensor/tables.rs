// SPDX-License-Identifier: GPL-2.0

//! The entries of a sensor's tables.

use crate::target::Target;
use v4l2::{
    Rect,
    Size, //
};

/// A way in which the sensor can send its pixels.
#[doc(alias("data-lanes", "link-frequencies", "V4L2_CID_LINK_FREQ"))]
#[derive(Clone, Copy)]
pub struct Link {
    pub(crate) lanes: u8,
    pub(crate) frequency: u64,
    pub(crate) pixel_rate: Option<u64>,
    pub(crate) alias: Option<u64>,
}

impl Link {
    /// Describes so many data lanes, or lines of a parallel bus, at `frequency` Hz.
    ///
    /// The pixel rate is what such a link carries of the bus code that is in use.
    pub const fn new(lanes: u8, frequency: u64) -> Self {
        Self {
            lanes,
            frequency,
            pixel_rate: None,
            alias: None,
        }
    }

    /// Sets the pixels that the array reads in a second, if it has a clock of its own.
    #[doc(alias = "V4L2_CID_PIXEL_RATE")]
    pub const fn pixel_rate(mut self, rate: u64) -> Self {
        self.pixel_rate = Some(rate);
        self
    }

    /// Accepts, with a warning, a wrong frequency by which some firmware means this link.
    pub const fn also_described_as(mut self, frequency: u64) -> Self {
        self.alias = Some(frequency);
        self
    }
}

/// One size of frame that the sensor can give.
#[derive(Clone, Copy)]
pub struct Mode {
    pub(crate) size: Size,
    pub(crate) line_length: u32,
    pub(crate) frame_length: u32,
    pub(crate) crop: Option<Rect>,
    pub(crate) registers: &'static [(u16, u8)],
    pub(crate) link_frequency: Option<u64>,
    pub(crate) lines_at_once: u32,
}

impl Mode {
    /// Describes frames of `size` that show the whole active area.
    ///
    /// The lengths include the blanking. `line_length` is the least number of pixels in a line, and
    /// `frame_length` the default number of lines in a frame.
    pub const fn new(size: Size, line_length: u32, frame_length: u32) -> Self {
        Self {
            size,
            line_length,
            frame_length,
            crop: None,
            registers: &[],
            link_frequency: None,
            lines_at_once: 1,
        }
    }

    /// Sets the part of the pixel array that is read, from the corner of the whole array.
    #[doc(alias = "V4L2_SEL_TGT_CROP")]
    pub const fn crop(mut self, left: u32, top: u32, size: Size) -> Self {
        self.crop = Some(Rect { left, top, size });
        self
    }

    /// Sets the addresses and bytes that select the mode.
    pub const fn registers(mut self, registers: &'static [(u16, u8)]) -> Self {
        self.registers = registers;
        self
    }

    /// Ties the mode to the [`Link`]s of one frequency. A board that has none lacks the mode.
    pub const fn link_frequency(mut self, frequency: u64) -> Self {
        self.link_frequency = Some(frequency);
        self
    }

    /// Says that the sensor reads `count` lines of the frame in the time of one.
    ///
    /// The pixel rate is multiplied by that. The exposure and the frame length are divided by it on
    /// their way to the chip.
    pub const fn lines_at_once(mut self, count: u32) -> Self {
        self.lines_at_once = count;
        self
    }

    pub(crate) const fn suits(&self, link: &Link) -> bool {
        match self.link_frequency {
            Some(frequency) => frequency == link.frequency,
            None => true,
        }
    }
}

/// The time of exposure, in lines.
#[doc(alias = "V4L2_CID_EXPOSURE")]
#[derive(Clone, Copy)]
pub struct Exposure {
    pub(crate) min: u32,
    pub(crate) margin: u32,
    pub(crate) default: u32,
    pub(crate) target: Target,
}

impl Exposure {
    /// It goes from `min` up to the length of the frame less `margin`, which also limits `default`.
    pub const fn new(min: u32, margin: u32, default: u32, target: Target) -> Self {
        Self {
            min,
            margin,
            default,
            target,
        }
    }
}

/// The analogue gain, in the sensor's own code.
#[doc(alias = "V4L2_CID_ANALOGUE_GAIN")]
#[derive(Clone, Copy)]
pub struct Gain {
    pub(crate) min: u32,
    pub(crate) max: u32,
    pub(crate) default: u32,
    pub(crate) target: Target,
}

impl Gain {
    /// It goes from `min` to `max`.
    pub const fn new(min: u32, max: u32, default: u32, target: Target) -> Self {
        Self {
            min,
            max,
            default,
            target,
        }
    }
}

/// The lines in a frame. Applications set the blanking, and the target gets the sum.
#[doc(alias("V4L2_CID_VBLANK", "VTS"))]
#[derive(Clone, Copy)]
pub struct FrameLength {
    pub(crate) min_blanking: u32,
    pub(crate) max: u32,
    pub(crate) target: Target,
}

impl FrameLength {
    /// It goes from the height plus `min_blanking` up to `max`.
    pub const fn new(min_blanking: u32, max: u32, target: Target) -> Self {
        Self {
            min_blanking,
            max,
            target,
        }
    }
}

/// The pixels in a line. Applications set the blanking, and the target gets the sum.
#[doc(alias("V4L2_CID_HBLANK", "HTS"))]
#[derive(Clone, Copy)]
pub struct LineLength {
    pub(crate) max: u32,
    pub(crate) target: Target,
}

impl LineLength {
    /// It goes from that of the [`Mode`] up to `max`.
    pub const fn new(max: u32, target: Target) -> Self {
        Self { max, target }
    }
}
