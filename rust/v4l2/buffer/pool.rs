// SPDX-License-Identifier: GPL-2.0

//! Keeps ledgers valid for as long as a handle can point to one.
//!
//! Handles hold no reference count: that would cost two atomic operations a frame, and a forgotten
//! handle would leak. Instead a ledger is reused by later queues, and freed only when this module
//! is unloaded. No driver is loaded by then, so no handle is left.

use super::ledger::Ledger;
use kernel::{
    prelude::*,
    sync::{
        global_lock,
        Arc, //
    }, //
};

/// All ledgers that have been made.
///
/// # Invariants
///
/// `unused` has room for `made` entries, so giving a ledger back never allocates.
pub(crate) struct Pool {
    made: usize,
    unused: KVVec<Arc<Ledger>>,
}

impl Pool {
    const EMPTY: Self = Self {
        made: 0,
        unused: KVVec::new(),
    };
}

global_lock! {
    // SAFETY: `init` runs before any driver can call this crate.
    unsafe(uninit) static POOL: Mutex<Pool> = Pool::EMPTY;
}

/// Prepares the pool.
///
/// # Safety
///
/// Must be called once, before anything else in this module.
pub(crate) unsafe fn init() {
    // SAFETY: By the safety requirements, this is the first use.
    unsafe { POOL.init() };
}

/// Frees all ledgers.
///
/// # Safety
///
/// No reference from [`Lease::get`] may be used again.
pub(crate) unsafe fn exit() {
    *POOL.lock() = Pool::EMPTY;
}

/// The use of a ledger by one queue.
pub(crate) struct Lease(Arc<Ledger>);

impl Lease {
    pub(crate) fn new() -> Result<Self> {
        let mut pool = POOL.lock();
        if let Some(ledger) = pool.unused.pop() {
            return Ok(Self(ledger));
        }
        let made = pool.made + 1;
        pool.unused.reserve(made, GFP_KERNEL)?;
        let ledger = Arc::pin_init(Ledger::new(), GFP_KERNEL)?;
        pool.made = made;
        Ok(Self(ledger))
    }

    #[inline]
    pub(crate) fn get(&self) -> &'static Ledger {
        // SAFETY: The pool gets a reference before this one is dropped, and keeps it until `exit`.
        unsafe { &*Arc::as_ptr(&self.0) }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        // By the invariants of `Pool`, there is room.
        let _ = POOL.lock().unused.push_within_capacity(self.0.clone());
    }
}
