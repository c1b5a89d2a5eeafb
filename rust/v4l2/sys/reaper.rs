// SPDX-License-Identifier: GPL-2.0

//! Frees C objects that may still have an item on the system workqueue.
//!
//! `v4l2_m2m_job_finish()` queues a work item inside the opaque `struct v4l2_m2m_dev`, and
//! `v4l2_m2m_release()` frees it without cancelling it. The only way to wait for that item is to
//! flush the system workqueue. An unbind cannot do so, as it holds a device lock that another item
//! may want. So the flush and the release run on a workqueue of their own.

use crate::bindings;
use kernel::{
    container_of,
    prelude::*,
    static_lock_class,
    sync::atomic::{
        Atomic,
        Relaxed, //
    },
    types::Opaque, //
};

/// The workqueue. It is valid from [`init`] to [`exit`].
static QUEUE: Atomic<*mut bindings::workqueue_struct> = Atomic::new(core::ptr::null_mut());

/// Makes the workqueue. Must be called before anything else in this module.
pub(crate) fn init() -> Result {
    // SAFETY: The helper has no requirements.
    let queue = unsafe { bindings::alloc_reaper_queue() };
    if queue.is_null() {
        return Err(ENOMEM);
    }
    QUEUE.store(queue, Relaxed);
    Ok(())
}

/// Waits until every object that has been dropped is released.
pub(crate) fn drain() {
    // SAFETY: The workqueue is valid.
    unsafe { bindings::__flush_workqueue(QUEUE.load(Relaxed)) };
}

/// Destroys the workqueue.
///
/// # Safety
///
/// [`init`] must have succeeded, and nothing in this module may be used again.
pub(crate) unsafe fn exit() {
    // SAFETY: By the safety requirements.
    unsafe { bindings::destroy_workqueue(QUEUE.load(Relaxed)) };
}

/// The call that releases an object, made ahead of time so that releasing cannot fail.
struct Order {
    work: Opaque<bindings::work_struct>,
    release: unsafe extern "C" fn(*mut bindings::v4l2_m2m_dev),
    object: *mut bindings::v4l2_m2m_dev,
}

/// Owns a `struct v4l2_m2m_dev`, and has it released some time after being dropped.
///
/// # Invariants
///
/// The pointer is a `KBox<Order>` that this value owns, whose `release` may be called on `object`.
pub(crate) struct Reaped(*mut Order);

// SAFETY: The object does its own locking, and can be released on any thread.
unsafe impl Send for Reaped {}

// SAFETY: A shared reference only gives the address of the object.
unsafe impl Sync for Reaped {}

impl Reaped {
    /// Takes over `object`, or releases it at once on failure.
    ///
    /// # Safety
    ///
    /// `object` must be unused so far. `release` must free it, and must be in a module that the
    /// caller's module depends on.
    pub(crate) unsafe fn new(
        object: *mut bindings::v4l2_m2m_dev,
        release: unsafe extern "C" fn(*mut bindings::v4l2_m2m_dev),
    ) -> Result<Self> {
        let order = Order {
            work: Opaque::uninit(),
            release,
            object,
        };
        // SAFETY: By the safety requirements, nothing is queued for the object yet.
        let order = KBox::new(order, GFP_KERNEL).inspect_err(|_| unsafe { release(object) })?;
        Ok(Self(KBox::into_raw(order)))
    }

    pub(crate) fn as_raw(&self) -> *mut bindings::v4l2_m2m_dev {
        // SAFETY: By the type invariants, the order is valid.
        unsafe { (*self.0).object }
    }

    /// # Safety
    ///
    /// `work` must be in an `Order` that a dropped `Reaped` has given up.
    unsafe extern "C" fn run(work: *mut bindings::work_struct) {
        // SAFETY: By the safety requirements this call owns the order. The module that has
        // `release` outlives the driver's, whose unloading waits in `drain`.
        unsafe {
            let order =
                KBox::from_raw(container_of!(Opaque::cast_from(work), Order, work).cast_mut());
            bindings::flush_system_workqueue();
            (order.release)(order.object);
        }
    }
}

impl Drop for Reaped {
    fn drop(&mut self) {
        let key = static_lock_class!();
        // SAFETY: By the type invariants the order is ours, and it stays in place until `run`.
        unsafe {
            let work = (*self.0).work.get();
            bindings::init_work_with_key(
                work,
                Some(Self::run),
                false,
                c"v4l2::Reaped".as_char_ptr(),
                key.as_ptr(),
            );
            bindings::queue_work_anywhere(QUEUE.load(Relaxed), work);
        }
    }
}
