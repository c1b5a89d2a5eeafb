// SPDX-License-Identifier: GPL-2.0

//! Bounds-checked access to the memory of a buffer.
//!
//! Userspace can write a mapped plane at any time, and one dma-buf can be on two queues. So there
//! is never a reference into a plane: views copy to and from memory that the driver owns.

use crate::{
    bindings,
    buffer::{
        direction::{
            Direction,
            Rx, //
        },
        ledger::Claim, //
    },
    values::{
        image::{
            Component,
            ImageFormat, //
        },
        packing::MAX_PLANES, //
    }, //
};
use core::marker::PhantomData;
use kernel::prelude::*;

/// The most that is copied in one RCU read-side section.
const CHUNK: usize = 256 << 10;

/// A run of bytes in a buffer.
///
/// # Invariants
///
/// While `claim` can be entered, `length` bytes at `start` are mapped. They are writable if the
/// buffer is a capture buffer.
#[derive(Clone, Copy)]
pub(super) struct ByteRange<'a> {
    claim: &'a Claim,
    start: *mut u8,
    length: usize,
}

impl<'a> ByteRange<'a> {
    /// Covers the payload of a memory plane if `payload` is set, else all the room for one.
    pub(super) fn new(claim: &'a Claim, plane: usize, payload: bool) -> Result<Self> {
        let extent = claim.extent(plane)?;
        if extent.data.is_null() {
            return Err(EINVAL);
        }
        // INVARIANT: By the invariants of `Extent` and `Claim`.
        Ok(Self {
            claim,
            start: extent.data,
            length: if payload { extent.payload } else { extent.room } as usize,
        })
    }

    #[inline]
    fn part(&self, offset: usize, length: usize) -> Result<Self> {
        if offset > self.length || length > self.length - offset {
            return Err(EINVAL);
        }
        Ok(Self {
            claim: self.claim,
            start: self.start.wrapping_add(offset),
            length,
        })
    }

    /// Calls `step(address, offset, length)` for each piece of the range, while it is mapped.
    #[inline]
    fn walk(&self, mut step: impl FnMut(*mut c_void, usize, usize) -> Result) -> Result {
        let mut offset = 0;
        while offset < self.length {
            let length = CHUNK.min(self.length - offset);
            let _access = self.claim.enter()?;
            step(self.start.wrapping_add(offset).cast(), offset, length)?;
            offset += length;
        }
        Ok(())
    }

    fn read(&self, offset: usize, out: &mut [u8]) -> Result {
        self.part(offset, out.len())?.walk(|from, offset, length| {
            // SAFETY: `walk` gives mapped bytes, and the range is as long as `out`.
            unsafe { bindings::copy_shared(out.as_mut_ptr().add(offset).cast(), from, length) };
            Ok(())
        })
    }

    /// The range must be in a capture buffer, as for the two functions below.
    fn write(&self, offset: usize, data: &[u8]) -> Result {
        self.part(offset, data.len())?.walk(|to, offset, length| {
            // SAFETY: `walk` gives mapped bytes, and the range is as long as `data`.
            unsafe { bindings::copy_shared(to, data.as_ptr().add(offset).cast(), length) };
            Ok(())
        })
    }

    fn fill(&self, value: u8) -> Result {
        self.walk(|to, _, length| {
            // SAFETY: `walk` gives mapped bytes.
            unsafe { bindings::fill_shared(to, value, length) };
            Ok(())
        })
    }

    fn copy_from(&self, offset: usize, source: &ByteRange<'_>) -> Result {
        self.part(offset, source.length)?
            .walk(|to, offset, length| {
                let _access = source.claim.enter()?;
                // SAFETY: Both ranges are mapped and equally long. The helper allows an overlap.
                unsafe { bindings::copy_shared(to, source.start.add(offset).cast(), length) };
                Ok(())
            })
    }
}

/// A view of the bytes in one memory plane of a buffer.
///
/// Offsets count from the start of the data, past any `data_offset`. An access outside the view
/// gives `EINVAL`, and one after the framework has taken the buffer back gives `EPIPE`. All methods
/// work in any context.
#[doc(alias = "vb2_plane")]
pub struct Plane<'a, D: Direction>(pub(super) ByteRange<'a>, pub(super) PhantomData<D>);

impl<D: Direction> Plane<'_, D> {
    /// Returns the length of the view, in bytes.
    #[expect(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.0.length
    }

    /// Returns a view of `length` bytes from `offset`.
    pub fn part(&self, offset: usize, length: usize) -> Result<Self> {
        Ok(Self(self.0.part(offset, length)?, PhantomData))
    }

    /// Fills `out` with the bytes from `offset`.
    pub fn read(&self, offset: usize, out: &mut [u8]) -> Result {
        self.0.read(offset, out)
    }
}

impl Plane<'_, Rx> {
    /// Copies `data` to `offset`.
    pub fn write(&self, offset: usize, data: &[u8]) -> Result {
        self.0.write(offset, data)
    }

    /// Sets every byte of the view.
    pub fn fill(&self, value: u8) -> Result {
        self.0.fill(value)
    }

    /// Copies all of another view to `offset`.
    pub fn copy_from<D: Direction>(&self, offset: usize, source: &Plane<'_, D>) -> Result {
        self.0.copy_from(offset, &source.0)
    }
}

/// A view of the rows of an uncompressed picture in a buffer.
///
/// Rows are named by their component plane, as in [`ImageFormat::components`], so the same code
/// serves single- and multi-planar formats. Errors and contexts are those of [`Plane`].
pub struct Image<'a, D: Direction> {
    components: &'a [Component],
    /// For each component, the bytes from its first row to the end of its last.
    ranges: [ByteRange<'a>; MAX_PLANES],
    _direction: PhantomData<D>,
}

impl<'a, D: Direction> Image<'a, D> {
    pub(super) fn new(claim: &'a Claim, format: &'a ImageFormat) -> Result<Self> {
        Ok(Self {
            components: format.components(),
            ranges: component_ranges(claim, format.components())?,
            _direction: PhantomData,
        })
    }

    /// Returns a view of the bytes that hold the pixels of one row.
    #[inline]
    pub fn row(&self, component: usize, y: u32) -> Result<Plane<'a, D>> {
        let layout = self
            .components
            .get(component)
            .filter(|layout| y < layout.rows);
        let (layout, range) = layout.zip(self.ranges.get(component)).ok_or(EINVAL)?;
        let offset = y as usize * layout.stride as usize;
        Ok(Plane(
            range.part(offset, layout.row_bytes as usize)?,
            PhantomData,
        ))
    }
}

fn component_ranges<'a>(
    claim: &'a Claim,
    components: &[Component],
) -> Result<[ByteRange<'a>; MAX_PLANES]> {
    let first = ByteRange::new(claim, 0, false)?;
    let mut ranges = [first; MAX_PLANES];
    for (range, component) in ranges.iter_mut().zip(components) {
        let plane = match component.plane {
            0 => first,
            plane => ByteRange::new(claim, plane.into(), false)?,
        };
        let length = component.stride as usize * component.rows as usize;
        *range = plane.part(component.offset as usize, length)?;
    }
    Ok(ranges)
}
