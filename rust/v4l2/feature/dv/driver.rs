// SPDX-License-Identifier: GPL-2.0

//! What a driver with DV timings implements.

use crate::{
    feature::dv::ports::Ports,
    sys::mistake::mistake,
    values::timings::Timings, //
};
use kernel::prelude::*;

/// Gives a video node DV timings. It is one of the [`Extensions`](crate::Extensions).
///
/// On an input or output that is one of the [`Ports`], the timings dictate the frame size and rate.
/// The format table limits them: a format is offered only if the signal lies within its sizes and has
/// one of its field orders, and timings that no format can have are refused. A table in which no entry
/// lists field orders allows all, and one with a single fixed size throughout limits nothing.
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
    /// An empty one should take the hotplug line low. An error leaves the old EDID. An input with
    /// room for an EDID needs this method.
    #[doc(alias("VIDIOC_S_EDID", "v4l2_edid"))]
    fn set_edid(&mut self, _connector: usize, _edid: &[u8]) -> Result {
        mistake!(
            self.ports().reporter(),
            "an input has Range::edid_blocks, and its EDID never reaches the hardware. \
             Implement DvTimings::set_edid."
        );
        Ok(())
    }
}
