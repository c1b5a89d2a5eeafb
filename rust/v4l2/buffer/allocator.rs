// SPDX-License-Identifier: GPL-2.0

//! The videobuf2 allocators, as types.

use crate::bindings;
use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*, //
};

pub(crate) mod sealed {
    use super::*;

    /// What a queue needs to know about its allocator.
    ///
    /// The functions are inlined into the driver, so that it alone depends on the allocator's
    /// module.
    pub trait Allocator: 'static {
        /// Whether the driver reaches the memory through the CPU. If not, it uses DMA.
        const CPU_ACCESS: bool;

        /// Whether the allocator can take memory from the application.
        const USERPTR: bool;

        /// What the driver keeps for each buffer.
        type Data: Send + 'static;

        /// Returns the allocator's `struct vb2_mem_ops`.
        fn ops() -> *const c_void;

        /// Makes the driver's data for a buffer.
        ///
        /// # Safety
        ///
        /// `buffer` must be a `struct vb2_buffer` that has memory from this allocator.
        unsafe fn data(device: &Device<Bound>, buffer: *mut c_void) -> Result<Self::Data>;
    }
}

/// Where the memory of a queue's buffers comes from: [`Vmalloc`],
/// [`DmaContig`](crate::dma::DmaContig) or [`DmaSg`](crate::dma::DmaSg).
#[doc(alias = "vb2_mem_ops")]
pub trait Allocator: sealed::Allocator {}

impl<A: sealed::Allocator> Allocator for A {}

/// Virtually contiguous memory, for drivers that move data with the CPU.
///
/// Its buffers have views, and no DMA address.
#[doc(alias = "vb2_vmalloc_memops")]
pub enum Vmalloc {}

impl sealed::Allocator for Vmalloc {
    const CPU_ACCESS: bool = true;
    const USERPTR: bool = true;
    type Data = ();

    #[inline]
    fn ops() -> *const c_void {
        (&raw const bindings::vb2_vmalloc_memops).cast()
    }

    #[inline]
    unsafe fn data(_device: &Device<Bound>, _buffer: *mut c_void) -> Result {
        Ok(())
    }
}
