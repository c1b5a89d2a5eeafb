// SPDX-License-Identifier: GPL-2.0

//! Values that last until their device is unbound.

use crate::bindings::{
    self,
    raw_device, //
};
use kernel::{
    device::{
        Core,
        Device, //
    },
    devres,
    prelude::*,
    static_lock_class,
    sync::{
        Arc,
        LockClassKey,
        Mutex, //
    }, //
};

/// A value that is dropped when its device is unbound, and not before.
///
/// This is a [`Devres`](kernel::devres::Devres) for users that sleep. Values are dropped newest
/// first, in one order with the device's other resources. Dropping the handle never sleeps.
pub struct Managed<T>(Arc<Mutex<Option<T>>>);

/// Lockdep wants one address for the name of a class, and generic code has a copy in each module.
#[inline(never)]
fn lock_class() -> (&'static CStr, Pin<&'static LockClassKey>) {
    (c"Managed", static_lock_class!())
}

/// The device's reference.
struct Owner<T: Unpin>(Arc<Mutex<Option<T>>>);

impl<T: Unpin> Drop for Owner<T> {
    fn drop(&mut self) {
        let value = self.0.lock().take();
        drop(value);
    }
}

impl<T: Send + Unpin + 'static> Managed<T> {
    /// Gives `value` to `device`.
    pub fn new(device: &Device<Core<'_>>, value: T) -> Result<Self> {
        let (name, key) = lock_class();
        let shared = Arc::pin_init(Mutex::new(Some(value), name, key), GFP_KERNEL)?;
        devres::register(device, Owner(shared.clone()), GFP_KERNEL)?;
        Ok(Self(shared))
    }

    /// Calls `f` under a mutex, for which an unbind waits. After the unbind, gives `ENODEV`.
    pub fn with<R>(&self, f: impl FnOnce(&mut T) -> Result<R>) -> Result<R> {
        f((*self.0.lock()).as_mut().ok_or(ENODEV)?)
    }
}

/// Logs that a resource is missing, or records why the probe is deferred. Returns `error`.
pub(crate) fn missing(device: &Device, error: Error, kind: &CStr, name: Option<&CStr>) -> Error {
    let (kind, name) = (kind.as_char_ptr(), optional_name(name));
    // SAFETY: The device and the strings are valid, and the name may be null.
    unsafe { bindings::report_missing(raw_device(device), error.to_errno(), kind, name) };
    error
}

/// Returns a name as C takes one that may be left out.
pub(crate) fn optional_name(name: Option<&CStr>) -> *const c_char {
    name.map_or(core::ptr::null(), |name| name.as_char_ptr())
}
