// SPDX-License-Identifier: GPL-2.0

//! Keeps everything through which the kernel can call into a driver module.
//!
//! A driver's handle holds only a [`Key`]. If the driver forgets the handle, the resource is still
//! shut down: when its parent device is unbound, or at the latest before the module's code is
//! freed.

use crate::bindings;
use kernel::{
    prelude::*,
    sync::{
        global_lock,
        Arc, //
    }, //
};

/// Something that must stop calling into a driver before the driver goes away.
pub(crate) trait Resource: Send + Sync {
    /// Stops all calls. Can be called more than once, and returns only when the first has ended.
    fn shut_down(&self);
}

/// Names an entry. Keys are never used again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Key(pub(crate) usize);

/// A registered resource.
pub(crate) struct Entry {
    key: Key,
    /// The address of the module that the resource calls into.
    owner: usize,
    resource: Arc<dyn Resource>,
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

/// Registers a resource of module `owner`.
pub(crate) fn insert(owner: &ThisModule, resource: Arc<dyn Resource>) -> Result<Key> {
    let mut entries = ENTRIES.lock();
    let key = Key(entries.last_key.checked_add(1).ok_or(ENOSPC)?);
    let owner = owner.as_ptr().addr();
    entries.list.push(
        Entry {
            key,
            owner,
            resource,
        },
        GFP_KERNEL,
    )?;
    entries.last_key = key.0;
    Ok(key)
}

/// Returns a resource, unless it has been released.
pub(crate) fn get(key: Key) -> Option<Arc<dyn Resource>> {
    let entries = ENTRIES.lock();
    let entry = entries.list.iter().find(|entry| entry.key == key)?;
    Some(entry.resource.clone())
}

/// Shuts a resource down and forgets it.
///
/// The entry stays until the shutdown has ended, so that every concurrent caller waits for it.
pub(crate) fn release(key: Key) {
    if let Some(resource) = get(key) {
        resource.shut_down();
        ENTRIES.lock().list.retain(|entry| entry.key != key);
    }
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
