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
        },
        standard::Standard, //
    },
    queue::prepare::Layout,
    values::{
        geometry::{
            nonzero,
            Rect,
            Size,
            Sizes, //
        },
        image::ImageFormat,
        interval::{
            Interval,
            Intervals, //
        },
        negotiate::{
            Raster,
            Rules,
            WantedFormat, //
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
    pub(crate) dictate: Dictate,
    pub(crate) outdated: Outdated,
}

/// What has a say in the format, beside the driver's table. See the same fields of [`Rules`].
#[derive(Clone, Copy, Default)]
pub(crate) struct Dictate {
    /// The signal on the current input or output, if that dictates size and rate.
    pub(crate) raster: Option<Raster>,
    /// The analogue standard that the raster is from.
    pub(crate) standard: Option<Standard>,
    pub(crate) is_limited: bool,
    /// The sizes that the rectangle in the signal can have, on a device that cannot scale.
    pub(crate) window: Option<Sizes>,
}

impl Dictate {
    /// Returns the size of the sensor, display or signal, if it is not that of the format.
    fn signal(&self, limits: Option<SelectionLimits>) -> Option<Size> {
        (self.raster.map(|raster| raster.size)).or(limits.and_then(|limits| limits.signal))
    }

    /// Brings the window up to date with the raster and with `limits`.
    pub(crate) fn limit(&mut self, limits: Option<SelectionLimits>) {
        let unscaled = limits.filter(|limits| !limits.scales);
        self.window = (unscaled.zip(self.signal(limits)))
            .map(|(SelectionLimits { min, step, .. }, max)| Sizes::Stepwise { min, max, step });
    }

    /// Returns `wanted`, for the whole signal if the device cannot scale.
    pub(crate) fn uncropped(&self, wanted: &WantedFormat) -> WantedFormat {
        WantedFormat {
            size: self
                .window
                .map_or(wanted.size, |_| Size::new(u32::MAX, u32::MAX)),
            ..*wanted
        }
    }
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

    /// Returns the analogue standard, if the current input or output has one.
    pub fn standard(&self) -> Option<Standard> {
        self.dictate.standard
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
    pub(crate) fn new(format: &ImageFormat, dictate: Dictate) -> Self {
        Self {
            format: *format,
            interval: None,
            crop: Rect::covering(format.size()),
            compose: Rect::covering(format.size()),
            signal: Size::new(0, 0),
            dictate,
            outdated: Outdated::default(),
        }
    }

    /// Returns whether a device with `limits` has a signal of another size than so far.
    pub(crate) fn has_new_signal(&self, limits: Option<SelectionLimits>) -> bool {
        self.dictate.signal(limits) != Some(self.signal)
    }

    /// Returns which rectangle lies in the signal, for a node whose queue is on `side`.
    pub(crate) fn in_signal(side: Side) -> Family {
        match side {
            Side::Output => Family::Compose,
            Side::Capture => Family::Crop,
        }
    }

    pub(crate) fn rect(&self, family: Family) -> Rect {
        match family {
            Family::Crop => self.crop,
            Family::Compose => self.compose,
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
        let frame = format.frame_size();
        let signal = self.dictate.signal(limits).unwrap_or(frame);
        let (in_buffer, in_signal) = match side {
            Side::Output => (&mut self.crop, &mut self.compose),
            Side::Capture => (&mut self.compose, &mut self.crop),
        };
        *in_buffer = Rect::covering(format.size());
        if signal != self.signal || limits.is_none() {
            *in_signal = Rect::covering(signal);
        }
        if let Some(Sizes::Stepwise { step, .. }) = self.dictate.window {
            // The rectangle takes the size of the format, and moves only as far as it must.
            let step = step.common_step(Rules::alignment(format.packing.as_ref(), format.field()));
            let fit = |start: u32, length: u32, bound: u32, step: u32| {
                let start = start.min(bound.saturating_sub(length));
                (start - start % nonzero(step), length.min(bound))
            };
            (in_signal.left, in_signal.size.width) =
                fit(in_signal.left, frame.width, signal.width, step.width);
            (in_signal.top, in_signal.size.height) =
                fit(in_signal.top, frame.height, signal.height, step.height);
        }
        self.signal = signal;
        Layout::image(
            format,
            self.dictate
                .raster
                .is_some_and(|raster| raster.bottom_first),
        )
    }

    /// Returns one of the two rectangles, for a node whose queue is on `side`.
    pub(crate) fn area(&self, side: Side, family: Family) -> Area {
        if family != Self::in_signal(side) {
            return Area::in_buffer(self.rect(family), &self.format);
        }
        let step = match self.dictate.window {
            Some(_) => Rules::alignment(self.format.packing.as_ref(), self.format.field()),
            None => Size::new(1, 1),
        };
        Area::in_signal(self.rect(family), self.signal, step)
    }

    pub(crate) fn select(&mut self, family: Family, rect: Rect) {
        match family {
            Family::Crop => self.crop = rect,
            Family::Compose => self.compose = rect,
        }
    }
}
