// SPDX-License-Identifier: GPL-2.0

//! The register lists. Their order matters.

use sensor::prelude::*;

#[rustfmt::skip]
pub(crate) const COMMON: &[(u16, u8)] = &[
    // Standby.
    (0x0100, 0x00),
    // The key to the maker's own registers.
    (0x30eb, 0x05), (0x30eb, 0x0c), (0x300a, 0xff), (0x300b, 0xff), (0x30eb, 0x05), (0x30eb, 0x09),
    // The maker's settings, which it does not explain.
    (0x455e, 0x00), (0x471e, 0x4b), (0x4767, 0x0f), (0x4750, 0x14), (0x4540, 0x00), (0x47b4, 0x14),
    (0x4713, 0x30), (0x478b, 0x10), (0x478f, 0x10), (0x4793, 0x10), (0x4797, 0x0e), (0x479b, 0x0e),
    // No column or row is skipped.
    (0x0170, 0x01), (0x0171, 0x01),
    // The chip works out the timing of the D-PHY.
    (0x0128, 0x00),
];

/// The input clock in 256ths of a MHz, and the dividers of the array's clock and before both PLLs.
pub(crate) const CLOCKS: &[(Register, u64)] = &[
    (Register::u16(0x012a), 24 * 256),
    (Register::u8(0x0301), 5),
    (Register::u8(0x0303), 1),
    (Register::u8(0x0304), 3),
    (Register::u8(0x0305), 3),
];

const ARRAY_MULTIPLIER: Register = Register::u16(0x0306);
const LINK_DIVIDER: Register = Register::u8(0x030b);
const LINK_MULTIPLIER: Register = Register::u16(0x030c);
const LAST_LANE: Register = Register::u8(0x0114);

pub(crate) const TWO_LANES: &[(Register, u64)] = &[
    (ARRAY_MULTIPLIER, 57),
    (LINK_DIVIDER, 1),
    (LINK_MULTIPLIER, 114),
    (LAST_LANE, 1),
];

pub(crate) const FOUR_LANES: &[(Register, u64)] = &[
    (ARRAY_MULTIPLIER, 88),
    (LINK_DIVIDER, 1),
    (LINK_MULTIPLIER, 91),
    (LAST_LANE, 3),
];
