// SPDX-License-Identifier: GPL-2.0

//! Nodes whose buffers hold the vertical blanking interval (VBI) of an analogue signal.
//!
//! [`RawVbi`] buffers hold samples of the lines, and [`SlicedVbi`] buffers the data that the lines
//! carry. Either way a buffer stands for one frame, and the driver's table says what the device
//! does with each [`Standard`].

pub(crate) mod analogue;
pub(crate) mod raw;
pub(crate) mod sliced;

pub use super::standard::{
    Standard,
    Standards, //
};
pub use raw::{
    RawVbi,
    RawVbiConfig,
    RawVbiFormat, //
};
pub use sliced::{
    Service,
    ServiceLines,
    SlicedLine,
    SlicedVbi,
    SlicedVbiConfig,
    SlicedVbiFormat, //
};
