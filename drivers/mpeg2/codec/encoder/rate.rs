// SPDX-License-Identifier: GPL-2.0

//! Rate control.
//!
//! A picture's bits times its quantiser scale, its *complexity*, changes little from one picture of
//! a type to the next. That gives the scale at which a whole group meets the bitrate. What has been
//! spent above or below the bitrate so far is made up over the next second or group.

use super::super::tables::NON_LINEAR_SCALE;
use super::super::PictureType;
use super::Config;

/// The scale of I, P and B pictures relative to each other, in sixteenths. Those that more pictures
/// depend on get a finer one.
const COARSENESS: [u64; 3] = [13, 16, 22];

/// The complexity of a macroblock of each type, until it has been measured.
const FIRST_GUESS: [u64; 3] = [2400, 1200, 800];

const FINEST_CODE: u8 = 2;
const COARSEST_CODE: u8 = 31;

/// The budget of one picture.
pub(super) struct Budget {
    /// The `quantiser_scale_code` that should meet the target.
    planned: u8,
    code: u8,
    /// The bits at which the picture is so far off target that the plan is given up.
    ceiling: usize,
    /// The bits before the previous row, and the complexity up to there.
    spent: usize,
    complexity: u64,
}

impl Budget {
    /// Returns the `quantiser_scale_code` of a row, when `spent` bits have been written before it.
    pub(super) fn row(&mut self, row: usize, rows: usize, spent: usize) -> u8 {
        let last_row = spent - self.spent;
        self.account(spent);
        if row > 0 {
            // The finest scale at which the rest fits, if it is like the last row.
            let rest = (last_row * (rows - row)) as u64 * scale(self.code);
            let room = self.ceiling.saturating_sub(spent) as u64;
            self.code = (self.planned..COARSEST_CODE)
                .find(|&code| rest <= room * scale(code))
                .unwrap_or(COARSEST_CODE);
        }
        self.code
    }

    fn account(&mut self, spent: usize) {
        self.complexity += (spent - self.spent) as u64 * scale(self.code);
        self.spent = spent;
    }
}

fn scale(code: u8) -> u64 {
    NON_LINEAR_SCALE[usize::from(code)].into()
}

#[derive(Default)]
pub(super) struct Controller {
    /// Of I, P and B pictures, or 0 before the first.
    complexity: [u64; 3],
    /// The bits spent above the bitrate.
    debt: i64,
}

/// Returns the bits of an average picture.
fn average(config: &Config) -> i64 {
    let (seconds, frames) = config.frame_rate.fraction();
    i64::from(config.bitrate) * i64::from(seconds) / i64::from(frames).max(1)
}

/// Returns the number of pictures over which a debt is paid.
fn horizon(config: &Config) -> i64 {
    let second = config.frame_rate.per_second().max(8);
    config.gop_size.clamp(second, 4 * second).into()
}

impl Controller {
    /// Plans a picture that has room for `capacity` bits.
    pub(super) fn plan(&self, config: &Config, kind: PictureType, capacity: usize) -> Budget {
        let macroblocks = config.width.div_ceil(16) * config.height.div_ceil(16);
        let complexity = |i: usize| match self.complexity[i] {
            0 => FIRST_GUESS[i] * u64::from(macroblocks),
            measured => measured,
        };
        let anchors = (config.gop_size - 1).div_ceil(config.b_frames + 1);
        let counts = [1, anchors, config.gop_size - 1 - anchors];
        let group: u64 = (0..3)
            .map(|i| u64::from(counts[i]) * complexity(i) * 256 / COARSENESS[i].max(1))
            .sum();

        let average = average(config);
        let allowed = (average - self.debt / horizon(config).max(1)).max(average / 8 + 1) as u64;
        let i = kind as usize - 1;
        let wanted = group * COARSENESS[i] / (u64::from(config.gop_size) * allowed * 256).max(1);
        let room = capacity as u64 * 7 / 8;
        let wanted = wanted.max(complexity(i) / room.max(1));
        let code = (FINEST_CODE..COARSEST_CODE)
            .find(|&code| scale(code) + scale(code + 1) > 2 * wanted)
            .unwrap_or(COARSEST_CODE);

        let target = (complexity(i) / scale(code).max(1)).max(allowed);
        Budget {
            planned: code,
            code,
            ceiling: (4 * target).min(room) as usize,
            spent: 0,
            complexity: 0,
        }
    }

    /// Learns from a picture that took `bits`.
    pub(super) fn record(
        &mut self,
        config: &Config,
        kind: PictureType,
        mut budget: Budget,
        bits: usize,
    ) {
        budget.account(bits);
        let complexity = &mut self.complexity[kind as usize - 1];
        *complexity = match *complexity {
            0 => budget.complexity,
            old => (old + budget.complexity) / 2,
        };
        // A scene that cannot meet the bitrate, either way, must not weigh on the next for long.
        let average = average(config);
        let window = average * horizon(config);
        self.debt = (self.debt + bits as i64 - average).clamp(-window / 2, 2 * window);
    }
}
