// SPDX-License-Identifier: GPL-2.0

//! Colour arithmetic in fixed point, for set-up. The loops over pixels use tables made from it.

use v4l2::{
    Encoding,
    Quantization, //
};

/// The number of fractional bits in a [`Fixed`] colour.
pub(crate) const FRACTION: u32 = 20;
const ONE: i64 = 1 << FRACTION;

/// Three components on a scale of 0 to 255, with [`FRACTION`] fractional bits.
pub(crate) type Fixed = [i64; 3];

/// How samples stand for colours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Coding {
    /// R'G'B' ignores it.
    pub(crate) encoding: Encoding,
    /// HSV ignores it, and is always full range.
    pub(crate) quantization: Quantization,
}

const fn ratio(numerator: i64, denominator: i64) -> i64 {
    (numerator * ONE + denominator / 2) / denominator
}

const fn mul(a: i64, b: i64) -> i64 {
    (a * b + ONE / 2) >> FRACTION
}

/// A factor and its inverse.
///
/// Both are computed at compile time, since 32-bit kernels have no 64-bit division.
#[derive(PartialEq)]
struct Gain(i64, i64);

impl Gain {
    const fn new(numerator: i64, denominator: i64) -> Self {
        Self(ratio(numerator, denominator), ratio(denominator, numerator))
    }
}

/// The constants of an [`Encoding`].
#[derive(PartialEq)]
struct Weights {
    red: i64,
    green: Gain,
    blue: i64,
    /// From B' - Y' to Cb.
    cb: Gain,
    /// From R' - Y' to Cr.
    cr: Gain,
}

impl Weights {
    /// Takes the shares of red and blue in luma, in parts of 10,000.
    const fn new(red: i64, blue: i64) -> Self {
        Self {
            red: ratio(red, 10_000),
            green: Gain::new(10_000 - red - blue, 10_000),
            blue: ratio(blue, 10_000),
            cb: Gain::new(5_000, 10_000 - blue),
            cr: Gain::new(5_000, 10_000 - red),
        }
    }
}

impl Coding {
    /// Tells whether the two turn R'G'B' into Y'CbCr by the same matrix.
    pub(crate) fn same_matrix(self, other: Self) -> bool {
        self.weights() == other.weights()
    }

    fn weights(self) -> &'static Weights {
        match self.encoding {
            Encoding::Rec709 | Encoding::Xv709 | Encoding::Smpte240m => {
                &const { Weights::new(2126, 722) }
            }
            Encoding::Bt2020 | Encoding::Bt2020ConstLum => &const { Weights::new(2627, 593) },
            _ => &const { Weights::new(2990, 1140) },
        }
    }

    /// Returns the level of black, and the gains of luma and chroma.
    fn levels(self) -> &'static (i64, Gain, Gain) {
        match self.quantization {
            Quantization::Limited => {
                &const { (16 * ONE, Gain::new(219, 255), Gain::new(224, 255)) }
            }
            _ => &const { (0, Gain::new(1, 1), Gain::new(1, 1)) },
        }
    }

    /// Turns full-range R'G'B' into samples: Y'CbCr if `yuv`, else R'G'B'. Does not clamp.
    pub(crate) fn encode(self, yuv: bool, rgb: Fixed) -> Fixed {
        let (black, luma, chroma) = self.levels();
        if !yuv {
            return rgb.map(|c| black + mul(c, luma.0));
        }
        let (k, [r, g, b]) = (self.weights(), rgb);
        let y = mul(r, k.red) + mul(g, k.green.0) + mul(b, k.blue);
        [
            black + mul(y, luma.0),
            128 * ONE + mul(mul(b - y, k.cb.0), chroma.0),
            128 * ONE + mul(mul(r - y, k.cr.0), chroma.0),
        ]
    }

    /// The inverse of [`Self::encode`].
    pub(crate) fn decode(self, yuv: bool, samples: Fixed) -> Fixed {
        let (black, luma, chroma) = self.levels();
        if !yuv {
            return samples.map(|c| mul(c - black, luma.1));
        }
        let k = self.weights();
        let y = mul(samples[0] - black, luma.1);
        let b = y + mul(mul(samples[1] - 128 * ONE, chroma.1), k.cb.1);
        let r = y + mul(mul(samples[2] - 128 * ONE, chroma.1), k.cr.1);
        [r, mul(y - mul(r, k.red) - mul(b, k.blue), k.green.1), b]
    }
}

pub(crate) fn to_fixed(colour: [u8; 3]) -> Fixed {
    colour.map(|c| i64::from(c) << FRACTION)
}

pub(crate) fn to_bytes(colour: Fixed) -> [u8; 3] {
    colour.map(|c| ((c + ONE / 2) >> FRACTION).clamp(0, 255) as u8)
}

/// Turns full-range R'G'B' into hue, saturation and value.
pub(crate) fn to_hsv(rgb: [u8; 3], encoding: Encoding) -> [u8; 3] {
    let [r, g, b] = rgb.map(i32::from);
    let value = r.max(g).max(b);
    let spread = value - r.min(g).min(b);
    if spread == 0 {
        return [0, 0, value as u8];
    }
    // A full turn is `6 * spread`. Red starts at one turn, which keeps the angle positive.
    let angle = if value == r {
        6 * spread + g - b
    } else if value == g {
        2 * spread + b - r
    } else {
        4 * spread + r - g
    };
    let steps = if encoding == Encoding::Hsv256 {
        256
    } else {
        180
    };
    let hue = (angle * steps + 3 * spread) / 6 / spread.max(1) % steps;
    [hue, (255 * spread + value / 2) / value.max(1), value].map(|c| c as u8)
}
