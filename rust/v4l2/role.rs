// SPDX-License-Identifier: GPL-2.0

//! The traits that drivers implement.
//!
//! A driver implements one trait for the role of each node, and lists the optional traits that it
//! implements too in its [`Extensions`](crate::Extensions). A role joins its driver to a node, and
//! is the host of the features that it offers.

pub mod codec;
pub(crate) mod extensions;
pub mod m2m;
pub(crate) mod single;
#[cfg(CONFIG_VIDEO_V4L2_SUBDEV_API)]
pub mod subdev;
