// SPDX-License-Identifier: GPL-2.0

//! What a driver with DV timings implements.

use crate::{
    feature::dv::ports::Ports,
    values::timings::Timings, //
};
use kernel::prelude::*;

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
    /// current one. They lie within its [`Range`](super::Range). An error refuses new
    /// timings.
    #[doc(alias = "VIDIOC_S_DV_TIMINGS")]
    fn set_timings(&mut self, connector: usize, timings: &Timings) -> Result;

    /// Programs the EDID of an input: whole blocks, no more than
    /// [`Range::edid_blocks`](super::Range::edid_blocks).
    ///
    /// An empty one should take the hotplug line low. An error leaves the old EDID.
    #[doc(alias("VIDIOC_S_EDID", "v4l2_edid"))]
    fn set_edid(&mut self, _connector: usize, _edid: &[u8]) -> Result {
        Ok(())
    }
}
