// SPDX-License-Identifier: GPL-2.0

//! Receivers and transmitters of digital video, such as HDMI.
//!
//! A driver states the [`Range`] of each such input or output, and gets [`Ports`] from
//! [`Node::dv_inputs`](crate::Node::dv_inputs) or [`Node::dv_outputs`](crate::Node::dv_outputs).
//! It reports there what the hardware sees, and programs a mode or an EDID in [`DvTimings`].
//!
//! The framework answers the DV timings and EDID ioctls, and keeps the format, field order,
//! selection and frame interval in step with the timings. It also provides the input status, the
//! `V4L2_EVENT_SOURCE_CHANGE` event, and the power-present and hotplug controls.
//!
//! C header: `include/media/v4l2-dv-timings.h`.
//!
//! # Examples
//!
//! ```
//! use v4l2::dv::Timings;
//!
//! let timings = Timings::from_vic(5).ok_or(EINVAL)?;
//! assert_eq!(Some(timings), Timings::named(c"CEA_1920X1080I60"));
//! assert_eq!(timings.total_size().height, 1125);
//! # Ok::<(), Error>(())
//! ```

pub(crate) mod check;
mod driver;
pub(crate) mod ioctls;
mod ports;
mod range;
mod raw;

pub use crate::values::timings::{
    Blanking,
    Flags,
    Mode,
    Polarities,
    Standards,
    Timings, //
};
pub use driver::DvTimings;
pub use ports::{
    Ports,
    Signal,
    EDID_BLOCK, //
};
pub use range::{
    Measurement,
    Range, //
};
