// SPDX-License-Identifier: GPL-2.0

//! Drivers of platform devices, with their registers and interrupts.
//!
//! The `kernel` crate has platform drivers too. Those of this crate also have an ID table and the
//! PM callbacks that a [`power::Power`] needs, take interrupts without `unsafe`, and are spelled
//! the same on Linux 7.2 and 7.3.
//!
//! This crate knows nothing of V4L2. Its module is `rust_platform`.
//!
//! # Examples
//!
//! ```
//! //! A timer that reports its interrupts.
//!
//! use kernel::{device::Core, irq::IrqReturn, prelude::*};
//! use platform::{Interrupt, Match, Registers};
//! use power::{Clock, Hardware, On, Power};
//!
//! const STATUS: usize = 0x00;
//! const ENABLE: usize = 0x04;
//!
//! struct Timer {
//!     registers: Registers,
//!     clock: Clock,
//! }
//!
//! impl Hardware for Timer {
//!     fn power_on(&self) -> Result {
//!         self.clock.enable()
//!     }
//!
//!     fn power_off(&self) {
//!         self.clock.disable();
//!     }
//! }
//!
//! impl platform::Driver for Timer {
//!     type Info = ();
//!     type Data = On<Timer>;
//!
//!     const MATCHES: &[(Match, ())] = &[(Match::Of(c"acme,timer"), ())];
//!
//!     fn probe(device: &platform::Device<Core<'_>>, _info: &()) -> Result<On<Timer>> {
//!         let timer = Timer {
//!             registers: Registers::map(device, 0)?,
//!             clock: Clock::get(device.as_ref(), None)?,
//!         };
//!         let power = Power::new(device.as_ref(), timer)?;
//!         let timer = power.on()?;
//!
//!         Interrupt::by_index(device, 0)?.request(c"timer", move || {
//!             // Reading the status clears it.
//!             match power.if_on().map(|timer| timer.registers.read32(STATUS)) {
//!                 Some(Ok(1..)) => IrqReturn::Handled,
//!                 _ => IrqReturn::None,
//!             }
//!         })?;
//!         timer.registers.write32(1, ENABLE)?;
//!         Ok(timer)
//!     }
//! }
//!
//! platform::module_driver! {
//!     type: Timer,
//!     name: "timer",
//!     description: "A timer",
//!     license: "GPL",
//! }
//! # fn main() {}
//! ```

mod driver;
mod interrupt;
mod registers;
mod series;

pub use driver::Driver;
#[doc(hidden)]
pub use driver::Registration;
pub use interrupt::Interrupt;
pub use kernel::platform::Device;
pub use power::Match;
#[doc(hidden)]
pub use power::__driver_module;
pub use registers::Registers;

/// Declares a module with one [`Driver`]. After `type`, its fields are those of `module!`.
///
/// The driver has the name of the module.
#[doc(alias = "module_platform_driver")]
#[macro_export]
macro_rules! module_driver {
    (type: $type:ty, $($fields:tt)*) => {
        $crate::__driver_module! { "platform", $crate::Registration<$type>, $($fields)* }
    };
}

struct Library;

impl kernel::Module for Library {
    fn init(_module: &'static kernel::ThisModule) -> kernel::error::Result<Self> {
        Ok(Self)
    }
}

kernel::prelude::module! {
    type: Library,
    name: "rust_platform",
    authors: ["rust-v4l2 contributors"],
    description: "Platform devices for drivers in Rust",
    license: "GPL",
}
