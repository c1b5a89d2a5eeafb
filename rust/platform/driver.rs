// SPDX-License-Identifier: GPL-2.0

//! The registration of a driver.
//!
//! C header: `include/linux/platform_device.h`.

use core::{
    marker::PhantomData,
    mem::offset_of, //
};
use kernel::{
    bindings,
    device::Core,
    error::to_result,
    platform::Device,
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

/// A driver of platform devices.
#[doc(alias = "platform_driver")]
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
    fn probe(device: &Device<Core<'_>>, info: &'static Self::Info) -> Result<Self::Data>;
}

/// A registered driver.
///
/// # Invariants
///
/// `driver` is registered, with the callbacks of `T` and with `_tables`.
pub struct Registration<T> {
    driver: Pin<KBox<Opaque<bindings::platform_driver>>>,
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
        size_of::<bindings::platform_device_id>(),
        offset_of!(bindings::platform_device_id, driver_data),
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
        let driver = KBox::pin(Opaque::<bindings::platform_driver>::zeroed(), GFP_KERNEL)?;
        let raw = driver.get();
        // SAFETY: Nothing else has the driver yet. It, the tables and the callbacks stay valid
        // until it is unregistered, by the safety requirements.
        to_result(unsafe {
            (*raw).id_table = tables.install((&raw mut (*raw).driver).cast(), name).cast();
            (*raw).probe = Some(Self::probe);
            (*raw).remove = Some(Self::remove);
            bindings::__platform_driver_register(raw, module.as_ptr(), name.as_char_ptr())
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
    unsafe extern "C" fn probe(raw: *mut bindings::platform_device) -> c_int {
        // SAFETY: `Device` wraps the C structure, which is locked during a callback.
        let device = unsafe { &*raw.cast::<Device<Core<'_>>>() };
        // SAFETY: Each platform device has a name.
        let name = unsafe { CStr::from_char_ptr((*raw).name) };
        let probe = |info| T::probe(device, info);
        // SAFETY: By the safety requirements.
        unsafe { bus::probe(device.as_ref(), name, T::MATCHES, probe) }
    }

    /// # Safety
    ///
    /// Must only be called by the bus, as the `remove` of the driver.
    unsafe extern "C" fn remove(raw: *mut bindings::platform_device) {
        // SAFETY: `Device` wraps the C structure, which is locked during a callback.
        let device = unsafe { &*raw.cast::<Device<Core<'_>>>() };
        // SAFETY: By the safety requirements, `probe` has succeeded.
        unsafe { bus::remove::<T::Data>(device.as_ref()) };
    }
}

impl<T> Drop for Registration<T> {
    fn drop(&mut self) {
        // SAFETY: By the type invariants, the driver is registered.
        unsafe { bindings::platform_driver_unregister(self.driver.get()) };
    }
}
