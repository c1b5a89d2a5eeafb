// SPDX-License-Identifier: GPL-2.0

//! System sleep, as a node hears of it.
//!
//! A node is a child of its device, so the PM core suspends it first and resumes it last. The bus
//! driver needs no PM callbacks of its own.
//!
//! C header: `include/linux/pm.h`.

use crate::bindings;
use core::marker::PhantomData;
use kernel::{
    container_of,
    error::from_result,
    prelude::*, //
};

/// The steps of a sleep, in order. Each is done for all devices before the next begins.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Step {
    /// Applications are frozen, and all hardware still works. This cannot fail.
    Halt,
    /// An error calls the sleep off, and [`Step::Continue`] comes next.
    Suspend,
    Resume,
    /// All hardware works again. This cannot fail.
    Continue,
}

/// A node that takes part in system sleep.
pub(super) trait Sleeper {
    fn sleep(&self, step: Step) -> Result;
}

/// The PM callbacks of a node of type `N`.
///
/// The PM core calls each for a device of type `DEVICE_TYPE`, which must be the one in the
/// `struct video_device` that begins an `N`. That is the safety requirement of them all.
pub(super) struct SleepOps<N>(PhantomData<N>);

impl<N: Sleeper> SleepOps<N> {
    pub(super) const DEVICE_TYPE: &'static bindings::device_type = &bindings::device_type {
        pm: Self::PM_OPS,
        // SAFETY: All fields are raw or optional pointers.
        ..unsafe { core::mem::zeroed() }
    };

    const PM_OPS: &'static bindings::dev_pm_ops = &bindings::dev_pm_ops {
        prepare: Some(Self::prepare),
        suspend: Some(Self::suspend),
        freeze: Some(Self::suspend),
        poweroff: Some(Self::suspend),
        resume: Some(Self::resume),
        thaw: Some(Self::resume),
        restore: Some(Self::resume),
        complete: Some(Self::complete),
        // SAFETY: All fields are optional function pointers.
        ..unsafe { core::mem::zeroed() }
    };

    /// # Safety
    ///
    /// See the type.
    unsafe fn step(device: *mut bindings::device, step: Step) -> c_int {
        // SAFETY: By the safety requirements. The PM core holds a reference to the device.
        let node = unsafe { &*container_of!(device, bindings::video_device, dev).cast::<N>() };
        from_result(|| node.sleep(step).map(|()| 0))
    }

    /// # Safety
    ///
    /// See the type.
    unsafe extern "C" fn prepare(device: *mut bindings::device) -> c_int {
        // SAFETY: By the safety requirements.
        unsafe { Self::step(device, Step::Halt) }
    }

    /// # Safety
    ///
    /// See the type.
    unsafe extern "C" fn suspend(device: *mut bindings::device) -> c_int {
        // SAFETY: By the safety requirements.
        unsafe { Self::step(device, Step::Suspend) }
    }

    /// # Safety
    ///
    /// See the type.
    unsafe extern "C" fn resume(device: *mut bindings::device) -> c_int {
        // SAFETY: By the safety requirements.
        unsafe { Self::step(device, Step::Resume) }
    }

    /// # Safety
    ///
    /// See the type.
    unsafe extern "C" fn complete(device: *mut bindings::device) {
        // SAFETY: By the safety requirements.
        unsafe { Self::step(device, Step::Continue) };
    }
}
