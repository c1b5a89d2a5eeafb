// SPDX-License-Identifier: GPL-2.0

//! Chooses how to code each macroblock, and writes the slices of a picture: one for each row.

use super::super::bits::Writer;
use super::super::dct::Block;
use super::super::frame::{Layout, Plane, Position};
use super::super::motion::{block_activity, macroblock_distance, wrap, Prediction, Vector};
use super::super::tables::{start, NON_LINEAR_SCALE};
use super::super::vlc::{self, BACKWARD, DIRECTIONS, FORWARD, INTRA, PATTERN};
use super::super::PictureType;
use super::block::{BlockCoder, Site};
use super::rate::Budget;
use super::search::{Hints, Search};

/// The most bits before a macroblock's blocks: 44 for the address, 5 for the type, 56 for four
/// vector components and 9 for the pattern.
const HEADER_BITS: usize = 114;

/// The bits that are kept back for each macroblock still to come, so that the picture always fits.
///
/// They cover a slice header (45 bits with its padding) and the cheapest way to code a macroblock
/// of any content: a header alone, or an intra header (49) and six flat blocks (116).
const RESERVED_BITS: usize = 45 + 49 + 116;

/// What a picture is coded from, and into.
pub(super) struct Job<'a> {
    pub(super) kind: PictureType,
    pub(super) layout: Layout,
    pub(super) f_code: u8,
    pub(super) source: &'a [u8],
    /// Takes predictions and the reconstruction.
    pub(super) store: &'a mut [u8],
    pub(super) references: [&'a [u8]; 2],
    pub(super) hints: [Hints<'a>; 2],
    /// The bits that the writer may hold in the end.
    pub(super) capacity: usize,
}

/// The directions of a macroblock, or `INTRA`, and its vectors.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Mode {
    flags: u8,
    vectors: [Vector; 2],
}

impl Mode {
    const INTRA: Self = Self {
        flags: INTRA,
        vectors: [Vector::ZERO; 2],
    };
    const UNMOVED: Self = Self {
        flags: FORWARD,
        vectors: [Vector::ZERO; 2],
    };

    fn directions(self) -> impl Iterator<Item = usize> {
        (0..2).filter(move |&direction| self.flags & DIRECTIONS[direction] != 0)
    }
}

struct Coder<'a, 'b, 'c> {
    job: &'a mut Job<'b>,
    writer: &'a mut Writer<'c>,
    blocks: BlockCoder<'a>,
    dc: [i32; 3],
    /// The flags of the previous macroblock, and the predictors of the next vectors.
    previous: Mode,
    skipped: usize,
}

/// Writes the slices of a picture. `scratch` holds the blocks of one macroblock.
///
/// A row for which `is_hurried` holds gets flat blocks, which take the least time.
#[inline(never)]
pub(super) fn encode(
    job: &mut Job<'_>,
    writer: &mut Writer<'_>,
    scratch: &mut [u8],
    budget: &mut Budget,
    is_hurried: impl Fn() -> bool,
) {
    let mut block = Block::ZERO;
    Coder {
        blocks: BlockCoder {
            bits: Writer::new(scratch),
            block: &mut block,
            scale: 0,
            reconstruct: job.kind != PictureType::B,
        },
        job,
        writer,
        dc: [0; 3],
        previous: Mode::INTRA,
        skipped: 0,
    }
    .run(budget, is_hurried);
}

impl Coder<'_, '_, '_> {
    #[inline(never)]
    fn run(&mut self, budget: &mut Budget, is_hurried: impl Fn() -> bool) {
        let (columns, rows) = (self.job.layout.columns(), self.job.layout.rows());
        let mut reserved = columns * rows * RESERVED_BITS;
        for row in 0..rows {
            let code = budget.row(row, rows, self.writer.bits());
            self.blocks.scale = NON_LINEAR_SCALE[usize::from(code)];
            self.writer.start_code(start::FIRST_SLICE + row as u8);
            self.writer.put(6, u32::from(code) << 1);
            self.dc = [128; 3];
            self.previous = Mode::INTRA;
            let is_flat = is_hurried();
            for column in 0..columns {
                reserved -= RESERVED_BITS;
                if is_flat {
                    let pattern = self.code_blocks((column, row), Mode::INTRA, true);
                    self.write(Mode::INTRA, pattern);
                    continue;
                }
                self.macroblock((column, row), self.job.capacity.saturating_sub(reserved));
            }
        }
    }

    /// Codes a macroblock, so that the writer then holds at most `limit` bits.
    #[inline(never)]
    fn macroblock(&mut self, at: Position, limit: usize) {
        let mode = match self.job.kind {
            PictureType::I => Mode::INTRA,
            _ => self.choose(at),
        };
        let dc = self.dc;
        let mut pattern = self.code_blocks(at, mode, false);
        if self.writer.bits() + HEADER_BITS + self.blocks.bits.bits() > limit {
            self.dc = dc;
            if mode.flags != INTRA {
                self.predict(at, mode);
            }
            pattern = self.code_blocks(at, mode, true);
        }
        if mode.flags != INTRA {
            self.dc = [128; 3];
        }

        let inner = at.0 > 0 && at.0 + 1 < self.job.layout.columns();
        if inner && pattern == 0 && Some(mode) == self.implied() {
            self.skipped += 1;
        } else {
            self.write(mode, pattern);
        }
        self.previous = mode;
    }

    /// Returns the mode of a skipped macroblock.
    fn implied(&self) -> Option<Mode> {
        match self.job.kind {
            PictureType::P => Some(Mode::UNMOVED),
            _ => (self.previous.flags != INTRA).then_some(self.previous),
        }
    }

    /// Writes the prediction of a mode whose vectors fit into the store.
    fn predict(&mut self, at: Position, mode: Mode) {
        let job = &mut *self.job;
        for (i, direction) in mode.directions().enumerate() {
            let prediction = Prediction {
                vector: mode.vectors[direction],
                fields: None,
                blend: i > 0,
            };
            prediction.apply(job.store, job.references[direction], job.layout, at);
        }
    }

    /// Predicts a macroblock, and returns how far that is from the source.
    fn try_mode(&mut self, at: Position, mode: Mode) -> u32 {
        self.predict(at, mode);
        let job = &*self.job;
        let block = job.layout.block(at, 0, false);
        macroblock_distance(job.source, job.store, block, Vector::ZERO, u32::MAX)
    }

    fn search(&mut self, at: Position, direction: usize, enough: u32) -> (Mode, u32) {
        let job = &mut *self.job;
        let search = Search {
            source: job.source,
            reference: job.references[direction],
            layout: job.layout,
            at,
            f_code: job.f_code,
            predictor: self.previous.vectors[direction],
            scale: self.blocks.scale,
        };
        let found = search.run(&mut job.hints[direction], enough);
        // The vector of the other direction stays what it was, as its predictor does.
        let mut mode = self.previous;
        mode.flags = DIRECTIONS[direction];
        mode.vectors[direction] = found.vector;
        (mode, found.cost)
    }

    /// Chooses the mode of a macroblock in a P or B picture, and stores its prediction.
    #[inline(never)]
    fn choose(&mut self, at: Position) -> Mode {
        let layout = self.job.layout;
        let scale = u32::from(self.blocks.scale);
        // Below this distance little or nothing is left to code.
        let enough = 64 + 16 * scale.min(32);
        let size = (layout.columns(), layout.rows());
        let fits = |mode: &Mode| {
            mode.directions()
                .all(|d| mode.vectors[d].fits(at, size, 16))
        };

        let mut best = (Mode::INTRA, u32::MAX);
        let mut stored = Mode::INTRA;
        if let Some(mode) = self.implied().filter(fits) {
            let distance = self.try_mode(at, mode);
            if distance < enough {
                return mode;
            }
            (best, stored) = ((mode, distance.saturating_sub(4 * scale)), mode);
        }
        let better = |a: (Mode, u32), b: (Mode, u32)| if b.1 < a.1 { b } else { a };
        let forward = self.search(at, 0, enough);
        best = better(best, forward);
        if self.job.kind == PictureType::B && best.1 >= enough {
            let backward = self.search(at, 1, enough);
            best = better(best, backward);
            let both = Mode {
                flags: FORWARD | BACKWARD,
                vectors: [forward.0.vectors[0], backward.0.vectors[1]],
            };
            if best.1 >= enough && both != stored {
                best = better(best, (both, self.try_mode(at, both) + 4 * scale));
                stored = both;
            }
        }

        // An intra macroblock has six DC levels to pay for.
        if let Some(margin) = best.1.checked_sub(384 + 16 * scale) {
            let activity = |block| {
                let (offset, stride) = layout.block(at, block, false);
                block_activity(&self.job.source[offset..], stride)
            };
            if (0..4).map(activity).sum::<u32>() < margin {
                return Mode::INTRA;
            }
        }
        if best.0 != stored {
            self.predict(at, best.0);
        }
        best.0
    }

    /// Codes the blocks, in as few bits as can be if `starved`, and returns their pattern.
    fn code_blocks(&mut self, at: Position, mode: Mode, starved: bool) -> u8 {
        self.blocks.bits.clear();
        let mut pattern = 0;
        for block in 0..6 {
            let (offset, stride) = self.job.layout.block(at, block, false);
            let site = Site {
                source: &self.job.source[offset..],
                store: &mut self.job.store[offset..],
                stride,
            };
            if mode.flags == INTRA {
                let component = Plane::of_block(block) as usize;
                let dc = &mut self.dc[component];
                self.blocks.intra(site, component, dc, starved);
            } else if !starved && self.blocks.inter(site) {
                pattern |= 32 >> block;
            }
        }
        pattern
    }

    fn write(&mut self, mut mode: Mode, pattern: u8) {
        let skipped = core::mem::take(&mut self.skipped);
        for _ in 0..skipped / vlc::ADDRESS_MAX {
            vlc::ADDRESS.write(self.writer, vlc::ADDRESS_ESCAPE);
        }
        vlc::ADDRESS.write(self.writer, (skipped % vlc::ADDRESS_MAX + 1) as u8);

        if pattern != 0 {
            if self.job.kind == PictureType::P && mode == Mode::UNMOVED {
                mode.flags = 0;
            }
            mode.flags |= PATTERN;
        }
        vlc::macroblock_types(self.job.kind).write(self.writer, mode.flags);
        for direction in mode.directions() {
            let (vector, predictor) = (mode.vectors[direction], self.previous.vectors[direction]);
            self.write_component(vector.x - predictor.x);
            self.write_component(vector.y - predictor.y);
        }
        if pattern != 0 {
            vlc::BLOCK_PATTERN.write(self.writer, pattern);
        }
        self.writer.append(&self.blocks.bits);
    }

    fn write_component(&mut self, difference: i16) {
        let difference = wrap(difference.into(), self.job.f_code);
        let Some(size) = u32::from(difference.unsigned_abs()).checked_sub(1) else {
            return vlc::MOTION.write(self.writer, 0);
        };
        let low_bits = u32::from(self.job.f_code) - 1;
        vlc::MOTION.write(self.writer, (size >> low_bits) as u8 + 1);
        self.writer.put(1, (difference < 0).into());
        self.writer.put(low_bits, size & ((1 << low_bits) - 1));
    }
}
