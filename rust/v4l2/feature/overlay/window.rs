// SPDX-License-Identifier: GPL-2.0

//! The graphics, the window on them, and what a driver implements.

use crate::{
    bindings,
    values::{
        color::Colorspace,
        fourcc::Fourcc,
        geometry::{
            Rect,
            Size, //
        }, //
    }, //
};
use kernel::prelude::*;

/// A set of ways to mix video and graphics.
#[doc(alias = "V4L2_FBUF_FLAG")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Blending(pub(super) u32);

impl Blending {
    /// The window hides what lies under it.
    pub const NONE: Self = Self(0);
    /// Video shows only where the graphics have the key colour.
    pub const CHROMA_KEY: Self = Self(bindings::V4L2_FBUF_FLAG_CHROMAKEY);
    /// Graphics show only where the video has the key colour.
    pub const SOURCE_CHROMA_KEY: Self = Self(bindings::V4L2_FBUF_FLAG_SRC_CHROMAKEY);
    /// One value gives the opacity of all graphics.
    pub const GLOBAL_ALPHA: Self = Self(bindings::V4L2_FBUF_FLAG_GLOBAL_ALPHA);
    /// The alpha channel of the graphics gives their opacity.
    pub const LOCAL_ALPHA: Self = Self(bindings::V4L2_FBUF_FLAG_LOCAL_ALPHA);
    /// The alpha channel of the graphics gives their transparency.
    pub const INVERTED_ALPHA: Self = Self(bindings::V4L2_FBUF_FLAG_LOCAL_INV_ALPHA);

    /// Returns the ways that are in either set.
    pub const fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Returns whether all of `other` is in this set.
    pub const fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }
}

/// The graphics that video is mixed with.
#[doc(alias = "v4l2_framebuffer")]
#[derive(Clone, Copy, Debug)]
pub struct Surface {
    pub(super) fourcc: Fourcc,
    pub(super) size: Size,
    pub(super) blending: Blending,
    pub(super) colorspace: Colorspace,
    pub(super) address: usize,
    pub(super) stride: u32,
}

impl Surface {
    /// Describes sRGB graphics, and what the device can do with them. Keys are in format `fourcc`.
    pub const fn new(fourcc: Fourcc, size: Size, blending: Blending) -> Self {
        Self {
            fourcc,
            size,
            blending,
            colorspace: Colorspace::Srgb,
            address: 0,
            stride: 0,
        }
    }

    /// Gives the physical address and the stride of the frame buffer, as an output node must.
    ///
    /// Applications find the frame buffer device by the address. Nothing accesses it.
    pub const fn frame_buffer(mut self, address: usize, stride: u32) -> Self {
        self.address = address;
        self.stride = stride;
        self
    }
}

/// What applications have set on an overlay.
#[doc(alias = "v4l2_window")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Window {
    /// Whether the overlay is on.
    pub enabled: bool,
    /// Where the window lies. It is inside the surface, and not empty.
    pub rect: Rect,
    /// The ways of mixing that are in use. It has at most one key and one use of the alpha channel.
    pub blending: Blending,
    /// The key colour.
    pub key: u32,
    /// The opacity of the graphics with [`Blending::GLOBAL_ALPHA`], from 0 to 255.
    pub alpha: u8,
}

/// Gives a video node an overlay. See [`Extensions::overlay`](crate::Extensions).
///
/// An overlay starts off, and is independent of the node's stream.
#[doc(alias("VIDIOC_OVERLAY", "VIDIOC_S_FBUF"))]
pub trait Overlay {
    /// Describes the graphics. The answer should not change.
    fn surface(&self) -> Surface;

    /// Applies new settings. After an error the old ones stay.
    fn set_window(&mut self, window: &Window) -> Result;
}
