// SPDX-License-Identifier: GPL-2.0

//! The videobuf2 callbacks, for every kind of node.

use super::{
    import::CheckedOps,
    prepare::{
        self,
        Layout, //
    },
    Queue, //
};
use crate::{
    bindings,
    buffer::{
        allocator::{
            sealed::Allocator as _,
            Allocator, //
        },
        ledger::{
            Ledger,
            Outcome,
            Stamping,
            Terms,
            MAX_BUFFERS, //
        },
        pool::Lease,
        sealed::Direction as _,
        slot::Slot,
        Direction, //
    },
    sys::{
        in_class,
        raw_mutex::RawMutex,
        work::Work, //
    },
    values::field::Cadence, //
};
use core::{
    cell::Cell,
    marker::PhantomData,
    ptr, //
};
use kernel::{
    device::Device,
    error::{
        from_result,
        to_result, //
    },
    prelude::*,
    types::Opaque, //
};

/// The choices that are fixed when a queue is made.
#[derive(Clone, Copy)]
pub(crate) struct Options {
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

impl Options {
    /// Returns the fewest buffers that videobuf2 accepts. [`Port::init`] has bounded the terms.
    fn least_buffers(&self) -> u32 {
        self.min_buffers.max(self.min_queued + 1)
    }
}

/// What a node does for one of its queues.
///
/// videobuf2 holds the queue's lock during every call.
pub(crate) trait Owner: Sized {
    type Direction: Direction;
    type Allocator: Allocator;

    /// Returns the queue that this implementation serves.
    fn port(&self) -> &Port;

    /// Decides on the number of new buffers. Fails once the node has been unregistered.
    fn buffer_count(&self, lock: &mut Proof, wanted: u32) -> Result<u32>;

    /// Returns the length of the longest plane that any format of the queue needs.
    fn largest_plane(&self, lock: &mut Proof) -> u32;

    /// Gives the driver a say on a buffer that the application queues.
    fn check_buffer(&self, _lock: &mut Proof, _slot: &Slot) -> Result {
        Ok(())
    }

    fn start(&self, lock: &mut Proof, queue: Queue<Self::Direction, Self::Allocator>) -> Result;

    /// Stops the driver. The ledger takes the buffers back afterwards.
    fn stop(&self, lock: &mut Proof);

    /// Tells the driver that another buffer waits.
    fn queued(&self, _lock: &mut Proof) {}
}

/// Shows that the current task holds the lock of the node in question, and that nothing further up
/// its stack has borrowed what the lock protects.
pub(crate) struct Proof(kernel::types::NotThreadSafe);

impl Proof {
    /// # Safety
    ///
    /// What the type shows must be true for the node that the proof is used with.
    #[inline]
    pub(crate) unsafe fn new(lock: &RawMutex) -> Self {
        lock.assert_held();
        Self(PhantomData)
    }
}

/// The part of a queue that is the same for all drivers.
///
/// # Invariants
///
/// - `lock` outlives the port. It protects the cells, and the `struct vb2_queue`.
/// - `raw` is null, or a queue that [`Port::init`] has set up and that is still valid.
/// - An entry of `data` is null, or a `KBox` of the allocator's data that the port owns.
#[pin_data]
pub(crate) struct Port {
    /// Tells videobuf2 of a fatal error. `vb2_queue_error()` writes a bit field next to others
    /// that the lock protects, so it cannot be called where the error is found.
    #[pin]
    on_failure: Work,
    lock: *const RawMutex,
    raw: Cell<*mut bindings::vb2_queue>,
    ledger: Lease,
    pub(crate) options: Options,
    layout: Cell<Layout>,
    #[pin]
    buffer_ops: Opaque<CheckedOps>,
    /// The driver's data for each buffer. It is owned here, because videobuf2 skips `buf_cleanup`
    /// on some error paths.
    data: [Cell<*mut c_void>; MAX_BUFFERS],
}

// SAFETY: By the type invariants, a lock protects all that can change. Buffer data is `Send`.
unsafe impl Send for Port {}

// SAFETY: As above.
unsafe impl Sync for Port {}

impl Port {
    /// Creates an initialiser for a port.
    ///
    /// # Safety
    ///
    /// `lock` must be initialised before the port is used, and must outlive it. The port must not
    /// be dropped with the lock held.
    pub(crate) unsafe fn new(
        lock: *const RawMutex,
        options: Options,
        layout: Layout,
    ) -> impl PinInit<Self, Error> {
        try_pin_init!(&this in Self {
            ledger: Lease::new()?,
            // SAFETY: `this` is complete before the work is queued, and drops the work first.
            on_failure <- unsafe {
                in_class!("Port", Work::new, Self::report_failure, this.as_ptr().cast())
            },
            lock,
            raw: Cell::new(ptr::null_mut()),
            options,
            layout: Cell::new(layout),
            buffer_ops: Opaque::uninit(),
            data <- pin_init::init_array_from_fn(|_| Cell::new(ptr::null_mut())),
        })
    }

    /// Sets up a `struct vb2_queue` that calls `owner`.
    ///
    /// # Safety
    ///
    /// - `raw` must be zeroed, and `owner.port()` must be `self` and not yet in use.
    /// - `raw`, `owner` and `device` must stay valid until the queue has been released for the last
    ///   time. [`Port::sweep`] must follow that.
    /// - `device` must be bound whenever [`Owner::buffer_count`] succeeds, and from then on until
    ///   the queue has been released.
    pub(crate) unsafe fn init<O: Owner>(
        &self,
        raw: *mut bindings::vb2_queue,
        owner: &O,
        device: *mut bindings::device,
    ) -> Result {
        let is_output = O::Direction::IS_OUTPUT;
        let mut modes = bindings::vb2_io_modes_VB2_MMAP | bindings::vb2_io_modes_VB2_DMABUF;
        if O::Allocator::USERPTR {
            modes |= bindings::vb2_io_modes_VB2_USERPTR;
        }
        modes |= match (self.options.file_io, is_output) {
            (false, _) => 0,
            (true, false) => bindings::vb2_io_modes_VB2_READ,
            (true, true) => bindings::vb2_io_modes_VB2_WRITE,
        };
        // SAFETY: By the safety requirements, `raw` is ours to fill in, with pointers that last.
        unsafe {
            (*raw).io_modes = modes;
            (*raw).dev = device;
            (*raw).ops = Callbacks::<O>::OPS;
            (*raw).mem_ops = O::Allocator::ops().cast();
            (*raw).drv_priv = ptr::from_ref(owner).cast_mut().cast();
            self.init_common(raw, !O::Allocator::CPU_ACCESS)
        }
    }

    /// # Safety
    ///
    /// Must only be called by [`Port::init`].
    unsafe fn init_common(&self, raw: *mut bindings::vb2_queue, dma: bool) -> Result {
        let Options {
            min_queued,
            min_buffers,
            ..
        } = self.options;
        // The state of `read()` and `write()` has room for this many.
        if min_queued >= bindings::VB2_MAX_FRAME || min_buffers > bindings::VB2_MAX_FRAME {
            return Err(EINVAL);
        }
        let stamping = match self.options.stamping {
            Stamping::EndOfFrame => bindings::V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC,
            Stamping::StartOfExposure => {
                bindings::V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC | bindings::V4L2_BUF_FLAG_TSTAMP_SRC_SOE
            }
            Stamping::Copy => bindings::V4L2_BUF_FLAG_TIMESTAMP_COPY,
        };
        // SAFETY: By the safety requirements, `raw` is ours to fill in.
        to_result(unsafe {
            (*raw).type_ = self.options.buffer_type;
            (*raw).lock = (*self.lock).as_raw();
            (*raw).buf_struct_size = size_of::<Slot>() as u32;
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
        // SAFETY: The queue has just been initialised, and is not used after the port is dropped.
        unsafe { CheckedOps::install(self.buffer_ops.get(), raw) };
        self.raw.set(raw);
        Ok(())
    }

    #[inline]
    pub(crate) fn ledger(&self) -> &'static Ledger {
        self.ledger.get()
    }

    /// Returns the queue as the holder of its lock sees it.
    #[inline]
    pub(crate) fn locked(&self, _lock: &Proof) -> LockedPort<'_> {
        LockedPort(self, PhantomData)
    }

    /// Drops the driver's data for buffer `index`.
    ///
    /// # Safety
    ///
    /// `A` must be the queue's allocator, the lock must be held, and no handle may hold the buffer.
    unsafe fn drop_data<A: Allocator>(&self, index: usize) {
        let data = self.data[index % MAX_BUFFERS].replace(ptr::null_mut());
        if !data.is_null() {
            // SAFETY: By the type invariants, the port owned this box.
            drop(unsafe { KBox::from_raw(data.cast::<A::Data>()) });
        }
    }

    /// Drops what is left of the driver's data, and lets go of the queue.
    ///
    /// # Safety
    ///
    /// `A` must be the queue's allocator, the lock must be held, and the queue must be released.
    pub(crate) unsafe fn sweep<A: Allocator>(&self) {
        for index in 0..MAX_BUFFERS {
            // SAFETY: By the safety requirements. A released queue has no buffers.
            unsafe { self.drop_data::<A>(index) };
        }
        self.raw.set(ptr::null_mut());
    }

    /// # Safety
    ///
    /// `this` must be a live `Port`.
    unsafe fn report_failure(this: *const ()) {
        // SAFETY: By the safety requirements.
        let this = unsafe { &*this.cast::<Self>() };
        // SAFETY: By the type invariants, the lock outlives the port.
        let _held = unsafe { &*this.lock }.lock();
        if this.ledger().has_failed() {
            // SAFETY: A stream runs, so the queue is valid. Its lock is held.
            unsafe { bindings::vb2_queue_error(this.raw.get()) };
        }
    }
}

/// A [`Port`] whose lock is held.
#[derive(Clone, Copy)]
pub(crate) struct LockedPort<'a>(&'a Port, kernel::types::NotThreadSafe);

impl LockedPort<'_> {
    /// Returns the `enum v4l2_buf_type`.
    #[inline]
    pub(crate) fn buffer_type(self) -> u32 {
        self.0.options.buffer_type
    }

    /// Returns the number of buffers that `read()` and `write()` use.
    pub(crate) fn file_io_buffers(self) -> u32 {
        self.0.options.least_buffers()
    }

    /// Returns whether [`Port::init`] has succeeded, and no [`Port::sweep`] has followed.
    pub(crate) fn is_set_up(self) -> bool {
        !self.0.raw.get().is_null()
    }

    /// Returns whether the queue has buffers.
    pub(crate) fn is_busy(self) -> bool {
        let raw = self.0.raw.get();
        // SAFETY: By the invariants of `Port`, `raw` is null or valid. The lock is held.
        !raw.is_null() && unsafe { bindings::vb2_is_busy(raw) }
    }

    /// Returns whether the application has started the stream.
    pub(crate) fn is_streaming(self) -> bool {
        let raw = self.0.raw.get();
        // SAFETY: By the invariants of `Port`, `raw` is null or valid. The lock is held.
        !raw.is_null() && unsafe { bindings::vb2_is_streaming(raw) }
    }

    /// Returns how far the stream is from its last buffer, if there is a stream.
    pub(crate) fn ending(self) -> Option<crate::buffer::ledger::coding::End> {
        self.0.ledger().ending()
    }

    /// Returns whether the application has dequeued a last buffer, and so gets `EPIPE`.
    pub(crate) fn is_past_last(self) -> bool {
        let raw = self.0.raw.get();
        // SAFETY: By the invariants of `Port`, `raw` is null or valid. The lock is held.
        !raw.is_null() && unsafe { bindings::vb2_last_buffer_dequeued(raw) }
    }

    /// Lets the application dequeue the buffers that follow a last one.
    pub(crate) fn pass_last(self) {
        if self.is_past_last() {
            // SAFETY: The queue is not null, so it is valid. The lock is held.
            unsafe { bindings::vb2_clear_last_buffer_dequeued(self.0.raw.get()) };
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

/// The `struct vb2_ops` of an [`Owner`].
///
/// videobuf2 calls each function with the queue's lock held, for a queue that [`Port::init`] has
/// set up with an `O`. That is the safety requirement of them all.
struct Callbacks<O>(PhantomData<O>);

impl<O: Owner> Callbacks<O> {
    const OPS: &'static bindings::vb2_ops = &bindings::vb2_ops {
        queue_setup: Some(Self::queue_setup),
        buf_out_validate: Some(Self::buf_out_validate),
        buf_init: if O::Allocator::CPU_ACCESS {
            None
        } else {
            Some(Self::buf_init)
        },
        buf_prepare: Some(Self::buf_prepare),
        buf_finish: if O::Allocator::CPU_ACCESS {
            Some(Self::buf_finish)
        } else {
            None
        },
        buf_cleanup: Some(Self::buf_cleanup),
        prepare_streaming: None,
        start_streaming: Some(Self::start_streaming),
        stop_streaming: Some(Self::stop_streaming),
        unprepare_streaming: None,
        buf_queue: Some(Self::buf_queue),
        buf_request_complete: None,
    };

    /// # Safety
    ///
    /// See the type.
    unsafe fn enter<'a>(queue: *mut bindings::vb2_queue) -> (&'a O, Proof) {
        // SAFETY: `Port::init` has stored a valid `O`.
        let owner = unsafe { &*(*queue).drv_priv.cast::<O>() };
        // SAFETY: The lock is held. This crate borrows nothing from under it while it calls
        // videobuf2, and videobuf2 does not nest these calls.
        (owner, unsafe { Proof::new(&*owner.port().lock) })
    }

    /// # Safety
    ///
    /// See the type.
    unsafe extern "C" fn queue_setup(
        queue: *mut bindings::vb2_queue,
        count: *mut c_uint,
        planes: *mut c_uint,
        sizes: *mut c_uint,
        _devices: *mut *mut bindings::device,
    ) -> c_int {
        // SAFETY: By the safety requirements.
        let (owner, mut lock) = unsafe { Self::enter(queue) };
        // SAFETY: videobuf2 passes its own variables, with a size for each possible plane.
        let (count, planes, sizes) = unsafe {
            (
                &mut *count,
                &mut *planes,
                &mut *sizes.cast::<[u32; bindings::VB2_MAX_PLANES as usize]>(),
            )
        };
        from_result(|| {
            // This comes first, because a decoder may adopt another format in it.
            let granted = owner.buffer_count(&mut lock, *count)?;
            let layout = owner.port().layout.get();
            if *planes != 0 {
                let asked = sizes.get(..*planes as usize).ok_or(EINVAL)?;
                layout.admit(asked, || owner.largest_plane(&mut lock))?;
            } else {
                *count = granted.clamp(owner.port().options.least_buffers(), MAX_BUFFERS as u32);
                *planes = layout.sizes().len() as u32;
                sizes[..layout.sizes().len()].copy_from_slice(layout.sizes());
            }
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// See the type.
    unsafe extern "C" fn buf_out_validate(buffer: *mut bindings::vb2_buffer) -> c_int {
        // SAFETY: By the safety requirements. The application still owns the buffer, a `Slot`.
        let ((owner, _), field) = unsafe {
            (
                Self::enter((*buffer).vb2_queue),
                &mut (*buffer.cast::<Slot>()).vb.field,
            )
        };
        from_result(|| {
            *field = owner.port().layout.get().output_field(*field)? as u32;
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// See the type.
    unsafe extern "C" fn buf_init(buffer: *mut bindings::vb2_buffer) -> c_int {
        // SAFETY: By the safety requirements.
        let (queue, index) = unsafe { ((*buffer).vb2_queue, (*buffer).index as usize) };
        // SAFETY: By the safety requirements.
        let port = unsafe { Self::enter(queue) }.0.port();
        from_result(|| {
            // SAFETY: The driver holds no buffer that is getting new memory. The queue has
            // buffers, so by the requirements of `Port::init` the device is bound.
            let data = unsafe {
                Self::buf_cleanup(buffer);
                let device = Device::<kernel::device::Normal>::from_raw((*queue).dev).as_bound();
                O::Allocator::data(device, buffer.cast())?
            };
            let data = KBox::into_raw(KBox::new(data, GFP_KERNEL)?).cast();
            port.data[index % MAX_BUFFERS].set(data);
            // SAFETY: The buffer is a `Slot` that belongs to this call.
            unsafe { (*buffer.cast::<Slot>()).data = data };
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// See the type.
    unsafe extern "C" fn buf_prepare(buffer: *mut bindings::vb2_buffer) -> c_int {
        // SAFETY: By the safety requirements.
        let (owner, mut lock) = unsafe { Self::enter((*buffer).vb2_queue) };
        let slot = buffer.cast::<Slot>();
        let (is_output, cpu_access) = (O::Direction::IS_OUTPUT, O::Allocator::CPU_ACCESS);
        from_result(|| {
            // SAFETY: The buffer is a `Slot` that is being prepared, under the lock.
            unsafe {
                (*owner.port().layout.as_ptr()).prepare(slot, is_output, cpu_access)?;
                owner
                    .check_buffer(&mut lock, &*slot)
                    .inspect_err(|_| prepare::end_cpu_access(slot))?;
            }
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// See the type.
    unsafe extern "C" fn buf_finish(buffer: *mut bindings::vb2_buffer) {
        // SAFETY: The buffer is a `Slot` that the ledger has returned, or has never had.
        unsafe { prepare::end_cpu_access(buffer.cast()) };
    }

    /// # Safety
    ///
    /// See the type.
    unsafe extern "C" fn buf_cleanup(buffer: *mut bindings::vb2_buffer) {
        // SAFETY: The buffer is a `Slot` that is not active, so no handle holds it.
        unsafe {
            let (owner, _) = Self::enter((*buffer).vb2_queue);
            prepare::end_cpu_access(buffer.cast());
            (*buffer.cast::<Slot>()).data = ptr::null_mut();
            owner
                .port()
                .drop_data::<O::Allocator>((*buffer).index as usize);
        }
    }

    /// # Safety
    ///
    /// See the type.
    unsafe extern "C" fn buf_queue(buffer: *mut bindings::vb2_buffer) {
        // SAFETY: By the safety requirements.
        let (owner, mut lock) = unsafe { Self::enter((*buffer).vb2_queue) };
        // SAFETY: The buffer has just become active. It stays valid until a start fails or the
        // stream stops, and the ledger is closed in both cases.
        unsafe { owner.port().ledger().push(buffer.cast()) };
        owner.queued(&mut lock);
    }

    /// # Safety
    ///
    /// See the type.
    unsafe extern "C" fn start_streaming(queue: *mut bindings::vb2_queue, _count: c_uint) -> c_int {
        // SAFETY: By the safety requirements.
        let (owner, mut lock) = unsafe { Self::enter(queue) };
        let port = owner.port();
        let layout = port.layout.get();
        let terms = Terms {
            is_output: O::Direction::IS_OUTPUT,
            stamping: port.options.stamping,
            cadence: Cadence::new(layout.field, layout.bottom_first),
            on_failure: &port.on_failure,
        };
        // SAFETY: The queue is released, which closes the ledger, before the port is dropped. The
        // owner's types are those of the queue.
        let handle = unsafe { Queue::new(port.ledger(), port.ledger().open(terms)) };
        from_result(|| {
            owner
                .start(&mut lock, handle)
                .inspect_err(|_| port.ledger().close(Outcome::Queued))?;
            port.ledger().confirm();
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// See the type.
    unsafe extern "C" fn stop_streaming(queue: *mut bindings::vb2_queue) {
        // SAFETY: By the safety requirements.
        let (owner, mut lock) = unsafe { Self::enter(queue) };
        owner.stop(&mut lock);
        owner.port().ledger().close(Outcome::Error);
    }
}
