// SPDX-License-Identifier: GPL-2.0

//! Nodes whose buffers hold pictures.

use super::single::{
    sealed,
    Kind, //
};
use crate::values::{
    geometry::{
        Rect,
        Size, //
    },
    image::ImageFormat,
    interval::{
        Interval,
        Intervals, //
    },
    negotiate::Raster,
    table::Format, //
};

/// Pictures. A driver lists [`Format`]s, and starts with a [`VideoConfig`].
pub enum Video {}

impl sealed::Kind for Video {}

impl Kind for Video {
    type Formats = [Format];
    type Config = VideoConfig;
}

/// What has been negotiated on a video node.
#[derive(Clone, Copy)]
pub struct VideoConfig {
    pub(crate) format: ImageFormat,
    pub(crate) interval: Option<Interval>,
    pub(crate) crop: Rect,
    pub(crate) compose: Rect,
    /// The size of the sensor, display or signal.
    pub(crate) signal: Size,
    /// The signal on the current input or output, if that dictates size and rate.
    pub(crate) raster: Option<Raster>,
}

impl VideoConfig {
    /// Returns the format of the buffers.
    pub fn format(&self) -> &ImageFormat {
        &self.format
    }

    /// Returns the frame interval, or 1/30 s if the format lists none.
    pub fn interval(&self) -> Interval {
        self.interval.unwrap_or(Intervals::USUAL)
    }

    /// Returns the size of the sensor, display or signal.
    pub fn signal_size(&self) -> Size {
        self.signal
    }

    /// Returns the part of the picture to take: of the signal on capture, of the buffer on output.
    pub fn crop(&self) -> Rect {
        self.crop
    }

    /// Returns where to put that part: in the buffer on capture, in the signal on output.
    pub fn compose(&self) -> Rect {
        self.compose
    }
}
