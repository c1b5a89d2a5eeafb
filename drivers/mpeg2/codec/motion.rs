// SPDX-License-Identifier: GPL-2.0

//! Motion compensation (7.6) and block comparison.
//!
//! The kernel has no vector registers to offer, so eight samples at a time share a `u64`.

use super::frame::{Layout, Plane, Position};

/// A displacement in half samples.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Vector {
    pub(super) x: i16,
    pub(super) y: i16,
}

impl Vector {
    pub(super) const ZERO: Self = Self { x: 0, y: 0 };

    /// Tells whether a macroblock, or the `height` lines that it has in one field, can be predicted
    /// from a picture of `size` macroblocks.
    #[inline]
    pub(super) fn fits(self, at: Position, size: Position, height: usize) -> bool {
        let inside = |shift: i16, at: usize, count: usize, unit: usize| {
            (2 * unit * at)
                .checked_add_signed(shift.into())
                .is_some_and(|start| start + 2 * unit <= 2 * unit * count)
        };
        inside(self.x, at.0, size.0, 16) && inside(self.y, at.1, size.1, height)
    }

    /// Moves an offset by the whole samples of the vector.
    #[inline]
    fn displace(self, offset: usize, stride: usize) -> usize {
        let shift = isize::from(self.y >> 1) * stride as isize + isize::from(self.x >> 1);
        offset.wrapping_add_signed(shift)
    }
}

/// Brings a component of a vector, or of a difference, into the range of an `f_code` from 1 to 9.
pub(super) fn wrap(value: i32, f_code: u8) -> i16 {
    let spare = 28 - f_code;
    (value << spare >> spare) as i16
}

const ONES: u64 = 0x0101_0101_0101_0101;
const EVEN_BYTES: u64 = 0x00ff_00ff_00ff_00ff;

/// Loads eight samples.
#[inline(always)]
pub(super) fn load(samples: &[u8], at: usize) -> u64 {
    let bytes = samples.get(at..).and_then(|rest| rest.first_chunk());
    bytes.map_or(0, |bytes| u64::from_le_bytes(*bytes))
}

/// Averages each pair of samples, rounding up.
#[inline(always)]
fn mean(a: u64, b: u64) -> u64 {
    (a | b).wrapping_sub(((a ^ b) & !ONES) >> 1)
}

/// Loads eight samples from half a sample further `RIGHT` and `DOWN`.
#[inline(always)]
fn interpolate<const RIGHT: bool, const DOWN: bool>(from: &[u8], at: usize, stride: usize) -> u64 {
    let near = |distance: usize| load(from, at.wrapping_add(distance));
    match (RIGHT, DOWN) {
        (false, false) => near(0),
        (true, false) => mean(near(0), near(1)),
        (false, true) => mean(near(0), near(stride)),
        (true, true) => {
            // Two rounds of `mean` are one too high where one of the first round was rounded and
            // the second is too.
            let (a, b) = (near(0), near(1));
            let (c, d) = (near(stride), near(stride.wrapping_add(1)));
            let (top, bottom) = (mean(a, b), mean(c, d));
            let excess = ((a ^ b) | (c ^ d)) & (top ^ bottom) & ONES;
            mean(top, bottom).wrapping_sub(excess)
        }
    }
}

/// Calls the instance of a function that suits the half samples of a vector.
macro_rules! by_halves {
    ($vector:expr, $function:ident($($argument:expr),*)) => {
        match ($vector.x & 1 != 0, $vector.y & 1 != 0) {
            (false, false) => $function::<false, false>($($argument),*),
            (true, false) => $function::<true, false>($($argument),*),
            (false, true) => $function::<false, true>($($argument),*),
            (true, true) => $function::<true, true>($($argument),*),
        }
    };
}

/// Predicts a strip that is eight samples wide.
#[inline(never)]
fn strip<const RIGHT: bool, const DOWN: bool>(
    to: &mut [u8],
    from: &[u8],
    stride: usize,
    height: usize,
    blend: bool,
) {
    let mut at = 0;
    for _ in 0..height {
        let new = interpolate::<RIGHT, DOWN>(from, at, stride);
        if let Some(old) = to.get_mut(at..).and_then(|rest| rest.first_chunk_mut()) {
            *old = match blend {
                true => mean(u64::from_le_bytes(*old), new),
                false => new,
            }
            .to_le_bytes();
        }
        at = at.wrapping_add(stride);
    }
}

/// How to predict a macroblock, or one of its fields, from one reference.
#[derive(Clone, Copy)]
pub(super) struct Prediction {
    pub(super) vector: Vector,
    /// The field to predict and the field to read, where `true` is the bottom one.
    pub(super) fields: Option<(bool, bool)>,
    /// Whether to average with the prediction that is already there.
    pub(super) blend: bool,
}

impl Prediction {
    /// Writes the prediction, or returns `None` if the vector points outside the reference.
    #[inline(never)]
    pub(super) fn apply(
        self,
        to: &mut [u8],
        from: &[u8],
        layout: Layout,
        at: Position,
    ) -> Option<()> {
        let (step, (to_field, from_field)) = match self.fields {
            Some(fields) => (2, fields),
            None => (1, (false, false)),
        };
        let size = (layout.columns(), layout.stored_rows());
        self.vector.fits(at, size, 16 / step).then_some(())?;
        let chroma = Vector {
            x: self.vector.x / 2,
            y: self.vector.y / 2,
        };
        for block in [0, 1, 4, 5] {
            let (vector, height) = match Plane::of_block(block) {
                Plane::Y => (self.vector, 16 / step),
                _ => (chroma, 8 / step),
            };
            let (offset, line) = layout.block(at, block, false);
            let stride = line * step;
            let source = vector.displace(offset + usize::from(from_field) * line, stride);
            let from = from.get(source..)?;
            let to = to.get_mut(offset + usize::from(to_field) * line..)?;
            by_halves!(vector, strip(to, from, stride, height, self.blend));
        }
        Some(())
    }
}

/// Adds the distances between eight pairs of samples to four 16-bit sums.
#[inline(always)]
fn accumulate(sums: u64, a: u64, b: u64) -> u64 {
    // The mean of b and 255 - a has its top bit set where b >= a. Inverting both there turns a - b
    // into b - a, so that no byte borrows from the next.
    let swap = ((mean(b, !a) >> 7) & ONES).wrapping_mul(0xff);
    let distances = (a ^ swap).wrapping_sub(b ^ swap);
    sums.wrapping_add(distances & EVEN_BYTES)
        .wrapping_add((distances >> 8) & EVEN_BYTES)
}

/// Adds up the sums of at most 256 distances.
#[inline(always)]
fn total(sums: u64) -> u32 {
    (sums.wrapping_mul(0x0001_0001_0001_0001) >> 48) as u32
}

#[inline(never)]
fn compare<const RIGHT: bool, const DOWN: bool>(
    source: &[u8],
    from: &[u8],
    stride: usize,
    limit: u32,
) -> u32 {
    let (mut sums, mut line) = (0, 0usize);
    for _ in 0..16 {
        for at in [line, line.wrapping_add(8)] {
            let predicted = interpolate::<RIGHT, DOWN>(from, at, stride);
            sums = accumulate(sums, load(source, at), predicted);
        }
        if total(sums) >= limit {
            break;
        }
        line = line.wrapping_add(stride);
    }
    total(sums)
}

/// Returns the sum of absolute differences between the luma of the macroblock at `offset` and its
/// prediction by a vector that fits. It may stop counting at `limit`.
pub(super) fn macroblock_distance(
    source: &[u8],
    from: &[u8],
    (offset, stride): (usize, usize),
    vector: Vector,
    limit: u32,
) -> u32 {
    let source = source.get(offset..).unwrap_or_default();
    let from = from.get(vector.displace(offset, stride)..);
    let from = from.unwrap_or_default();
    by_halves!(vector, compare(source, from, stride, limit))
}

/// Returns the sum of absolute differences between the 8×8 blocks that start two slices.
pub(super) fn block_distance(a: &[u8], b: &[u8], stride: usize) -> u32 {
    total((0..8).fold(0, |sums, y| {
        let at = stride.wrapping_mul(y);
        accumulate(sums, load(a, at), load(b, at))
    }))
}

/// Returns the sum of absolute differences between an 8×8 block and its mean.
pub(super) fn block_activity(block: &[u8], stride: usize) -> u32 {
    let distance = |flat: u64| {
        total((0..8).fold(0, |sums, y| {
            accumulate(sums, load(block, stride.wrapping_mul(y)), flat)
        }))
    };
    distance(u64::from(distance(0) / 64).wrapping_mul(ONES))
}
