// SPDX-License-Identifier: GPL-2.0

//! Checks buffers against the format of their queue.

use crate::{
    bindings,
    buffer::vb2::{
        Extent,
        Vb2Buffer, //
    },
    values::{
        field::Field,
        image::ImageFormat,
        packing::MAX_PLANES, //
    }, //
};
use kernel::{
    error::to_result,
    prelude::*, //
};

/// What the format of a queue demands of its buffers.
///
/// # Invariants
///
/// `1 <= planes <= MAX_PLANES`, and the first `planes` sizes are above `headroom`.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    planes: usize,
    sizes: [u32; MAX_PLANES],
    headroom: u32,
    /// Whether every buffer carries the same amount of data.
    pub(super) fixed_length: bool,
    /// Whether a buffer stays valid when the format outgrows it. Its role then checks the room.
    pub(crate) keeps_short: bool,
    pub(crate) field: Field,
    pub(crate) bottom_first: bool,
}

impl Layout {
    /// What an application may add to a plane, however small the formats are.
    const SLACK: u32 = 2 << 20;

    /// Describes pictures in `format`.
    pub(crate) fn image(format: &ImageFormat, bottom_first: bool) -> Self {
        let mut sizes = [0; MAX_PLANES];
        sizes[..format.plane_sizes().len()].copy_from_slice(format.plane_sizes());
        // INVARIANT: By the invariants of `ImageFormat`.
        Self {
            planes: format.plane_sizes().len(),
            sizes,
            headroom: format.headroom,
            fixed_length: format.packing.is_some(),
            keeps_short: false,
            field: format.field(),
            bottom_first,
        }
    }

    /// Describes one run of `bytes` bytes.
    pub(crate) fn flat(bytes: core::num::NonZeroU32) -> Self {
        let mut sizes = [0; MAX_PLANES];
        sizes[0] = bytes.get();
        // INVARIANT: There is one plane, and it is not empty.
        Self {
            planes: 1,
            sizes,
            headroom: 0,
            fixed_length: true,
            keeps_short: false,
            field: Field::None,
            bottom_first: false,
        }
    }

    pub(crate) fn sizes(&self) -> &[u32] {
        &self.sizes[..self.planes]
    }

    /// Returns the bytes at the start of each plane that are no part of the data.
    pub(crate) fn headroom(&self) -> u32 {
        self.headroom
    }

    /// Checks the plane sizes of `VIDIOC_CREATE_BUFS`.
    ///
    /// A plane may be twice as long as any format needs, and `SLACK` more. `largest`
    /// finds that need.
    pub(crate) fn admit(&self, sizes: &[u32], largest: impl FnOnce() -> u32) -> Result {
        let pairs = || sizes.iter().zip(self.sizes());
        if sizes.len() != self.planes || pairs().any(|(asked, needed)| asked < needed) {
            return Err(EINVAL);
        }
        let half = |asked: u32| asked.saturating_sub(Self::SLACK) / 2;
        let unusual = pairs().filter(|&(&asked, &needed)| half(asked) > needed);
        match unusual.map(|(&asked, _)| half(asked)).max() {
            Some(half) if half > largest() => Err(ENOMEM),
            _ => Ok(()),
        }
    }

    /// Returns the field that an output buffer holds, if the application says `claimed`.
    pub(crate) fn output_field(&self, claimed: u32) -> Result<Field> {
        match (self.field, Field::from_raw(claimed)) {
            (Field::Alternate, Some(field @ (Field::Top | Field::Bottom))) => Ok(field),
            (Field::Alternate, _) => Err(EINVAL),
            (field, _) => Ok(field),
        }
    }

    /// Checks a buffer that the application queues, and records where its data lies.
    ///
    /// # Safety
    ///
    /// videobuf2 must be preparing the buffer at `slot`.
    #[inline(always)]
    pub(crate) unsafe fn prepare(
        &self,
        slot: *mut Vb2Buffer,
        is_output: bool,
        cpu_access: bool,
    ) -> Result {
        // SAFETY: By the safety requirements, the buffer is valid and belongs to the caller.
        let buffer = unsafe { &raw mut (*slot).vb.vb2_buf };
        // SAFETY: As above.
        if unsafe { (*buffer).num_planes } as usize != self.planes {
            return Err(EINVAL);
        }
        for (index, &size) in self.sizes().iter().enumerate() {
            let mut start = core::ptr::null_mut::<u8>();
            if cpu_access {
                // SAFETY: As above.
                start = unsafe { bindings::vb2_plane_vaddr(buffer, index as u32) }.cast();
                if start.is_null() {
                    return Err(EFAULT);
                }
            }
            // SAFETY: As above.
            let plane = unsafe { &mut (*buffer).planes[index] };
            // videobuf2 does not check the length of a plane that shares another's dma-buf, and
            // the descriptor may have changed since `CheckedOps` did.
            // SAFETY: The plane holds a reference to its dma-buf, if it has one.
            if !plane.dbuf.is_null() && unsafe { (*plane.dbuf).size } < plane.length as usize {
                return Err(EINVAL);
            }
            let mut extent = self
                .extent(plane, size - self.headroom, is_output)
                .ok_or(EINVAL)?;
            if cpu_access {
                extent.data = start.wrapping_add(extent.offset as usize);
            }
            // SAFETY: As above.
            unsafe { (*slot).extents[index] = extent };
        }
        // SAFETY: As above.
        unsafe { (*slot).plane_count = self.planes as u8 };

        // SAFETY: As above.
        if cpu_access && unsafe { (*buffer).memory } == bindings::vb2_memory_VB2_MEMORY_DMABUF {
            // SAFETY: As above, and the planes are imported.
            unsafe { begin_cpu_access(slot) }?;
        }
        Ok(())
    }

    /// Finds the data in a plane that must have room for `needed` bytes.
    #[inline(always)]
    fn extent(
        &self,
        plane: &mut bindings::vb2_plane,
        needed: u32,
        is_output: bool,
    ) -> Option<Extent> {
        let offset = if is_output {
            plane.data_offset
        } else {
            self.headroom
        };
        let room = plane.length.checked_sub(offset)?;
        let needed = match self.keeps_short {
            true => needed.min(room),
            false => needed,
        };
        let payload = if is_output {
            // videobuf2 misses this when it learns the length from the dma-buf.
            if plane.bytesused == 0 {
                plane.bytesused = plane.length;
            }
            plane.bytesused.checked_sub(offset)?
        } else if self.fixed_length {
            needed
        } else {
            0
        };
        let partial = is_output && !self.fixed_length;
        (payload <= room && (partial || needed <= room)).then_some(Extent {
            data: core::ptr::null_mut(),
            offset,
            room,
            payload,
        })
    }
}

/// Opens imported planes for CPU access until [`end_cpu_access`].
///
/// Both calls can sleep, so they bracket the whole time that the driver may hold the buffer, and
/// views work in any context.
///
/// # Safety
///
/// videobuf2 must be preparing the buffer at `slot`, and its planes must be dma-bufs.
#[inline(never)]
unsafe fn begin_cpu_access(slot: *mut Vb2Buffer) -> Result {
    // SAFETY: By the safety requirements, the buffer and its dma-bufs are valid.
    unsafe {
        let queue = (*slot).vb.vb2_buf.vb2_queue;
        while (*slot).open_planes < (*slot).plane_count {
            let dmabuf = (*slot).vb.vb2_buf.planes[usize::from((*slot).open_planes)].dbuf;
            to_result(bindings::begin_cpu_access(dmabuf, queue))
                .inspect_err(|_| end_cpu_access(slot))?;
            (*slot).open_planes += 1;
        }
    }
    Ok(())
}

/// Closes the planes that are open for CPU access, if any.
///
/// # Safety
///
/// `slot` must be a buffer that the driver does not hold, and the queue's lock must be held.
#[inline]
pub(crate) unsafe fn end_cpu_access(slot: *mut Vb2Buffer) {
    // SAFETY: By the safety requirements, the buffer is valid and belongs to the caller. An open
    // plane still has its dma-buf, because videobuf2 finishes or cleans up a prepared buffer first.
    unsafe {
        while (*slot).open_planes > 0 {
            (*slot).open_planes -= 1;
            let dmabuf = (*slot).vb.vb2_buf.planes[usize::from((*slot).open_planes)].dbuf;
            bindings::end_cpu_access(dmabuf, (*slot).vb.vb2_buf.vb2_queue);
        }
    }
}
