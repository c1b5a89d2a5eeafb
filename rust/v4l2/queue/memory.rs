// SPDX-License-Identifier: GPL-2.0

//! What the framework does to the memory of a buffer, beside videobuf2's allocator.
//!
//! videobuf2 must be calling a queue operation on `buffer`, which has its memory. That is the safety
//! requirement of each function here.

use crate::{
    bindings,
    queue::budget::Charge, //
};
use kernel::{
    error::{
        from_err_ptr,
        to_result, //
    },
    page::PAGE_SIZE,
    prelude::*, //
};

/// How much larger memory is than the page and scatter lists that describe it, at the least.
const TABLE_RATIO: usize = 64;

/// Returns the planes of a buffer, and the operations of its allocator.
///
/// # Safety
///
/// See the module. No call to videobuf2 or the allocator may come between two uses of the planes.
unsafe fn parts<'a>(
    buffer: *mut bindings::vb2_buffer,
) -> (&'a mut [bindings::vb2_plane], &'a bindings::vb2_mem_ops) {
    // SAFETY: By the safety requirements, the buffer belongs to the caller.
    unsafe {
        let planes = &mut (*buffer).planes;
        (
            &mut planes[..(*buffer).num_planes as usize],
            &*(*(*buffer).vb2_queue).mem_ops,
        )
    }
}

/// Returns the bytes of a buffer that count against the [budget](super::budget).
///
/// # Safety
///
/// See the module.
pub(super) unsafe fn cost(buffer: *mut bindings::vb2_buffer, is_vmalloc: bool) -> usize {
    // SAFETY: By the safety requirements. A plane holds a reference to its dma-buf, if it has one.
    unsafe {
        let is_own = is_vmalloc && (*buffer).memory == bindings::vb2_memory_VB2_MEMORY_MMAP;
        let lengths = parts(buffer).0.iter().map(|plane| {
            let whole = plane.dbuf.as_ref().map(|dmabuf| dmabuf.size);
            whole.unwrap_or((plane.length as usize).next_multiple_of(PAGE_SIZE))
        });
        lengths.sum::<usize>() / if is_own { 1 } else { TABLE_RATIO }
    }
}

/// Keeps charging for the planes of a buffer that a mapping or a dma-buf will keep.
///
/// # Safety
///
/// See the module. The buffer must be about to be freed, and its allocator must be vmalloc.
pub(super) unsafe fn leave_orphans(buffer: *mut bindings::vb2_buffer, mut charge: Charge) {
    // SAFETY: By the safety requirements. The memory of an MMAP plane is from `vmalloc()`.
    unsafe {
        if (*buffer).memory != bindings::vb2_memory_VB2_MEMORY_MMAP {
            return;
        }
        for index in 0..(*buffer).num_planes {
            let (planes, ops) = parts(buffer);
            let plane = &planes[index as usize];
            let bytes = (plane.length as usize).next_multiple_of(PAGE_SIZE);
            if ops.num_users.is_some_and(|users| users(plane.mem_priv) > 1) {
                charge.leave_with(bindings::vb2_plane_vaddr(buffer, index), bytes);
            }
        }
    }
}

/// Makes the memory that a buffer has just got fit for DMA.
///
/// # Safety
///
/// See the module. The allocator must be one for DMA.
pub(super) unsafe fn adopt_for_dma(buffer: *mut bindings::vb2_buffer) -> Result {
    // SAFETY: By the safety requirements.
    unsafe {
        match (*buffer).memory {
            // The zeroes of new memory may still be in a cache, where a hint would leave them.
            bindings::vb2_memory_VB2_MEMORY_MMAP => sync(buffer, |ops| ops.prepare),
            bindings::vb2_memory_VB2_MEMORY_DMABUF => {
                for index in 0..(*buffer).num_planes as usize {
                    map_for_all_planes(buffer, index)?;
                }
            }
            _ => {}
        }
    }
    Ok(())
}

/// Has the allocator check the dma-buf of plane `index` for the longest plane that shares it.
///
/// videobuf2 maps it for the first alone, so the others could reach past its contiguous part.
///
/// # Safety
///
/// See the module. The planes must be mapped dma-bufs.
unsafe fn map_for_all_planes(buffer: *mut bindings::vb2_buffer, index: usize) -> Result {
    // SAFETY: By the safety requirements.
    let (planes, ops) = unsafe { parts(buffer) };
    let (old, dmabuf) = (planes[index].mem_priv, planes[index].dbuf);
    let sharers = planes.iter().filter(|plane| plane.mem_priv == old);
    let longest = sharers.map(|plane| plane.length).max().unwrap_or(0);
    if planes[index].dbuf_duplicated || longest == planes[index].length {
        return Ok(());
    }
    let (Some(attach), Some(detach), Some(map), Some(unmap)) = (
        ops.attach_dmabuf,
        ops.detach_dmabuf,
        ops.map_dmabuf,
        ops.unmap_dmabuf,
    ) else {
        return Err(EINVAL);
    };
    // SAFETY: One attachment takes the place of another in all planes that had it, and the first of
    // them says whether it is mapped. That is all that videobuf2 needs to undo it.
    unsafe {
        let device = (*(*buffer).vb2_queue).dev;
        let new = from_err_ptr(attach(buffer, device, dmabuf, longest as c_ulong))?;
        unmap(old);
        detach(old);
        let result = to_result(map(new));
        let (planes, _) = parts(buffer);
        planes[index].dbuf_mapped = result.is_ok().into();
        for plane in planes.iter_mut().filter(|plane| plane.mem_priv == old) {
            plane.mem_priv = new;
        }
        result
    }
}

/// Lets the CPU see what a device has written to a buffer that goes back to the application.
///
/// # Safety
///
/// See the module. The allocator must be one for DMA.
pub(super) unsafe fn sync_for_cpu(buffer: *mut bindings::vb2_buffer) {
    // SAFETY: By the safety requirements.
    unsafe {
        if bindings::vb2_owes_cache_sync(buffer) {
            sync(buffer, |ops| ops.finish);
        }
    }
}

/// Runs the allocator's `prepare` or `finish` on each plane.
///
/// # Safety
///
/// See the module.
unsafe fn sync(
    buffer: *mut bindings::vb2_buffer,
    pick: fn(&bindings::vb2_mem_ops) -> Option<unsafe extern "C" fn(*mut c_void)>,
) {
    // SAFETY: By the safety requirements, each plane has memory of this allocator.
    unsafe {
        for index in 0..(*buffer).num_planes as usize {
            let (planes, ops) = parts(buffer);
            if let Some(operation) = pick(ops) {
                operation(planes[index].mem_priv);
            }
        }
    }
}

/// Moves the data of a finished capture buffer to the start of its plane, if `read()` wants it.
///
/// `vb2_read()` takes a `data_offset` off the length twice.
///
/// # Safety
///
/// See the module. The ledger must have described the buffer.
#[cold]
pub(super) unsafe fn close_up_for_read(buffer: *mut bindings::vb2_buffer) {
    // SAFETY: By the safety requirements the data lies inside the plane. `read()` uses buffers with
    // one plane, which has a kernel address and cannot be mapped.
    unsafe {
        if !bindings::vb2_fileio_is_active((*buffer).vb2_queue) {
            return;
        }
        let start = bindings::vb2_plane_vaddr(buffer, 0);
        let plane = &mut (*buffer).planes[0];
        let offset = core::mem::take(&mut plane.data_offset);
        plane.bytesused = plane.bytesused.saturating_sub(offset);
        bindings::copy_shared(
            start,
            start.byte_add(offset as usize),
            plane.bytesused as usize,
        );
    }
}
