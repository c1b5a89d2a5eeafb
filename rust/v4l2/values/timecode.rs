// SPDX-License-Identifier: GPL-2.0

//! SMPTE timecodes.

uapi_enum! {
    /// The number of frames that a timecode counts in a second.
    pub enum TimecodeRate {
        /// 24 frames.
        #[doc(alias = "V4L2_TC_TYPE_24FPS")]
        Fps24 = 1,
        /// 25 frames.
        #[doc(alias = "V4L2_TC_TYPE_25FPS")]
        Fps25 = 2,
        /// 30 frames.
        #[doc(alias = "V4L2_TC_TYPE_30FPS")]
        Fps30 = 3,
        /// 50 frames.
        #[doc(alias = "V4L2_TC_TYPE_50FPS")]
        Fps50 = 4,
        /// 60 frames.
        #[doc(alias = "V4L2_TC_TYPE_60FPS")]
        Fps60 = 5,
    }
}

impl TimecodeRate {
    const fn fps(self) -> u32 {
        match self {
            Self::Fps24 => 24,
            Self::Fps25 => 25,
            Self::Fps30 => 30,
            Self::Fps50 => 50,
            Self::Fps60 => 60,
        }
    }

    /// Returns how many frame numbers drop-frame counting leaves out at the start of a minute.
    const fn dropped(self) -> u32 {
        match self {
            Self::Fps30 => 2,
            Self::Fps60 => 4,
            _ => 0,
        }
    }
}

/// The 32 bits of a timecode that are left to its user.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum UserBits {
    /// Bits with no defined meaning.
    #[doc(alias = "V4L2_TC_USERBITS_USERDEFINED")]
    Unspecified([u8; 4]),
    /// Four 8-bit ISO characters.
    #[doc(alias = "V4L2_TC_USERBITS_8BITCHARS")]
    Characters([u8; 4]),
}

/// The time of day of a frame (`struct v4l2_timecode`).
///
/// # Invariants
///
/// The fields name a frame that exists at `rate`. Only 30 and 60 fps have `drop_frame`.
#[doc(alias = "v4l2_timecode")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timecode {
    rate: TimecodeRate,
    drop_frame: bool,
    color_frame: bool,
    /// Hours, minutes, seconds and frames, in binary.
    time: [u8; 4],
    user_bits: UserBits,
}

impl Timecode {
    /// Returns the timecode of frame number `frame` after midnight. It wraps after 24 hours.
    pub fn new(rate: TimecodeRate, frame: u32) -> Self {
        let fps = rate.fps();
        let seconds = frame / fps;
        Self {
            rate,
            drop_frame: false,
            color_frame: false,
            time: [
                seconds / 3600 % 24,
                seconds / 60 % 60,
                seconds % 60,
                frame % fps,
            ]
            .map(|part| part as u8),
            user_bits: UserBits::Unspecified([0; 4]),
        }
    }

    /// Like [`Timecode::new`], for video that runs 1/1.001 slower than `rate`.
    ///
    /// In each minute that is not divisible by ten, the count leaves out frames 0 and 1 at 30 fps,
    /// and frames 0 to 3 at 60 fps. The other rates have no drop-frame counting.
    #[doc(alias = "V4L2_TC_FLAG_DROPFRAME")]
    pub fn drop_frame(rate: TimecodeRate, frame: u32) -> Self {
        let dropped = rate.dropped();
        let short_minute = 60 * rate.fps() - dropped;
        let ten_minutes = 10 * short_minute + dropped;
        let frame = frame % (24 * 6 * ten_minutes);
        let short_minutes = 9 * (frame / ten_minutes)
            + (frame % ten_minutes).saturating_sub(dropped) / short_minute;
        Self {
            drop_frame: dropped > 0,
            ..Self::new(rate, frame + dropped * short_minutes)
        }
    }

    /// Checks hours, minutes, seconds and frames that come from a device or from userspace.
    pub fn from_time(rate: TimecodeRate, drop_frame: bool, time: [u8; 4]) -> Option<Self> {
        let [hours, minutes, seconds, frames] = time.map(u32::from);
        let left_out = seconds == 0 && minutes % 10 != 0 && frames < rate.dropped();
        let valid = hours < 24 && minutes < 60 && seconds < 60 && frames < rate.fps();
        (valid && !(drop_frame && (left_out || rate.dropped() == 0))).then(|| Self {
            drop_frame,
            time,
            ..Self::new(rate, 0)
        })
    }

    /// Sets the colour-frame flag.
    #[doc(alias = "V4L2_TC_FLAG_COLORFRAME")]
    pub fn with_color_frame(mut self, color_frame: bool) -> Self {
        self.color_frame = color_frame;
        self
    }

    /// Sets the user bits.
    pub fn with_user_bits(mut self, user_bits: UserBits) -> Self {
        self.user_bits = user_bits;
        self
    }

    /// Returns the frame rate.
    pub fn rate(&self) -> TimecodeRate {
        self.rate
    }

    /// Returns whether the timecode uses drop-frame counting.
    pub fn is_drop_frame(&self) -> bool {
        self.drop_frame
    }

    /// Returns the colour-frame flag.
    pub fn is_color_frame(&self) -> bool {
        self.color_frame
    }

    /// Returns the hours, minutes, seconds and frames.
    pub fn time(&self) -> [u8; 4] {
        self.time
    }

    /// Returns the user bits.
    pub fn user_bits(&self) -> UserBits {
        self.user_bits
    }
}
