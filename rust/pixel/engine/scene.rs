// SPDX-License-Identifier: GPL-2.0

//! What the test pattern shows.

use v4l2::{
    Rect,
    Size, //
};

/// The source picture of a [`Pattern`](crate::Pattern), and how it is seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scene {
    pub(crate) size: Size,
    pub(crate) crop: Rect,
    pub(crate) brightness: i16,
    pub(crate) hflip: bool,
    pub(crate) moving: bool,
}

impl Scene {
    /// Describes a whole, plain picture, from 16×16 to [`MAX_SIZE`](crate::MAX_SIZE).
    ///
    /// The height counts the lines of both fields.
    pub const fn new(size: Size) -> Self {
        Self {
            size,
            crop: Rect::covering(size),
            brightness: 0,
            hflip: false,
            moving: false,
        }
    }

    /// Sets the part that is shown. It needs no alignment.
    pub const fn with_crop(mut self, crop: Rect) -> Self {
        self.crop = crop;
        self
    }

    /// Sets what is added to R', G' and B', which run from 0 to 255, inside the compose rectangle.
    #[doc(alias = "tpg_s_brightness")]
    pub const fn with_brightness(mut self, brightness: i16) -> Self {
        self.brightness = brightness;
        self
    }

    /// Says whether to mirror what is shown, the counter too.
    #[doc(alias = "tpg_s_hflip")]
    pub const fn with_hflip(mut self, hflip: bool) -> Self {
        self.hflip = hflip;
        self
    }

    /// Says whether to add the moving box.
    pub const fn with_moving_box(mut self, moving: bool) -> Self {
        self.moving = moving;
        self
    }
}
