// SPDX-License-Identifier: GPL-2.0

//! The EDID that the HDMI input starts with.

use v4l2::dv::EDID_BLOCK;

/// An EDID 1.3 base block.
const BASE: &[&[u8]] = &[
    b"\0\xff\xff\xff\xff\xff\xff\0",
    // Made by "LNX", product 1, no serial number, in 2026. The version.
    &[0x31, 0xd8, 1, 0, 0, 0, 0, 0, 0, 36, 1, 3],
    // Digital, 96 by 54 cm, gamma 2.2, sRGB, and the primaries of that.
    &[0x80, 96, 54, 120, 0x0e],
    &[0xee, 0x91, 0xa3, 0x54, 0x4c, 0x99, 0x26, 0x0f, 0x50, 0x54],
    // 640x480, 800x600 and 1024x768 at 60 Hz, and no standard timings.
    &[0x21, 0x08, 0],
    &[1; 16],
    // The preferred mode, 1920x1080p60.
    &[0x02, 0x3a, 0x80, 0x18, 0x71, 0x38, 0x2d, 0x40, 0x58],
    &[0x2c, 0x45, 0x00, 0xc0, 0x1c, 0x32, 0x00, 0x00, 0x1e],
    // 24 to 120 Hz, 15 to 204 kHz, and up to 600 MHz.
    b"\0\0\0\xfd\0\x18\x78\x0f\xcc\x3c\0\n      ",
    b"\0\0\0\xfc\0Test card\n   ",
    // An unused descriptor, and the number of extension blocks.
    &[0, 0, 0, 0x10],
    &[0; 14],
    &[1],
];

/// A CTA-861 extension block.
const EXTENSION: &[&[u8]] = &[
    // The version, where the data blocks end, and underscan with Y'CbCr.
    &[2, 3, 41, 0xb0],
    // The video identification codes.
    &[0x51, 16, 31, 5, 20, 34, 33, 32, 4, 19, 2, 17, 1],
    &[97, 96, 95, 94, 93],
    // HDMI at address 1.0.0.0, and HDMI 2.0 up to 600 MHz.
    &[0x67, 0x03, 0x0c, 0x00, 0x10, 0x00, 0x00, 60],
    &[0x67, 0xd8, 0x5d, 0xc4, 0x01, 120, 0x80, 0x00],
    // The quantization range can be chosen.
    &[0xe2, 0x00, 0xca],
];

/// Joins the parts of a block, and ends it with its checksum.
const fn block(parts: &[&[u8]]) -> [u8; EDID_BLOCK] {
    let mut block = [0u8; EDID_BLOCK];
    let (mut part, mut at) = (0, 0);
    while part < parts.len() {
        let mut index = 0;
        while index < parts[part].len() {
            block[at] = parts[part][index];
            block[EDID_BLOCK - 1] = block[EDID_BLOCK - 1].wrapping_sub(block[at]);
            (index, at) = (index + 1, at + 1);
        }
        part += 1;
    }
    block
}

pub(super) static BLOCKS: [[u8; EDID_BLOCK]; 2] = [block(BASE), block(EXTENSION)];
