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

    #[inline]
    pub(crate) fn as_raw(&self) -> *mut bindings::mutex {
        self.mutex.get()
    }

    pub(crate) fn lock(&self) -> Held<'_> {
        // SAFETY: By the type invariants, the mutex is initialised.
        unsafe { bindings::mutex_lock(self.as_raw()) };
        Held(self, PhantomData)
    }

    pub(crate) fn lock_interruptible(&self) -> Result<Held<'_>> {
        // SAFETY: By the type invariants, the mutex is initialised.
        match unsafe { bindings::lock_interruptible(self.as_raw()) } {
            0 => Ok(Held(self, PhantomData)),
            _ => Err(ERESTARTSYS),
        }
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
pub(crate) struct Held<'a>(&'a RawMutex, NotThreadSafe);

impl Drop for Held<'_> {
    fn drop(&mut self) {
        // SAFETY: By the type invariants, the current task holds the mutex.
        unsafe { bindings::mutex_unlock(self.0.as_raw()) };
    }
}
