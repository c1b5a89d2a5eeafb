// SPDX-License-Identifier: GPL-2.0

//! Clocks.
//!
//! C header: `include/linux/clk.h`.

use crate::managed::{
    missing,
    Managed, //
};
#[cfg(CONFIG_COMMON_CLK)]
use kernel::clk::OptionalClk;
use kernel::{
    clk::Hertz,
    device::{
        Core,
        Device, //
    },
    prelude::*, //
};

/// What feeds a device.
enum Source {
    #[cfg(CONFIG_COMMON_CLK)]
    Provider { clock: OptionalClk, is_on: bool },
    /// A clock that the firmware switches together with the device.
    Fixed(Hertz),
}

impl Source {
    /// Returns the clock that the kernel has for the device, if it has one.
    #[cfg(CONFIG_COMMON_CLK)]
    fn find(device: &Device, name: Option<&CStr>) -> Result<Option<Self>> {
        let clock = OptionalClk::get(device, name)?;
        let is_on = false;
        Ok((!clock.as_raw().is_null()).then(|| Self::Provider { clock, is_on }))
    }

    #[cfg(not(CONFIG_COMMON_CLK))]
    fn find(_device: &Device, _name: Option<&CStr>) -> Result<Option<Self>> {
        Ok(None)
    }

    /// Follows the rules of `devm_v4l2_sensor_clk_get()`, which would need the V4L2 core.
    fn external(device: &Device, name: Option<&CStr>) -> Result<Self> {
        const PROPERTY: &CStr = c"clock-frequency";

        let found = Self::find(device, name)?;
        let node = device.fwnode();
        if node.is_some_and(|node| node.is_of_node()) {
            return found.ok_or(ENOENT);
        }
        let Some(node) = node.filter(|node| node.property_present(PROPERTY)) else {
            // A driver that has yet to load may add the clock or the property.
            return found.ok_or(EPROBE_DEFER);
        };
        let rate = node.property_read::<u32>(PROPERTY).optional();
        let rate = Hertz(rate.filter(|&rate| rate != 0).ok_or(EINVAL)? as c_ulong);
        let source = found.unwrap_or(Self::Fixed(rate));
        source.set_rate(rate)?;
        Ok(source)
    }

    fn switch(&mut self, on: bool) -> Result {
        match (self, on) {
            #[cfg(CONFIG_COMMON_CLK)]
            (Self::Provider { clock, is_on }, _) if *is_on != on => {
                match on {
                    true => clock.prepare_enable()?,
                    false => clock.disable_unprepare(),
                }
                *is_on = on;
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn rate(&self) -> Hertz {
        match self {
            #[cfg(CONFIG_COMMON_CLK)]
            Self::Provider { clock, .. } => clock.rate(),
            Self::Fixed(rate) => *rate,
        }
    }

    fn set_rate(&self, rate: Hertz) -> Result {
        match self {
            #[cfg(CONFIG_COMMON_CLK)]
            Self::Provider { clock, .. } => clock.set_rate(rate),
            Self::Fixed(fixed) if *fixed == rate => Ok(()),
            Self::Fixed(_) => Err(EINVAL),
        }
    }
}

impl Drop for Source {
    fn drop(&mut self) {
        // Switching off cannot fail.
        let _ = self.switch(false);
    }
}

/// A clock of a device. All its methods may sleep.
#[doc(alias("clk", "devm_clk_get"))]
pub struct Clock(Managed<Source>);

impl Clock {
    fn new(device: &Device<Core<'_>>, name: Option<&CStr>, source: Result<Source>) -> Result<Self> {
        let source = source.map_err(|error| missing(device, error, c"clock", name))?;
        Managed::new(device, source).map(Self)
    }

    /// Gets the clock called `name` in `clock-names`, or else the first. It starts disabled.
    pub fn get(device: &Device<Core<'_>>, name: Option<&CStr>) -> Result<Self> {
        let source = Source::find(device, name).and_then(|found| found.ok_or(ENOENT));
        Self::new(device, name, source)
    }

    /// Like [`Clock::get`], but a board may lack the clock. It then does nothing, at a rate of 0.
    #[doc(alias = "devm_clk_get_optional")]
    pub fn optional(device: &Device<Core<'_>>, name: Option<&CStr>) -> Result<Self> {
        let source = Source::find(device, name);
        let source = source.map(|found| found.unwrap_or(Source::Fixed(Hertz(0))));
        Self::new(device, name, source)
    }

    /// Gets the input clock of a chip that may be described by ACPI.
    ///
    /// Such firmware often switches the clock itself, and gives only its rate, in the property
    /// `clock-frequency`. If there is both a clock and the property, the clock is set to that rate.
    /// If there is neither, the probe is deferred. With a device tree, this is [`Clock::get`].
    #[doc(alias = "devm_v4l2_sensor_clk_get")]
    pub fn external(device: &Device<Core<'_>>, name: Option<&CStr>) -> Result<Self> {
        Self::new(device, name, Source::external(device, name))
    }

    /// Starts the clock, unless it has been started.
    #[doc(alias = "clk_prepare_enable")]
    pub fn enable(&self) -> Result {
        self.0.with(|source| source.switch(true))
    }

    /// Stops the clock, if it has been started.
    #[doc(alias = "clk_disable_unprepare")]
    pub fn disable(&self) {
        // The only error is that the unbind has done it.
        let _ = self.0.with(|source| source.switch(false));
    }

    /// Returns the rate.
    #[doc(alias = "clk_get_rate")]
    pub fn rate(&self) -> Result<Hertz> {
        self.0.with(|source| Ok(source.rate()))
    }

    /// Asks for a rate, which the provider may round. Without one, any change gives `EINVAL`.
    #[doc(alias = "clk_set_rate")]
    pub fn set_rate(&self, rate: Hertz) -> Result {
        self.0.with(|source| source.set_rate(rate))
    }
}
