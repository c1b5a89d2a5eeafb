// SPDX-License-Identifier: GPL-2.0

//! The `dev_pm_ops` of all drivers, and the list through which they find a device's hardware.
//!
//! C header: `include/linux/pm.h`.

use crate::bindings::{
    self,
    raw_device, //
};
use kernel::{
    device::Device,
    error::from_result,
    prelude::*,
    sync::{
        global_lock,
        Arc, //
    }, //
};

/// What the PM core asks of a device.
#[derive(Clone, Copy)]
pub(crate) enum Event {
    RuntimeSuspend,
    RuntimeResume,
    Sleep,
    Wake,
}

/// The hardware of a device.
pub(crate) trait Listener: Send + Sync {
    fn handle(&self, event: Event) -> Result;
}

/// The address of a device, and its hardware.
type Entry = (usize, Arc<dyn Listener>);

global_lock! {
    // SAFETY: The module initialises it, before any driver can call this crate.
    unsafe(uninit) static LISTENERS: Mutex<KVec<Entry>> = KVec::new();
}

/// Sends the events of `device` to `listener`. Gives `EBUSY` if it has one.
pub(crate) fn listen(device: &Device, listener: Arc<dyn Listener>) -> Result {
    let address = raw_device(device).addr();
    let mut listeners = LISTENERS.lock();
    if listeners.iter().any(|entry| entry.0 == address) {
        return Err(EBUSY);
    }
    Ok(listeners.push((address, listener), GFP_KERNEL)?)
}

/// Undoes [`listen`], and does not wait for an event that is being handled.
pub(crate) fn forget(device: &Device) {
    let address = raw_device(device).addr();
    LISTENERS.lock().retain(|entry| entry.0 != address);
}

fn send(device: *mut bindings::device, event: Event) -> c_int {
    let listeners = LISTENERS.lock();
    let entry = listeners.iter().find(|entry| entry.0 == device.addr());
    let listener = entry.map(|entry| entry.1.clone());
    drop(listeners);
    from_result(|| {
        listener.map_or(Ok(()), |listener| listener.handle(event))?;
        Ok(0)
    })
}

extern "C" fn runtime_suspend(device: *mut bindings::device) -> c_int {
    send(device, Event::RuntimeSuspend)
}

extern "C" fn runtime_resume(device: *mut bindings::device) -> c_int {
    send(device, Event::RuntimeResume)
}

extern "C" fn sleep(device: *mut bindings::device) -> c_int {
    send(device, Event::Sleep)
}

extern "C" fn wake(device: *mut bindings::device) -> c_int {
    send(device, Event::Wake)
}

pub(crate) static OPERATIONS: bindings::dev_pm_ops = bindings::dev_pm_ops {
    runtime_suspend: Some(runtime_suspend),
    runtime_resume: Some(runtime_resume),
    suspend: Some(sleep),
    freeze: Some(sleep),
    poweroff: Some(sleep),
    resume: Some(wake),
    thaw: Some(wake),
    restore: Some(wake),
    // SAFETY: All fields are optional function pointers.
    ..unsafe { core::mem::zeroed() }
};

/// The module.
pub(crate) struct Callbacks;

impl kernel::Module for Callbacks {
    fn init(_module: &'static ThisModule) -> Result<Self> {
        // SAFETY: This runs once, before any driver.
        unsafe { LISTENERS.init() };
        Ok(Self)
    }
}

impl Drop for Callbacks {
    fn drop(&mut self) {
        // No driver is loaded, so the list is empty.
        *LISTENERS.lock() = KVec::new();
    }
}
