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
pub use ports::{
    Ports,
    Signal, //
};
pub use range::{
    Measurement,
    Range, //
};

use kernel::prelude::*;

/// The length of one block of an EDID, in bytes.
pub const EDID_BLOCK: usize = 128;

/// Gives a video node DV timings. See [`Extensions::dv_timings`](crate::Extensions::dv_timings).
///
/// On an input or output that is one of the [`Ports`], the timings dictate the frame size and rate,
/// and those in the format table do not count.
pub trait DvTimings {
    /// Returns the ports that were made for the node.
    fn ports(&self) -> &Ports;

    /// Programs the current input or output, while the node has no buffers.
    ///
    /// It is called for new timings, and with the last ones whenever `connector` becomes the
    /// current one. They lie within its [`Range`]. An error refuses new timings.
    fn set_timings(&mut self, connector: usize, timings: &Timings) -> Result;

    /// Programs the EDID of an input: whole blocks, no more than [`Range::edid_blocks`].
    ///
    /// An empty one should take the hotplug line low. An error leaves the old EDID.
    fn set_edid(&mut self, _connector: usize, _edid: &[u8]) -> Result {
        Ok(())
    }
}
