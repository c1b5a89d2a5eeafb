// SPDX-License-Identifier: GPL-2.0

//! BT.656/1120 timings of digital video.

use super::{
    geometry::Size,
    interval::Interval,
    negotiate::Raster, //
};

/// Declares a set of flags whose values are fixed by the userspace API.
macro_rules! uapi_flags {
    (
        $(#[$meta:meta])*
        pub struct $name:ident {
            $($(#[$flag_meta:meta])* $flag:ident = $bit:literal,)+
        }
    ) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub struct $name(u32);

        impl $name {
            /// The empty set.
            pub const NONE: Self = Self(0);
            $($(#[$flag_meta])* pub const $flag: Self = Self(1 << $bit);)+

            /// Returns the flags that are in either set.
            pub const fn union(self, other: Self) -> Self {
                Self(self.0 | other.0)
            }

            /// Returns whether the set has all of `other`.
            pub const fn contains(self, other: Self) -> bool {
                self.0 & other.0 == other.0
            }

            /// Keeps the bits of `raw` that have a meaning.
            pub(crate) const fn from_raw(raw: u32) -> Self {
                Self(raw & ($((1 << $bit))|+))
            }

            pub(crate) const fn as_raw(self) -> u32 {
                self.0
            }
        }
    };
}

uapi_flags! {
    /// The sync pulses that are positive (`V4L2_DV_*_POS_POL`).
    pub struct Polarities {
        /// The vertical one.
        #[doc(alias = "V4L2_DV_VSYNC_POS_POL")]
        VSYNC_POSITIVE = 0,
        /// The horizontal one.
        #[doc(alias = "V4L2_DV_HSYNC_POS_POL")]
        HSYNC_POSITIVE = 1,
    }
}

uapi_flags! {
    /// The standards that define timings (`V4L2_DV_BT_STD_*`).
    pub struct Standards {
        /// CEA-861, for television.
        #[doc(alias = "V4L2_DV_BT_STD_CEA861")]
        CEA861 = 0,
        /// VESA Discrete Monitor Timings.
        #[doc(alias = "V4L2_DV_BT_STD_DMT")]
        DMT = 1,
        /// VESA Coordinated Video Timings.
        #[doc(alias = "V4L2_DV_BT_STD_CVT")]
        CVT = 2,
        /// The VESA Generalized Timing Formula.
        #[doc(alias = "V4L2_DV_BT_STD_GTF")]
        GTF = 3,
        /// The Serial Digital Interface.
        #[doc(alias = "V4L2_DV_BT_STD_SDI")]
        SDI = 4,
    }
}

uapi_flags! {
    /// What else there is to say about timings (`V4L2_DV_FL_*`).
    pub struct Flags {
        /// CVT with reduced blanking, or the secondary GTF curve.
        #[doc(alias = "V4L2_DV_FL_REDUCED_BLANKING")]
        REDUCED_BLANKING = 0,
        /// The mode can also run 1/1.001 slower.
        #[doc(alias = "V4L2_DV_FL_CAN_REDUCE_FPS")]
        CAN_REDUCE_FPS = 1,
        /// It does run 1/1.001 slower than its pixel clock says.
        #[doc(alias = "V4L2_DV_FL_REDUCED_FPS")]
        REDUCED_FPS = 2,
        /// Half a line of the second field's blanking belongs to the first.
        #[doc(alias = "V4L2_DV_FL_HALF_LINE")]
        HALF_LINE = 3,
        /// A consumer-electronics mode, whose R'G'B' has a limited range by default.
        #[doc(alias = "V4L2_DV_FL_IS_CE_VIDEO")]
        IS_CE_VIDEO = 4,
        /// The first field has one more active line than the second.
        #[doc(alias = "V4L2_DV_FL_FIRST_FIELD_EXTRA_LINE")]
        FIRST_FIELD_EXTRA_LINE = 5,
        /// [`Mode::picture_aspect`] counts. Without this, pixels are square.
        #[doc(alias = "V4L2_DV_FL_HAS_PICTURE_ASPECT")]
        HAS_PICTURE_ASPECT = 6,
        /// [`Mode::cea861_vic`] counts.
        #[doc(alias = "V4L2_DV_FL_HAS_CEA861_VIC")]
        HAS_CEA861_VIC = 7,
        /// [`Mode::hdmi_vic`] counts.
        #[doc(alias = "V4L2_DV_FL_HAS_HDMI_VIC")]
        HAS_HDMI_VIC = 8,
        /// The receiver can tell the reduced rate from the full one.
        #[doc(alias = "V4L2_DV_FL_CAN_DETECT_REDUCED_FPS")]
        CAN_DETECT_REDUCED_FPS = 9,
    }
}

impl Flags {
    /// Returns the flags that are not in `other`.
    const fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

/// The time between two active lines, in pixels, or between two active fields, in lines.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Blanking {
    /// The part before the sync pulse.
    pub front_porch: u32,
    /// The sync pulse.
    pub sync: u32,
    /// The part after the sync pulse.
    pub back_porch: u32,
}

impl Blanking {
    /// Makes a blanking period from its parts, in the order in which they are sent.
    pub const fn new(front_porch: u32, sync: u32, back_porch: u32) -> Self {
        Self {
            front_porch,
            sync,
            back_porch,
        }
    }

    fn total(self) -> u64 {
        u64::from(self.front_porch) + u64::from(self.sync) + u64::from(self.back_porch)
    }
}

/// The numbers of `struct v4l2_bt_timings`, unchecked. [`Timings::new`] checks them.
#[doc(alias = "v4l2_bt_timings")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mode {
    /// The active picture. Its height counts the lines of both fields.
    pub size: Size,
    /// The nominal pixel clock, in Hz.
    #[doc(alias = "pixelclock")]
    pub pixel_clock: u64,
    /// The blanking of each line.
    pub horizontal: Blanking,
    /// The blanking of a progressive frame, or of the first field.
    pub vertical: Blanking,
    /// The blanking of the second field. Only an interlaced mode has one.
    pub second_field: Option<Blanking>,
    /// The polarities of the sync pulses.
    pub polarities: Polarities,
    /// The standards that have the mode.
    pub standards: Standards,
    /// The flags.
    pub flags: Flags,
    /// The width and height of the picture as it is shown, in any unit.
    pub picture_aspect: (u32, u32),
    /// The video identification code in CEA-861.
    pub cea861_vic: u8,
    /// The video identification code in HDMI.
    pub hdmi_vic: u8,
}

impl Mode {
    /// Describes a progressive mode with negative sync pulses, of no standard.
    pub const fn new(
        size: Size,
        pixel_clock: u64,
        horizontal: Blanking,
        vertical: Blanking,
    ) -> Self {
        Self {
            size,
            pixel_clock,
            horizontal,
            vertical,
            second_field: None,
            polarities: Polarities::NONE,
            standards: Standards::NONE,
            flags: Flags::NONE,
            picture_aspect: (0, 0),
            cea861_vic: 0,
            hdmi_vic: 0,
        }
    }

    /// Returns the pixels in a whole line and the lines in a whole frame.
    fn totals(&self) -> (u64, u64) {
        (
            u64::from(self.size.width) + self.horizontal.total(),
            u64::from(self.size.height)
                + self.vertical.total()
                + self.second_field.map_or(0, Blanking::total),
        )
    }

    /// Clears the flags and fields that the rest of the mode gives no meaning.
    fn tidy(&mut self) {
        if self.second_field.is_none() {
            self.flags =
                (self.flags.without(Flags::HALF_LINE)).without(Flags::FIRST_FIELD_EXTRA_LINE);
        }
        if self.picture_aspect.0 == 0
            || self.picture_aspect.1 == 0
            || !self.flags.contains(Flags::HAS_PICTURE_ASPECT)
        {
            self.picture_aspect = (0, 0);
            self.flags = self.flags.without(Flags::HAS_PICTURE_ASPECT);
        }
        for (code, flag) in [
            (&mut self.cea861_vic, Flags::HAS_CEA861_VIC),
            (&mut self.hdmi_vic, Flags::HAS_HDMI_VIC),
        ] {
            if *code == 0 || !self.flags.contains(flag) {
                *code = 0;
                self.flags = self.flags.without(flag);
            }
        }
    }
}

/// A [`Mode`] whose numbers make sense, so that no arithmetic on it overflows.
///
/// # Invariants
///
/// The active size is not empty, no total is above `MAX_TOTAL`, and the pixel clock is from 1 to
/// `MAX_CLOCK`.
#[doc(alias = "v4l2_dv_timings")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timings(Mode);

impl Timings {
    /// The most pixels in a line and lines in a frame. Their product fits 32 bits.
    pub(crate) const MAX_TOTAL: u32 = u16::MAX as u32;
    const MAX_CLOCK: u64 = 1 << 40;

    /// Checks a mode, and clears the flags that cannot apply to it.
    ///
    /// Returns `None` if the picture is empty, a line or frame has more than 65535 pixels or lines,
    /// or the pixel clock is zero or above 2⁴⁰ Hz.
    pub fn new(mut mode: Mode) -> Option<Self> {
        let (width, height) = mode.totals();
        mode.tidy();
        (mode.size.width > 0
            && mode.size.height > 0
            && width.max(height) <= Self::MAX_TOTAL.into()
            && (1..=Self::MAX_CLOCK).contains(&mode.pixel_clock))
        .then_some(Self(mode))
    }

    /// Returns the numbers.
    pub fn mode(&self) -> &Mode {
        &self.0
    }

    /// Returns whether a frame has two fields.
    pub(crate) fn is_interlaced(&self) -> bool {
        self.0.second_field.is_some()
    }

    /// Returns the size of a whole frame, with the blanking of both fields.
    #[doc(alias("V4L2_DV_BT_FRAME_WIDTH", "V4L2_DV_BT_FRAME_HEIGHT"))]
    pub fn total_size(&self) -> Size {
        let (width, height) = self.0.totals();
        Size::new(width as u32, height as u32)
    }

    /// Returns the lines in a second at the nominal pixel clock, to the nearest one.
    pub(crate) fn line_rate(&self) -> u64 {
        let (width, _) = self.0.totals();
        (self.0.pixel_clock + width / 2)
            .checked_div(width)
            .unwrap_or(0)
    }

    /// Returns the time of a whole frame, with [`Flags::REDUCED_FPS`] taken into account.
    ///
    /// It is exact if its lowest terms fit 32 bits, as they do for every preset.
    pub(crate) fn interval(&self) -> Interval {
        let (width, height) = self.0.totals();
        let (over, under) = if self.0.flags.contains(Flags::REDUCED_FPS) {
            (1001, 1000)
        } else {
            (1, 1)
        };
        Interval::approximate(width * height * over, self.0.pixel_clock * under)
    }

    /// Returns the same timings at 1/1.001 of their rate, or at the full one.
    pub(crate) fn with_reduced_fps(mut self, reduced: bool) -> Self {
        self.0.flags = self.0.flags.without(Flags::REDUCED_FPS);
        if reduced {
            self.0.flags = self.0.flags.union(Flags::REDUCED_FPS);
        }
        self
    }

    /// Drops the claims that only a standard can back, and claims `standards` and `flags` instead.
    pub(crate) fn labelled(mut self, standards: Standards, flags: Flags) -> Self {
        let own = (Flags::REDUCED_FPS.union(Flags::HALF_LINE))
            .union(Flags::FIRST_FIELD_EXTRA_LINE)
            .union(Flags::IS_CE_VIDEO);
        self.0.standards = standards;
        self.0.flags = Flags(self.0.flags.0 & own.0).union(flags);
        self.0.tidy();
        self
    }

    /// Leaves the flags for the 1/1.001 rate that hold on a device which is `able` to use it.
    pub(crate) fn on_device(mut self, is_output: bool, able: bool) -> Self {
        let reducible = able && self.0.flags.contains(Flags::CAN_REDUCE_FPS);
        let mut flags = self.0.flags.without(Flags::CAN_DETECT_REDUCED_FPS);
        if !reducible {
            flags = flags.without(Flags::REDUCED_FPS);
        }
        self.0.flags = match (is_output, reducible) {
            (true, false) => flags.without(Flags::CAN_REDUCE_FPS),
            (false, true) => flags.union(Flags::CAN_DETECT_REDUCED_FPS),
            _ => flags,
        };
        self
    }

    pub(crate) fn raster(&self) -> Raster {
        Raster {
            size: self.0.size,
            interval: self.interval(),
            interlaced: self.is_interlaced(),
            bottom_first: false,
        }
    }
}
