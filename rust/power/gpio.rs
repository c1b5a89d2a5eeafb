// SPDX-License-Identifier: GPL-2.0

//! GPIO lines.
//!
//! C header: `include/linux/gpio/consumer.h`.

use crate::{
    bindings::{
        self,
        raw_device, //
    },
    managed::{
        missing,
        Managed, //
    }, //
};
use kernel::{
    device::{
        Core,
        Device, //
    },
    error::{
        from_err_ptr,
        to_result, //
    },
    prelude::*, //
};

/// # Invariants
///
/// The pointer is null, or a line that the device puts after this has been dropped.
struct Line(*mut bindings::gpio_desc);

// SAFETY: A line belongs to no thread.
unsafe impl Send for Line {}

impl Line {
    /// Gets an output with the value `initial`, or else an input.
    fn get(
        device: &Device<Core<'_>>,
        name: &CStr,
        initial: Option<bool>,
        is_required: bool,
    ) -> Result<Managed<Self>> {
        let (raw, id) = (raw_device(device), name.as_char_ptr());
        let line = from_err_ptr(match initial {
            // SAFETY: The device is being bound, and the name is a C string.
            Some(value) => unsafe { bindings::get_output(raw, id, value) },
            // SAFETY: As above.
            None => unsafe { bindings::get_input(raw, id) },
        });
        match line {
            Ok(line) if line.is_null() && is_required => Err(ENOENT),
            line => line,
        }
        .map_err(|error| missing(device, error, c"GPIO", Some(name)))
        // INVARIANT: The line is the older resource of the device.
        .and_then(|line| Managed::new(device, Self(line)))
    }
}

/// A GPIO line that the driver sets. All its methods may sleep.
///
/// Its values are logical: `true` asserts it, and the firmware says which level that is.
#[doc(alias("gpio_desc", "devm_gpiod_get"))]
pub struct Output(Managed<Line>);

impl Output {
    /// Gets the line in the property `NAME-gpios`, and sets it to `initial`.
    pub fn get(device: &Device<Core<'_>>, name: &CStr, initial: bool) -> Result<Self> {
        Line::get(device, name, Some(initial), true).map(Self)
    }

    /// Like [`Output::get`], but a board may lack the line. Setting it then does nothing.
    #[doc(alias = "devm_gpiod_get_optional")]
    pub fn optional(device: &Device<Core<'_>>, name: &CStr, initial: bool) -> Result<Self> {
        Line::get(device, name, Some(initial), false).map(Self)
    }

    /// Sets the value.
    #[doc(alias = "gpiod_set_value_cansleep")]
    pub fn set(&self, value: bool) -> Result {
        self.0.with(|line| {
            // SAFETY: By the invariants of `Line`.
            to_result(unsafe { bindings::set_line(line.0, value) })
        })
    }
}

/// A GPIO line that the driver reads, with the logical values of an [`Output`].
pub struct Input(Managed<Line>);

impl Input {
    /// Gets the line in the property `NAME-gpios`.
    pub fn get(device: &Device<Core<'_>>, name: &CStr) -> Result<Self> {
        Line::get(device, name, None, true).map(Self)
    }

    /// Reads the value. This may sleep.
    #[doc(alias = "gpiod_get_value_cansleep")]
    pub fn value(&self) -> Result<bool> {
        self.0.with(|line| {
            // SAFETY: By the invariants of `Line`.
            let value = unsafe { bindings::read_line(line.0) };
            to_result(value).map(|()| value != 0)
        })
    }
}
