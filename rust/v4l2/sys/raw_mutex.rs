// SPDX-License-Identifier: GPL-2.0

//! A mutex that C code takes too.

use crate::bindings;
use core::marker::PhantomData;
use kernel::{
    prelude::*,
    sync::LockClassKey,
    types::{
        NotThreadSafe,
        Opaque, //
    }, //
};

/// A `struct mutex` that can be handed to the V4L2 core.
///
/// # Invariants
///
/// `mutex` is initialised.
#[repr(transparent)]
#[pin_data]
pub(crate) struct RawMutex {
    #[pin]
    mutex: Opaque<bindings::mutex>,
}

// SAFETY: An unlocked mutex belongs to no thread, and a locked one is borrowed by its guard.
unsafe impl Send for RawMutex {}

// SAFETY: A mutex is made to be used by several threads at once.
unsafe impl Sync for RawMutex {}

impl RawMutex {
    pub(crate) fn new(name: &'static CStr, key: Pin<&'static LockClassKey>) -> impl PinInit<Self> {
        pin_init!(Self {
            mutex <- Opaque::ffi_init(|slot| {
                // SAFETY: `slot` is valid for writes, and `name` and `key` are static.
                unsafe { bindings::__mutex_init(slot, name.as_char_ptr(), key.as_ptr()) }
            }),
        })
    }

    /// # Safety
    ///
    /// `mutex` must be initialised for `'a`.
    #[cfg(CONFIG_MEDIA_CONTROLLER)]
    pub(crate) unsafe fn from_raw<'a>(mutex: *mut bindings::mutex) -> &'a Self {
        // SAFETY: By the safety requirements, and because the type is transparent.
        unsafe { &*mutex.cast() }
    }

    #[inline]
    pub(crate) fn as_raw(&self) -> *mut bindings::mutex {
        self.mutex.get()
    }

    #[inline]
    pub(crate) fn lock(&self) -> MutexGuard<'_> {
        // SAFETY: By the type invariants, the mutex is initialised.
        unsafe { bindings::mutex_lock(self.as_raw()) };
        MutexGuard(self, PhantomData)
    }

    pub(crate) fn lock_interruptible(&self) -> Result<MutexGuard<'_>> {
        // SAFETY: By the type invariants, the mutex is initialised.
        match unsafe { bindings::lock_interruptible(self.as_raw()) } {
            0 => Ok(MutexGuard(self, PhantomData)),
            _ => Err(ERESTARTSYS),
        }
    }

    pub(crate) fn try_lock(&self) -> Option<MutexGuard<'_>> {
        // SAFETY: By the type invariants, the mutex is initialised.
        let locked = unsafe { bindings::mutex_trylock(self.as_raw()) } != 0;
        locked.then(|| MutexGuard(self, PhantomData))
    }

    /// Has lockdep, where it is enabled, check that the current task holds the mutex.
    #[inline]
    pub(crate) fn assert_held(&self) {
        if cfg!(CONFIG_LOCKDEP) {
            // SAFETY: By the type invariants, the mutex is initialised.
            unsafe { bindings::mutex_assert_is_held(self.as_raw()) };
        }
    }
}

/// Unlocks a [`RawMutex`] when it is dropped.
///
/// # Invariants
///
/// The current task holds the mutex.
#[must_use]
pub(crate) struct MutexGuard<'a>(&'a RawMutex, NotThreadSafe);

impl Drop for MutexGuard<'_> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: By the type invariants, the current task holds the mutex.
        unsafe { bindings::mutex_unlock(self.0.as_raw()) };
    }
}

/// Shows that the current task holds the lock of the node in question, and that nothing further up
/// its stack has borrowed what the lock protects.
pub(crate) struct Proof(NotThreadSafe);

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
