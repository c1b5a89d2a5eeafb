// SPDX-License-Identifier: GPL-2.0

//! The registration of a driver.
//!
//! C header: `include/linux/i2c.h`.

use crate::{
    bindings,
    client::Client, //
};
use core::{
    marker::PhantomData,
    mem::offset_of, //
};
use kernel::{
    error::to_result,
    prelude::*,
    types::Opaque, //
};
use power::{
    bus::{
        self,
        Layout,
        Tables, //
    },
    Match, //
};

/// A driver of I2C devices.
#[doc(alias = "i2c_driver")]
pub trait Driver: 'static {
    /// What tells the devices in [`MATCHES`](Self::MATCHES) apart.
    type Info: 'static;

    /// What is kept while a device is bound. The unbind drops it before any resource.
    type Data: Send + 'static;

    /// The devices that the driver takes.
    const MATCHES: &'static [(Match, Self::Info)];

    /// Whether the module has aliases, by which it is loaded when such a device appears.
    #[doc(alias = "MODULE_DEVICE_TABLE")]
    const AUTOLOAD: bool = true;

    /// Binds a device.
    fn probe(client: &Client<'_>, info: &'static Self::Info) -> Result<Self::Data>;
}

/// A registered driver.
///
/// # Invariants
///
/// `driver` is registered, with the callbacks of `T` and with `_tables`.
pub struct Registration<T> {
    driver: Pin<KBox<Opaque<bindings::i2c_driver>>>,
    _tables: Tables,
    _type: PhantomData<T>,
}

// SAFETY: A driver can be unregistered on any thread.
unsafe impl<T> Send for Registration<T> {}

// SAFETY: A shared reference gives access to nothing.
unsafe impl<T> Sync for Registration<T> {}

impl<T: Driver> Registration<T> {
    /// The layout of the bus's own table.
    pub const ID: Layout = Layout::id(
        size_of::<bindings::i2c_device_id>(),
        offset_of!(bindings::i2c_device_id, driver_data),
    );

    /// The devices that load the module.
    pub const ALIASES: &'static [(Match, T::Info)] = if T::AUTOLOAD { T::MATCHES } else { &[] };

    /// Registers the driver.
    ///
    /// # Safety
    ///
    /// The result must be dropped before `module`, which has the code of `T`, is unloaded.
    pub unsafe fn new(name: &'static CStr, module: &'static ThisModule) -> Result<Self> {
        let tables = Tables::new(T::MATCHES, Self::ID)?;
        let driver = KBox::pin(Opaque::<bindings::i2c_driver>::zeroed(), GFP_KERNEL)?;
        let raw = driver.get();
        // SAFETY: Nothing else has the driver yet. It, the tables and the callbacks stay valid
        // until it is unregistered, by the safety requirements.
        to_result(unsafe {
            (*raw).id_table = tables.install((&raw mut (*raw).driver).cast(), name).cast();
            (*raw).probe = Some(Self::probe);
            (*raw).remove = Some(Self::remove);
            bindings::i2c_register_driver(module.as_ptr(), raw)
        })?;
        // INVARIANT: That has succeeded.
        Ok(Self {
            driver,
            _tables: tables,
            _type: PhantomData,
        })
    }

    /// # Safety
    ///
    /// Must only be called by the bus, as the `probe` of the driver.
    unsafe extern "C" fn probe(raw: *mut bindings::i2c_client) -> c_int {
        // SAFETY: By the safety requirements.
        let client = unsafe { Client::from_raw(raw) };
        let probe = |info| T::probe(&client, info);
        // SAFETY: By the safety requirements.
        unsafe { bus::probe(client.device(), client.name(), T::MATCHES, probe) }
    }

    /// # Safety
    ///
    /// Must only be called by the bus, as the `remove` of the driver.
    unsafe extern "C" fn remove(raw: *mut bindings::i2c_client) {
        // SAFETY: By the safety requirements.
        let client = unsafe { Client::from_raw(raw) };
        // SAFETY: By the safety requirements, `probe` has succeeded.
        unsafe { bus::remove::<T::Data>(client.device()) };
    }
}

impl<T> Drop for Registration<T> {
    fn drop(&mut self) {
        // SAFETY: By the type invariants, the driver is registered.
        unsafe { bindings::i2c_del_driver(self.driver.get()) };
    }
}
