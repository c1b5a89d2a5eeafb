// SPDX-License-Identifier: GPL-2.0

//! Nodes whose buffers hold pictures.

use crate::{
    buffer::direction::Side,
    feature::{
        kind::{
            sealed,
            Kind, //
        },
        selection::{
            Area,
            Family,
            SelectionLimits, //
        }, //
    },
    queue::prepare::Layout,
    values::{
        geometry::{
            Rect,
            Size, //
        },
        image::ImageFormat,
        interval::{
            Interval,
            Intervals, //
        },
        negotiate::{
            Raster,
            Rules, //
        },
        table::Format, //
    }, //
};

/// Pictures. A driver lists [`Format`]s, and starts with a [`VideoConfig`].
#[doc(alias("V4L2_BUF_TYPE_VIDEO_CAPTURE", "V4L2_BUF_TYPE_VIDEO_OUTPUT"))]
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
    crop: Rect,
    compose: Rect,
    /// The size of the sensor, display or signal.
    signal: Size,
    /// The signal on the current input or output, if that dictates size and rate.
    pub(crate) raster: Option<Raster>,
    pub(crate) outdated: Outdated,
}

/// What no application has set since the driver's default changed. It goes back to that default.
#[derive(Clone, Copy, Default)]
pub(crate) struct Outdated {
    pub(crate) format: bool,
    pub(crate) interval: bool,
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

    /// Begins with `format`. [`VideoConfig::adopt`] must follow.
    pub(crate) fn new(format: &ImageFormat, raster: Option<Raster>) -> Self {
        Self {
            format: *format,
            interval: None,
            crop: Rect::covering(format.size()),
            compose: Rect::covering(format.size()),
            signal: Size::new(0, 0),
            raster,
            outdated: Outdated::default(),
        }
    }

    /// Makes `format` the current one, and adjusts all that depends on it.
    pub(crate) fn adopt(
        &mut self,
        side: Side,
        format: &ImageFormat,
        rules: &Rules<'_>,
        limits: Option<SelectionLimits>,
    ) -> Layout {
        self.format = *format;
        self.interval = rules.nearest_interval(format, self.interval);
        let signal = (self.raster.map(|raster| raster.size))
            .or(limits.and_then(|limits| limits.signal))
            .unwrap_or(format.frame_size());
        let (in_buffer, in_signal) = match side {
            Side::Output => (&mut self.crop, &mut self.compose),
            Side::Capture => (&mut self.compose, &mut self.crop),
        };
        *in_buffer = Rect::covering(format.size());
        if signal != self.signal || limits.is_none() {
            *in_signal = Rect::covering(signal);
        }
        self.signal = signal;
        Layout::image(
            format,
            self.raster.is_some_and(|raster| raster.bottom_first),
        )
    }

    /// Returns one of the two rectangles, for a node whose queue is on `side`.
    pub(crate) fn area(&self, side: Side, family: Family) -> Area {
        match (family, side) {
            (Family::Crop, Side::Output) => Area::in_buffer(self.crop, &self.format),
            (Family::Crop, Side::Capture) => Area::in_signal(self.crop, self.signal),
            (Family::Compose, Side::Output) => Area::in_signal(self.compose, self.signal),
            (Family::Compose, Side::Capture) => Area::in_buffer(self.compose, &self.format),
        }
    }

    pub(crate) fn select(&mut self, family: Family, rect: Rect) {
        match family {
            Family::Crop => self.crop = rect,
            Family::Compose => self.compose = rect,
        }
    }
}
