// SPDX-License-Identifier: GPL-2.0

//! Lets the kernel's printing macros show the plain values, which know nothing of the kernel.

use crate::values::{
    fourcc::Fourcc,
    geometry::Size, //
};
use kernel::fmt;

macro_rules! forward {
    ($($type:ty),+) => {
        $(impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                core::fmt::Display::fmt(self, f)
            }
        })+
    };
}

forward!(Fourcc, Size);
