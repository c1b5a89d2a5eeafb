// SPDX-License-Identifier: GPL-2.0

//! A parent device for drivers that have no hardware.

use crate::{
    bindings,
    sys::{
        in_class,
        registry::{
            self,
            Key,
            Resource, //
        }, //
    }, //
};
use core::ptr;
use kernel::{
    container_of,
    device::{
        Bound,
        Device,
        Normal, //
    },
    devres,
    error::{
        from_err_ptr,
        from_result,
        to_result, //
    },
    prelude::*,
    str::CString,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc,
        Mutex, //
    },
    types::Opaque, //
};

/// Declares a kernel module that has one [`VirtualDevice`](crate::VirtualDevice).
///
/// `device` and `probe` are the arguments of [`VirtualDevice::new`](crate::VirtualDevice::new). The
/// other fields are those of the kernel's `module!`, without `type`. The [crate's example](crate)
/// ends with one.
#[macro_export]
macro_rules! module_virtual_driver {
    (device: $device:expr, probe: $probe:expr, $($fields:tt)*) => {
        struct VirtualDriverModule {
            _device: $crate::VirtualDevice,
        }

        impl ::kernel::Module for VirtualDriverModule {
            fn init(module: &'static ::kernel::ThisModule) -> ::kernel::error::Result<Self> {
                $crate::VirtualDevice::new(module, $device, $probe).map(|_device| Self { _device })
            }
        }

        ::kernel::prelude::module! {
            type: VirtualDriverModule,
            $($fields)*
        }
    };
}

type Probe = KBox<dyn Fn(&Device<Bound>) -> Result + Send + Sync>;

/// A platform device together with its driver, as vivid and vim2m have.
///
/// Unlike a faux device, it can be unbound and bound again through sysfs, so a driver on it can be
/// tested for removal. Dropping it removes the device, and so does unloading the module.
#[doc(alias = "platform_device")]
#[must_use = "dropping a virtual device removes it"]
pub struct VirtualDevice(Key);

impl VirtualDevice {
    /// Makes a device called `name`, and binds it.
    ///
    /// `probe` runs at each bind, and its result is dropped at the unbind. This fails with the
    /// error of the first `probe`, and with `EBUSY` if the name is taken.
    pub fn new<T, F>(module: &'static ThisModule, name: &CStr, probe: F) -> Result<Self>
    where
        T: Send + 'static,
        F: Fn(&Device<Bound>) -> Result<T> + Send + Sync + 'static,
    {
        let keep = move |device: &Device<Bound>| {
            devres::register::<T, Error>(device, probe(device), GFP_KERNEL)
        };
        Self::create(module, name, KBox::new(keep, GFP_KERNEL)?)
    }

    fn create(module: &'static ThisModule, name: &CStr, probe: Probe) -> Result<Self> {
        let pair = Arc::pin_init(
            try_pin_init!(Pair {
                driver: Opaque::zeroed(),
                name: name.try_into()?,
                probe,
                outcome: Atomic::new(ENODEV.to_errno()),
                parts <- in_class!("VirtualDevice", Mutex::new, Parts::default()),
            }),
            GFP_KERNEL,
        )?;
        let this = Self(registry::insert(module, None, pair.clone())?);
        // SAFETY: The registry shuts the pair down before it drops it, and before the module goes.
        unsafe { pair.register(module) }?;
        Ok(this)
    }
}

impl Drop for VirtualDevice {
    fn drop(&mut self) {
        registry::release(self.0);
    }
}

/// What is registered with the driver core.
#[derive(Default)]
struct Parts {
    driver: bool,
    device: Option<ptr::NonNull<bindings::platform_device>>,
}

// SAFETY: A platform device can be unregistered on any thread.
unsafe impl Send for Parts {}

/// A platform driver and its one device.
#[pin_data]
struct Pair {
    #[pin]
    driver: Opaque<bindings::platform_driver>,
    name: CString,
    probe: Probe,
    /// The result of the last probe.
    outcome: Atomic<c_int>,
    #[pin]
    parts: Mutex<Parts>,
}

// SAFETY: The driver core locks what changes in `driver`.
unsafe impl Send for Pair {}

// SAFETY: As above.
unsafe impl Sync for Pair {}

impl Pair {
    /// # Safety
    ///
    /// Must be called once. `shut_down` must follow before `self` or `module` goes away.
    unsafe fn register(&self, module: &ThisModule) -> Result {
        let mut parts = self.parts.lock();
        let (driver, name) = (self.driver.get(), self.name.as_char_ptr());
        // SAFETY: The driver is zeroed, and by the safety requirements it and its name stay valid.
        unsafe {
            (*driver).probe = Some(Self::probe);
            (*driver).driver.name = name;
            (*driver).driver.probe_type = bindings::probe_type_PROBE_FORCE_SYNCHRONOUS;
            to_result(bindings::register_platform_driver(driver, module.as_ptr()))?;
            parts.driver = true;
            parts.device =
                ptr::NonNull::new(from_err_ptr(bindings::register_platform_device(name))?);
        }
        to_result(self.outcome.load(Relaxed))
    }

    /// # Safety
    ///
    /// Must only be called by the driver core, as the `probe` function of a `Pair`.
    unsafe extern "C" fn probe(device: *mut bindings::platform_device) -> c_int {
        // SAFETY: The device is being bound to the driver in a `Pair`, which is registered.
        let (this, device) = unsafe {
            let driver = container_of!((*device).dev.driver, bindings::platform_driver, driver);
            let this = &*container_of!(Opaque::cast_from(driver), Self, driver);
            (
                this,
                Device::<Normal>::from_raw(&raw mut (*device).dev).as_bound(),
            )
        };
        let outcome = from_result(|| (this.probe)(device).map(|()| 0));
        this.outcome.store(outcome, Relaxed);
        outcome
    }
}

impl Resource for Pair {
    fn shut_down(&self) {
        let mut parts = self.parts.lock();
        if let Some(device) = parts.device.take() {
            // SAFETY: The device is registered, and this is the only call for it.
            unsafe { bindings::platform_device_unregister(device.as_ptr()) };
        }
        if core::mem::take(&mut parts.driver) {
            // SAFETY: The driver is registered, and this is the only call for it.
            unsafe { bindings::platform_driver_unregister(self.driver.get()) };
        }
    }
}
