// SPDX-License-Identifier: GPL-2.0

use kernel::prelude::*;
use platform::Registers;
use power::{Hardware, Power};

struct Engine {
    registers: Registers,
}

impl Hardware for Engine {
    fn power_on(&self) -> Result {
        Ok(())
    }

    fn power_off(&self) {}
}

fn without_a_guard(power: &Power<Engine>) -> Result<u32> {
    power.registers.read32(0) //~ ERROR no field `registers`
}
