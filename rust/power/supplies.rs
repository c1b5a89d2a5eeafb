// SPDX-License-Identifier: GPL-2.0

//! Regulators.
//!
//! C header: `include/linux/regulator/consumer.h`.

use crate::managed::{
    missing,
    Managed, //
};
use kernel::{
    device::{
        Core,
        Device, //
    },
    prelude::*,
    regulator::{
        Disabled,
        Enabled,
        Regulator, //
    }, //
};

/// Two stacks, each with room for all regulators. The next to switch is on top of each.
struct Rails {
    on: KVec<Regulator<Enabled>>,
    off: KVec<Regulator<Disabled>>,
}

impl Rails {
    fn enable(&mut self) -> Result {
        while let Some(regulator) = self.off.pop() {
            match regulator.try_into_enabled() {
                Ok(regulator) => self.on.push_within_capacity(regulator)?,
                Err(failure) => {
                    self.off.push_within_capacity(failure.regulator)?;
                    return Err(failure.error);
                }
            }
        }
        Ok(())
    }

    /// Stops at one that will not go off, because it may need those before it.
    fn disable(&mut self) -> Result {
        while let Some(regulator) = self.on.pop() {
            match regulator.try_into_disabled() {
                Ok(regulator) => self.off.push_within_capacity(regulator)?,
                Err(failure) => {
                    self.on.push_within_capacity(failure.regulator)?;
                    return Err(failure.error);
                }
            }
        }
        Ok(())
    }
}

impl Drop for Rails {
    fn drop(&mut self) {
        // Each is disabled as it is dropped.
        while self.on.pop().is_some() {}
    }
}

/// Regulators that go on in one order, and off in the reverse. All its methods may sleep.
#[doc(alias("regulator", "regulator_bulk_data", "devm_regulator_bulk_get"))]
pub struct Supplies(Managed<Rails>);

impl Supplies {
    /// Gets the regulator in the property `NAME-supply` for each of `names`. They start disabled.
    ///
    /// As in C, the kernel puts a dummy in the place of one that the firmware does not describe.
    pub fn get(device: &Device<Core<'_>>, names: &[&CStr]) -> Result<Self> {
        let mut rails = Rails {
            on: KVec::with_capacity(names.len(), GFP_KERNEL)?,
            off: KVec::with_capacity(names.len(), GFP_KERNEL)?,
        };
        for &name in names.iter().rev() {
            let regulator = Regulator::<Disabled>::get(device, name)
                .map_err(|error| missing(device, error, c"supply", Some(name)))?;
            rails.off.push_within_capacity(regulator)?;
        }
        Managed::new(device, rails).map(Self)
    }

    /// Enables those that are disabled, first to last. After an error, all are disabled.
    #[doc(alias = "regulator_bulk_enable")]
    pub fn enable(&self) -> Result {
        self.0.with(Rails::enable).inspect_err(|_| self.disable())
    }

    /// Disables those that are enabled, last to first.
    #[doc(alias = "regulator_bulk_disable")]
    pub fn disable(&self) {
        // The regulator core logs a failure, and the next call tries again.
        let _ = self.0.with(Rails::disable);
    }
}
