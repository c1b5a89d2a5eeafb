// SPDX-License-Identifier: GPL-2.0

//! The per-buffer structure that videobuf2 allocates.

use crate::{
    bindings,
    values::packing::MAX_PLANES, //
};
use kernel::prelude::*;

/// The data of one memory plane, as checked when the buffer was prepared.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    /// The kernel address of the data, or null if the allocator gives no CPU access.
    pub(crate) data: *mut u8,
    /// The distance of the data from the start of the plane.
    pub(crate) offset: u32,
    /// The bytes from the start of the data to the end of the plane.
    pub(crate) room: u32,
    /// The length of the data. At most `room`.
    pub(crate) payload: u32,
}

/// A videobuf2 buffer, and what this crate keeps for it. All zeroes is its initial state.
///
/// While a handle holds the buffer, the fields after `vb` belong to that handle.
#[repr(C)]
pub(crate) struct Vb2Buffer {
    pub(crate) vb: bindings::vb2_v4l2_buffer,
    /// One entry for each of the buffer's planes.
    pub(crate) extents: [Extent; MAX_PLANES],
    pub(crate) plane_count: u8,
    /// The number of imported planes that are open for CPU access.
    pub(crate) open_planes: u8,
    /// The `Lent` that holds the allocator's [`BufferData`](crate::dma::BufferData), if any.
    pub(crate) data: *mut c_void,
}
