// SPDX-License-Identifier: GPL-2.0

//! Drivers of I2C devices, with transfers and registers.
//!
//! The `kernel` crate has I2C drivers too. Those of this crate can reach their chip, have the PM
//! callbacks that a [`power::Power`] needs, and are spelled the same on Linux 7.2 and 7.3.
//!
//! This crate knows nothing of V4L2 but its helpers for the Camera Control Interface (CCI), which
//! are a module of their own. Its module is `rust_i2c`.
//!
//! # Examples
//!
//! ```
//! //! A chip that tells its revision.
//!
//! use i2c::{Addresses, Client, Match, Register, Registers};
//! use kernel::prelude::*;
//!
//! const REVISION: Register = Register::u16(0x0002);
//!
//! struct Acme;
//!
//! impl i2c::Driver for Acme {
//!     type Info = ();
//!     type Data = Registers;
//!
//!     const MATCHES: &[(Match, ())] = &[
//!         (Match::Of(c"acme,chip"), ()),
//!         (Match::Acpi(c"ACME0001"), ()),
//!         (Match::Id(c"acme-chip"), ()),
//!     ];
//!
//!     fn probe(client: &Client<'_>, _info: &()) -> Result<Registers> {
//!         let registers = Registers::new(client, Addresses::Bits16)?;
//!         dev_info!(client.device(), "revision {}\n", registers.read(REVISION)?);
//!         Ok(registers)
//!     }
//! }
//!
//! i2c::module_driver! {
//!     type: Acme,
//!     name: "acme",
//!     description: "A chip that tells its revision",
//!     license: "GPL",
//! }
//! # fn main() {}
//! ```

mod bindings;
mod chip;
mod client;
mod driver;
mod registers;

pub use chip::{
    Chip,
    Message, //
};
pub use client::Client;
pub use driver::Driver;
#[doc(hidden)]
pub use driver::Registration;
pub use power::Match;
#[doc(hidden)]
pub use power::__driver_module;
pub use registers::{
    Addresses,
    Register,
    Registers, //
};

/// Declares a module with one [`Driver`]. After `type`, its fields are those of `module!`.
///
/// The driver has the name of the module.
#[doc(alias = "module_i2c_driver")]
#[macro_export]
macro_rules! module_driver {
    (type: $type:ty, $($fields:tt)*) => {
        $crate::__driver_module! { "i2c", $crate::Registration<$type>, $($fields)* }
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
    name: "rust_i2c",
    authors: ["rust-v4l2 contributors"],
    description: "I2C devices for drivers in Rust",
    license: "GPL",
}
