// SPDX-License-Identifier: GPL-2.0

//! The buffers of a queue, and the handles that drivers have to them.
//!
//! C headers: `include/media/videobuf2-core.h`, `include/media/videobuf2-v4l2.h`.

pub(crate) mod allocator;
pub(crate) mod data;
pub(crate) mod direction;
pub(crate) mod handle;
pub(crate) mod ledger;
pub(crate) mod metadata;
pub(crate) mod vb2;
pub(crate) mod view;
