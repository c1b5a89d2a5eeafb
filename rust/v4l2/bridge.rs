// SPDX-License-Identifier: GPL-2.0

//! Devices that receive from sub-devices of other drivers, such as camera sensors.
//!
//! A bridge adds its own nodes and [sub-devices](crate::subdev) to its
//! [`Registration`](crate::Registration). It then names each [`Input`] that the firmware describes, and
//! calls [`Registration::add_bridge`](crate::Registration::add_bridge). The framework does the rest:
//!
//! - It waits for the sub-devices, links them, makes their nodes, and shows the media device.
//! - At `VIDIOC_STREAMON` it starts the pipeline, validates each link, calls the driver's `start`, and
//!   then turns on the sub-devices from the node up to the sensor. It turns them off in reverse, also
//!   around a system sleep.
//! - When a sub-device goes away, it stops the streams that use it, which then give `EIO`.
//!
//! The sub-devices may be written in C or in Rust.
//!
//! C headers: `include/media/v4l2-async.h`, `include/media/v4l2-fwnode.h`.

pub(crate) mod bus;
pub(crate) mod devnode;
mod endpoint;
pub(crate) mod heirs;
pub(crate) mod hub;
pub(crate) mod notifier;
pub(crate) mod peer;
pub(crate) mod pipeline;
pub(crate) mod validate;

pub use bus::{
    Bus,
    BusFormat,
    BusKind, //
};
pub use endpoint::{
    Endpoint,
    Mounting, //
};
pub use notifier::Input;
