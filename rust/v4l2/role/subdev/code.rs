// SPDX-License-Identifier: GPL-2.0

//! Media bus codes: how the pixels of a [`BusFormat`](super::BusFormat) are encoded.
//!
//! The constants cover common codes. Any other `MEDIA_BUS_FMT_*` can be given as its number.

use crate::bindings;

macro_rules! codes {
    ($($name:ident)+) => {
        kernel::macros::paste! {
            $(
                #[doc = concat!("`MEDIA_BUS_FMT_", stringify!($name), "`.")]
                pub const $name: u32 = bindings::[<MEDIA_BUS_FMT_ $name>];
            )+
        }
    };
}

codes! {
    FIXED METADATA_FIXED META_8 RGB565_1X16
    RGB888_1X24 BGR888_1X24 Y8_1X8 Y10_1X10
    Y12_1X12 Y14_1X14 Y16_1X16 UYVY8_2X8
    YUYV8_2X8 UYVY8_1X16 VYUY8_1X16 YUYV8_1X16
    YVYU8_1X16 UYVY10_1X20 YUV8_1X24 JPEG_1X8
    SRGGB8_1X8 SGRBG8_1X8 SGBRG8_1X8 SBGGR8_1X8
    SRGGB10_1X10 SGRBG10_1X10 SGBRG10_1X10 SBGGR10_1X10
    SRGGB12_1X12 SGRBG12_1X12 SGBRG12_1X12 SBGGR12_1X12
    SRGGB14_1X14 SGRBG14_1X14 SGBRG14_1X14 SBGGR14_1X14
    SRGGB16_1X16 SGRBG16_1X16 SGBRG16_1X16 SBGGR16_1X16
}

/// For each depth of a raw sample: its bits, its CSI-2 data type, and its codes. Those with a colour
/// filter come first, in such an order that a mirror flips bit 0 of the index, and upside down bit 1.
const RAW: [(u32, u8, [u32; 5]); 5] = [
    (
        8,
        0x2a,
        [SRGGB8_1X8, SGRBG8_1X8, SGBRG8_1X8, SBGGR8_1X8, Y8_1X8],
    ),
    (
        10,
        0x2b,
        [
            SRGGB10_1X10,
            SGRBG10_1X10,
            SGBRG10_1X10,
            SBGGR10_1X10,
            Y10_1X10,
        ],
    ),
    (
        12,
        0x2c,
        [
            SRGGB12_1X12,
            SGRBG12_1X12,
            SGBRG12_1X12,
            SBGGR12_1X12,
            Y12_1X12,
        ],
    ),
    (
        14,
        0x2d,
        [
            SRGGB14_1X14,
            SGRBG14_1X14,
            SGBRG14_1X14,
            SBGGR14_1X14,
            Y14_1X14,
        ],
    ),
    (
        16,
        0x2e,
        [
            SRGGB16_1X16,
            SGRBG16_1X16,
            SGBRG16_1X16,
            SBGGR16_1X16,
            Y16_1X16,
        ],
    ),
];

const fn raw(code: u32) -> Option<&'static (u32, u8, [u32; 5])> {
    let mut index = 0;
    while index < RAW.len() * 5 {
        if RAW[index / 5].2[index % 5] == code {
            return Some(&RAW[index / 5]);
        }
        index += 1;
    }
    None
}

/// Returns the bits in a sample of a Bayer or greyscale code.
pub const fn raw_bits(code: u32) -> Option<u32> {
    match raw(code) {
        Some(&(bits, ..)) => Some(bits),
        None => None,
    }
}

/// Returns the Bayer order that `code` has in a picture which is mirrored, upside down or both.
///
/// Any other code stays as it is.
pub fn flipped(code: u32, horizontally: bool, vertically: bool) -> u32 {
    let flips = usize::from(horizontally) | (usize::from(vertically) << 1);
    let flip = |(_, _, codes): &(_, _, [u32; 5])| {
        Some(codes[codes[..4].iter().position(|&other| other == code)? ^ flips])
    };
    raw(code).and_then(flip).unwrap_or(code)
}

/// Returns the `MIPI_CSI2_DT_*` of a code. One that has none gets the first that is user-defined.
pub(super) fn data_type(code: u32) -> u8 {
    match code {
        META_8 | METADATA_FIXED => 0x12,
        UYVY8_1X16 | VYUY8_1X16 | YUYV8_1X16 | YVYU8_1X16 | UYVY8_2X8 | YUYV8_2X8 => 0x1e,
        UYVY10_1X20 => 0x1f,
        RGB565_1X16 => 0x22,
        RGB888_1X24 | BGR888_1X24 => 0x24,
        _ => raw(code).map_or(0x30, |&(_, data_type, _)| data_type),
    }
}
