// SPDX-License-Identifier: GPL-2.0

//! A spinlock that is safe to share with a hard interrupt handler.

use crate::bindings;
use core::cell::UnsafeCell;
use kernel::{
    prelude::*,
    sync::LockClassKey,
    types::Opaque, //
};

/// Creates an [`IrqLock`](crate::IrqLock) initialiser with a new lock class.
#[macro_export]
macro_rules! new_irq_lock {
    ($value:expr $(, $name:literal)? $(,)?) => {
        $crate::IrqLock::new(
            $value,
            ::kernel::optional_name!($($name)?),
            ::kernel::static_lock_class!(),
        )
    };
}

/// A spinlock that disables local interrupts while it is held.
///
/// A driver keeps what it shares with its interrupt handler in one of these, such as the buffer
/// that the hardware is filling. Make one with [`new_irq_lock!`].
///
/// # Invariants
///
/// `lock` is initialised, and `value` is only accessed with it held.
#[doc(alias = "spin_lock_irqsave")]
#[pin_data]
pub struct IrqLock<T> {
    #[pin]
    lock: Opaque<bindings::spinlock_t>,
    value: UnsafeCell<T>,
}

// SAFETY: A spinlock belongs to no thread, so moving the lock only moves the `T`.
unsafe impl<T: Send> Send for IrqLock<T> {}

// SAFETY: By the type invariants, one thread at a time has access to the `T`.
unsafe impl<T: Send> Sync for IrqLock<T> {}

impl<T> IrqLock<T> {
    /// Creates an initialiser for a lock of class `key`.
    pub fn new(
        value: T,
        name: &'static CStr,
        key: Pin<&'static LockClassKey>,
    ) -> impl PinInit<Self> {
        pin_init!(Self {
            lock <- Opaque::ffi_init(|slot| {
                // SAFETY: `slot` is valid for writes, and `name` and `key` are static.
                unsafe { bindings::__spin_lock_init(slot, name.as_char_ptr(), key.as_ptr()) }
            }),
            value: UnsafeCell::new(value),
        })
    }

    /// Runs `f` with the lock held. Works in any context, and `f` must not sleep.
    #[inline]
    pub fn with<R>(&self, f: impl FnOnce(&mut T) -> R) -> R {
        // SAFETY: By the type invariants, the lock is initialised.
        let flags = unsafe { bindings::spin_lock_irqsave(self.lock.get()) };
        // SAFETY: The lock is held, so by the type invariants this access is exclusive.
        let result = f(unsafe { &mut *self.value.get() });
        // SAFETY: The lock was taken above, which gave `flags`.
        unsafe { bindings::spin_unlock_irqrestore(self.lock.get(), flags) };
        result
    }
}
