// SPDX-License-Identifier: GPL-2.0

//! Keeps objects valid for as long as a driver's handle can point to one.
//!
//! Handles hold no reference count: that would cost two atomic operations a frame, and a forgotten
//! handle would leak. Instead an object is used again by a later owner, and freed only when this
//! module is unloaded. No driver is loaded by then, so no handle is left.

use core::cell::UnsafeCell;
use kernel::{
    prelude::*,
    sync::{
        global_lock,
        Arc, //
    }, //
};

global_lock! {
    // SAFETY: `init` runs before any driver can call this crate.
    unsafe(uninit) static LOCK: Mutex<()> = ();
}

/// Prepares the lock of all pools.
///
/// # Safety
///
/// Must be called once, before anything else in this module.
pub(crate) unsafe fn init() {
    // SAFETY: By the safety requirements, this is the first use.
    unsafe { LOCK.init() };
}

/// A type that has a pool. A value must be fit for its next owner when its [`Lease`] ends.
pub(crate) trait Pooled: Send + Sync + Sized + 'static {
    fn new() -> impl PinInit<Self>;

    fn pool() -> &'static Pool<Self>;
}

/// All objects of one type that have been made.
///
/// # Invariants
///
/// - `LOCK` protects both fields.
/// - `unused` has room for `made` entries, so giving an object back never allocates.
pub(crate) struct Pool<T> {
    made: UnsafeCell<usize>,
    unused: UnsafeCell<KVVec<Arc<T>>>,
}

// SAFETY: By the type invariants, a lock protects the fields.
unsafe impl<T: Send + Sync> Sync for Pool<T> {}

impl<T> Pool<T> {
    pub(crate) const fn new() -> Self {
        Self {
            made: UnsafeCell::new(0),
            unused: UnsafeCell::new(KVVec::new()),
        }
    }

    fn with<R>(&self, f: impl FnOnce(&mut usize, &mut KVVec<Arc<T>>) -> R) -> R {
        let _guard = LOCK.lock();
        // SAFETY: The lock is held.
        unsafe { f(&mut *self.made.get(), &mut *self.unused.get()) }
    }

    /// Frees all objects.
    ///
    /// # Safety
    ///
    /// No reference from [`Lease::get`] may be used again.
    pub(crate) unsafe fn free(&self) {
        self.with(|made, unused| (*made, *unused) = (0, KVVec::new()));
    }
}

/// The use of a pooled object by one owner.
pub(crate) struct Lease<T: Pooled>(Arc<T>);

impl<T: Pooled> Lease<T> {
    #[inline(never)]
    pub(crate) fn new() -> Result<Self> {
        T::pool().with(|made, unused| {
            if let Some(object) = unused.pop() {
                return Ok(Self(object));
            }
            unused.reserve(*made + 1, GFP_KERNEL)?;
            let object = Arc::pin_init(T::new(), GFP_KERNEL)?;
            *made += 1;
            Ok(Self(object))
        })
    }

    #[inline]
    pub(crate) fn get(&self) -> &'static T {
        // SAFETY: The pool gets a reference before this one is dropped, and keeps it until `free`.
        unsafe { &*Arc::as_ptr(&self.0) }
    }
}

impl<T: Pooled> Drop for Lease<T> {
    fn drop(&mut self) {
        // By the invariants of `Pool`, there is room.
        let _ = T::pool().with(|_, unused| unused.push_within_capacity(self.0.clone()));
    }
}
