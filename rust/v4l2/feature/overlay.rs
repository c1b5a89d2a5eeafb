// SPDX-License-Identifier: GPL-2.0

//! Mixing of video and graphics, on a video node.
//!
//! A capture node shows its video in a window on a graphics signal. An output node shows a window
//! of its frame buffer on its video. Neither has a queue of its own, and neither writes to memory:
//! V4L2 has dropped destructive overlays, clip lists and bitmaps.

pub(crate) mod ioctls;
mod window;

pub use window::{
    Blending,
    Overlay,
    Surface,
    Window, //
};
