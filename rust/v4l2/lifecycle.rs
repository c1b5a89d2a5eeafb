// SPDX-License-Identifier: GPL-2.0

//! The loading and unloading of this module, and its watch on the unloading of drivers.

use crate::{
    bindings,
    buffer::ledger::Ledger,
    node::job::Scheduler,
    queue::budget,
    sys::{
        pool::{
            self,
            Pooled, //
        },
        registry, //
    }, //
};
use kernel::{
    error::to_result,
    prelude::*,
    types::Opaque, //
};

/// The module.
///
/// # Invariants
///
/// `notifier` is registered, and the registry, the pools and the budget are ready.
#[pin_data(PinnedDrop)]
pub(crate) struct Framework {
    #[pin]
    notifier: Opaque<bindings::notifier_block>,
}

// SAFETY: The notifier chain has its own lock.
unsafe impl Send for Framework {}

// SAFETY: A shared reference gives access to nothing.
unsafe impl Sync for Framework {}

impl kernel::InPlaceModule for Framework {
    fn init(_module: &'static ThisModule) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            // SAFETY: This runs once, before any driver. `slot` is valid for writes, and pinned.
            notifier <- Opaque::try_ffi_init(|slot: *mut bindings::notifier_block| unsafe {
                registry::init();
                pool::init();
                budget::init();
                slot.write_bytes(0, 1);
                (*slot).notifier_call = Some(Self::notify);
                to_result(bindings::watch_modules(slot))
            }),
        })
    }
}

impl Framework {
    /// Ends all calls into a module whose exit function has run, or whose initialisation has
    /// failed, before its code is freed.
    extern "C" fn notify(
        _: *mut bindings::notifier_block,
        state: c_ulong,
        module: *mut c_void,
    ) -> c_int {
        if state == bindings::module_state_MODULE_STATE_GOING as c_ulong {
            registry::release_all_of(module.cast());
        }
        bindings::NOTIFY_DONE as c_int
    }
}

#[pinned_drop]
impl PinnedDrop for Framework {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: By the type invariants. Every driver depends on this module, so none is loaded.
        unsafe {
            bindings::unwatch_modules(self.notifier.get());
            Ledger::pool().free();
            Scheduler::pool().free();
        }
        budget::exit();
        registry::exit();
    }
}
