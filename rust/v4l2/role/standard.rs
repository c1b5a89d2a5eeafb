// SPDX-License-Identifier: GPL-2.0

//! Analogue television standards.

use crate::{
    bindings,
    values::interval::Interval, //
};
use kernel::prelude::*;

/// A set of analogue television standards, like `v4l2_std_id`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Standard(pub(crate) bindings::v4l2_std_id);

impl Standard {
    /// The NTSC standards with 525 lines: M, and its Japanese and Korean variants.
    pub const NTSC: Self = Self(bindings::V4L2_STD_NTSC);
    /// The PAL standards B, G, D, K, H and I.
    pub const PAL: Self = Self(bindings::V4L2_STD_PAL);
    /// All SECAM standards.
    pub const SECAM: Self = Self(bindings::V4L2_STD_SECAM);
    /// Every standard with 525 lines and 60 fields a second.
    pub const LINES_525: Self = Self(bindings::V4L2_STD_525_60);
    /// Every standard with 625 lines and 50 fields a second.
    pub const LINES_625: Self = Self(bindings::V4L2_STD_625_50);

    /// Returns the standards that are in either set.
    pub const fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Returns whether every standard of `other` is in this set.
    pub const fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    /// Returns the frame interval: 1001/30000 s with 525 lines, and else 1/25 s.
    pub(crate) const fn interval(self) -> Interval {
        if Self::LINES_525.contains(self) {
            Interval::new(1001, 30000)
        } else {
            Interval::from_fps(25)
        }
    }

    /// Returns whether the set has members, and all of them have the same number of lines.
    pub(crate) fn is_uniform(self) -> bool {
        Self::LINES_525.contains(self) != Self::LINES_625.contains(self)
    }
}

/// Lets a VBI driver follow and detect the standard. See
/// [`Extensions::standards`](crate::Extensions).
///
/// A node without this can still be set to each standard in its table, and the driver learns which
/// one when a stream starts.
pub trait Standards {
    /// Switches to another standard, while the node has no buffers.
    ///
    /// A node starts on the standards of the first entry in its table.
    fn select_standard(&mut self, standard: Standard) -> Result;

    /// Returns the standards that the incoming signal may have, or `None` if there is no signal.
    ///
    /// It must not disturb a stream. An output node never asks.
    fn detect_standard(&mut self) -> Option<Standard>;
}
