// SPDX-License-Identifier: GPL-2.0

//! Which way up a picture is.

use super::refusal::Refusal;
use kernel::error::Result;
use v4l2::Size;

/// Flips of a picture, and a rotation that follows them.
///
/// # Examples
///
/// ```
/// use pixel::Orientation;
/// use v4l2::Size;
///
/// fn portrait() -> Result<Size> {
///     let orientation = Orientation::rotated(90)?.with_hflip(true);
///     Ok(orientation.turn(Size::new(64, 32)))
/// }
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Orientation {
    quarters: u8,
    hflip: bool,
    vflip: bool,
}

impl Orientation {
    /// Leaves a picture as it is.
    pub const UPRIGHT: Self = Self {
        quarters: 0,
        hflip: false,
        vflip: false,
    };

    /// Rotates a picture clockwise. Gives `EINVAL` unless `degrees` is a multiple of 90.
    #[doc(alias = "V4L2_CID_ROTATE")]
    pub fn rotated(degrees: i32) -> Result<Self> {
        let quarters = (degrees % 90 == 0).then_some(degrees / 90);
        Ok(Self {
            quarters: quarters.ok_or(Refusal::Geometry)?.rem_euclid(4) as u8,
            ..Self::UPRIGHT
        })
    }

    /// Sets whether left and right change places, before the rotation.
    #[doc(alias = "V4L2_CID_HFLIP")]
    pub const fn with_hflip(mut self, hflip: bool) -> Self {
        self.hflip = hflip;
        self
    }

    /// Sets whether top and bottom change places, before the rotation.
    #[doc(alias = "V4L2_CID_VFLIP")]
    pub const fn with_vflip(mut self, vflip: bool) -> Self {
        self.vflip = vflip;
        self
    }

    /// Returns the size that a picture of `size` has afterwards, if it is not scaled.
    pub const fn turn(self, size: Size) -> Size {
        match self.walk().by_columns {
            true => Size::new(size.height, size.width),
            false => size,
        }
    }

    pub(crate) const fn walk(self) -> Walk {
        Walk {
            by_columns: self.quarters % 2 == 1,
            leftwards: self.hflip != matches!(self.quarters, 2 | 3),
            upwards: self.vflip != matches!(self.quarters, 1 | 2),
        }
    }
}

/// The order in which the output takes the pixels of the source.
///
/// Two orientations that give the same picture have the same walk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Walk {
    /// Whether a row of the output is a column of the source.
    pub(crate) by_columns: bool,
    /// Whether the source's last column comes first.
    pub(crate) leftwards: bool,
    /// Whether the source's last row comes first.
    pub(crate) upwards: bool,
}

impl Walk {
    pub(crate) const STRAIGHT: Self = Orientation::UPRIGHT.walk();
}
