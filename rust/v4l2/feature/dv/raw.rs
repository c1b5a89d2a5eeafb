// SPDX-License-Identifier: GPL-2.0

//! Converts timings from and to `struct v4l2_dv_timings`, and finds the kernel's presets.

use crate::{
    bindings,
    values::{
        geometry::Size,
        timings::{
            Blanking,
            Flags,
            Mode,
            Polarities,
            Standards,
            Timings, //
        }, //
    }, //
};
use kernel::prelude::*;

impl Timings {
    /// Checks a structure that may have come from userspace.
    pub(crate) fn from_raw(raw: &bindings::v4l2_dv_timings) -> Option<Self> {
        // SAFETY: The whole union is initialised, and its members hold only integers.
        let bt = unsafe { raw.__bindgen_anon_1.bt };
        let second = Blanking::new(bt.il_vfrontporch, bt.il_vsync, bt.il_vbackporch);
        let second_field = match (raw.type_, bt.interlaced) {
            (bindings::V4L2_DV_BT_656_1120, bindings::V4L2_DV_INTERLACED) => Some(second),
            (bindings::V4L2_DV_BT_656_1120, bindings::V4L2_DV_PROGRESSIVE)
                if second == Blanking::default() =>
            {
                None
            }
            _ => return None,
        };
        Self::new(Mode {
            size: Size::new(bt.width, bt.height),
            pixel_clock: bt.pixelclock,
            horizontal: Blanking::new(bt.hfrontporch, bt.hsync, bt.hbackporch),
            vertical: Blanking::new(bt.vfrontporch, bt.vsync, bt.vbackporch),
            second_field,
            polarities: Polarities::from_raw(bt.polarities),
            standards: Standards::from_raw(bt.standards),
            flags: Flags::from_raw(bt.flags),
            picture_aspect: (bt.picture_aspect.numerator, bt.picture_aspect.denominator),
            cea861_vic: bt.cea861_vic,
            hdmi_vic: bt.hdmi_vic,
        })
    }

    /// Returns the structure, with zeroes in all that is reserved.
    pub(crate) fn to_raw(self) -> bindings::v4l2_dv_timings {
        let mode = self.mode();
        let second = mode.second_field.unwrap_or_default();
        let mut raw = bindings::v4l2_dv_timings {
            type_: bindings::V4L2_DV_BT_656_1120,
            ..Default::default()
        };
        raw.__bindgen_anon_1.bt = bindings::v4l2_bt_timings {
            width: mode.size.width,
            height: mode.size.height,
            interlaced: self.is_interlaced().into(),
            polarities: mode.polarities.as_raw(),
            pixelclock: mode.pixel_clock,
            hfrontporch: mode.horizontal.front_porch,
            hsync: mode.horizontal.sync,
            hbackporch: mode.horizontal.back_porch,
            vfrontporch: mode.vertical.front_porch,
            vsync: mode.vertical.sync,
            vbackporch: mode.vertical.back_porch,
            il_vfrontporch: second.front_porch,
            il_vsync: second.sync,
            il_vbackporch: second.back_porch,
            standards: mode.standards.as_raw(),
            flags: mode.flags.as_raw(),
            picture_aspect: bindings::v4l2_fract {
                numerator: mode.picture_aspect.0,
                denominator: mode.picture_aspect.1,
            },
            cea861_vic: mode.cea861_vic,
            hdmi_vic: mode.hdmi_vic,
            ..Default::default()
        };
        raw
    }

    /// Returns the timings that `find` writes, if it says that it has found any.
    pub(super) fn found_by(
        find: impl FnOnce(&mut bindings::v4l2_dv_timings) -> bool,
    ) -> Option<Self> {
        let mut raw = bindings::v4l2_dv_timings::default();
        find(&mut raw).then(|| Self::from_raw(&raw))?
    }

    /// Returns the preset `V4L2_DV_BT_<name>` of `linux/v4l2-dv-timings.h`.
    ///
    /// Names look like `CEA_1920X1080P60` and `DMT_1280X800P60_RB`.
    #[inline(never)]
    pub fn named(name: &CStr) -> Option<Self> {
        // SAFETY: `name` is a C string, and `raw` is valid for writes.
        Self::found_by(|raw| unsafe { bindings::find_dv_preset(raw, name.as_char_ptr()) })
    }

    /// Returns the preset with a CEA-861 video identification code.
    pub fn from_vic(vic: u8) -> Option<Self> {
        // SAFETY: `raw` is valid for writes.
        Self::found_by(|raw| unsafe { bindings::v4l2_find_dv_timings_cea861_vic(raw, vic) })
    }

    /// Returns whether `other` has the same raster, and a pixel clock within `tolerance` Hz.
    ///
    /// Standards and flags do not count.
    pub(crate) fn matches(&self, other: &Self, tolerance: u32) -> bool {
        // The helper subtracts the tolerance from the second clock, and does not expect a borrow.
        let (fast, slow) = if other.mode().pixel_clock < self.mode().pixel_clock {
            (self, other)
        } else {
            (other, self)
        };
        let tolerance = fast.mode().pixel_clock.min(tolerance.into()) as u32;
        // SAFETY: Both structures are valid.
        unsafe { bindings::v4l2_match_dv_timings(&slow.to_raw(), &fast.to_raw(), tolerance, false) }
    }
}

macro_rules! same_bits {
    ($($flag:expr => $raw:ident,)+) => {
        $(static_assert!($flag.as_raw() == bindings::$raw);)+
    };
}

same_bits! {
    Polarities::VSYNC_POSITIVE => V4L2_DV_VSYNC_POS_POL,
    Polarities::HSYNC_POSITIVE => V4L2_DV_HSYNC_POS_POL,
    Standards::CEA861 => V4L2_DV_BT_STD_CEA861,
    Standards::DMT => V4L2_DV_BT_STD_DMT,
    Standards::CVT => V4L2_DV_BT_STD_CVT,
    Standards::GTF => V4L2_DV_BT_STD_GTF,
    Standards::SDI => V4L2_DV_BT_STD_SDI,
    Flags::REDUCED_BLANKING => V4L2_DV_FL_REDUCED_BLANKING,
    Flags::CAN_REDUCE_FPS => V4L2_DV_FL_CAN_REDUCE_FPS,
    Flags::REDUCED_FPS => V4L2_DV_FL_REDUCED_FPS,
    Flags::HALF_LINE => V4L2_DV_FL_HALF_LINE,
    Flags::IS_CE_VIDEO => V4L2_DV_FL_IS_CE_VIDEO,
    Flags::FIRST_FIELD_EXTRA_LINE => V4L2_DV_FL_FIRST_FIELD_EXTRA_LINE,
    Flags::HAS_PICTURE_ASPECT => V4L2_DV_FL_HAS_PICTURE_ASPECT,
    Flags::HAS_CEA861_VIC => V4L2_DV_FL_HAS_CEA861_VIC,
    Flags::HAS_HDMI_VIC => V4L2_DV_FL_HAS_HDMI_VIC,
    Flags::CAN_DETECT_REDUCED_FPS => V4L2_DV_FL_CAN_DETECT_REDUCED_FPS,
}
