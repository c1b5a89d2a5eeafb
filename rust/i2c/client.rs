// SPDX-License-Identifier: GPL-2.0

//! An I2C device, as its driver's `probe` gets it.

use crate::bindings;
use kernel::{
    device::{
        Core,
        Device, //
    },
    prelude::*, //
};

/// An I2C device that is being probed.
///
/// # Invariants
///
/// `raw` is locked, in a callback of its driver, and `device` is a part of it.
#[doc(alias = "i2c_client")]
pub struct Client<'a> {
    raw: *mut bindings::i2c_client,
    device: &'a Device<Core<'a>>,
}

impl<'a> Client<'a> {
    /// # Safety
    ///
    /// `raw` must be locked, in a callback of its driver, for all of `'a`.
    pub(crate) unsafe fn from_raw(raw: *mut bindings::i2c_client) -> Self {
        // SAFETY: By the safety requirements.
        let device = unsafe { Device::from_raw(&raw mut (*raw).dev) };
        // INVARIANT: By the safety requirements.
        Self { raw, device }
    }

    pub(crate) fn as_raw(&self) -> *mut bindings::i2c_client {
        self.raw
    }

    /// Returns the name by which a [`Match::Id`](crate::Match::Id) knows the device.
    pub(crate) fn name(&self) -> &CStr {
        // SAFETY: By the type invariants the client is valid, and the core has ended its name.
        unsafe { CStr::from_char_ptr((&raw const (*self.raw).name).cast()) }
    }

    /// Returns the device, for its resources. Its name is the bus and the address, as in `1-0010`.
    pub fn device(&self) -> &Device<Core<'a>> {
        self.device
    }
}
