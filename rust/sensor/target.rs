// SPDX-License-Identifier: GPL-2.0

//! Where the value of a control goes.

use crate::setup::Setup;
use i2c::{
    Register,
    Registers, //
};
use kernel::prelude::*;

/// How a value reaches the chip.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Target {
    /// It is written to a register. A negative one is written in two's complement.
    Register(Register),
    /// It replaces the bits of a mask, from the lowest up. That takes a read and a write.
    Bits(Register, u64),
    /// It is an index, as of a menu, to the value that is written.
    Table(Register, &'static [u64]),
    /// The driver writes it. A negative one has been extended to 64 bits.
    Function(fn(&Registers, &Setup, u64) -> Result),
}

impl Target {
    pub(crate) fn write(self, registers: &Registers, setup: &Setup, value: i64) -> Result {
        let cut = |mask: u64| {
            if value < 0 {
                value as u64 & mask
            } else {
                value as u64
            }
        };
        match self {
            Self::Register(register) => registers.write(register, cut(register.max())),
            Self::Bits(register, mask) => registers.update(
                register,
                mask,
                (value as u64).wrapping_shl(mask.trailing_zeros()),
            ),
            Self::Table(register, table) => {
                registers.write(register, *table.get(value as usize).ok_or(ERANGE)?)
            }
            Self::Function(write) => write(registers, setup, value as u64),
        }
    }

    /// Returns whether each value up to `max` can be written.
    pub(crate) const fn holds(self, max: u64) -> bool {
        match self {
            Self::Register(register) => max <= register.max(),
            Self::Bits(register, mask) => {
                mask != 0 && mask <= register.max() && max <= mask >> mask.trailing_zeros()
            }
            Self::Table(_, table) => max < table.len() as u64,
            Self::Function(_) => true,
        }
    }
}
