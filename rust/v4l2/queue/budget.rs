// SPDX-License-Identifier: GPL-2.0

//! Bounds the memory that applications make videobuf2 allocate, and that no cgroup is charged for.
//!
//! That is the buffers of its vmalloc allocator, and its tables for memory from elsewhere.

use crate::bindings;
use kernel::{
    prelude::*,
    sync::global_lock, //
};

/// Memory that has outlived its buffer, in a mapping or a dma-buf.
///
/// # Invariants
///
/// `page` owns a reference to the first page. It is the last one once the memory has been freed.
struct Orphan {
    page: *mut c_void,
    device: usize,
    bytes: usize,
}

// SAFETY: A page belongs to no thread.
unsafe impl Send for Orphan {}

/// The bytes that each device uses, by its address. A device that uses none has no entry.
struct Usage(KVec<(usize, usize)>);

impl Usage {
    fn fits(&self, device: usize, bytes: usize, share: usize) -> bool {
        let own = self.0.iter().find(|entry| entry.0 == device);
        let total: usize = self.0.iter().map(|entry| entry.1).sum();
        // SAFETY: The function has no requirements.
        let total_limit = unsafe { bindings::total_memory_limit() };
        own.map_or(0, |entry| entry.1) + bytes <= device_limit() / share
            && total + bytes <= total_limit / share
    }

    fn add(&mut self, device: usize, bytes: usize) -> Result {
        match self.0.iter_mut().find(|entry| entry.0 == device) {
            Some(entry) => entry.1 += bytes,
            None => self.0.push((device, bytes), GFP_KERNEL)?,
        }
        Ok(())
    }

    fn remove(&mut self, device: usize, bytes: usize) {
        self.0.retain(|entry| {
            if entry.0 == device {
                entry.1 -= bytes;
            }
            entry.1 > 0
        });
    }
}

/// What has been charged.
pub(crate) struct Accounts {
    usage: Usage,
    orphans: KVVec<Orphan>,
}

impl Accounts {
    /// Forgets the orphans that have been freed, or with `force` all.
    fn sweep(&mut self, force: bool) {
        let Self { usage, orphans } = self;
        orphans.retain(|orphan| {
            // SAFETY: By the invariants of `Orphan`. It leaves the list with its reference.
            let is_gone = unsafe { bindings::release_page(orphan.page, force) };
            if is_gone {
                usage.remove(orphan.device, orphan.bytes);
            }
            !is_gone
        });
    }
}

global_lock! {
    // SAFETY: `init` runs before any driver can call this crate.
    unsafe(uninit) static ACCOUNTS: Mutex<Accounts> = Accounts {
        usage: Usage(KVec::new()),
        orphans: KVVec::new(),
    };
}

/// Prepares the accounts.
///
/// # Safety
///
/// Must be called once, before anything else in this module.
pub(crate) unsafe fn init() {
    // SAFETY: By the safety requirements, this is the first use.
    unsafe { ACCOUNTS.init() };
}

/// Frees the accounts. No driver is loaded by then, so only orphans are left.
pub(crate) fn exit() {
    let mut accounts = ACCOUNTS.lock();
    accounts.sweep(true);
    (accounts.usage.0, accounts.orphans) = (KVec::new(), KVVec::new());
}

/// Returns the most bytes that one device may use.
pub(crate) fn device_limit() -> usize {
    // SAFETY: The function has no requirements.
    unsafe { bindings::device_memory_limit() }
}

/// How badly a queue needs a buffer.
#[derive(Clone, Copy)]
pub(super) enum Need {
    /// It cannot stream well without.
    Essential = 1,
    /// It can. Such buffers get half of a limit, so that a greedy queue starves no other.
    Spare = 2,
}

/// Bytes that count against the limits until this is dropped.
#[derive(Default)]
pub(super) struct Charge {
    device: usize,
    bytes: usize,
}

impl Charge {
    /// Fails with `ENOMEM` if `device`, or all devices together, would exceed their limit.
    pub(super) fn new(device: *mut bindings::device, bytes: usize, need: Need) -> Result<Self> {
        let device = device.addr();
        let mut accounts = ACCOUNTS.lock();
        if !accounts.usage.fits(device, bytes, need as usize) {
            accounts.sweep(false);
            if !accounts.usage.fits(device, bytes, need as usize) {
                return Err(ENOMEM);
            }
        }
        accounts.usage.add(device, bytes)?;
        Ok(Self { device, bytes })
    }

    /// Leaves `bytes` of the charge in place until the memory at `address` has been freed.
    ///
    /// # Safety
    ///
    /// `address` must be the start of live memory from `vmalloc()`.
    pub(super) unsafe fn leave_with(&mut self, address: *const c_void, bytes: usize) {
        let mut accounts = ACCOUNTS.lock();
        if accounts.orphans.len() == accounts.orphans.capacity() {
            accounts.sweep(false);
        }
        let bytes = bytes.min(self.bytes);
        if bytes == 0 || accounts.orphans.reserve(1, GFP_KERNEL).is_err() {
            return;
        }
        self.bytes -= bytes;
        // There is room.
        let _ = accounts.orphans.push_within_capacity(Orphan {
            // SAFETY: By the safety requirements.
            page: unsafe { bindings::hold_page(address) },
            device: self.device,
            bytes,
        });
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        if self.bytes > 0 {
            ACCOUNTS.lock().usage.remove(self.device, self.bytes);
        }
    }
}
