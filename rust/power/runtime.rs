// SPDX-License-Identifier: GPL-2.0

//! Runtime PM and system sleep.
//!
//! C header: `include/linux/pm_runtime.h`.

use crate::{
    bindings::{
        self,
        raw_device, //
    },
    callbacks::{
        self,
        Event,
        Listener, //
    }, //
};
use core::ops::Deref;
use kernel::{
    device::{
        Core,
        Device, //
    },
    devres,
    error::to_result,
    prelude::*,
    static_lock_class,
    sync::{
        aref::ARef,
        atomic::{
            Acquire,
            Atomic,
            Full,
            Relaxed,
            Release, //
        },
        Arc,
        LockClassKey,
        Mutex, //
    },
    time::Delta, //
};

/// The registers and resources of a device, with the way to switch its power.
///
/// The two methods are called in process context, and never at the same time.
#[doc(alias = "dev_pm_ops")]
pub trait Hardware: Send + Sync + 'static {
    /// How long the power stays on after the last guard has gone.
    #[doc(alias = "pm_runtime_set_autosuspend_delay")]
    const AUTOSUSPEND: Delta = Delta::from_secs(1);

    /// Whether a system sleep takes the power away although there are guards.
    ///
    /// That suits a device whose users are its children, such as video nodes, because those are
    /// suspended before it and resumed after it. Idle hardware is switched off in any case.
    const SLEEPS_IN_USE: bool = true;

    /// Switches the power on, and brings the hardware to a known state.
    #[doc(alias = "runtime_resume")]
    fn power_on(&self) -> Result;

    /// Switches the power off. It is also called after [`power_on`](Self::power_on) has failed.
    #[doc(alias = "runtime_suspend")]
    fn power_off(&self);
}

/// Lockdep wants one address for the name of a class, and generic code has a copy in each module.
#[inline(never)]
fn lock_class() -> (&'static CStr, Pin<&'static LockClassKey>) {
    (c"Power", static_lock_class!())
}

/// The count of guards after the unbind.
const UNBOUND: isize = -1;

/// # Invariants
///
/// `guards` is [`UNBOUND`], or a number of runtime PM references to `device` that this owns.
#[pin_data]
struct Shared<H> {
    device: ARef<Device>,
    hardware: H,
    guards: Atomic<isize>,
    /// Only changes with `switch` held.
    is_on: Atomic<bool>,
    /// The outcome of the last `power_on`.
    #[pin]
    switch: Mutex<Result>,
}

impl<H: Hardware> Shared<H> {
    fn raw(&self) -> *mut bindings::device {
        raw_device(&self.device)
    }

    fn is_bound(&self) -> bool {
        self.guards.load(Relaxed) != UNBOUND
    }

    /// Changes the count of guards, and returns whether there still is one.
    fn count(&self, change: isize) -> bool {
        let mut count = self.guards.load(Relaxed);
        while count != UNBOUND {
            match self.guards.cmpxchg(count, count + change, Full) {
                Ok(_) => return true,
                Err(actual) => count = actual,
            }
        }
        false
    }

    fn switch_on(&self) -> Result {
        let mut outcome = self.switch.lock();
        if !self.is_bound() {
            return Err(ENODEV);
        }
        if !self.is_on.load(Relaxed) {
            *outcome = self.hardware.power_on();
            outcome.inspect_err(|_| self.hardware.power_off())?;
            self.is_on.store(true, Release);
        }
        Ok(())
    }

    fn switch_off(&self, even_in_use: bool) {
        let _switch = self.switch.lock();
        if (even_in_use || self.guards.load(Relaxed) <= 0) && self.is_on.xchg(false, Full) {
            self.hardware.power_off();
        }
    }
}

impl<H: Hardware> Listener for Shared<H> {
    fn handle(&self, event: Event) -> Result {
        match event {
            Event::RuntimeSuspend => self.switch_off(true),
            // The PM core would refuse every later resume after any other error.
            Event::RuntimeResume => self.switch_on().or(Err(EAGAIN))?,
            // Runtime PM stays enabled, so that a user which wakes first can have its guard.
            Event::Sleep => self.switch_off(H::SLEEPS_IN_USE),
            // SAFETY: The device is valid.
            Event::Wake if unsafe { bindings::pm_runtime_status_suspended(self.raw()) } => {}
            Event::Wake => self.switch_on()?,
        }
        Ok(())
    }
}

/// The device's reference, for as long as runtime PM is enabled.
struct Binding<H: Hardware>(Arc<Shared<H>>);

impl<H: Hardware> Drop for Binding<H> {
    fn drop(&mut self) {
        // INVARIANT: The references of guards that are kept or forgotten are put below.
        let references = self.0.guards.xchg(UNBOUND, Full);
        // SAFETY: The device is valid.
        unsafe { bindings::pm_runtime_disable(self.0.raw()) };
        self.0.switch_off(true);
        // SAFETY: The device is valid, and by the invariants of `Shared` it has these references.
        unsafe { bindings::reset_runtime_pm(self.0.raw(), references) };
        callbacks::forget(&self.0.device);
    }
}

/// Hardware that has power while it is in use. Clones share it.
///
/// The unbind switches the power off, whatever guards are left. Without `CONFIG_PM`, the power
/// stays on from the first guard until then.
#[doc(alias = "pm_runtime_enable")]
pub struct Power<H: Hardware>(Arc<Shared<H>>);

impl<H: Hardware> Clone for Power<H> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<H: Hardware> Power<H> {
    /// Enables runtime PM for `device`, whose `hardware` is off.
    ///
    /// Fails with `EBUSY` the second time, and with `EINVAL` unless the driver is one of the `i2c`
    /// or the `platform` crate.
    pub fn new(device: &Device<Core<'_>>, hardware: H) -> Result<Self> {
        // SAFETY: The device is locked, in a callback of its driver.
        if unsafe { (*(*raw_device(device)).driver).pm } != &raw const callbacks::OPERATIONS {
            dev_err!(
                device,
                "driver mistake: Power::new needs PM callbacks, which this driver lacks. \
                 Declare it with the module_driver! of the i2c or the platform crate.\n"
            );
            return Err(EINVAL);
        }
        let (name, key) = lock_class();
        let shared = Arc::pin_init(
            pin_init!(Shared {
                device: device.into(),
                hardware,
                guards: Atomic::new(0),
                is_on: Atomic::new(false),
                switch <- Mutex::new(Ok(()), name, key),
            }),
            GFP_KERNEL,
        )?;
        callbacks::listen(device, shared.clone())?;
        let delay = H::AUTOSUSPEND.as_millis().clamp(0, c_int::MAX.into()) as c_int;
        // SAFETY: The device is valid. The binding undoes this.
        unsafe { bindings::start_runtime_pm(shared.raw(), delay) };
        devres::register(device, Binding(shared.clone()), GFP_KERNEL)?;
        Ok(Self(shared))
    }

    /// Returns the device, for messages.
    pub fn device(&self) -> &Device {
        &self.0.device
    }

    /// Makes a guard of a runtime PM reference that the caller has taken.
    fn adopt(&self) -> Option<On<H>> {
        // INVARIANT: The count takes the reference.
        if self.0.count(1) {
            return Some(On(self.clone()));
        }
        // SAFETY: The device is valid.
        unsafe { bindings::pm_runtime_put_autosuspend(self.0.raw()) };
        None
    }

    /// Switches the power on if it is off, and keeps it on. This may sleep.
    ///
    /// Fails with the error of [`Hardware::power_on`], which the next call tries again, and with
    /// `ENODEV` after the unbind.
    #[doc(alias = "pm_runtime_resume_and_get")]
    pub fn on(&self) -> Result<On<H>> {
        if !self.0.is_bound() {
            return Err(ENODEV);
        }
        // SAFETY: The device is valid.
        if let Err(error) = to_result(unsafe { bindings::pm_runtime_resume_and_get(self.0.raw()) })
        {
            return Err(match *self.0.switch.lock() {
                _ if !self.0.is_bound() => ENODEV,
                Err(cause) if error == EAGAIN => cause,
                _ => error,
            });
        }
        let guard = self.adopt().ok_or(ENODEV)?;
        // A system sleep switches the power behind the back of runtime PM.
        self.0.switch_on()?;
        Ok(guard)
    }

    /// Keeps the power on if it is on. This works in any context, so an interrupt handler uses it.
    #[doc(alias("pm_runtime_get_if_active", "pm_runtime_get_if_in_use"))]
    pub fn if_on(&self) -> Option<On<H>> {
        // SAFETY: The device is valid.
        if !self.0.is_bound() || !unsafe { bindings::get_if_active(self.0.raw()) } {
            return None;
        }
        self.adopt().filter(|_| self.0.is_on.load(Acquire))
    }
}

/// Keeps the power on, and leads to the hardware.
///
/// It can be dropped in any context while the device is bound.
#[doc(alias = "pm_runtime_put_autosuspend")]
#[must_use = "the power may go off once the guard has been dropped"]
pub struct On<H: Hardware>(Power<H>);

impl<H: Hardware> Deref for On<H> {
    type Target = H;

    fn deref(&self) -> &H {
        &self.0 .0.hardware
    }
}

impl<H: Hardware> Drop for On<H> {
    fn drop(&mut self) {
        let shared = &self.0 .0;
        // INVARIANT: The reference that leaves the count is put.
        if shared.count(-1) {
            // SAFETY: The device is valid.
            unsafe { bindings::pm_runtime_put_autosuspend(shared.raw()) };
        }
    }
}
