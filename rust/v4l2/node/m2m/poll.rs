// SPDX-License-Identifier: GPL-2.0

//! `poll()` on a mem2mem file.
//!
//! The two buffers of a job come back one after the other, and the first wakes the application.
//! One that takes a lone source for a whole job loses count: v4l2-compliance then streams for
//! ever. So where buffers go in pairs, a source counts as ready only with its destination.

use super::{
    file::File,
    Flow, //
};
use crate::{
    bindings,
    node::ioctl::Target, //
};

const SOURCE_READY: bindings::__poll_t = bindings::POLLOUT | bindings::POLLWRNORM;

impl<F: Flow> File<F> {
    /// # Safety
    ///
    /// Must only be called as the `poll` operation of an `M2mNode<F>`.
    pub(super) unsafe extern "C" fn poll(
        file: *mut bindings::file,
        table: *mut bindings::poll_table,
    ) -> bindings::__poll_t {
        // SAFETY: By the safety requirements. The arguments are passed on as they came.
        let (this, ready) = unsafe {
            (
                Self::of_file(file),
                bindings::v4l2_m2m_fop_poll(file, table),
            )
        };
        if !F::PAIRED || ready & SOURCE_READY == 0 || ready & bindings::POLLIN != 0 {
            return ready;
        }
        if this.source.ledger().is_idle() && !this.destination.ledger().is_idle() {
            // The caller waits on both queues, so the destination will wake it.
            return ready & !SOURCE_READY;
        }
        // The destination may have come back since the first look.
        // SAFETY: By the safety requirements. A null table asks only for the state.
        unsafe { bindings::v4l2_m2m_fop_poll(file, core::ptr::null_mut()) }
    }
}
