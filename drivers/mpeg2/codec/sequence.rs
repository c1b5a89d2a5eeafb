// SPDX-License-Identifier: GPL-2.0

//! What a sequence header and its extensions say about a stream.

/// The frames and seconds of `frame_rate_code` 1 to 8 (table 6-4).
const RATES: [(u32, u32); 8] = [
    (24000, 1001),
    (24, 1),
    (25, 1),
    (30000, 1001),
    (30, 1),
    (50, 1),
    (60000, 1001),
    (60, 1),
];

/// A frame rate that MPEG-2 can express: from about 0.75 to 240 frames a second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameRate {
    /// `frame_rate_code`, from 1 to 8.
    pub(super) code: u8,
    /// `frame_rate_extension_n`, below 4.
    pub(super) n: u8,
    /// `frame_rate_extension_d`, below 32.
    pub(super) d: u8,
}

impl Default for FrameRate {
    /// Returns 25 frames a second.
    fn default() -> Self {
        Self {
            code: 3,
            n: 0,
            d: 0,
        }
    }
}

impl FrameRate {
    /// Returns the rate whose frame interval is closest to `numerator / denominator` seconds, or
    /// the default if either is 0. Of equal rates, one that needs no extension is preferred.
    pub fn from_interval(numerator: u32, denominator: u32) -> Self {
        let mut best = Self::default();
        if numerator == 0 || denominator == 0 {
            return best;
        }
        // The error is this fraction, divided by `denominator`.
        let error = |rate: Self| {
            let (seconds, frames) = rate.fraction();
            let ours = u64::from(seconds) * u64::from(denominator);
            let theirs = u64::from(numerator) * u64::from(frames);
            (u128::from(ours.abs_diff(theirs)), u128::from(frames))
        };
        for d in 0..32 {
            for n in 0..4 {
                for code in 1..=8 {
                    let rate = Self { code, n, d };
                    let (new, old) = (error(rate), error(best));
                    if new.0.wrapping_mul(old.1) < old.0.wrapping_mul(new.1) {
                        best = rate;
                    }
                }
            }
        }
        best
    }

    /// Returns a number of seconds below 2^15, and the frames in them, below 2^18.
    pub fn fraction(self) -> (u32, u32) {
        let (frames, seconds) = RATES[usize::from(self.code - 1)];
        (
            seconds * (u32::from(self.d) + 1),
            frames * (u32::from(self.n) + 1),
        )
    }

    /// Returns the frames in a second, rounded up.
    pub(super) fn per_second(self) -> u32 {
        let (seconds, frames) = self.fraction();
        frames.div_ceil(seconds.max(1))
    }
}

/// A colour description, in the code points of H.262 tables 6-7 to 6-9.
///
/// In all three, 1 is BT.709, 2 unspecified, 5 BT.470 B/G, 6 SMPTE 170M and 7 SMPTE 240M.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Colour {
    /// `colour_primaries`.
    pub primaries: u8,
    /// `transfer_characteristics`.
    pub transfer: u8,
    /// `matrix_coefficients`.
    pub matrix: u8,
}

/// The format of a stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sequence {
    /// The visible width: at least 1, and possibly odd.
    pub width: u32,
    /// The visible height: at least 1, and possibly odd.
    pub height: u32,
    /// The frame rate.
    pub frame_rate: FrameRate,
    /// The colour description, if the stream has one.
    pub colour: Option<Colour>,
    /// Whether all frames are progressive. If not, a frame may hold two interleaved fields.
    pub progressive: bool,
}

/// Why the decoder will not decode a sequence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The size is past the caller's limit.
    TooLarge {
        /// The width in the header.
        width: u32,
        /// The height in the header.
        height: u32,
    },
    /// The stream is MPEG-1, scalable, or not 4:2:0.
    Unsupported,
    /// The header is cut short or has a forbidden value.
    Damaged,
}
