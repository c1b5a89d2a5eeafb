// SPDX-License-Identifier: GPL-2.0

//! The owned handle to a buffer.

use crate::{
    bindings,
    buffer::{
        allocator::{
            Allocator,
            Vmalloc, //
        },
        data::Lent,
        direction::{
            Direction,
            Rx,
            Tx, //
        },
        ledger::{
            state::Outcome,
            Claim, //
        },
        metadata::{
            Metadata,
            Origin,
            PictureType,
            Timestamp, //
        },
        view::{
            ByteRange,
            Image,
            Plane, //
        }, //
    },
    values::{
        field::Field,
        image::ImageFormat,
        timecode::Timecode, //
    }, //
};
use core::{
    marker::PhantomData,
    mem::ManuallyDrop, //
};
use kernel::prelude::*;

/// A buffer for the driver to fill.
pub type CaptureBuffer<A = Vmalloc> = Buffer<Rx, A>;

/// A buffer that the application has filled.
pub type OutputBuffer<A = Vmalloc> = Buffer<Tx, A>;

/// A buffer that the driver has taken from its [`Queue`](crate::Queue).
///
/// A buffer is in one of these states:
///
/// 1. *With the application.* The driver cannot see it.
/// 2. *Waiting.* The application has queued it, and the framework keeps it.
/// 3. *Held.* The driver has taken it, and has the only handle to it.
/// 4. *Finished.* It waits for the application to dequeue it.
///
/// [`Buffer::done`] finishes a held buffer. Dropping the handle finishes it as damaged
/// (`V4L2_BUF_FLAG_ERROR`), and the stream goes on. Either way the framework numbers the buffer and
/// stamps it with the time.
///
/// When its stream ends, the framework takes every buffer back. A handle that outlives that is
/// *void*: its accesses give `EPIPE`, and finishing it does nothing.
///
/// All methods work in any context, also in a hard interrupt handler.
///
/// # Invariants
///
/// `claim` is for a buffer of a queue with direction `D` and allocator `A`.
#[doc(alias("vb2_buffer", "vb2_v4l2_buffer", "v4l2_buffer"))]
#[must_use = "dropping a buffer marks its frame as damaged"]
pub struct Buffer<D: Direction, A: Allocator = Vmalloc> {
    claim: Claim,
    metadata: Metadata,
    _type: PhantomData<fn() -> (D, A)>,
}

// SAFETY: A claim is checked on every use, under RCU or a spinlock, on whichever thread.
unsafe impl<D: Direction, A: Allocator> Send for Buffer<D, A> {}

// SAFETY: A shared handle only reads the buffer's description, shares driver data that is `Sync`,
// and copies plane memory, which may change at any time anyway.
unsafe impl<D: Direction, A: Allocator> Sync for Buffer<D, A> {}

impl<D: Direction, A: Allocator> Buffer<D, A> {
    /// # Safety
    ///
    /// `claim` must be for a buffer of a queue with direction `D` and allocator `A`.
    pub(crate) unsafe fn new(claim: Claim, metadata: Metadata) -> Self {
        Self {
            claim,
            metadata,
            _type: PhantomData,
        }
    }

    pub(crate) fn claim(&self) -> &Claim {
        &self.claim
    }

    /// Finishes the buffer, and wakes the application.
    #[doc(alias = "vb2_buffer_done")]
    pub fn done(self) {
        let this = &mut *ManuallyDrop::new(self);
        this.claim.settle(&this.metadata, Outcome::Done);
    }

    /// Lets the buffer wait again, as the next one to be taken.
    pub(crate) fn put_back(self) {
        ManuallyDrop::new(self).claim.put_back();
    }

    /// Returns the `index` by which the application knows the buffer. It is below 64.
    ///
    /// Hardware with a table of buffers can use it as the place in that table.
    #[inline]
    pub fn index(&self) -> u32 {
        self.claim.index().into()
    }

    /// Returns how far the data lies from the start of a memory plane, in bytes.
    ///
    /// Views and DMA addresses take this into account, and scatter lists do not.
    pub fn data_offset(&self, plane: usize) -> Result<u32> {
        Ok(self.claim.extent(plane)?.offset)
    }

    /// Returns the length of the data in a memory plane, in bytes.
    #[doc(alias("vb2_get_plane_payload", "bytesused"))]
    pub fn payload(&self, plane: usize) -> Result<usize> {
        Ok(self.claim.extent(plane)?.payload as usize)
    }

    /// Stamps the buffer with a time that the driver knows better than the framework does.
    ///
    /// A mem2mem driver has no use for this: its timestamps are the application's.
    pub fn set_timestamp(&mut self, timestamp: Timestamp) {
        self.metadata.timestamp = Some(timestamp.0);
    }

    pub(crate) fn with_allocator_data<R>(&self, f: impl FnOnce(&A::Data) -> R) -> Result<R> {
        let (slot, guard) = self.claim.enter()?;
        // SAFETY: The guard keeps the buffer valid.
        let data = unsafe { (*slot).data }.cast::<Lent<A::Data>>();
        if data.is_null() {
            return Err(EINVAL);
        }
        // SAFETY: The queue made the data for this buffer, and frees it only once it has the buffer
        // back, for which it waits for the guard.
        Ok(unsafe { Lent::lend(data, guard, f) })
    }
}

impl<D: Direction> Buffer<D, Vmalloc> {
    /// Returns a view of a memory plane.
    ///
    /// It covers the payload of an output buffer, and all the room for one in a capture buffer.
    #[doc(alias = "vb2_plane_vaddr")]
    pub fn plane(&self, plane: usize) -> Result<Plane<'_, D>> {
        Ok(Plane(
            ByteRange::new(&self.claim, plane, D::IS_OUTPUT)?,
            PhantomData,
        ))
    }

    /// Returns a view of the rows of a picture in `format`.
    ///
    /// Fails with `EINVAL` if the buffer is too small, which a buffer of that format never is.
    pub fn image<'a>(&'a self, format: &'a ImageFormat) -> Result<Image<'a, D>> {
        Image::new(&self.claim, format)
    }
}

impl<A: Allocator> Buffer<Rx, A> {
    /// Sets the length of the data in a memory plane. Fails with `EINVAL` if it does not fit.
    ///
    /// The length starts as that of a whole picture, and as zero for formats with no fixed length.
    #[doc(alias = "vb2_set_plane_payload")]
    pub fn set_payload(&mut self, plane: usize, length: usize) -> Result {
        let room = self.claim.extent(plane)?.room;
        let length = u32::try_from(length)
            .ok()
            .filter(|&length| length <= room)
            .ok_or(EINVAL)?;
        let (slot, _guard) = self.claim.enter()?;
        // SAFETY: The guard keeps the buffer valid, and its extents belong to this handle.
        unsafe { (*slot).extents[plane].payload = length };
        Ok(())
    }

    /// Says which field the buffer holds, where fields alternate.
    ///
    /// Without this the fields take turns. If `field` is not the one that is due, the one that was
    /// due counts as lost.
    pub fn set_field(&mut self, field: Field) {
        self.metadata.field = Some(field);
    }

    /// Sets the timecode. The second field of a frame gets that of the first, if it had one.
    pub fn set_timecode(&mut self, timecode: Timecode) {
        self.metadata.set_timecode(timecode);
    }

    /// Says what kind of compressed picture the buffer holds.
    pub fn set_picture_type(&mut self, picture_type: PictureType) {
        self.metadata.flags = (self.metadata.flags & !PictureType::FLAGS) | picture_type.flag();
    }

    /// Gives the buffer the timestamp, timecode and field of the one that it is made from.
    pub(crate) fn inherit(&mut self, source: &Buffer<Tx, A>) {
        self.set_origin(&source.origin());
        self.metadata.field = source.metadata.field;
    }

    pub(crate) fn set_origin(&mut self, origin: &Origin) {
        self.metadata.set_origin(origin);
    }
}

impl<A: Allocator> Buffer<Tx, A> {
    /// Returns what the buffer holds. Where fields alternate, that is the top or the bottom one.
    pub fn field(&self) -> Field {
        self.metadata.field.unwrap_or(Field::None)
    }

    /// Returns what a mem2mem device passes on to the buffers that it makes from this one.
    pub fn origin(&self) -> Origin {
        self.metadata.origin()
    }

    /// Returns the timecode, if the application has set a valid one.
    pub fn timecode(&self) -> Option<Timecode> {
        self.metadata.timecode()
    }
}

impl<D: Direction, A: Allocator> Drop for Buffer<D, A> {
    fn drop(&mut self) {
        self.claim.settle(&self.metadata, Outcome::Error);
    }
}

static_assert!(Field::Alternate as u32 == bindings::v4l2_field_V4L2_FIELD_ALTERNATE);
