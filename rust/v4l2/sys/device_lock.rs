// SPDX-License-Identifier: GPL-2.0

//! The lock of a `struct device`, which the driver core holds while it binds or unbinds.

use crate::{
    bindings,
    sys::raw_device, //
};
use core::marker::PhantomData;
use kernel::{
    device::Device,
    types::NotThreadSafe, //
};

/// Unlocks a device when it is dropped.
///
/// # Invariants
///
/// The current task holds the lock of the device.
pub(crate) struct DeviceGuard<'a>(&'a Device, NotThreadSafe);

impl<'a> DeviceGuard<'a> {
    pub(crate) fn try_new(device: &'a Device) -> Option<Self> {
        // SAFETY: The device is valid.
        let is_locked = unsafe { bindings::try_lock_device(raw_device(device)) };
        is_locked.then(|| Self(device, PhantomData))
    }

    pub(crate) fn device(&self) -> &Device {
        self.0
    }
}

impl Drop for DeviceGuard<'_> {
    fn drop(&mut self) {
        // SAFETY: By the type invariants, the current task holds the lock.
        unsafe { bindings::unlock_device(raw_device(self.0)) };
    }
}
