// SPDX-License-Identifier: GPL-2.0

//! The driver's end of a running queue.

use crate::{
    buffer::{
        allocator::{
            Allocator,
            Vmalloc, //
        },
        direction::{
            Direction,
            Rx,
            Tx, //
        },
        handle::Buffer,
        ledger::Ledger, //
    },
    values::field::Field, //
};
use core::marker::PhantomData;

/// The queue of a capture stream.
pub type CaptureQueue<A = Vmalloc> = Queue<Rx, A>;

/// The queue of an output stream.
pub type OutputQueue<A = Vmalloc> = Queue<Tx, A>;

/// The buffers that wait for the driver during one stream.
///
/// The handle can be copied freely, and all methods work in any context, also in a hard interrupt
/// handler. Once its stream has ended it gives no buffer and changes nothing.
///
/// # Invariants
///
/// During `epoch`, `ledger` belongs to a queue with direction `D` and allocator `A`.
#[doc(alias = "vb2_queue")]
pub struct Queue<D: Direction, A: Allocator = Vmalloc> {
    pub(super) ledger: &'static Ledger,
    pub(super) epoch: u64,
    _type: PhantomData<fn() -> (D, A)>,
}

impl<D: Direction, A: Allocator> Clone for Queue<D, A> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<D: Direction, A: Allocator> Copy for Queue<D, A> {}

impl<D: Direction, A: Allocator> Queue<D, A> {
    /// # Safety
    ///
    /// The arguments must meet the type invariants.
    pub(crate) unsafe fn new(ledger: &'static Ledger, epoch: u64) -> Self {
        Self {
            ledger,
            epoch,
            _type: PhantomData,
        }
    }

    /// Returns the queue as one with direction `E`, if that is its direction.
    pub(crate) fn with_direction<E: Direction>(self) -> Option<Queue<E, A>> {
        // SAFETY: There are two directions, so `D` and `E` are the same.
        (D::IS_OUTPUT == E::IS_OUTPUT).then(|| unsafe { Queue::new(self.ledger, self.epoch) })
    }

    fn pop(&self, due: bool) -> Option<Buffer<D, A>> {
        let (claim, metadata) = self.ledger.take(self.epoch, due)?;
        // SAFETY: By the type invariants, the buffer has this direction and allocator.
        Some(unsafe { Buffer::new(claim, metadata) })
    }

    /// Takes the buffer that has waited longest.
    pub fn take(&self) -> Option<Buffer<D, A>> {
        self.pop(false)
    }

    /// Takes the buffer for a frame that is due now.
    ///
    /// If none waits, the frame counts as dropped, or on output as repeated, and userspace sees a
    /// gap in the sequence numbers. Counting starts with the first buffer of the stream.
    pub fn take_due(&self) -> Option<Buffer<D, A>> {
        self.pop(true)
    }

    /// Counts frames that were dropped or repeated. Where fields alternate, it counts fields.
    pub fn skip(&self, count: u32) {
        self.ledger.skip(self.epoch, count);
    }

    /// Returns the sequence number that the next buffer to finish will get.
    pub fn sequence(&self) -> u32 {
        self.ledger
            .cadence(self.epoch)
            .map_or(0, |cadence| cadence.sequence())
    }

    /// Returns what the next buffer to finish holds. Where fields alternate, it is top or bottom.
    pub fn field(&self) -> Field {
        self.ledger
            .cadence(self.epoch)
            .map_or(Field::None, |cadence| cadence.field())
    }

    /// Reports an error that the stream cannot recover from.
    ///
    /// Sleepers wake up, and the application gets `EIO` until it stops the stream.
    #[doc(alias = "vb2_queue_error")]
    pub fn fail(&self) {
        self.ledger.fail(self.epoch);
    }
}

impl<A: Allocator> Queue<Rx, A> {
    /// Says that an encoder has stopped. See [`EncoderCommands`](crate::EncoderCommands).
    ///
    /// The queue gives the driver no more buffers. After those that the driver holds, the
    /// application gets an empty one with `V4L2_BUF_FLAG_LAST`, or 0 from `read()`.
    #[doc(alias = "V4L2_BUF_FLAG_LAST")]
    pub fn end(&self) {
        self.ledger.end(self.epoch);
    }
}
