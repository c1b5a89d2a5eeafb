// SPDX-License-Identifier: GPL-2.0

//! The driver's data for a buffer, which is lent to closures of the driver.

use kernel::{
    prelude::*,
    sync::{
        atomic::{
            Acquire,
            Atomic,
            Relaxed,
            Release, //
        },
        rcu, //
    },
    time::{
        delay::fsleep,
        Delta, //
    }, //
};

/// A value that is not dropped while a closure has it.
///
/// RCU alone cannot promise that: on some kernels, a closure that sleeps ends its section.
pub(crate) struct Lent<D> {
    borrowers: Atomic<i32>,
    value: D,
}

impl<D> Lent<D> {
    pub(crate) fn new(value: D) -> Result<KBox<Self>> {
        let borrowers = Atomic::new(0);
        Ok(KBox::new(Self { borrowers, value }, GFP_KERNEL)?)
    }

    /// Ends the section of `guard`, and runs `f` on the value.
    ///
    /// # Safety
    ///
    /// `this` must be valid. [`Lent::free`] must not be called on it before that section has ended.
    #[inline]
    pub(crate) unsafe fn lend<R>(
        this: *const Self,
        guard: rcu::Guard,
        f: impl FnOnce(&D) -> R,
    ) -> R {
        // SAFETY: By the safety requirements. `free` then waits until the count is back.
        unsafe {
            (*this).borrowers.add(1, Relaxed);
            drop(guard);
            let result = f(&(*this).value);
            (*this).borrowers.fetch_sub(1, Release);
            result
        }
    }

    /// Waits for the closures that have the value, and drops it.
    ///
    /// # Safety
    ///
    /// `this` must own a box from [`Lent::new`], and no further loan may begin.
    pub(crate) unsafe fn free(this: *mut Self) {
        // SAFETY: By the safety requirements. Once the count is zero, nothing refers to the box.
        unsafe {
            while (*this).borrowers.load(Acquire) != 0 {
                fsleep(Delta::from_millis(1));
            }
            drop(KBox::from_raw(this));
        }
    }
}
