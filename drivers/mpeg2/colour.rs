// SPDX-License-Identifier: GPL-2.0

//! The colour description of a stream, in the terms of V4L2.

use crate::codec::Colour;
use v4l2::{
    prelude::*,
    Colorimetry,
    Colorspace,
    Encoding,
    Transfer, //
};

// The code points that V4L2 has a name for. Those above 8 are from ITU-T H.273, which extends the
// tables of H.262. The first match counts, in both directions.
const PRIMARIES: &[(u8, Colorspace)] = &[
    (1, Colorspace::Rec709),
    (1, Colorspace::Srgb),
    (1, Colorspace::Jpeg),
    (4, Colorspace::SystemM),
    (5, Colorspace::SystemBg),
    (6, Colorspace::Smpte170m),
    (7, Colorspace::Smpte240m),
    (9, Colorspace::Bt2020),
    (11, Colorspace::DciP3),
];
const TRANSFERS: &[(u8, Transfer)] = &[
    (1, Transfer::Rec709),
    (6, Transfer::Rec709),
    (7, Transfer::Smpte240m),
    (8, Transfer::None),
    (13, Transfer::Srgb),
    (14, Transfer::Rec709),
    (15, Transfer::Rec709),
    (16, Transfer::Smpte2084),
];
const MATRICES: &[(u8, Encoding)] = &[
    (1, Encoding::Rec709),
    (1, Encoding::Xv709),
    (6, Encoding::Bt601),
    (6, Encoding::Xv601),
    (5, Encoding::Bt601),
    // The FCC's matrix is that of BT.601, rounded to two places.
    (4, Encoding::Bt601),
    (7, Encoding::Smpte240m),
    (9, Encoding::Bt2020),
    (10, Encoding::Bt2020ConstLum),
];
const UNSPECIFIED: u8 = 2;

fn code<T: PartialEq>(table: &[(u8, T)], value: T) -> u8 {
    let found = table.iter().find(|entry| entry.1 == value);
    found.map_or(UNSPECIFIED, |entry| entry.0)
}

fn value<T: Copy>(table: &[(u8, T)], code: u8) -> Option<T> {
    Some(table.iter().find(|entry| entry.0 == code)?.1)
}

/// Returns the description of frames in `format`.
pub(crate) fn describe(format: &ImageFormat) -> Colour {
    Colour {
        primaries: code(PRIMARIES, format.colorspace()),
        transfer: code(TRANSFERS, format.transfer()),
        matrix: code(MATRICES, format.encoding()),
    }
}

/// Returns the colorspace of the primaries, or else of the standard that the rest is from.
fn colorspace(colour: Colour) -> Option<Colorspace> {
    let implied = match (colour.matrix, colour.transfer) {
        // Up to 9, a matrix has the number of its standard's primaries.
        (matrix @ (1 | 4..=7 | 9), _) => matrix,
        (10, _) | (_, 14..=16) => 9,
        (_, 1 | 13) => 1,
        (_, transfer @ 4..=7) => transfer,
        (_, 8) => 6,
        _ => UNSPECIFIED,
    };
    value(PRIMARIES, colour.primaries).or(value(PRIMARIES, implied))
}

/// Returns what a description means, if any part of it is known.
pub(crate) fn colorimetry(colour: Colour) -> Option<Colorimetry> {
    let mut color = Colorimetry::new(colorspace(colour)?);
    if let Some(transfer) = value(TRANSFERS, colour.transfer) {
        color = color.with_transfer(transfer);
    }
    if let Some(encoding) = value(MATRICES, colour.matrix) {
        color = color.with_encoding(encoding);
    }
    Some(color)
}
