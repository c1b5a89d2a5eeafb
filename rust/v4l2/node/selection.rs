// SPDX-License-Identifier: GPL-2.0

//! `VIDIOC_G_SELECTION` and `VIDIOC_S_SELECTION`, for every kind of node.

use crate::{
    bindings,
    role::selection::SelectionLimits,
    values::{
        geometry::{
            Leeway,
            Rect,
            Size, //
        },
        image::ImageFormat, //
    }, //
};
use kernel::prelude::*;

/// Which of the two rectangles a target belongs to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Family {
    Crop,
    Compose,
}

impl Family {
    /// Returns the family of `target`, if the device has it.
    pub(super) fn of(target: u32, limits: &SelectionLimits) -> Result<Self> {
        match target {
            bindings::V4L2_SEL_TGT_CROP
            | bindings::V4L2_SEL_TGT_CROP_DEFAULT
            | bindings::V4L2_SEL_TGT_CROP_BOUNDS
                if limits.crops =>
            {
                Ok(Self::Crop)
            }
            bindings::V4L2_SEL_TGT_COMPOSE
            | bindings::V4L2_SEL_TGT_COMPOSE_DEFAULT
            | bindings::V4L2_SEL_TGT_COMPOSE_BOUNDS
                if limits.composes =>
            {
                Ok(Self::Compose)
            }
            _ => Err(EINVAL),
        }
    }
}

/// The picture that a rectangle lies in.
pub(super) struct Canvas {
    size: Size,
    step: Size,
}

impl Canvas {
    /// Describes the picture in a buffer.
    pub(super) fn buffer(format: &ImageFormat) -> Self {
        Self {
            size: format.size(),
            step: format
                .packing
                .map_or(Size::new(1, 1), |packing| packing.alignment()),
        }
    }

    /// Describes a sensor, a display or a signal.
    pub(super) fn signal(size: Size) -> Self {
        Self {
            size,
            step: Size::new(1, 1),
        }
    }

    /// Answers `VIDIOC_G_SELECTION` for a rectangle that is now `current`.
    pub(super) fn get(&self, current: Rect, answer: &mut bindings::v4l2_selection) {
        let rect = if is_active(answer.target) {
            current
        } else {
            Rect::covering(self.size)
        };
        answer.r = write_rect(rect);
    }

    /// Answers `VIDIOC_S_SELECTION`, and returns the new rectangle.
    pub(super) fn set(
        &self,
        limits: &SelectionLimits,
        request: &mut bindings::v4l2_selection,
    ) -> Result<Rect> {
        if !is_active(request.target) {
            return Err(EINVAL);
        }
        let leeway = Leeway {
            may_shrink: request.flags & bindings::V4L2_SEL_FLAG_GE == 0,
            may_grow: request.flags & bindings::V4L2_SEL_FLAG_LE == 0,
        };
        let step = limits.step.common_step(self.step);
        let rect = read_rect(&request.r)
            .fit(self.size, limits.min, step, leeway)
            .ok_or(ERANGE)?;
        request.r = write_rect(rect);
        Ok(rect)
    }
}

fn is_active(target: u32) -> bool {
    target == bindings::V4L2_SEL_TGT_CROP || target == bindings::V4L2_SEL_TGT_COMPOSE
}

/// Reads a rectangle from userspace, and moves a negative corner to zero.
pub(super) fn read_rect(raw: &bindings::v4l2_rect) -> Rect {
    Rect {
        left: raw.left.try_into().unwrap_or(0),
        top: raw.top.try_into().unwrap_or(0),
        size: Size::new(raw.width, raw.height),
    }
}

pub(super) fn write_rect(rect: Rect) -> bindings::v4l2_rect {
    bindings::v4l2_rect {
        left: rect.left.try_into().unwrap_or(i32::MAX),
        top: rect.top.try_into().unwrap_or(i32::MAX),
        width: rect.size.width,
        height: rect.size.height,
    }
}
