// SPDX-License-Identifier: GPL-2.0

//! Keeps everything through which the kernel can call into a driver module.
//!
//! A driver's handle holds only a [`Key`]. If the driver forgets the handle, the resource is still
//! shut down: when its parent device is unbound, or at the latest before the module's code is
//! freed.

use crate::{
    bindings,
    sys::raw_device, //
};
use kernel::{
    device::{
        Bound,
        Device, //
    },
    error::to_result,
    prelude::*,
    sync::{
        aref::ARef,
        global_lock,
        Arc,
        Completion, //
    }, //
};

/// Something that must stop calling into a driver before the driver goes away.
pub(crate) trait Resource: Send + Sync {
    /// Stops all calls. The registry calls it once.
    fn shut_down(&self);

    /// Returns whether this is a set of nodes, and not an empty one. It must take no lock.
    fn has_nodes(&self) -> bool {
        false
    }
}

/// Names an entry. Keys are never used again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Key(usize);

impl Key {
    fn as_action_data(self) -> *mut c_void {
        core::ptr::without_provenance_mut(self.0)
    }

    extern "C" fn on_unbind(key: *mut c_void) {
        release(Self(key.addr()));
    }
}

/// A registered resource.
pub(crate) struct Entry {
    key: Key,
    /// The address of the module that the resource calls into.
    owner: usize,
    /// The device whose unbinding releases the resource, through a devres action.
    device: Option<ARef<Device>>,
    resource: Arc<dyn Resource>,
    /// The address of the task that is shutting the resource down, or zero.
    releaser: usize,
    released: Arc<Completion>,
}

/// All registered resources, oldest first.
pub(crate) struct Entries {
    last_key: usize,
    list: KVec<Entry>,
}

global_lock! {
    // SAFETY: `init` runs before any driver can call this crate.
    unsafe(uninit) static ENTRIES: Mutex<Entries> = Entries {
        last_key: 0,
        list: KVec::new(),
    };
}

/// Prepares the registry.
///
/// # Safety
///
/// Must be called once, before anything else in this module.
pub(crate) unsafe fn init() {
    // SAFETY: By the safety requirements, this is the first use.
    unsafe { ENTRIES.init() };
}

/// Frees the registry's own memory. No driver is loaded by then, so it is empty.
pub(crate) fn exit() {
    ENTRIES.lock().list = KVec::new();
}

/// Registers a resource of module `owner`, which is also released when `device` is unbound.
pub(crate) fn insert(
    owner: &ThisModule,
    device: Option<&Device<Bound>>,
    resource: Arc<dyn Resource>,
) -> Result<Key> {
    let released = Arc::pin_init(Completion::new(), GFP_KERNEL)?;
    let mut entries = ENTRIES.lock();
    let key = Key(entries.last_key.checked_add(1).ok_or(ENOSPC)?);
    entries.last_key = key.0;
    entries.list.reserve(1, GFP_KERNEL)?;
    if let Some(device) = device {
        // SAFETY: The device is bound, and the action takes any number. `release` removes the
        // action, and runs before any driver's module goes, and so before this one does.
        to_result(unsafe {
            bindings::devm_add_action(
                raw_device(device),
                Some(Key::on_unbind),
                key.as_action_data(),
            )
        })?;
    }
    entries.list.push_within_capacity(Entry {
        key,
        owner: owner.as_ptr().addr(),
        device: device.map(Into::into),
        resource,
        releaser: 0,
        released,
    })?;
    Ok(key)
}

/// Returns a resource, unless it has been released.
pub(crate) fn get(key: Key) -> Option<Arc<dyn Resource>> {
    let entries = ENTRIES.lock();
    let entry = entries.list.iter().find(|entry| entry.key == key)?;
    Some(entry.resource.clone())
}

/// Returns whether a resource of `device` has nodes.
pub(crate) fn has_nodes(device: &Device) -> bool {
    let is_its = |other: &ARef<Device>| raw_device(other) == raw_device(device);
    let entries = ENTRIES.lock();
    let mut entries = entries.list.iter();
    entries.any(|entry| entry.device.as_ref().is_some_and(is_its) && entry.resource.has_nodes())
}

/// Shuts a resource down and forgets it.
///
/// The entry stays until the shutdown has ended, so that every other task waits for it. A call from
/// inside the shutdown, which drops a driver that owns the key, does nothing.
pub(crate) fn release(key: Key) {
    let task = current!().as_ptr().addr();
    let mut entries = ENTRIES.lock();
    let Some(entry) = entries.list.iter_mut().find(|entry| entry.key == key) else {
        return;
    };
    let (resource, released) = (entry.resource.clone(), entry.released.clone());
    match entry.releaser {
        0 => entry.releaser = task,
        releaser if releaser == task => return,
        _ => {
            // The resource can be a driver's code, so the task that ends it must drop it last.
            drop(resource);
            drop(entries);
            return released.wait_for_completion();
        }
    }
    drop(entries);
    resource.shut_down();
    drop(resource);

    let mut entries = ENTRIES.lock();
    let index = entries.list.iter().position(|entry| entry.key == key);
    let entry = index.and_then(|index| entries.list.remove(index).ok());
    drop(entries);
    if let Some(device) = entry.and_then(|entry| entry.device) {
        // SAFETY: The device is valid. The call does nothing if the action has run.
        unsafe {
            bindings::devm_remove_action_nowarn(
                raw_device(&device),
                Some(Key::on_unbind),
                key.as_action_data(),
            )
        };
    }
    released.complete_all();
}

/// Releases what `module` has left behind, newest first.
pub(crate) fn release_all_of(module: *mut bindings::module) {
    let newest = || {
        let entries = ENTRIES.lock();
        let entry = entries
            .list
            .iter()
            .rfind(|entry| entry.owner == module.addr())?;
        Some(entry.key)
    };
    while let Some(key) = newest() {
        release(key);
    }
}
