// SPDX-License-Identifier: GPL-2.0

//! The 8×8 discrete cosine transform, to the accuracy of IEEE 1180.
//!
//! Coefficients have 12 bits and the cosines 20, so no sum comes near 64 bits. The arithmetic is
//! declared as wrapping only to spare it the overflow checks.

use core::num::Wrapping;

type Wide = Wrapping<i64>;

// Cn is cos(nπ/16) / 2, with `COSINE_BITS` after the point.
const C1: Wide = Wrapping(514_214);
const C2: Wide = Wrapping(484_379);
const C3: Wide = Wrapping(435_930);
const C4: Wide = Wrapping(370_728);
const C5: Wide = Wrapping(291_279);
const C6: Wide = Wrapping(200_636);
const C7: Wide = Wrapping(102_284);
const COSINE_BITS: usize = 20;

/// The bits after the point that are kept between the two passes.
const KEPT_BITS: usize = 10;
const FIRST_SHIFT: usize = COSINE_BITS - KEPT_BITS;
const SECOND_SHIFT: usize = COSINE_BITS + KEPT_BITS;

#[inline(always)]
fn wide(value: i32) -> Wide {
    Wrapping(value.into())
}

/// The odd half of the transform. Its matrix is symmetric, so it serves both directions.
#[inline(always)]
fn odd(a: Wide, b: Wide, c: Wide, d: Wide) -> [Wide; 4] {
    [
        C1 * a + C3 * b + C5 * c + C7 * d,
        C3 * a - C7 * b - C1 * c - C5 * d,
        C5 * a - C1 * b + C7 * c + C3 * d,
        C7 * a - C5 * b + C3 * c - C1 * d,
    ]
}

#[inline(always)]
fn inverse_line<const SHIFT: usize>(x: [i32; 8]) -> [i32; 8] {
    let x = |i: usize| wide(x[i]);
    let half = Wrapping(1 << (SHIFT - 1));
    let (sum, difference) = (C4 * (x(0) + x(4)) + half, C4 * (x(0) - x(4)) + half);
    let (outer, inner) = (C2 * x(2) + C6 * x(6), C6 * x(2) - C2 * x(6));
    let (e0, e3) = (sum + outer, sum - outer);
    let (e1, e2) = (difference + inner, difference - inner);
    let [o0, o1, o2, o3] = odd(x(1), x(3), x(5), x(7));
    let out = |value: Wide| (value >> SHIFT).0 as i32;
    [
        out(e0 + o0),
        out(e1 + o1),
        out(e2 + o2),
        out(e3 + o3),
        out(e3 - o3),
        out(e2 - o2),
        out(e1 - o1),
        out(e0 - o0),
    ]
}

#[inline(always)]
fn forward_line<const SHIFT: usize>(x: [i32; 8]) -> [i32; 8] {
    let sum = |i: usize| wide(x[i]) + wide(x[7 - i]);
    let difference = |i: usize| wide(x[i]) - wide(x[7 - i]);
    let (a, b) = (sum(0) + sum(3), sum(1) + sum(2));
    let (c, d) = (sum(0) - sum(3), sum(1) - sum(2));
    let [o0, o1, o2, o3] = odd(difference(0), difference(1), difference(2), difference(3));
    let out = |value: Wide| ((value + Wrapping(1 << (SHIFT - 1))) >> SHIFT).0 as i32;
    [
        out(C4 * (a + b)),
        out(o0),
        out(C2 * c + C6 * d),
        out(o1),
        out(C4 * (a - b)),
        out(o2),
        out(C6 * c - C2 * d),
        out(o3),
    ]
}

/// Eight rows of eight coefficients.
pub(super) struct Block {
    rows: [[i32; 8]; 8],
    /// A bit for each raster position that [`Block::set`] has filled.
    filled: u64,
    /// Bit 0 is the parity of the sum of those coefficients.
    parity: i32,
}

impl Block {
    pub(super) const ZERO: Self = Self {
        rows: [[0; 8]; 8],
        filled: 0,
        parity: 0,
    };

    /// Takes the coefficient at a raster position, and leaves zero.
    #[inline(always)]
    pub(super) fn take(&mut self, position: u8) -> i32 {
        core::mem::take(&mut self.rows.as_flattened_mut()[usize::from(position & 63)])
    }

    /// Fills an empty raster position with a value from -2048 to 2047.
    #[inline(always)]
    pub(super) fn set(&mut self, position: u8, value: i32) {
        self.rows.as_flattened_mut()[usize::from(position & 63)] = value;
        self.filled |= 1 << (position & 63);
        self.parity ^= value;
    }

    pub(super) fn clear(&mut self) {
        self.rows.as_flattened_mut().fill(0);
        self.filled = 0;
        self.parity = 0;
    }

    #[inline(always)]
    fn map_column(&mut self, x: usize, transform: impl Fn([i32; 8]) -> [i32; 8]) {
        let at = |y: usize| self.rows[y][x];
        let column = transform([at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7)]);
        for (row, value) in self.rows.iter_mut().zip(column) {
            row[x] = value;
        }
    }

    /// Transforms the samples that `row` gives. The caller must take all 64 coefficients.
    #[inline(always)]
    pub(super) fn forward(&mut self, row: impl Fn(usize) -> [i32; 8]) {
        for (y, line) in self.rows.iter_mut().enumerate() {
            *line = forward_line::<FIRST_SHIFT>(row(y));
        }
        for x in 0..8 {
            self.map_column(x, forward_line::<SECOND_SHIFT>);
        }
    }

    /// Hands each row of samples to `row`, and leaves the block empty.
    #[inline(always)]
    pub(super) fn inverse(&mut self, mut row: impl FnMut(usize, [i32; 8])) {
        for x in 0..8 {
            if (self.filled >> x) & 0x0101_0101_0101_0101 != 0 {
                self.map_column(x, inverse_line::<FIRST_SHIFT>);
            }
        }
        for (y, line) in self.rows.iter_mut().enumerate() {
            row(y, inverse_line::<SECOND_SHIFT>(core::mem::take(line)));
        }
        self.filled = 0;
        self.parity = 0;
    }

    /// Applies mismatch control (7.4.4) and the inverse transform, and leaves the block empty.
    ///
    /// The samples replace those at the start of `to`, or are added to them if `ADD` is set.
    #[inline(never)]
    pub(super) fn reconstruct<const ADD: bool>(&mut self, to: &mut [u8], stride: usize) {
        let mut store = |y: usize, samples: [i32; 8]| {
            let line = to.get_mut(y.wrapping_mul(stride)..);
            if let Some(line) = line.and_then(|line| line.first_chunk_mut::<8>()) {
                *line = combine(if ADD { *line } else { [0; 8] }, samples);
            }
        };

        // Mismatch control moves a sample by less than 1/4, which changes how a flat block is
        // rounded only if that lies halfway between two values.
        if self.filled == 1 && self.rows[0][0] & 7 != 4 {
            let sample = (self.take(0) + 4) >> 3;
            self.filled = 0;
            self.parity = 0;
            return (0..8).for_each(|y| store(y, [sample; 8]));
        }
        if self.parity & 1 == 0 {
            self.set(63, self.rows[7][7] ^ 1);
        }
        self.inverse(store);
    }
}

/// Adds a row of samples to its prediction, with one load and one store.
#[inline(always)]
fn combine(prediction: [u8; 8], samples: [i32; 8]) -> [u8; 8] {
    let prediction = u64::from_le_bytes(prediction);
    let mut word = 0;
    for (i, sample) in samples.iter().enumerate() {
        let sum = sample.wrapping_add(((prediction >> (8 * i)) & 0xff) as i32);
        word |= (sum.clamp(0, 255) as u64) << (8 * i);
    }
    word.to_le_bytes()
}
