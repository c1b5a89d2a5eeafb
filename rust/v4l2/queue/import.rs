// SPDX-License-Identifier: GPL-2.0

//! Refuses a plane that is longer than its dma-buf, before videobuf2 looks at it.
//!
//! videobuf2 refuses such a plane too, but then keeps its reference to the dma-buf for ever.

use crate::bindings;
use kernel::prelude::*;

/// The buffer operations of videobuf2-v4l2, with the check added.
#[repr(C)]
pub(super) struct CheckedOps {
    ops: bindings::vb2_buf_ops,
    original: *const bindings::vb2_buf_ops,
}

impl CheckedOps {
    /// Makes `queue` use the operations at `this`.
    ///
    /// # Safety
    ///
    /// `queue` must be initialised and unused. `this` must be valid for writes, and outlive it.
    pub(super) unsafe fn install(this: *mut Self, queue: *mut bindings::vb2_queue) {
        // SAFETY: By the safety requirements. The original operations are static.
        unsafe {
            let original = (*queue).buf_ops;
            let ops = bindings::vb2_buf_ops {
                fill_vb2_buffer: Some(Self::fill),
                ..original.read()
            };
            this.write(Self { ops, original });
            (*queue).buf_ops = this.cast();
        }
    }

    /// # Safety
    ///
    /// Must only be called by videobuf2, for a queue on which [`CheckedOps::install`] was called.
    unsafe extern "C" fn fill(
        buffer: *mut bindings::vb2_buffer,
        planes: *mut bindings::vb2_plane,
    ) -> c_int {
        // SAFETY: By the safety requirements, the queue's operations begin a `CheckedOps`. The
        // original function fills in one entry of `planes` for each plane of the buffer.
        unsafe {
            let this = (*(*buffer).vb2_queue).buf_ops.cast::<Self>();
            let result = (*(*this).original)
                .fill_vb2_buffer
                .map_or(0, |fill| fill(buffer, planes));
            if result == 0 && (*buffer).memory == bindings::vb2_memory_VB2_MEMORY_DMABUF {
                for plane in core::slice::from_raw_parts(planes, (*buffer).num_planes as usize) {
                    if plane.length as usize > bindings::dmabuf_size(plane.m.fd) {
                        return EINVAL.to_errno();
                    }
                }
            }
            result
        }
    }
}
