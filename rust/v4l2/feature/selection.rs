// SPDX-License-Identifier: GPL-2.0

//! Cropping and composing: `VIDIOC_G_SELECTION` and `VIDIOC_S_SELECTION`.

use crate::{
    bindings,
    node::{
        context::{
            Locked,
            Role, //
        },
        ioctl::operation, //
    },
    sys::mistake::{
        mistake,
        Reporter, //
    },
    values::{
        geometry::{
            Rect,
            Size,
            WantedRect, //
        },
        image::ImageFormat, //
    }, //
};
use kernel::prelude::*;

/// The rectangles that a device can crop and compose.
///
/// The rectangles and the format are independent, so the device must be able to scale, unless it says
/// [`without_scaling`](Self::without_scaling). The formats of one that scales should have a range of
/// sizes: applications take a list of several to mean that it cannot.
#[derive(Clone, Copy, Debug)]
pub struct SelectionLimits {
    pub(crate) min: Size,
    pub(crate) step: Size,
    pub(crate) crops: bool,
    pub(crate) composes: bool,
    pub(crate) scales: bool,
    pub(crate) signal: Option<Size>,
}

impl SelectionLimits {
    /// Describes rectangles of at least `min`, whose edges are multiples of `step`.
    ///
    /// A rectangle in a buffer also keeps to whole chroma samples.
    pub const fn new(min: Size, step: Size) -> Self {
        Self {
            min,
            step,
            crops: false,
            composes: false,
            scales: true,
            signal: None,
        }
    }

    /// Offers the crop targets. A mem2mem device crops its source.
    #[doc(alias = "V4L2_SEL_TGT_CROP")]
    pub const fn crop(mut self) -> Self {
        self.crops = true;
        self
    }

    /// Offers the compose targets. A mem2mem device composes into its destination.
    #[doc(alias = "V4L2_SEL_TGT_COMPOSE")]
    pub const fn compose(mut self) -> Self {
        self.composes = true;
        self
    }

    /// Says that the device cannot scale, so that a 640x360 crop gives buffers of 640x360.
    ///
    /// It is for a capture or mem2mem device that only crops, or an output that only composes. The
    /// rectangle and the format then have one size, and another gives `EBUSY` while the buffers exist.
    /// On a capture or output node, `VIDIOC_S_FMT` resizes the rectangle too. Such a node needs DV
    /// timings or a [`signal_size`](Self::signal_size).
    pub const fn without_scaling(mut self) -> Self {
        self.scales = false;
        self
    }

    /// Sets the size of the sensor or display, where no timings give it.
    ///
    /// Without this, it has the size of the current format.
    pub const fn signal_size(mut self, size: Size) -> Self {
        self.signal = Some(size);
        self
    }

    /// Logs what cannot work. Only the rectangle `sized` can dictate the size of the format.
    pub(crate) fn check(&self, sized: Family, has_bounds: bool, reporter: &Reporter) {
        let (name, has_other) = match sized {
            Family::Crop => ("crop", self.composes),
            Family::Compose => ("compose", self.crops),
        };
        if !self.crops && !self.composes {
            mistake!(
                reporter,
                "the SelectionLimits offer no rectangle. Add `.crop()` or `.compose()`."
            );
        } else if !self.scales && has_other {
            mistake!(
                reporter,
                "without scaling, this node can only {name}. Offer no other rectangle."
            );
        } else if !self.scales && !has_bounds && self.signal.is_none() {
            mistake!(
                reporter,
                "without scaling, the format cannot give the bounds of the {name} rectangle. \
                 Set them with SelectionLimits::signal_size."
            );
        }
    }
}

/// Lets applications crop and compose. It is one of the [`Extensions`](crate::Extensions).
///
/// A new format resets the rectangle in the buffer, and a signal of another size the one in the
/// signal. Neither can change while a stream runs.
///
/// With `V4L2_SEL_FLAG_GE` the answer holds the rectangle that was asked for, and with
/// `V4L2_SEL_FLAG_LE` it lies inside it. If no rectangle does, the application gets `ERANGE`.
#[doc(alias("v4l2_selection", "VIDIOC_G_SELECTION", "VIDIOC_S_SELECTION"))]
pub trait Selection {
    /// Returns what the device can do, or `None` if it can do neither on the current connector.
    fn selection_limits(&self) -> Option<SelectionLimits>;
}

/// Which of the two rectangles a target belongs to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Family {
    Crop,
    Compose,
}

/// A rectangle, and the picture that it lies in.
pub(crate) struct Area {
    current: Rect,
    bounds: Size,
    /// The grid of the picture, or `None` if the device alone decides on the rectangle.
    step: Option<Size>,
}

impl Area {
    /// Describes a rectangle in a buffer.
    pub(crate) fn in_buffer(current: Rect, format: &ImageFormat) -> Self {
        let step = format.packing.map(|packing| packing.alignment());
        Self {
            step: step.or(Some(Size::new(1, 1))),
            ..Self::fixed(current, format.size())
        }
    }

    /// Describes a rectangle in a sensor, a display or a signal, with edges at multiples of `step`.
    pub(crate) fn in_signal(current: Rect, bounds: Size, step: Size) -> Self {
        Self {
            step: Some(step),
            ..Self::fixed(current, bounds)
        }
    }

    /// Describes a rectangle that the device decides on, and whose surroundings it may write.
    pub(crate) fn fixed(current: Rect, bounds: Size) -> Self {
        Self {
            current,
            bounds,
            step: None,
        }
    }
}

/// What can crop or compose.
pub(crate) trait Host {
    /// Returns what the queue with this single-planar `buffer_type` can do now.
    fn limits(&mut self, buffer_type: u32) -> Result<SelectionLimits>;

    /// Returns a rectangle that the limits offer.
    fn area(&self, family: Family) -> Area;

    /// Changes a rectangle that is not fixed, and all that follows from it, or gives `EBUSY`.
    fn select(&mut self, family: Family, rect: Rect) -> Result;
}

/// Adds the ioctls to a table.
pub(crate) const fn add_ops<R: Role>(ops: &mut bindings::v4l2_ioctl_ops)
where
    for<'a> Locked<'a, R>: Host,
{
    ops.vidioc_g_selection = operation!(exchange, R, get);
    ops.vidioc_s_selection = operation!(exchange, R, set);
}

/// What a target asks about its rectangle.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Aspect {
    Current,
    Default,
    Bounds,
    Padded,
}

/// Reads a target, if the device has it.
fn parse(target: u32, limits: &SelectionLimits) -> Result<(Family, Aspect)> {
    Ok(match target {
        bindings::V4L2_SEL_TGT_CROP if limits.crops => (Family::Crop, Aspect::Current),
        bindings::V4L2_SEL_TGT_CROP_DEFAULT if limits.crops => (Family::Crop, Aspect::Default),
        bindings::V4L2_SEL_TGT_CROP_BOUNDS if limits.crops => (Family::Crop, Aspect::Bounds),
        _ if !limits.composes => return Err(EINVAL),
        bindings::V4L2_SEL_TGT_COMPOSE => (Family::Compose, Aspect::Current),
        bindings::V4L2_SEL_TGT_COMPOSE_DEFAULT => (Family::Compose, Aspect::Default),
        bindings::V4L2_SEL_TGT_COMPOSE_BOUNDS => (Family::Compose, Aspect::Bounds),
        bindings::V4L2_SEL_TGT_COMPOSE_PADDED => (Family::Compose, Aspect::Padded),
        _ => return Err(EINVAL),
    })
}

fn get(host: &mut impl Host, raw: &mut bindings::v4l2_selection) -> Result {
    // The core turns the multi-planar types into the single-planar ones.
    let (family, aspect) = parse(raw.target, &host.limits(raw.type_)?)?;
    let area = host.area(family);
    raw.r = write_rect(match (aspect, area.step) {
        (Aspect::Current, _) | (Aspect::Default, None) => area.current,
        // A device that cannot compose has no room to do it in.
        (Aspect::Bounds, None) if family == Family::Compose => area.current,
        (Aspect::Padded, Some(_)) => return Err(EINVAL),
        _ => Rect::covering(area.bounds),
    });
    Ok(())
}

fn set(host: &mut impl Host, raw: &mut bindings::v4l2_selection) -> Result {
    let limits = host.limits(raw.type_)?;
    let (family, Aspect::Current) = parse(raw.target, &limits)? else {
        return Err(EINVAL);
    };
    let area = host.area(family);
    let rect = adjust(&area, &limits, raw)?;
    if rect != area.current {
        host.select(family, rect)?;
    }
    raw.r = write_rect(rect);
    Ok(())
}

/// Returns the possible rectangle that is nearest to the one in `raw`, and that its flags allow.
fn adjust(area: &Area, limits: &SelectionLimits, raw: &bindings::v4l2_selection) -> Result<Rect> {
    let wanted = WantedRect {
        left: raw.r.left,
        top: raw.r.top,
        size: Size::new(raw.r.width, raw.r.height),
        may_shrink: raw.flags & bindings::V4L2_SEL_FLAG_GE == 0,
        may_grow: raw.flags & bindings::V4L2_SEL_FLAG_LE == 0,
    };
    match area.step {
        Some(step) => wanted.fit(area.bounds, limits.min, limits.step.common_step(step)),
        None => Some(area.current).filter(|&rect| wanted.allows(rect)),
    }
    .ok_or(ERANGE)
}

pub(crate) fn write_rect(rect: Rect) -> bindings::v4l2_rect {
    bindings::v4l2_rect {
        left: rect.left.try_into().unwrap_or(i32::MAX),
        top: rect.top.try_into().unwrap_or(i32::MAX),
        width: rect.size.width,
        height: rect.size.height,
    }
}
