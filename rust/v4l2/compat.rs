// SPDX-License-Identifier: GPL-2.0

//! One spelling for what differs between the `kernel` crates of Linux 7.2 and 7.3.
//!
//! A driver for one series can use the `kernel` crate directly. No other part of this crate, and
//! none of its drivers, knows which series it is built for.

#[cfg(CONFIG_PCI)]
pub mod pci;

use core::borrow::Borrow;
use kernel::module_param::{
    ModuleParam,
    ModuleParamAccess, //
};

/// Gives the [`&'static ThisModule`](kernel::ThisModule) of the calling crate.
#[cfg(not(LINUX_7_3))]
#[macro_export]
#[allow(clippy::crate_in_macro_def)]
macro_rules! this_module {
    () => {
        &crate::THIS_MODULE
    };
}

/// Gives the [`&'static ThisModule`](kernel::ThisModule) of the calling crate.
#[cfg(LINUX_7_3)]
#[macro_export]
#[allow(clippy::crate_in_macro_def)]
macro_rules! this_module {
    () => {
        ::kernel::module::this_module::<crate::LocalModule>()
    };
}

/// Returns the value of a module parameter.
pub fn parameter<T: ModuleParam>(parameter: &ModuleParamAccess<T>) -> T {
    *Borrow::<T>::borrow(&parameter.value())
}
