// SPDX-License-Identifier: GPL-2.0

//! Motion search: the best of a few likely vectors, improved by ever smaller steps.

use super::super::frame::{Layout, Position};
use super::super::motion::{macroblock_distance, wrap, Vector};

/// The bytes that [`Hints`] needs for each macroblock.
pub(super) const HINT_BYTES: usize = 2;

/// A distance that suggests that no starting point was near the true motion.
const LOST: u32 = 256 * 6;

/// The most steps of one size.
const MAX_STEPS: usize = 8;

/// The last vector found for each macroblock: in this picture up to the current macroblock, and
/// from there on in the last picture of the same type.
pub(super) struct Hints<'a>(pub(super) &'a mut [u8]);

impl Hints<'_> {
    fn get(&self, address: usize) -> Option<Vector> {
        let bytes = self.0.chunks_exact(HINT_BYTES).nth(address)?;
        Some(Vector {
            x: (bytes[0] as i8).into(),
            y: (bytes[1] as i8).into(),
        })
    }

    fn set(&mut self, address: usize, vector: Vector) {
        if let Some(bytes) = self.0.chunks_exact_mut(HINT_BYTES).nth(address) {
            bytes.copy_from_slice(&[vector.x as u8, vector.y as u8]);
        }
    }
}

/// The search for one macroblock in one reference.
pub(super) struct Search<'a> {
    pub(super) source: &'a [u8],
    pub(super) reference: &'a [u8],
    pub(super) layout: Layout,
    pub(super) at: Position,
    /// At most 4, so that a component fits a byte.
    pub(super) f_code: u8,
    /// The vector that is cheapest to code.
    pub(super) predictor: Vector,
    pub(super) scale: u8,
}

/// A vector, and the distance of its prediction plus a charge for its bits.
#[derive(Clone, Copy)]
pub(super) struct Match {
    pub(super) vector: Vector,
    pub(super) cost: u32,
}

impl Search<'_> {
    #[inline(never)]
    fn consider(&self, best: &mut Match, vector: Vector) {
        let size = (self.layout.columns(), self.layout.rows());
        let in_range = |value: i16| wrap(value.into(), self.f_code) == value;
        if !(in_range(vector.x) && in_range(vector.y) && vector.fits(self.at, size, 16)) {
            return;
        }
        let bits = |a: i16, b: i16| 2 * (16 - a.abs_diff(b).leading_zeros());
        let bits = bits(vector.x, self.predictor.x) + bits(vector.y, self.predictor.y);
        let charge = bits * u32::from(self.scale) / 2;
        if let Some(limit) = best.cost.checked_sub(charge) {
            let block = self.layout.block(self.at, 0, false);
            let distance = macroblock_distance(self.source, self.reference, block, vector, limit);
            if distance < limit {
                *best = Match {
                    vector,
                    cost: distance + charge,
                };
            }
        }
    }

    /// Moves by `step` half samples along either axis while that helps.
    fn descend(&self, best: &mut Match, step: i16, steps: usize) {
        let mut previous = best.vector;
        for _ in 0..steps {
            let centre = best.vector;
            for (x, y) in [(step, 0), (-step, 0), (0, step), (0, -step)] {
                let vector = Vector {
                    x: centre.x + x,
                    y: centre.y + y,
                };
                if vector != previous {
                    self.consider(best, vector);
                }
            }
            if best.vector == centre {
                break;
            }
            previous = centre;
        }
    }

    /// Searches, and stops early at a cost below `enough`.
    #[inline(never)]
    pub(super) fn run(&self, hints: &mut Hints<'_>, enough: u32) -> Match {
        let columns = self.layout.columns();
        let address = self.at.1 * columns + self.at.0;
        let starts = [
            Some(self.predictor),
            Some(Vector::ZERO),
            hints.get(address.wrapping_sub(columns)),
            hints.get(address),
        ];
        let mut best = Match {
            vector: Vector::ZERO,
            cost: u32::MAX,
        };
        for (i, start) in starts.iter().enumerate() {
            if let (Some(vector), true) = (start, best.cost >= enough) {
                if !starts[..i].contains(start) {
                    self.consider(&mut best, *vector);
                }
            }
        }
        if best.cost >= LOST.max(enough) {
            self.descend(&mut best, 16, 2);
            self.descend(&mut best, 6, 2);
        }
        for (step, steps) in [(2, MAX_STEPS), (1, 2)] {
            if best.cost >= enough {
                self.descend(&mut best, step, steps);
            }
        }
        hints.set(address, best.vector);
        best
    }
}
