// SPDX-License-Identifier: GPL-2.0

//! Random choices that a seed repeats.

use std::time::Duration;

/// A SplitMix64 generator. Its sequence is fixed, so that a printed seed stays good.
#[derive(Clone, Debug)]
pub struct Rng(u64);

impl Rng {
    /// The generator for `seed`.
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    /// A generator with a sequence of its own, such as for another thread.
    pub fn split(&mut self) -> Self {
        Self(self.bits())
    }

    /// 64 random bits.
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut bits = self.0;
        for (shift, factor) in [(30, 0xbf58_476d_1ce4_e5b9), (27, 0x94d0_49bb_1331_11eb)] {
            bits = (bits ^ (bits >> shift)).wrapping_mul(factor);
        }
        bits ^ (bits >> 31)
    }

    /// A number below `limit`, or 0 if there is none.
    pub fn below(&mut self, limit: u32) -> u32 {
        (((self.bits() >> 32) * u64::from(limit)) >> 32) as u32
    }

    /// True in `share` of 100 calls.
    pub fn percent(&mut self, share: u32) -> bool {
        self.below(100) < share
    }

    /// One of `choices`, or `None` if it is empty.
    pub fn choose<'a, T>(&mut self, choices: &'a [T]) -> Option<&'a T> {
        choices.get(self.below(choices.len() as u32) as usize)
    }

    /// One of `choices`, which must not be empty.
    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *self.choose(choices).expect("nothing to pick from")
    }

    /// `length` random bytes.
    pub fn bytes(&mut self, length: usize) -> Vec<u8> {
        let words = std::iter::repeat_with(|| self.bits().to_le_bytes());
        words.flatten().take(length).collect()
    }

    /// Sleeps for up to `milliseconds`.
    pub fn nap(&mut self, milliseconds: u32) {
        std::thread::sleep(Duration::from_micros(
            self.below(milliseconds * 1000).into(),
        ));
    }
}
