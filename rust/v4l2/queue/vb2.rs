// SPDX-License-Identifier: GPL-2.0

//! The `struct vb2_queue`.

use crate::{
    bindings,
    buffer::{
        allocator::Allocator,
        data::Lent,
        ledger::{
            ring::MAX_BUFFERS,
            state::{
                End,
                Stamping, //
            },
            Ledger, //
        },
        vb2::Vb2Buffer, //
    },
    queue::{
        budget::Charge,
        import::CheckedOps,
        prepare::Layout, //
    },
    sys::{
        in_class,
        pool::Lease,
        raw_mutex::{
            Proof,
            RawMutex, //
        },
        work::Work, //
    }, //
};
use core::{
    cell::Cell,
    marker::PhantomData,
    ptr, //
};
use kernel::{
    error::to_result,
    prelude::*,
    types::{
        NotThreadSafe,
        Opaque, //
    }, //
};

/// The choices that are fixed when a queue is made.
#[derive(Clone, Copy)]
pub(crate) struct QueueConfig {
    /// The `enum v4l2_buf_type`.
    pub(crate) buffer_type: u32,
    pub(crate) stamping: Stamping,
    /// The buffers that must wait before the stream starts.
    pub(crate) min_queued: u32,
    /// The least that `VIDIOC_REQBUFS` allocates.
    pub(crate) min_buffers: u32,
    /// Whether `read()` or `write()` works.
    pub(crate) file_io: bool,
}

impl QueueConfig {
    /// Returns the fewest buffers that videobuf2 accepts. [`Vb2Queue::init`] has bounded the terms.
    pub(super) fn least_buffers(&self) -> u32 {
        self.min_buffers.max(self.min_queued + 1)
    }
}

/// A `struct vb2_queue`, and the part of its state that is the same for all drivers.
///
/// # Invariants
///
/// - `raw` is zeroed, or has been initialised with a [`RawMutex`] that outlives it. That lock
///   protects `raw` and the cells.
/// - `is_set_up` holds from the initialisation of `raw` to its release.
/// - An entry of `data` is null, or a boxed [`Lent`] of the allocator's data that the queue owns.
#[repr(C)]
#[pin_data]
pub(crate) struct Vb2Queue {
    #[pin]
    raw: Opaque<bindings::vb2_queue>,
    /// Tells videobuf2 of a fatal error. `vb2_queue_error()` writes a bit field next to others
    /// that the lock protects, so it cannot be called where the error is found.
    #[pin]
    pub(super) on_failure: Work,
    is_set_up: Cell<bool>,
    ledger: Lease<Ledger>,
    pub(crate) config: QueueConfig,
    pub(super) layout: Cell<Layout>,
    #[pin]
    buffer_ops: Opaque<CheckedOps>,
    /// The driver's data for each buffer, and the charge for its memory. They are owned here,
    /// because videobuf2 skips `buf_cleanup` on some error paths.
    pub(super) data: [Cell<*mut c_void>; MAX_BUFFERS],
    pub(super) charges: [Cell<Charge>; MAX_BUFFERS],
}

// SAFETY: By the type invariants, a lock protects all that can change. Buffer data is `Send`.
unsafe impl Send for Vb2Queue {}

// SAFETY: As above.
unsafe impl Sync for Vb2Queue {}

impl Vb2Queue {
    /// Makes a queue. Once it has streamed, dropping it can wait for its lock.
    pub(crate) fn new(config: QueueConfig, layout: Layout) -> Result<Pin<KBox<Self>>> {
        let queue = try_pin_init!(&this in Self {
            ledger: Lease::new()?,
            // SAFETY: `slot` is valid for writes.
            raw <- Opaque::ffi_init(|slot: *mut bindings::vb2_queue| unsafe { slot.write_bytes(0, 1) }),
            // SAFETY: `this` is set up before the work is queued, and drops the work first.
            on_failure <- unsafe {
                in_class!("Vb2Queue", Work::new, Self::report_failure, this.as_ptr().cast())
            },
            is_set_up: Cell::new(false),
            config,
            layout: Cell::new(layout),
            buffer_ops: Opaque::uninit(),
            data <- pin_init::init_array_from_fn(|_| Cell::new(ptr::null_mut())),
            charges <- pin_init::init_array_from_fn(|_| Cell::<Charge>::default()),
        });
        KBox::pin_init(queue, GFP_KERNEL_ACCOUNT)
    }

    #[inline]
    pub(crate) fn as_raw(&self) -> *mut bindings::vb2_queue {
        self.raw.get()
    }

    /// # Safety
    ///
    /// The queue must have been set up.
    #[inline]
    pub(super) unsafe fn lock(&self) -> &RawMutex {
        // SAFETY: By the type invariants, and because `RawMutex` is transparent.
        unsafe { &*(*self.as_raw()).lock.cast() }
    }

    /// Fills in what does not depend on the driver's types, and initialises the queue.
    ///
    /// # Safety
    ///
    /// Must only be called by [`Vb2Queue::set_up`].
    pub(super) unsafe fn init(&self, dma: bool) -> Result {
        let raw = self.as_raw();
        let QueueConfig {
            min_queued,
            min_buffers,
            ..
        } = self.config;
        // The state of `read()` and `write()` has room for this many.
        if min_queued >= bindings::VB2_MAX_FRAME || min_buffers > bindings::VB2_MAX_FRAME {
            return Err(EINVAL);
        }
        let stamping = match self.config.stamping {
            Stamping::EndOfFrame => bindings::V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC,
            Stamping::StartOfExposure => {
                bindings::V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC | bindings::V4L2_BUF_FLAG_TSTAMP_SRC_SOE
            }
            Stamping::Copy => bindings::V4L2_BUF_FLAG_TIMESTAMP_COPY,
        };
        // SAFETY: By the safety requirements, `raw` is ours to fill in.
        to_result(unsafe {
            (*raw).type_ = self.config.buffer_type;
            (*raw).buf_struct_size = size_of::<Vb2Buffer>() as u32;
            (*raw).timestamp_flags = stamping;
            (*raw).min_queued_buffers = min_queued;
            (*raw).min_reqbufs_allocation = min_buffers;
            (*raw).max_num_buffers = MAX_BUFFERS as u32;
            // Applications choose the sizes, so a failed allocation is no reason for a warning.
            (*raw).gfp_flags = bindings::__GFP_NOWARN;
            if dma {
                bindings::vb2_use_dma(raw);
            }
            bindings::vb2_queue_init(raw)
        })?;
        // SAFETY: The queue has just been initialised, and goes together with the operations.
        unsafe { CheckedOps::install(self.buffer_ops.get(), raw) };
        self.is_set_up.set(true);
        Ok(())
    }

    #[inline]
    pub(crate) fn ledger(&self) -> &'static Ledger {
        self.ledger.get()
    }

    /// Returns whether a finished buffer waits for the application. Works in any context.
    #[inline]
    pub(crate) fn has_done_buffers(&self) -> bool {
        // SAFETY: The helper takes the lock of the list. Files and jobs, the only callers, exist
        // only after the queue has been initialised.
        unsafe { bindings::vb2_has_done_buffers(self.as_raw()) }
    }

    /// Returns the queue as the holder of its lock sees it.
    #[inline]
    pub(crate) fn locked(&self, _lock: &Proof) -> LockedQueue<'_> {
        LockedQueue(self, PhantomData)
    }

    /// Drops the driver's data for buffer `index`, and the charge for its memory.
    ///
    /// # Safety
    ///
    /// `A` must be the queue's allocator, the lock must be held, and no handle may hold the buffer.
    pub(super) unsafe fn drop_data<A: Allocator>(&self, index: usize) {
        let data = self.data[index % MAX_BUFFERS].replace(ptr::null_mut());
        if !data.is_null() {
            // SAFETY: By the type invariants the queue owned this box. Only a handle can lend it.
            unsafe { Lent::<A::Data>::free(data.cast()) };
        }
        drop(self.charges[index % MAX_BUFFERS].take());
    }

    /// Stops the stream, and frees the buffers and the driver's data for them. Can be called again.
    ///
    /// # Safety
    ///
    /// `A` must be the queue's allocator, and `_lock` must be for its lock.
    pub(crate) unsafe fn release<A: Allocator>(&self, _lock: &mut Proof) {
        if !self.is_set_up.get() {
            return;
        }
        // SAFETY: The queue is set up, and by the safety requirements its callbacks can run. A
        // released queue has no buffers.
        unsafe {
            bindings::vb2_queue_release(self.as_raw());
            (*self.as_raw()).owner = ptr::null_mut();
            for index in 0..MAX_BUFFERS {
                self.drop_data::<A>(index);
            }
        }
        self.is_set_up.set(false);
    }

    /// # Safety
    ///
    /// `this` must be a live `Vb2Queue` that has been set up.
    unsafe fn report_failure(this: *const ()) {
        // SAFETY: By the safety requirements.
        let this = unsafe { &*this.cast::<Self>() };
        // SAFETY: By the safety requirements.
        let _guard = unsafe { this.lock() }.lock();
        if this.ledger().has_failed() {
            // SAFETY: A stream runs, so the queue is not released. Its lock is held.
            unsafe { bindings::vb2_queue_error(this.as_raw()) };
        }
    }
}

/// A [`Vb2Queue`] whose lock is held.
#[derive(Clone, Copy)]
pub(crate) struct LockedQueue<'a>(&'a Vb2Queue, NotThreadSafe);

impl<'a> LockedQueue<'a> {
    /// Returns the `enum v4l2_buf_type`.
    #[inline]
    pub(crate) fn buffer_type(self) -> u32 {
        self.0.config.buffer_type
    }

    /// Returns the number of buffers that `read()` and `write()` use.
    pub(crate) fn file_io_buffers(self) -> u32 {
        self.0.config.least_buffers()
    }

    /// Returns whether as many buffers wait as the start of a stream needs.
    pub(crate) fn has_enough_buffers(self) -> bool {
        self.0.ledger().tally().1 >= self.0.config.min_queued.into()
    }

    /// Returns whether the stream runs, has not failed, and has buffers that are not dequeued.
    pub(crate) fn is_active(self) -> bool {
        // SAFETY: A queue that streams is initialised, and the lock is held.
        self.is_healthy() && unsafe { bindings::vb2_has_queued_buffers(self.0.as_raw()) }
    }

    /// Returns whether the stream runs, and has not failed.
    pub(crate) fn is_healthy(self) -> bool {
        // SAFETY: The function reads a flag, with the lock held.
        self.is_streaming() && !unsafe { bindings::vb2_has_error(self.0.as_raw()) }
    }

    /// Returns whether the queue has buffers.
    pub(crate) fn is_busy(self) -> bool {
        // SAFETY: The function reads a flag, with the lock held.
        unsafe { bindings::vb2_is_busy(self.0.as_raw()) }
    }

    /// Returns the least length that each buffer's `plane` can have, and the length that it has.
    ///
    /// The two differ where the application provides the memory. A missing plane has zeros.
    pub(crate) fn plane_lengths(self, plane: usize) -> impl Iterator<Item = (u32, u32)> + 'a {
        (0..MAX_BUFFERS).filter_map(move |index| {
            // SAFETY: The lock protects the buffers and these fields. Unless the array is null, it
            // has `MAX_BUFFERS` entries, of which each is null or valid.
            unsafe {
                let buffers = (*self.0.as_raw()).bufs;
                let buffer = (!buffers.is_null()).then(|| *buffers.add(index))?;
                let plane = (!buffer.is_null()).then(|| &raw const (*buffer).planes[plane])?;
                Some((
                    (*plane).min_length,
                    (*plane).length.max((*plane).min_length),
                ))
            }
        })
    }

    /// Returns whether the application has started the stream.
    pub(crate) fn is_streaming(self) -> bool {
        // SAFETY: The function reads a flag, with the lock held.
        unsafe { bindings::vb2_is_streaming(self.0.as_raw()) }
    }

    /// Returns how far the stream is from its last buffer, if there is a stream.
    pub(crate) fn ending(self) -> Option<End> {
        self.0.ledger().ending()
    }

    /// Returns whether the application has dequeued a last buffer, and so gets `EPIPE`.
    pub(crate) fn is_past_last(self) -> bool {
        // SAFETY: The function reads a flag, with the lock held.
        unsafe { bindings::vb2_last_buffer_dequeued(self.0.as_raw()) }
    }

    /// Lets the application dequeue the buffers that follow a last one.
    pub(crate) fn pass_last(self) {
        if self.is_past_last() {
            // SAFETY: The function clears a flag, with the lock held.
            unsafe { bindings::vb2_clear_last_buffer_dequeued(self.0.as_raw()) };
        }
    }

    /// Lets a stream go on that has ended.
    pub(crate) fn reopen(self) {
        self.0.ledger().reopen();
        self.pass_last();
    }

    /// Fails with `EBUSY` if the queue has buffers.
    pub(crate) fn ensure_idle(self) -> Result {
        if self.is_busy() {
            return Err(EBUSY);
        }
        Ok(())
    }

    /// Fails with `EBUSY` if the application has started the stream.
    pub(crate) fn ensure_stopped(self) -> Result {
        if self.is_streaming() {
            return Err(EBUSY);
        }
        Ok(())
    }

    /// Sets what buffers are checked against from now on.
    pub(crate) fn set_layout(self, layout: Layout) {
        self.0.layout.set(layout);
    }
}
