// SPDX-License-Identifier: GPL-2.0

//! Lines of a reset controller.
//!
//! C header: `include/linux/reset.h`.

use crate::{
    bindings::{
        self,
        raw_device, //
    },
    managed::{
        missing,
        optional_name,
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
/// The pointer is null, or an exclusive control that the device puts after this has been dropped.
struct Control(*mut bindings::reset_control);

// SAFETY: A control belongs to no thread.
unsafe impl Send for Control {}

/// A reset that only this device has. All its methods may sleep.
#[doc(alias("reset_control", "devm_reset_control_get_exclusive"))]
pub struct Reset(Managed<Control>);

impl Reset {
    fn new(device: &Device<Core<'_>>, name: Option<&CStr>, is_required: bool) -> Result<Self> {
        // SAFETY: The device is being bound, and the name is null or a C string.
        let control = unsafe { bindings::get_reset(raw_device(device), optional_name(name)) };
        let control = match from_err_ptr(control) {
            Ok(control) if control.is_null() && is_required => Err(ENOENT),
            control => control,
        };
        let control = control.map_err(|error| missing(device, error, c"reset", name))?;
        // INVARIANT: The control is the older resource of the device.
        Managed::new(device, Control(control)).map(Self)
    }

    /// Gets the reset called `name` in `reset-names`, or else the first, and leaves it as it is.
    pub fn get(device: &Device<Core<'_>>, name: Option<&CStr>) -> Result<Self> {
        Self::new(device, name, true)
    }

    /// Like [`Reset::get`], but a board may lack the reset. Its methods then do nothing.
    #[doc(alias = "devm_reset_control_get_optional_exclusive")]
    pub fn optional(device: &Device<Core<'_>>, name: Option<&CStr>) -> Result<Self> {
        Self::new(device, name, false)
    }

    /// Holds the device in reset.
    #[doc(alias = "reset_control_assert")]
    pub fn assert(&self) -> Result {
        self.0.with(|control| {
            // SAFETY: By the invariants of `Control`.
            to_result(unsafe { bindings::reset_control_assert(control.0) })
        })
    }

    /// Lets the device run.
    #[doc(alias = "reset_control_deassert")]
    pub fn deassert(&self) -> Result {
        self.0.with(|control| {
            // SAFETY: By the invariants of `Control`.
            to_result(unsafe { bindings::reset_control_deassert(control.0) })
        })
    }

    /// Resets the device, with a controller that ends the reset by itself.
    #[doc(alias = "reset_control_reset")]
    pub fn pulse(&self) -> Result {
        self.0.with(|control| {
            // SAFETY: By the invariants of `Control`.
            to_result(unsafe { bindings::reset_control_reset(control.0) })
        })
    }
}
