# SPDX-License-Identifier: GPL-2.0
#
# Gives helpers and helper constants in bindgen's output the names of what they wrap.

s/pub const RUST_CONST_HELPER_/pub const /g
s/pub fn (rust_[a-z0-9]+_helper_(\w+))/#[link_name = "\1"] pub fn \2/g

# Otherwise each of these is compiled and exported, used or not.
s/fn default\(\) -> Self/#[inline] &/g
