// SPDX-License-Identifier: GPL-2.0

//! What the macros that declare a module use.

pub use i2c;
pub use v4l2;

use i2c::Match;

/// Makes the table of an I2C driver of its `N` entries.
pub const fn without_info<const N: usize>(list: &[Match]) -> [(Match, ()); N] {
    assert!(N > 0, "MATCHES is empty");
    let (mut table, mut index) = ([(list[0], ()); N], 1);
    while index < N {
        table[index].0 = list[index];
        index += 1;
    }
    table
}
