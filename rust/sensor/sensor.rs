// SPDX-License-Identifier: GPL-2.0

//! Raw camera sensors and their lenses, as tables and a few register writes.
//!
//! To write a sensor driver:
//!
//! 1. Implement [`Sensor`]. List the [`Step`]s that power the chip, its [`Link`]s, its bus codes
//!    and its [`Mode`]s.
//! 2. Give the limits of its exposure, gain and blanking, and the [`Target`] of each.
//! 3. Write the registers that start and stop it.
//! 4. Declare the module with [`module_sensor_driver!`].
//!
//! The crate makes a sub-device of that. It checks the board, answers the pad ioctls, keeps the
//! limits of the controls in step with the mode, and powers the chip while it streams. A [`Lens`]
//! is written in the same way.
//!
//! Its module is `rust_sensor`.
//!
//! # Examples
//!
//! ```
//! //! A monochrome sensor with one mode.
//!
//! use kernel::prelude::*;
//! use sensor::prelude::*;
//!
//! const fn word(address: u16) -> Target {
//!     Target::Register(Register::u16(address))
//! }
//!
//! struct Mono;
//!
//! impl Sensor for Mono {
//!     const NAME: &CStr = c"mono";
//!     const MATCHES: &[Match] = &[Match::Of(c"acme,mono")];
//!     const CHIP_ID: (Register, u64) = (Register::u16(0x0000), 0x1234);
//!     const POWER: &[Step] = &[Step::Supplies(&[c"vdd"]), Step::Clock(None, &[24_000_000])];
//!     const LINKS: &[Link] = &[Link::new(1, 400_000_000)];
//!
//!     const ARRAY: Size = Size::new(640, 480);
//!     const CODES: &[u32] = &[code::Y10_1X10];
//!     const MODES: &[Mode] = &[Mode::new(Self::ARRAY, 928, 522).registers(&[(0x3001, 0x62)])];
//!
//!     const EXPOSURE: Exposure = Exposure::new(1, 20, 500, word(0x0202));
//!     const GAIN: Gain = Gain::new(16, 1023, 16, word(0x0204));
//!     const FRAME_LENGTH: FrameLength = FrameLength::new(42, 0xffff, word(0x0340));
//!
//!     fn start(registers: &Registers, _setup: &Setup) -> Result {
//!         registers.write(Register::u8(0x0100), 1)
//!     }
//!
//!     fn stop(registers: &Registers) -> Result {
//!         registers.write(Register::u8(0x0100), 0)
//!     }
//! }
//!
//! sensor::module_sensor_driver! {
//!     type: Mono,
//!     name: "mono",
//!     description: "A monochrome sensor",
//!     license: "GPL",
//! }
//! # fn main() {}
//! ```

#![forbid(unsafe_code)]

mod board;
mod camera;
mod chip;
mod controls;
mod description;
mod driver;
mod lens;
#[doc(hidden)]
pub mod macro_support;
mod own;
mod sequence;
mod setup;
mod tables;
mod target;

pub use camera::register_sensor;
pub use driver::Sensor;
pub use lens::{
    register_lens,
    Lens, //
};
pub use own::{
    OwnControls,
    Value, //
};
pub use sequence::Step;
pub use setup::Setup;
pub use tables::{
    Exposure,
    FrameLength,
    Gain,
    LineLength,
    Link,
    Mode, //
};
pub use target::Target;

/// The items that most sensor drivers use.
pub mod prelude {
    #[doc(no_inline)]
    pub use crate::{
        Exposure,
        FrameLength,
        Gain,
        LineLength,
        Link,
        Mode,
        OwnControls,
        Sensor,
        Setup,
        Step,
        Target, //
    };
    #[doc(no_inline)]
    pub use i2c::{
        Match,
        Register,
        Registers, //
    };
    #[doc(no_inline)]
    pub use kernel::time::Delta;
    #[doc(no_inline)]
    pub use v4l2::{
        control::{
            Id,
            Spec, //
        },
        subdev::code,
        Rect,
        Size, //
    };
}

/// Declares a module that drives one [`Sensor`]. After `type`, its fields are those
/// of `module!`.
#[macro_export]
macro_rules! module_sensor_driver {
    (type: $type:ty, $($fields:tt)*) => {
        $crate::__chip_driver! { Sensor, register_sensor, $type, $($fields)* }
    };
}

/// Declares a module that drives one [`Lens`]. After `type`, its fields are those of
/// `module!`.
#[macro_export]
macro_rules! module_lens_driver {
    (type: $type:ty, $($fields:tt)*) => {
        $crate::__chip_driver! { Lens, register_lens, $type, $($fields)* }
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __chip_driver {
    ($kind:ident, $register:ident, $type:ty, $($fields:tt)*) => {
        struct ChipDriver;

        impl $crate::macro_support::i2c::Driver for ChipDriver {
            type Info = ();
            type Data = $crate::macro_support::v4l2::subdev::AsyncSubdev;

            const MATCHES: &'static [($crate::macro_support::i2c::Match, ())] = {
                const LIST: &[$crate::prelude::Match] = <$type as $crate::$kind>::MATCHES;
                &$crate::macro_support::without_info::<{ LIST.len() }>(LIST)
            };
            const AUTOLOAD: bool = <$type as $crate::$kind>::AUTOLOAD;

            fn probe(
                client: &$crate::macro_support::i2c::Client<'_>,
                _info: &(),
            ) -> ::kernel::error::Result<Self::Data> {
                $crate::$register::<$type>(client, $crate::macro_support::v4l2::this_module!())
            }
        }

        $crate::macro_support::i2c::module_driver! { type: ChipDriver, $($fields)* }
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
    name: "rust_sensor",
    authors: ["rust-v4l2 contributors"],
    description: "Camera sensors and lenses for drivers in Rust",
    license: "GPL",
}
