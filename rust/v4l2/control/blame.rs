// SPDX-License-Identifier: GPL-2.0

//! The log lines for a mistake that a driver makes with one control.

use crate::sys::mistake::{
    mistake,
    Reporter, //
};
use kernel::{
    fmt,
    prelude::*, //
};

/// Logs a mistake with a [`Blame`], and gives an error. The text goes on from the control's name.
macro_rules! refuse {
    ($blame:expr, $error:expr, $($text:tt)+) => {{
        $blame.report(kernel::prelude::fmt!($($text)+));
        $error
    }};
}

pub(super) use refuse;

/// Names the control that a mistake is about.
#[derive(Clone, Copy)]
pub(super) struct Blame<'a> {
    /// `None` if the fault may be that of a device, which is no mistake of its driver.
    pub(super) reporter: Option<&'a Reporter>,
    pub(super) id: u32,
    pub(super) name: Option<&'a CStr>,
}

impl Blame<'_> {
    #[cold]
    pub(super) fn report(&self, text: fmt::Arguments<'_>) {
        match (self.reporter, self.name) {
            (Some(reporter), Some(name)) => mistake!(reporter, "the control '{name}' {text}"),
            (Some(reporter), None) => mistake!(reporter, "the control {:#x} {text}", self.id),
            (None, _) => {}
        }
    }
}
