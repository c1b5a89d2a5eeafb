// SPDX-License-Identifier: GPL-2.0

//! Buffers for devices that do DMA.
//!
//! A driver picks [`DmaContig`] or [`DmaSg`] as its allocator. videobuf2 maps the memory for the
//! parent device and keeps the caches in step, and applications may give cache hints.
//!
//! The hardware must have stopped using a buffer by the time that the driver completes it, and by
//! the time that the driver's stream has been dropped. No type can check that.
//!
//! # Examples
//!
//! ```
//! use kernel::device::{Bound, Device};
//! use v4l2::{dma::{BufferData, DmaSg, Memory, Segment}, prelude::*};
//!
//! /// The list that the device walks to fill a buffer.
//! struct Descriptors(KVec<Segment>);
//!
//! impl BufferData for Descriptors {
//!     fn new(_device: &Device<Bound>, memory: &Memory<'_>) -> Result<Self> {
//!         let mut list = KVec::new();
//!         for segment in memory.segments(0) {
//!             list.push(segment, GFP_KERNEL)?;
//!         }
//!         Ok(Self(list))
//!     }
//! }
//!
//! fn first_segment(buffer: &CaptureBuffer<DmaSg<Descriptors>>) -> Result<Segment> {
//!     buffer.with_data(|list| list.0.first().copied())?.ok_or(EINVAL)
//! }
//! ```

use crate::{
    bindings,
    buffer::{
        allocator::sealed,
        direction::Direction,
        handle::Buffer, //
    }, //
};
use core::marker::PhantomData;
use kernel::{
    device::{
        Bound,
        Device, //
    },
    dma::{
        DmaAddress,
        DmaMask, //
    },
    prelude::*, //
};

/// Memory that is contiguous for the device, with driver data `D` for each buffer.
///
/// It takes no `USERPTR` buffers, because application memory is rarely contiguous.
#[doc(alias = "vb2_dma_contig_memops")]
pub struct DmaContig<D = ()>(PhantomData<fn() -> D>);

/// Scattered memory, with driver data `D` for each buffer.
///
/// [`BufferData::new`] gets the scatter list, and makes the device's descriptors from it.
#[doc(alias = "vb2_dma_sg_memops")]
pub struct DmaSg<D>(PhantomData<fn() -> D>);

/// What a driver keeps for each buffer, such as DMA descriptors.
///
/// It is made when a buffer gets its memory, and dropped when the buffer loses it. That happens
/// once for an `MMAP` buffer, and for the others whenever the application queues different memory.
/// Both happen in process context, while the parent device is bound.
#[doc(alias("buf_init", "buf_cleanup"))]
pub trait BufferData: Sized + Send + Sync + 'static {
    /// Makes the data for a buffer of `device` that has `memory`.
    ///
    /// The lock of the device is held, so that no unbind can begin.
    fn new(device: &Device<Bound>, memory: &Memory<'_>) -> Result<Self>;
}

impl BufferData for () {
    #[inline]
    fn new(_device: &Device<Bound>, _memory: &Memory<'_>) -> Result {
        Ok(())
    }
}

/// A run of bytes that is contiguous for the device. It can be as long as a whole plane.
#[doc(alias = "scatterlist")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Segment {
    /// The bus address of the first byte.
    pub address: DmaAddress,
    /// The number of bytes.
    pub length: u32,
}

/// The memory of a buffer, as its device sees it.
///
/// # Invariants
///
/// For `'a`, `buffer` is valid and has memory from dma-sg if `scattered`, else from dma-contig.
pub struct Memory<'a> {
    buffer: *mut bindings::vb2_buffer,
    scattered: bool,
    _lifetime: PhantomData<&'a ()>,
}

impl Memory<'_> {
    /// Returns the segments of a whole memory plane. A plane that does not exist has none.
    #[doc(alias = "vb2_dma_sg_plane_desc")]
    pub fn segments(&self, plane: usize) -> impl Iterator<Item = Segment> + '_ {
        let (mut whole, mut entry, mut entries, mut left) = (None, core::ptr::null_mut(), 0, 0);
        if let Some(cookie) = self.cookie(plane) {
            // SAFETY: The plane exists. By the type invariants its cookie is a mapped
            // `struct sg_table` if `scattered`, and a `dma_addr_t` if not.
            unsafe {
                left = (*self.buffer).planes[plane].length;
                if self.scattered {
                    let table = cookie.cast::<bindings::sg_table>();
                    (entry, entries) = ((*table).sgl, (*table).nents);
                } else {
                    whole = Some((*cookie.cast::<DmaAddress>(), left));
                }
            }
        }
        let scattered = (0..entries).map(move |_| {
            let current = entry;
            // SAFETY: `current` is one of the table's `nents` entries, valid while `self` is.
            unsafe {
                entry = bindings::sg_next(current);
                (
                    bindings::sg_dma_address(current),
                    bindings::sg_dma_len(current),
                )
            }
        });
        Iterator::chain(whole.into_iter(), scattered).map_while(move |(address, length)| {
            let length = length.min(left);
            left -= length;
            (length > 0).then_some(Segment { address, length })
        })
    }

    fn cookie(&self, plane: usize) -> Option<*mut c_void> {
        // SAFETY: By the type invariants the buffer is valid, and the function checks the index.
        let cookie = unsafe { bindings::vb2_plane_cookie(self.buffer, plane.try_into().ok()?) };
        (!cookie.is_null()).then_some(cookie)
    }

    /// # Safety
    ///
    /// The arguments must meet the type invariants.
    #[inline]
    unsafe fn new(buffer: *mut c_void, scattered: bool) -> Self {
        Self {
            buffer: buffer.cast(),
            scattered,
            _lifetime: PhantomData,
        }
    }
}

impl<D: BufferData> sealed::Allocator for DmaContig<D> {
    const CPU_ACCESS: bool = false;
    const USERPTR: bool = false;
    type Data = D;

    fn ops() -> *const c_void {
        (&raw const bindings::vb2_dma_contig_memops).cast()
    }

    unsafe fn data(device: &Device<Bound>, buffer: *mut c_void) -> Result<D> {
        // SAFETY: By the safety requirements, the buffer has memory from dma-contig.
        D::new(device, &unsafe { Memory::new(buffer, false) })
    }
}

impl<D: BufferData> sealed::Allocator for DmaSg<D> {
    const CPU_ACCESS: bool = false;
    const USERPTR: bool = true;
    type Data = D;

    fn ops() -> *const c_void {
        (&raw const bindings::vb2_dma_sg_memops).cast()
    }

    unsafe fn data(device: &Device<Bound>, buffer: *mut c_void) -> Result<D> {
        // SAFETY: By the safety requirements, the buffer has memory from dma-sg.
        D::new(device, &unsafe { Memory::new(buffer, true) })
    }
}

impl<Dir: Direction, D: BufferData> Buffer<Dir, DmaContig<D>> {
    /// Returns the bus address of the data in a memory plane, past any `data_offset`.
    #[doc(alias = "vb2_dma_contig_plane_dma_addr")]
    pub fn dma_address(&self, plane: usize) -> Result<DmaAddress> {
        let offset = self.data_offset(plane)?;
        let (slot, _guard) = self.claim().enter()?;
        // SAFETY: The guard keeps the buffer valid, and its type says where its memory is from.
        let memory = unsafe { Memory::new(slot.cast(), false) };
        let start = memory.segments(plane).next().ok_or(EINVAL)?.address;
        Ok(start.wrapping_add(offset.into()))
    }

    /// Runs `f` on the buffer's driver data. The data is not dropped before `f` has returned.
    pub fn with_data<R>(&self, f: impl FnOnce(&D) -> R) -> Result<R> {
        self.with_allocator_data(f)
    }
}

impl<Dir: Direction, D: BufferData> Buffer<Dir, DmaSg<D>> {
    /// Runs `f` on the buffer's driver data. The data is not dropped before `f` has returned.
    pub fn with_data<R>(&self, f: impl FnOnce(&D) -> R) -> Result<R> {
        self.with_allocator_data(f)
    }
}

/// Tells the kernel which bus addresses a device can reach, while it is being probed.
///
/// Call it before anything else: a mapping that is made earlier, or meanwhile, may use the old mask.
#[doc(alias = "dma_set_mask_and_coherent")]
pub fn set_mask<'a>(device: &impl kernel::dma::Device<'a>, mask: DmaMask) -> Result {
    // SAFETY: The device is in a bus callback, so no other thread can set its mask. One that maps
    // memory at this moment reads either mask, and at worst gets an address that the hardware
    // cannot reach, which safe code can give to hardware anyway.
    unsafe { device.dma_set_mask_and_coherent(mask) }
}
