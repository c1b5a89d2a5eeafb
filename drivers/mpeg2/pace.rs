// SPDX-License-Identifier: GPL-2.0

//! Holds the frame periods of a recording to real time.
//!
//! A frame clock slips when its function takes longer than a period, and the times in a program
//! stream count periods. So the card must make up for those that the clock has left out, or drop
//! their frames.

use kernel::time::{
    Instant,
    Monotonic, //
};
use v4l2::prelude::*;

/// How far a stream may fall behind, in nanoseconds. Dropping frames costs a key frame.
const SLACK: u64 = 200_000_000;

/// Compares the calls of a frame clock with the time that has passed.
pub(crate) struct Pace {
    /// In nanoseconds.
    period: u64,
    /// The time of the first call, and the number of periods that have been counted since.
    run: Option<(Instant<Monotonic>, u64)>,
}

impl Pace {
    pub(crate) fn new(interval: Interval) -> Self {
        let period = u64::from(interval.numerator()) * 1_000_000_000;
        Self {
            period: (period / u64::from(interval.denominator())).max(1),
            run: None,
        }
    }

    /// Lets the time until the next [`Pace::tick`] count for nothing.
    pub(crate) fn rest(&mut self) {
        self.run = None;
    }

    /// Returns the number of periods that are over, and have not been counted.
    fn behind(&self) -> u64 {
        self.run.map_or(0, |(began, counted)| {
            let over = began.elapsed().as_nanos().unsigned_abs() / self.period;
            over.saturating_sub(counted)
        })
    }

    /// Returns whether the stream is behind, but not so far that frames must drop.
    pub(crate) fn can_catch_up(&self) -> bool {
        (1..SLACK).contains(&(self.behind() * self.period))
    }

    pub(crate) fn count(&mut self, periods: u64) {
        self.run.get_or_insert_with(|| (Instant::now(), 0)).1 += periods;
    }

    /// Counts one call, and returns the number of periods that must be dropped before it.
    pub(crate) fn tick(&mut self) -> u32 {
        let behind = self.behind();
        let missed = if behind * self.period >= SLACK {
            u32::try_from(behind).unwrap_or(u32::MAX)
        } else {
            0
        };
        self.count(u64::from(missed) + 1);
        missed
    }
}
