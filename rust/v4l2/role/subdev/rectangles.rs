// SPDX-License-Identifier: GPL-2.0

//! The selection targets of a pad.

use crate::{
    bindings,
    role::subdev::state::{
        PadStream,
        State, //
    },
    values::geometry::{
        Rect,
        Size,
        WantedRect, //
    }, //
};
use kernel::prelude::*;

/// The crop and compose rectangles of a pad. See [`Subdev::rectangles`](super::Subdev::rectangles).
#[doc(alias("v4l2_subdev_selection", "VIDIOC_SUBDEV_G_SELECTION"))]
#[derive(Clone, Copy, Debug)]
pub struct Rectangles {
    /// The size of a pixel array, and the part of it that can be read.
    array: Option<(Size, Rect)>,
    /// The least size and the step of a crop that applications can set.
    crop: Option<(Size, Size)>,
    /// The least size that the crop can be scaled to.
    scale: Option<Size>,
}

impl Rectangles {
    /// Describes a sink pad that crops its format to at least `min`, with edges at multiples of `step`.
    pub const fn cropping(min: Size, step: Size) -> Self {
        Self {
            array: None,
            crop: Some((min, step)),
            scale: None,
        }
    }

    /// Lets applications scale that crop down to at least `min`, with the compose rectangle.
    #[doc(alias = "V4L2_SEL_TGT_COMPOSE")]
    pub const fn scaling(mut self, min: Size) -> Self {
        self.scale = Some(min);
        self
    }

    /// Describes the source pad of a sensor, whose pixel array is `native` and is readable in `active`.
    ///
    /// The driver says which part a mode reads, with [`State::set_crop`] when the format has changed.
    #[doc(alias = "V4L2_SEL_TGT_NATIVE_SIZE")]
    pub const fn of_sensor(native: Size, active: Rect) -> Self {
        Self {
            array: Some((native, active)),
            crop: None,
            scale: None,
        }
    }

    /// Returns whether these are for a sink pad.
    pub(super) fn is_for_sink(&self) -> bool {
        self.array.is_none()
    }

    fn bounds(&self, state: &State, at: PadStream) -> Result<Rect> {
        let whole = Rect::covering(state.format(at)?.size);
        Ok(self.array.map_or(whole, |(_, active)| active))
    }

    /// Makes both rectangles as large as they can be.
    pub(super) fn reset(&self, state: &mut State, at: PadStream) -> Result {
        let bounds = self.bounds(state, at)?;
        state.set_crop(at, bounds)?;
        state.set_compose(at, Rect::covering(bounds.size))
    }

    pub(super) fn get(&self, state: &State, at: PadStream, target: u32) -> Result<Rect> {
        match (target, self.array, self.scale) {
            (bindings::V4L2_SEL_TGT_CROP, ..) => state.crop(at),
            (bindings::V4L2_SEL_TGT_CROP_DEFAULT | bindings::V4L2_SEL_TGT_CROP_BOUNDS, ..) => {
                self.bounds(state, at)
            }
            (bindings::V4L2_SEL_TGT_NATIVE_SIZE, Some((native, _)), _) => {
                Ok(Rect::covering(native))
            }
            (bindings::V4L2_SEL_TGT_COMPOSE, _, Some(_)) => state.compose(at),
            (bindings::V4L2_SEL_TGT_COMPOSE_BOUNDS, _, Some(_)) => {
                Ok(Rect::covering(state.crop(at)?.size))
            }
            _ => Err(EINVAL),
        }
    }

    /// Returns the possible rectangle that is nearest to the one in `raw`, and that its flags allow.
    pub(super) fn adjust(
        &self,
        state: &State,
        at: PadStream,
        raw: &bindings::v4l2_subdev_selection,
    ) -> Result<Rect> {
        let mut wanted = WantedRect {
            left: raw.r.left,
            top: raw.r.top,
            size: Size::new(raw.r.width, raw.r.height),
            may_shrink: raw.flags & bindings::V4L2_SEL_FLAG_GE == 0,
            may_grow: raw.flags & bindings::V4L2_SEL_FLAG_LE == 0,
        };
        let (bounds, min, step) = match (raw.target, self.crop, self.scale) {
            (bindings::V4L2_SEL_TGT_CROP, None, _) => {
                return Some(state.crop(at)?)
                    .filter(|&rect| wanted.allows(rect))
                    .ok_or(ERANGE);
            }
            (bindings::V4L2_SEL_TGT_CROP, Some((min, step)), _) => {
                (self.bounds(state, at)?.size, min, step)
            }
            (bindings::V4L2_SEL_TGT_COMPOSE, Some((_, step)), Some(min)) => {
                (wanted.left, wanted.top) = (0, 0);
                (state.crop(at)?.size, min, step)
            }
            _ => return Err(EINVAL),
        };
        wanted.fit(bounds, min, step).ok_or(ERANGE)
    }
}
