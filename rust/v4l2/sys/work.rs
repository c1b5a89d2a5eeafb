// SPDX-License-Identifier: GPL-2.0

//! A work item that its owner can time and cancel.
//!
//! A queued `kernel::workqueue::Work` owns its container and cannot be waited for, so nothing
//! would keep a module loaded until it has run.

use crate::bindings;
use kernel::{
    container_of,
    prelude::*,
    sync::LockClassKey,
    types::Opaque, //
};

/// Returns the time of `CLOCK_MONOTONIC`, in nanoseconds.
#[inline]
pub(crate) fn now() -> u64 {
    // SAFETY: `ktime_get` has no requirements outside NMI context.
    unsafe { bindings::ktime_get() as u64 }
}

/// Runs a function in process context, at once or at a given time, and never twice at once.
///
/// What the function allocates with `GFP_KERNEL_ACCOUNT` is charged to the cgroup of the task that
/// made the item.
///
/// Dropping it cancels it and waits, so it must come before the fields that the function uses.
///
/// # Invariants
///
/// - `raw` is initialised, and `function(data)` may be called whenever the item has been queued.
/// - `memcg` is null, or owns a reference to a `struct mem_cgroup`.
#[pin_data(PinnedDrop)]
pub(crate) struct Work {
    #[pin]
    raw: Opaque<bindings::rust_v4l2_timed_work>,
    function: unsafe fn(*const ()),
    data: *const (),
    memcg: *mut c_void,
}

// SAFETY: Work items and timers belong to no thread, and `new` allows the call on any thread.
unsafe impl Send for Work {}

// SAFETY: The workqueue and hrtimer functions do their own locking.
unsafe impl Sync for Work {}

impl Work {
    /// Creates an initialiser for an idle work item of lock class `key`.
    ///
    /// # Safety
    ///
    /// From the first time that the item is queued until it is dropped, it must be safe to call
    /// `function(data)` on any thread.
    pub(crate) unsafe fn new(
        function: unsafe fn(*const ()),
        data: *const (),
        name: &'static CStr,
        key: Pin<&'static LockClassKey>,
    ) -> impl PinInit<Self> {
        pin_init!(Self {
            // SAFETY: `slot` is valid for writes, and `name` and `key` are static.
            raw <- Opaque::ffi_init(|slot: *mut bindings::rust_v4l2_timed_work| unsafe {
                let (work, name) = (&raw mut (*slot).work, name.as_char_ptr());
                bindings::init_work_with_key(work, Some(Self::run), false, name, key.as_ptr());
                bindings::init_work_timer(slot);
            }),
            function,
            data,
            // SAFETY: The function has no requirements.
            memcg: unsafe { bindings::get_memcg() },
        })
    }

    #[inline]
    fn work(&self) -> *mut bindings::work_struct {
        // SAFETY: The field lies inside `self`.
        unsafe { &raw mut (*self.raw.get()).work }
    }

    fn timer(&self) -> *mut bindings::hrtimer {
        // SAFETY: The field lies inside `self`.
        unsafe { &raw mut (*self.raw.get()).timer }
    }

    /// Queues the item. Works in any context.
    pub(crate) fn queue(&self) {
        // SAFETY: By the type invariants, `work` is initialised. Dropping `self` cancels it.
        unsafe { bindings::queue_unbound_work(self.work()) };
    }

    /// Queues the item when [`now`] reaches `time`, in place of any time that was set before.
    pub(crate) fn queue_at(&self, time: u64) {
        let time = i64::try_from(time).unwrap_or(i64::MAX);
        let mode = bindings::hrtimer_mode_HRTIMER_MODE_ABS;
        // SAFETY: By the type invariants, `timer` is initialised. Dropping `self` cancels it.
        unsafe { bindings::hrtimer_start_range_ns(self.timer(), time, 0, mode) };
    }

    /// Waits until the last queued run has ended.
    pub(crate) fn flush(&self) {
        // SAFETY: By the type invariants, `work` is initialised.
        unsafe { bindings::flush_work(self.work()) };
    }

    /// Makes sure that no further run starts. Does not wait for one that is under way.
    pub(crate) fn disable(&self) {
        // SAFETY: By the type invariants, `work` is initialised.
        unsafe { bindings::disable_work(self.work()) };
    }

    /// Makes sure that no further run starts, and waits for one that is under way.
    pub(crate) fn stop(&self) {
        // SAFETY: By the type invariants, both are initialised. The work goes first, because a
        // run can start the timer, while the timer cannot queue disabled work.
        unsafe {
            bindings::disable_work_sync(self.work());
            bindings::hrtimer_cancel(self.timer());
        }
    }

    /// Undoes one [`Work::stop`], and queues the item unless it was disabled before that.
    pub(crate) fn restart(&self) {
        // SAFETY: By the type invariants, `work` is initialised.
        unsafe { bindings::enable_work(self.work()) };
        self.queue();
    }

    /// Returns whether the caller runs inside this item.
    pub(crate) fn is_current(&self) -> bool {
        // SAFETY: `current_work` has no requirements.
        unsafe { bindings::current_work() == self.work() }
    }

    /// # Safety
    ///
    /// `work` must be the work item of a queued `Work`.
    unsafe extern "C" fn run(work: *mut bindings::work_struct) {
        // SAFETY: By the safety requirements `work` is in a `Work`, whose drop waits for this run.
        let this = unsafe {
            let raw = container_of!(work, bindings::rust_v4l2_timed_work, work);
            &*container_of!(Opaque::cast_from(raw), Self, raw)
        };
        // SAFETY: The item was queued, so the type invariants allow the call. They also keep the
        // cgroup until this run has ended.
        unsafe {
            let outer = bindings::use_memcg(this.memcg);
            (this.function)(this.data);
            bindings::use_memcg(outer);
        }
    }
}

#[pinned_drop]
impl PinnedDrop for Work {
    fn drop(self: Pin<&mut Self>) {
        self.stop();
        // SAFETY: By the type invariants. No run is left that could use the cgroup.
        unsafe { bindings::put_memcg(self.memcg) };
    }
}
