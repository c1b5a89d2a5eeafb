// SPDX-License-Identifier: GPL-2.0

//! The Dongwoon DW9714, a voice coil motor that focuses a lens.

#![forbid(unsafe_code)]

use i2c::{
    Chip,
    Client,
    Match, //
};
use kernel::{
    prelude::*,
    time::Delta, //
};
use sensor::{
    Lens,
    Step, //
};

struct Dw9714(Chip);

impl Lens for Dw9714 {
    const NAME: &CStr = c"dw9714";
    const MATCHES: &[Match] = &[Match::Of(c"dongwoon,dw9714"), Match::Id(c"dw9714")];
    /// The kernel has a driver of its own for these devices.
    const AUTOLOAD: bool = false;

    const POWER: &[Step] = &[
        Step::Supplies(&[c"vcc"]),
        Step::Gpio(c"powerdown", false),
        Step::Wait(Delta::from_millis(12)),
    ];
    const MAX_POSITION: u16 = 1023;
    const STRIDE: u16 = 16;

    fn new(client: &Client<'_>) -> Result<Self> {
        Chip::new(client).map(Self)
    }

    /// The chip has one word and no addresses. Its four low bits would choose a slope.
    fn move_to(&self, position: u16) -> Result {
        self.0.write(&(position << 4).to_be_bytes())
    }
}

sensor::module_lens_driver! {
    type: Dw9714,
    name: "rust_dw9714",
    authors: ["rust-v4l2 contributors"],
    description: "Dongwoon DW9714 lens driver",
    license: "GPL",
}
