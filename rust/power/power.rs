// SPDX-License-Identifier: GPL-2.0

//! Clocks, supplies, GPIO lines, resets and firmware, and runtime PM as a guard.
//!
//! A driver of the `i2c` or the `platform` crate takes these steps in its `probe`:
//!
//! 1. It gets its resources, and puts them in one structure with its registers.
//! 2. It implements [`Hardware`] for that, to say how the power goes on and off.
//! 3. It gives the structure to [`Power::new`].
//!
//! From then on, only a guard of type [`On`] reaches the structure, and the hardware has power for
//! as long as there is one. A stream keeps a guard in its value.
//!
//! Each resource belongs to the device, as after a `devm_` call. The unbind switches it off and
//! puts it, whatever has become of its handle, which gives `ENODEV` from then on. A resource
//! remembers its state, so enabling or disabling it twice is the same as doing so once.
//!
//! This crate knows nothing of V4L2. Its module is `rust_power`.
//!
//! # Examples
//!
//! ```
//! use kernel::device::{Core, Device};
//! use power::{Clock, Hardware, Power, Reset, Supplies};
//!
//! struct Chip {
//!     supplies: Supplies,
//!     clock: Clock,
//!     reset: Reset,
//! }
//!
//! impl Hardware for Chip {
//!     fn power_on(&self) -> Result {
//!         self.supplies.enable()?;
//!         self.clock.enable()?;
//!         self.reset.deassert()
//!     }
//!
//!     fn power_off(&self) {
//!         let _ = self.reset.assert();
//!         self.clock.disable();
//!         self.supplies.disable();
//!     }
//! }
//!
//! fn probe(device: &Device<Core<'_>>) -> Result<Power<Chip>> {
//!     let chip = Chip {
//!         supplies: Supplies::get(device, &[c"vdd", c"vio"])?,
//!         clock: Clock::get(device, None)?,
//!         reset: Reset::optional(device, None)?,
//!     };
//!     let power = Power::new(device, chip)?;
//!     dev_info!(device, "running at {} Hz\n", power.on()?.clock.rate()?.as_hz());
//!     Ok(power)
//! }
//! ```

mod bindings;
#[doc(hidden)]
pub mod bus;
mod callbacks;
mod clock;
#[cfg(CONFIG_RUST_FW_LOADER_ABSTRACTIONS)]
mod firmware;
mod gpio;
mod managed;
mod matching;
mod reset;
mod runtime;
mod supplies;

pub use clock::Clock;
#[cfg(CONFIG_RUST_FW_LOADER_ABSTRACTIONS)]
pub use firmware::Firmware;
pub use gpio::{
    Input,
    Output, //
};
pub use managed::Managed;
pub use matching::Match;
pub use reset::Reset;
pub use runtime::{
    Hardware,
    On,
    Power, //
};
pub use supplies::Supplies;

use callbacks::Callbacks;

kernel::prelude::module! {
    type: Callbacks,
    name: "rust_power",
    authors: ["rust-v4l2 contributors"],
    description: "Power management for drivers in Rust",
    license: "GPL",
}
