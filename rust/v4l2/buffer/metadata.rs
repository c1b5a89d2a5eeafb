// SPDX-License-Identifier: GPL-2.0

//! What a buffer says about its frame.

use crate::{
    bindings,
    sys::work,
    values::{
        field::Field,
        timecode::{
            Timecode,
            TimecodeRate,
            UserBits, //
        }, //
    }, //
};
use core::ops::{
    Add,
    Sub, //
};
use kernel::time::Delta;

/// A reading of `CLOCK_MONOTONIC`, to stamp a buffer with.
///
/// Hardware has a clock of its own. To convert one of its stamps, read that clock and
/// [`Timestamp::now`] together, and subtract the age of the stamp as a [`Delta`]. The result of adding
/// or subtracting one is never before the boot.
#[doc(alias = "ktime_get_ns")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Timestamp(pub(super) u64);

impl Timestamp {
    /// Reads the clock. Works in any context.
    #[inline]
    pub fn now() -> Self {
        Self(work::now())
    }

    /// Takes a reading in nanoseconds.
    #[inline]
    pub const fn from_nanos(nanos: u64) -> Self {
        Self(nanos)
    }

    /// Returns the reading in nanoseconds.
    #[inline]
    pub const fn as_nanos(self) -> u64 {
        self.0
    }
}

impl Add<Delta> for Timestamp {
    type Output = Self;

    #[inline]
    fn add(self, later: Delta) -> Self {
        Self(self.0.saturating_add_signed(later.as_nanos()))
    }
}

impl Sub<Delta> for Timestamp {
    type Output = Self;

    #[inline]
    fn sub(self, earlier: Delta) -> Self {
        Self((self.0).saturating_add_signed(earlier.as_nanos().saturating_neg()))
    }
}

/// How a compressed picture depends on others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PictureType {
    /// It decodes by itself (an I picture).
    #[doc(alias = "V4L2_BUF_FLAG_KEYFRAME")]
    Key,
    /// It refers to an earlier picture (a P picture).
    #[doc(alias = "V4L2_BUF_FLAG_PFRAME")]
    Predicted,
    /// It refers to an earlier and a later picture (a B picture).
    #[doc(alias = "V4L2_BUF_FLAG_BFRAME")]
    Bidirectional,
}

impl PictureType {
    pub(super) const FLAGS: u32 = bindings::V4L2_BUF_FLAG_KEYFRAME
        | bindings::V4L2_BUF_FLAG_PFRAME
        | bindings::V4L2_BUF_FLAG_BFRAME;

    pub(super) fn flag(self) -> u32 {
        match self {
            Self::Key => bindings::V4L2_BUF_FLAG_KEYFRAME,
            Self::Predicted => bindings::V4L2_BUF_FLAG_PFRAME,
            Self::Bidirectional => bindings::V4L2_BUF_FLAG_BFRAME,
        }
    }
}

/// The timestamp, timestamp source and timecode of a source buffer.
///
/// A codec keeps it with the picture that it makes from the buffer, and hands it back when that
/// picture comes out, which may be many jobs later.
#[doc(alias = "v4l2_m2m_buf_copy_metadata")]
#[derive(Clone, Copy, Default)]
pub struct Origin {
    timestamp: u64,
    timecode: bindings::v4l2_timecode,
    flags: u32,
}

impl Origin {
    /// Returns the application's timestamp, in nanoseconds.
    #[inline]
    pub fn timestamp(&self) -> u64 {
        self.timestamp
    }
}

/// The part of a buffer's description that its handle carries, until completion writes it back.
#[derive(Clone, Copy, Default)]
pub(crate) struct Metadata {
    pub(crate) timestamp: Option<u64>,
    /// Counts only with `V4L2_BUF_FLAG_TIMECODE`. Userspace may have put anything here.
    pub(crate) timecode: bindings::v4l2_timecode,
    pub(crate) flags: u32,
    pub(crate) field: Option<Field>,
}

impl Metadata {
    /// The flags that a capture handle decides.
    pub(crate) const FLAGS: u32 =
        Self::INHERITED | PictureType::FLAGS | bindings::V4L2_BUF_FLAG_LAST;

    /// The flags that pass from an output buffer to a capture buffer made from it.
    const INHERITED: u32 =
        bindings::V4L2_BUF_FLAG_TIMECODE | bindings::V4L2_BUF_FLAG_TSTAMP_SRC_MASK;

    #[inline]
    pub(super) fn origin(&self) -> Origin {
        Origin {
            timestamp: self.timestamp.unwrap_or(0),
            timecode: self.timecode,
            flags: self.flags & Self::INHERITED,
        }
    }

    #[inline]
    pub(super) fn set_origin(&mut self, origin: &Origin) {
        self.timestamp = Some(origin.timestamp);
        self.timecode = origin.timecode;
        self.flags = (self.flags & !Self::INHERITED) | origin.flags;
    }

    pub(super) fn has_timecode(&self) -> bool {
        self.flags & bindings::V4L2_BUF_FLAG_TIMECODE != 0
    }

    pub(super) fn timecode(&self) -> Option<Timecode> {
        let raw = self.has_timecode().then_some(&self.timecode)?;
        let user_bits = match raw.flags & bindings::V4L2_TC_USERBITS_field {
            bindings::V4L2_TC_USERBITS_8BITCHARS => UserBits::Characters(raw.userbits),
            _ => UserBits::Unspecified(raw.userbits),
        };
        let timecode = Timecode::from_time(
            TimecodeRate::from_raw(raw.type_)?,
            raw.flags & bindings::V4L2_TC_FLAG_DROPFRAME != 0,
            [raw.hours, raw.minutes, raw.seconds, raw.frames],
        )?;
        let color_frame = raw.flags & bindings::V4L2_TC_FLAG_COLORFRAME != 0;
        Some(
            timecode
                .with_color_frame(color_frame)
                .with_user_bits(user_bits),
        )
    }

    pub(super) fn set_timecode(&mut self, timecode: Timecode) {
        let [hours, minutes, seconds, frames] = timecode.time();
        let (mut flags, userbits) = match timecode.user_bits() {
            UserBits::Unspecified(bits) => (bindings::V4L2_TC_USERBITS_USERDEFINED, bits),
            UserBits::Characters(bits) => (bindings::V4L2_TC_USERBITS_8BITCHARS, bits),
        };
        if timecode.is_drop_frame() {
            flags |= bindings::V4L2_TC_FLAG_DROPFRAME;
        }
        if timecode.is_color_frame() {
            flags |= bindings::V4L2_TC_FLAG_COLORFRAME;
        }
        self.flags |= bindings::V4L2_BUF_FLAG_TIMECODE;
        self.timecode = bindings::v4l2_timecode {
            type_: timecode.rate() as u32,
            flags,
            frames,
            seconds,
            minutes,
            hours,
            userbits,
        };
    }
}
