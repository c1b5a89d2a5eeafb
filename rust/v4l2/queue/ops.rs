// SPDX-License-Identifier: GPL-2.0

//! The videobuf2 callbacks, for every kind of node.

use crate::{
    bindings,
    buffer::{
        allocator::{
            sealed::Allocator as _,
            Allocator, //
        },
        data::Lent,
        direction::{
            Direction,
            Side, //
        },
        ledger::{
            ring::MAX_BUFFERS,
            state::{
                Outcome,
                StreamParams, //
            }, //
        },
        vb2::Vb2Buffer, //
    },
    queue::{
        budget::{
            Charge,
            Need, //
        },
        handle::Queue,
        memory,
        prepare,
        vb2::Vb2Queue, //
    },
    sys::{
        mistake::Reporter,
        raw_mutex::{
            Proof,
            RawMutex, //
        }, //
    },
    values::field::Cadence, //
};
use core::{
    marker::PhantomData,
    ptr, //
};
use kernel::{
    device::{
        Bound,
        Device, //
    },
    error::from_result,
    prelude::*, //
};

/// The buffers with which any queue streams well.
const ESSENTIAL_BUFFERS: u32 = 4;

/// What a context does for its queues.
///
/// videobuf2 holds the queue's lock during every call.
pub(crate) trait Owner: Sized {
    type Allocator: Allocator;

    fn reporter(&self) -> &Reporter;

    /// Decides on the number of new buffers. Fails once the node has been unregistered.
    fn buffer_count(&self, lock: &mut Proof, side: Side, wanted: u32) -> Result<u32>;

    /// Returns the length of the longest plane that any format of the queue needs.
    fn largest_plane(&self, lock: &mut Proof, side: Side) -> u32;

    /// Runs `f` on the parent device, whose unbinding cannot begin meanwhile.
    fn with_device<T>(
        &self,
        lock: &mut Proof,
        f: impl FnOnce(&Device<Bound>) -> Result<T>,
    ) -> Result<T>;

    /// Gives the driver a say on a buffer that the application queues.
    fn check_buffer(&self, lock: &mut Proof, buffer: &Vb2Buffer) -> Result;

    fn start<D: Direction>(&self, lock: &mut Proof, queue: Queue<D, Self::Allocator>) -> Result;

    /// Stops the driver. The ledger takes the buffers back afterwards.
    fn stop(&self, lock: &mut Proof, side: Side);

    /// Tells the driver that another buffer waits.
    fn queued(&self, lock: &mut Proof);
}

impl Vb2Queue {
    /// Sets the queue up to call `owner`. `D` must be the direction of its buffer type.
    ///
    /// # Safety
    ///
    /// - Must be called at most once, with `lock` held. [`Vb2Queue::release`] must follow, with the
    ///   same allocator and while `owner` and `device` are valid. `lock` must outlive the queue.
    /// - `device` must have its driver whenever [`Owner::buffer_count`] succeeds, and from then on
    ///   until the queue has been released.
    pub(crate) unsafe fn set_up<O: Owner, D: Direction>(
        &self,
        owner: &O,
        lock: &RawMutex,
        device: *mut bindings::device,
    ) -> Result {
        let mut modes = bindings::vb2_io_modes_VB2_MMAP | bindings::vb2_io_modes_VB2_DMABUF;
        if O::Allocator::USERPTR {
            modes |= bindings::vb2_io_modes_VB2_USERPTR;
        }
        modes |= match (self.config.file_io, D::IS_OUTPUT) {
            (false, _) => 0,
            (true, false) => bindings::vb2_io_modes_VB2_READ,
            (true, true) => bindings::vb2_io_modes_VB2_WRITE,
        };
        let raw = self.as_raw();
        // SAFETY: By the safety requirements, `raw` is ours to fill in, with pointers that last.
        unsafe {
            (*raw).io_modes = modes;
            (*raw).dev = device;
            (*raw).lock = lock.as_raw();
            (*raw).ops = Callbacks::<O, D>::OPS;
            (*raw).mem_ops = O::Allocator::ops().cast();
            (*raw).drv_priv = ptr::from_ref(owner).cast_mut().cast();
            self.init(!O::Allocator::CPU_ACCESS)
        }
    }
}

/// The `struct vb2_ops` of an [`Owner`], for its queue with direction `D`.
///
/// videobuf2 calls each function with the queue's lock held, for a queue that [`Vb2Queue::set_up`]
/// has given these operations. That is the safety requirement of them all.
struct Callbacks<O, D>(PhantomData<(O, D)>);

impl<O: Owner, D: Direction> Callbacks<O, D> {
    const OPS: &'static bindings::vb2_ops = &bindings::vb2_ops {
        queue_setup: Some(Self::queue_setup),
        buf_out_validate: Some(Self::buf_out_validate),
        buf_init: Some(Self::buf_init),
        buf_prepare: Some(Self::buf_prepare),
        buf_finish: Some(Self::buf_finish),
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
    #[inline(always)]
    unsafe fn enter<'a>(raw: *mut bindings::vb2_queue) -> (&'a Vb2Queue, &'a O, Proof) {
        // SAFETY: `raw` begins a `Vb2Queue`, in which `set_up` has stored a valid `O`.
        let (queue, owner) = unsafe { (&*raw.cast::<Vb2Queue>(), &*(*raw).drv_priv.cast::<O>()) };
        // SAFETY: The queue is set up, and its lock is held. This crate borrows nothing from under
        // it while it calls videobuf2, and videobuf2 does not nest these calls.
        (queue, owner, unsafe { Proof::new(queue.lock()) })
    }

    /// # Safety
    ///
    /// See the type.
    unsafe extern "C" fn queue_setup(
        raw: *mut bindings::vb2_queue,
        count: *mut c_uint,
        planes: *mut c_uint,
        sizes: *mut c_uint,
        _devices: *mut *mut bindings::device,
    ) -> c_int {
        // SAFETY: By the safety requirements.
        let (queue, owner, mut lock) = unsafe { Self::enter(raw) };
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
            let granted = owner.buffer_count(&mut lock, Side::of::<D>(), *count)?;
            let layout = queue.layout.get();
            if *planes != 0 {
                let asked = sizes.get(..*planes as usize).ok_or(EINVAL)?;
                layout.admit(asked, || owner.largest_plane(&mut lock, Side::of::<D>()))?;
            } else {
                *count = granted.clamp(queue.config.least_buffers(), MAX_BUFFERS as u32);
                *planes = layout.sizes().len() as u32;
                sizes[..layout.sizes().len()].copy_from_slice(layout.sizes());
                // `write()` fills a buffer from its start to its end, and has no `data_offset`.
                // SAFETY: The queue is valid, and its lock is held.
                if D::IS_OUTPUT && unsafe { bindings::vb2_fileio_is_active(raw) } {
                    sizes[0] -= layout.headroom();
                }
            }
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// See the type.
    unsafe extern "C" fn buf_out_validate(buffer: *mut bindings::vb2_buffer) -> c_int {
        // SAFETY: By the safety requirements. The application still owns the buffer, a `Vb2Buffer`.
        let ((queue, ..), field) = unsafe {
            (
                Self::enter((*buffer).vb2_queue),
                &mut (*buffer.cast::<Vb2Buffer>()).vb.field,
            )
        };
        from_result(|| {
            *field = queue.layout.get().output_field(*field)? as u32;
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// See the type.
    unsafe extern "C" fn buf_init(buffer: *mut bindings::vb2_buffer) -> c_int {
        // SAFETY: By the safety requirements.
        let (raw, index) = unsafe { ((*buffer).vb2_queue, (*buffer).index) };
        // SAFETY: By the safety requirements.
        let (queue, owner, mut lock) = unsafe { Self::enter(raw) };
        let (slot, entry) = (buffer.cast::<Vb2Buffer>(), index as usize % MAX_BUFFERS);
        // SAFETY: The buffer is a `Vb2Buffer` that has just got memory, so no handle holds it.
        let (device, cost) = unsafe {
            (*slot).data = ptr::null_mut();
            queue.drop_data::<O::Allocator>(entry);
            ((*raw).dev, memory::cost(buffer, O::Allocator::CPU_ACCESS))
        };
        from_result(|| {
            let charge = Charge::new(device, cost, Need::Spare).or_else(|error| {
                let least = owner.buffer_count(&mut lock, Side::of::<D>(), ESSENTIAL_BUFFERS)?;
                match index < least.max(queue.config.least_buffers()) {
                    true => Charge::new(device, cost, Need::Essential),
                    false => Err(error),
                }
            })?;
            if !O::Allocator::CPU_ACCESS {
                // SAFETY: As above, and the memory is from this allocator.
                let data = owner.with_device(&mut lock, |device| unsafe {
                    memory::adopt_for_dma(buffer)?;
                    O::Allocator::data(device, buffer.cast())
                })?;
                let data = KBox::into_raw(Lent::new(data)?).cast();
                queue.data[entry].set(data);
                // SAFETY: As above.
                unsafe { (*slot).data = data };
            }
            queue.charges[entry].set(charge);
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// See the type.
    unsafe extern "C" fn buf_prepare(buffer: *mut bindings::vb2_buffer) -> c_int {
        // SAFETY: By the safety requirements.
        let (queue, owner, mut lock) = unsafe { Self::enter((*buffer).vb2_queue) };
        let slot = buffer.cast::<Vb2Buffer>();
        let (is_output, cpu_access) = (D::IS_OUTPUT, O::Allocator::CPU_ACCESS);
        from_result(|| {
            // SAFETY: The buffer is a `Vb2Buffer` that is being prepared, under the lock.
            unsafe {
                (*queue.layout.as_ptr()).prepare(slot, is_output, cpu_access)?;
                owner
                    .check_buffer(&mut lock, &*slot)
                    .inspect_err(|_| prepare::end_cpu_access(slot))?;
                if !cpu_access {
                    bindings::vb2_plan_cache_syncs(buffer);
                }
            }
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// See the type.
    unsafe extern "C" fn buf_finish(buffer: *mut bindings::vb2_buffer) {
        // SAFETY: The buffer is a `Vb2Buffer` that the ledger has returned, or has never had.
        unsafe {
            if O::Allocator::CPU_ACCESS {
                prepare::end_cpu_access(buffer.cast());
            } else {
                memory::sync_for_cpu(buffer);
            }
            if !D::IS_OUTPUT && (*buffer).planes[0].data_offset != 0 {
                memory::close_up_for_read(buffer);
            }
        }
    }

    /// # Safety
    ///
    /// See the type.
    unsafe extern "C" fn buf_cleanup(buffer: *mut bindings::vb2_buffer) {
        // SAFETY: The buffer is a `Vb2Buffer` that is not active, so no handle holds it.
        unsafe {
            let (queue, ..) = Self::enter((*buffer).vb2_queue);
            prepare::end_cpu_access(buffer.cast());
            (*buffer.cast::<Vb2Buffer>()).data = ptr::null_mut();
            let index = (*buffer).index as usize;
            if O::Allocator::CPU_ACCESS {
                memory::leave_orphans(buffer, queue.charges[index % MAX_BUFFERS].take());
            }
            queue.drop_data::<O::Allocator>(index);
        }
    }

    /// # Safety
    ///
    /// See the type.
    unsafe extern "C" fn buf_queue(buffer: *mut bindings::vb2_buffer) {
        // SAFETY: By the safety requirements.
        let (queue, owner, mut lock) = unsafe { Self::enter((*buffer).vb2_queue) };
        // SAFETY: The buffer has just become active. It stays valid until a start fails or the
        // stream stops, and the ledger is closed in both cases.
        unsafe { queue.ledger().push(buffer.cast()) };
        owner.queued(&mut lock);
    }

    /// # Safety
    ///
    /// See the type.
    unsafe extern "C" fn start_streaming(raw: *mut bindings::vb2_queue, _count: c_uint) -> c_int {
        // SAFETY: By the safety requirements.
        let (queue, owner, mut lock) = unsafe { Self::enter(raw) };
        let layout = queue.layout.get();
        let params = StreamParams {
            is_output: D::IS_OUTPUT,
            stamping: queue.config.stamping,
            cadence: Cadence::new(layout.field, layout.bottom_first),
            needs_payload: !D::IS_OUTPUT && !layout.fixed_length,
            reporter: Some(owner.reporter().clone()),
            on_failure: &queue.on_failure,
        };
        // SAFETY: The queue is released, which closes the ledger, before it is dropped. The
        // owner's types are those of the queue.
        let handle = unsafe { Queue::<D, _>::new(queue.ledger(), queue.ledger().open(params)) };
        from_result(|| {
            owner
                .start(&mut lock, handle)
                .inspect_err(|_| queue.ledger().close(Outcome::Queued))?;
            queue.ledger().confirm();
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// See the type.
    unsafe extern "C" fn stop_streaming(raw: *mut bindings::vb2_queue) {
        // SAFETY: By the safety requirements.
        let (queue, owner, mut lock) = unsafe { Self::enter(raw) };
        owner.stop(&mut lock, Side::of::<D>());
        queue.ledger().close(Outcome::Error);
    }
}
