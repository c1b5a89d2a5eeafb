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
/// Dropping it cancels it and waits, so it must come before the fields that the function uses.
///
/// # Invariants
///
/// `work` and `timer` are initialised, and `function(data)` may be called whenever the item has
/// been queued.
#[pin_data(PinnedDrop)]
pub(crate) struct Work {
    #[pin]
    work: Opaque<bindings::work_struct>,
    #[pin]
    timer: Opaque<bindings::hrtimer>,
    function: unsafe fn(*const ()),
    data: *const (),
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
            work <- Opaque::ffi_init(|slot| unsafe {
                bindings::init_work_with_key(slot, Some(Self::run), false, name.as_char_ptr(), key.as_ptr())
            }),
            // SAFETY: `slot` is valid for writes.
            timer <- Opaque::ffi_init(|slot| unsafe {
                bindings::hrtimer_setup(
                    slot,
                    Some(Self::expire),
                    bindings::CLOCK_MONOTONIC as c_int,
                    bindings::hrtimer_mode_HRTIMER_MODE_ABS,
                )
            }),
            function,
            data,
        })
    }

    /// Queues the item. Works in any context.
    pub(crate) fn queue(&self) {
        // SAFETY: By the type invariants, `work` is initialised. Dropping `self` cancels it.
        unsafe { bindings::queue_unbound_work(self.work.get()) };
    }

    /// Queues the item when [`now`] reaches `time`, in place of any time that was set before.
    pub(crate) fn queue_at(&self, time: u64) {
        let time = i64::try_from(time).unwrap_or(i64::MAX);
        let mode = bindings::hrtimer_mode_HRTIMER_MODE_ABS;
        // SAFETY: By the type invariants, `timer` is initialised. Dropping `self` cancels it.
        unsafe { bindings::hrtimer_start_range_ns(self.timer.get(), time, 0, mode) };
    }

    /// Waits until the last queued run has ended.
    pub(crate) fn flush(&self) {
        // SAFETY: By the type invariants, `work` is initialised.
        unsafe { bindings::flush_work(self.work.get()) };
    }

    /// Makes sure that no further run starts. Does not wait for one that is under way.
    pub(crate) fn disable(&self) {
        // SAFETY: By the type invariants, `work` is initialised.
        unsafe { bindings::disable_work(self.work.get()) };
    }

    /// Makes sure that no further run starts, and waits for one that is under way.
    pub(crate) fn stop(&self) {
        // SAFETY: By the type invariants, both are initialised. The work goes first, because a
        // run can start the timer, while the timer cannot queue disabled work.
        unsafe {
            bindings::disable_work_sync(self.work.get());
            bindings::hrtimer_cancel(self.timer.get());
        }
    }

    /// Returns whether the caller runs inside this item.
    pub(crate) fn is_current(&self) -> bool {
        // SAFETY: `current_work` has no requirements.
        unsafe { bindings::current_work() == self.work.get() }
    }

    /// # Safety
    ///
    /// `work` must be the `work` field of a queued `Work`.
    unsafe extern "C" fn run(work: *mut bindings::work_struct) {
        // SAFETY: By the safety requirements `work` is in a `Work`, whose drop waits for this run.
        let this = unsafe { &*container_of!(Opaque::cast_from(work), Self, work) };
        // SAFETY: The item was queued, so the type invariants allow the call.
        unsafe { (this.function)(this.data) };
    }

    /// # Safety
    ///
    /// `timer` must be the `timer` field of a `Work`.
    unsafe extern "C" fn expire(timer: *mut bindings::hrtimer) -> bindings::hrtimer_restart {
        // SAFETY: By the safety requirements `timer` is in a `Work`, whose drop waits for this.
        unsafe { &*container_of!(Opaque::cast_from(timer), Self, timer) }.queue();
        bindings::hrtimer_restart_HRTIMER_NORESTART
    }
}

#[pinned_drop]
impl PinnedDrop for Work {
    fn drop(self: Pin<&mut Self>) {
        self.stop();
    }
}
