// SPDX-License-Identifier: GPL-2.0

//! Start codes, scan orders and quantiser tables of H.262.

/// The byte that follows `00 00 01` (table 6-1).
pub(super) mod start {
    pub(crate) const PICTURE: u8 = 0x00;
    pub(crate) const FIRST_SLICE: u8 = 0x01;
    pub(crate) const LAST_SLICE: u8 = 0xaf;
    pub(crate) const SEQUENCE: u8 = 0xb3;
    pub(crate) const EXTENSION: u8 = 0xb5;
    pub(crate) const SEQUENCE_END: u8 = 0xb7;
    pub(crate) const GROUP: u8 = 0xb8;
}

/// The first four bits of an extension (table 6-2).
pub(super) mod extension {
    pub(crate) const SEQUENCE: u32 = 1;
    pub(crate) const DISPLAY: u32 = 2;
    pub(crate) const MATRICES: u32 = 3;
    pub(crate) const SCALABLE: u32 = 5;
    pub(crate) const PICTURE: u32 = 8;
}

/// The raster position of each coefficient in the usual order (figure 7-2).
#[rustfmt::skip]
pub(super) static ZIGZAG: [u8; 64] = [
     0,  1,  8, 16,  9,  2,  3, 10, 17, 24, 32, 25, 18, 11,  4,  5,
    12, 19, 26, 33, 40, 48, 41, 34, 27, 20, 13,  6,  7, 14, 21, 28,
    35, 42, 49, 56, 57, 50, 43, 36, 29, 22, 15, 23, 30, 37, 44, 51,
    58, 59, 52, 45, 38, 31, 39, 46, 53, 60, 61, 54, 47, 55, 62, 63,
];

/// The raster position of each coefficient with `alternate_scan` (figure 7-3).
#[rustfmt::skip]
pub(super) static ALTERNATE: [u8; 64] = [
     0,  8, 16, 24,  1,  9,  2, 10, 17, 25, 32, 40, 48, 56, 57, 49,
    41, 33, 26, 18,  3, 11,  4, 12, 19, 27, 34, 42, 50, 58, 35, 43,
    51, 59, 20, 28,  5, 13,  6, 14, 21, 29, 36, 44, 52, 60, 37, 45,
    53, 61, 22, 30,  7, 15, 23, 31, 38, 46, 54, 62, 39, 47, 55, 63,
];

/// The default weights of intra blocks, in raster order (6.3.11).
#[rustfmt::skip]
pub(super) static INTRA_WEIGHTS: [u8; 64] = [
     8, 16, 19, 22, 26, 27, 29, 34,
    16, 16, 22, 24, 27, 29, 34, 37,
    19, 22, 26, 27, 29, 34, 34, 38,
    22, 22, 26, 27, 29, 34, 37, 40,
    22, 26, 27, 29, 32, 35, 40, 48,
    26, 27, 29, 32, 35, 40, 48, 58,
    26, 27, 29, 34, 38, 46, 56, 69,
    27, 29, 35, 38, 46, 56, 69, 83,
];

/// The default weight of every coefficient of other blocks.
pub(super) const INTER_WEIGHT: u8 = 16;

/// The quantiser scale of each code when `q_scale_type` is set (table 7-6).
#[rustfmt::skip]
pub(super) static NON_LINEAR_SCALE: [u8; 32] = [
     0,  1,  2,  3,  4,  5,  6,  7,  8, 10, 12, 14, 16, 18,  20,  22,
    24, 28, 32, 36, 40, 44, 48, 52, 56, 64, 72, 80, 88, 96, 104, 112,
];

/// Returns the coefficient that a level of up to 2048 stands for (7.4.2 and 7.4.3).
#[inline(always)]
pub(super) fn dequantise(level: u32, negative: bool, intra: bool, weight: u8, scale: u8) -> i32 {
    let doubled = (level << 1) | u32::from(!intra);
    let size = (doubled.wrapping_mul(u32::from(weight) * u32::from(scale)) >> 5) as i32;
    if negative {
        -size.min(2048)
    } else {
        size.min(2047)
    }
}
