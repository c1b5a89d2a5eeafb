// SPDX-License-Identifier: GPL-2.0

//! Transforms, quantises and writes one block, and reconstructs it as a decoder will.

use super::super::bits::Writer;
use super::super::dct::Block;
use super::super::motion::{block_distance, load};
use super::super::tables::{dequantise, INTER_WEIGHT, INTRA_WEIGHTS, ZIGZAG};
use super::super::vlc::{DcSize, COEFFICIENTS, INTRA_COEFFICIENTS};

/// More than the six blocks of a macroblock can take, at 24 bits for each coefficient.
pub(super) const MAX_MACROBLOCK_BYTES: usize = 1200;

/// 16 / weight, with 16 bits after the point.
static INTRA_RECIPROCALS: [u32; 64] = {
    let mut table = [0; 64];
    let mut i = 0;
    while i < 64 {
        table[i] = (16 << 16) / INTRA_WEIGHTS[i] as u32;
        i += 1;
    }
    table
};

/// One block of the frame that is being coded.
pub(super) struct Site<'a> {
    pub(super) source: &'a [u8],
    /// Holds the prediction, if any, and takes the reconstruction.
    pub(super) store: &'a mut [u8],
    pub(super) stride: usize,
}

/// Codes the blocks of one macroblock into a buffer, as its header depends on the outcome.
pub(super) struct BlockCoder<'a> {
    pub(super) bits: Writer<'a>,
    pub(super) block: &'a mut Block,
    /// At least 2, which keeps levels below 2048.
    pub(super) scale: u8,
    /// Whether later pictures need the reconstruction.
    pub(super) reconstruct: bool,
}

impl BlockCoder<'_> {
    #[inline(never)]
    fn transform<const PREDICTED: bool>(&mut self, site: &Site<'_>) {
        self.block.forward(|y| {
            let at = y.wrapping_mul(site.stride);
            let source = load(site.source, at).to_le_bytes();
            let prediction = if PREDICTED { load(site.store, at) } else { 0 }.to_le_bytes();
            core::array::from_fn(|x| i32::from(source[x]) - i32::from(prediction[x]))
        });
    }

    /// Codes an intra block, or only its mean if `flat`, and updates the predictor `dc`.
    #[inline(never)]
    pub(super) fn intra(&mut self, site: Site<'_>, component: usize, dc: &mut i32, flat: bool) {
        self.transform::<false>(&site);
        let (block, scale) = (&mut *self.block, self.scale);
        let mean = ((block.take(0) + 4) >> 3).clamp(0, 255);
        DcSize::of(component).write(&mut self.bits, mean - *dc);
        *dc = mean;
        block.set(0, mean * 8);

        let reciprocal = if flat {
            0
        } else {
            65536 / u64::from(scale.max(1))
        };
        let mut run = 0usize;
        for &position in &ZIGZAG[1..] {
            let value = block.take(position);
            let i = usize::from(position & 63);
            let weighted = u64::from(value.unsigned_abs()) * u64::from(INTRA_RECIPROCALS[i]);
            // Rounding up only from 5/8 saves more bits than it costs in quality.
            let level = (weighted.wrapping_mul(reciprocal).wrapping_add(3 << 29) >> 32) as u32;
            if level == 0 {
                run = run.wrapping_add(1);
                continue;
            }
            let negative = value < 0;
            INTRA_COEFFICIENTS.write(&mut self.bits, run, level, negative);
            let value = dequantise(level, negative, true, INTRA_WEIGHTS[i], scale);
            block.set(position, value);
            run = 0;
        }
        INTRA_COEFFICIENTS.write_end(&mut self.bits);
        match self.reconstruct {
            true => block.reconstruct::<false>(site.store, site.stride),
            false => block.clear(),
        }
    }

    /// Codes the error of a prediction if it is worth it, and tells whether it did.
    #[inline(never)]
    pub(super) fn inter(&mut self, site: Site<'_>) -> bool {
        let scale = u32::from(self.scale.max(1));
        // An error this small has next to no chance of giving a level.
        if block_distance(site.source, site.store, site.stride) < 10 * scale {
            return false;
        }
        self.transform::<true>(&site);
        let block = &mut *self.block;
        let dead_zone = scale + scale / 4;
        let (mut run, mut coded) = (0usize, false);
        for &position in &ZIGZAG {
            let value = block.take(position);
            let size = value.unsigned_abs();
            // After a long run, a level that barely counts does not pay for its long code.
            if size < dead_zone || (run > 8 && size < dead_zone + scale / 2) {
                run = run.wrapping_add(1);
                continue;
            }
            let (level, negative) = (size / scale, value < 0);
            if !coded && run == 0 && level == 1 {
                self.bits.put(2, 2 | u32::from(negative));
            } else {
                COEFFICIENTS.write(&mut self.bits, run, level, negative);
            }
            let value = dequantise(level, negative, false, INTER_WEIGHT, self.scale);
            block.set(position, value);
            (run, coded) = (0, true);
        }
        if coded {
            COEFFICIENTS.write_end(&mut self.bits);
            match self.reconstruct {
                true => block.reconstruct::<true>(site.store, site.stride),
                false => block.clear(),
            }
        }
        coded
    }
}
