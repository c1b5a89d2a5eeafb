// SPDX-License-Identifier: GPL-2.0

//! What differs between the `kernel` crates of Linux 7.2 and 7.3.

use kernel::{
    bindings,
    prelude::*, //
};

#[cfg(not(LINUX_7_3))]
pub(crate) type Mapping = kernel::devres::Devres<kernel::io::mem::ExclusiveIoMem<'static, 0>>;

#[cfg(LINUX_7_3)]
pub(crate) type Mapping = kernel::io::mem::DevresExclusiveIoMem<0>;

/// Makes the result of an interrupt handler from its number.
#[inline]
pub(crate) fn irq_return(value: c_uint) -> bindings::irqreturn_t {
    #[cfg(LINUX_7_3)]
    let value = bindings::irqreturn_t(value);
    value
}
