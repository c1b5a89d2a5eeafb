// SPDX-License-Identifier: GPL-2.0

//! A driver as a value, so that the code behind it exists once, and the checks on its tables.

use crate::{
    driver::Sensor,
    own::OwnControls,
    sequence::Step,
    setup::Setup,
    tables::{
        Exposure,
        FrameLength,
        Gain,
        LineLength,
        Link,
        Mode, //
    },
    target::Target, //
};
use i2c::{
    Addresses,
    Register,
    Registers, //
};
use kernel::prelude::*;
use v4l2::{
    subdev::{
        code,
        BusKind, //
    },
    Rect,
    Size, //
};

/// No length or gain is larger, so their sums fit a control.
const LARGEST: u32 = 1 << 28;

/// No frequency or rate is larger, so no product of one overflows.
const FASTEST: u64 = 1 << 40;

/// The items of a [`Sensor`].
pub(crate) struct Description {
    pub(crate) name: &'static CStr,
    pub(crate) addresses: Addresses,
    pub(crate) chip_id: (Register, u64),
    pub(crate) power: &'static [Step],
    pub(crate) bus: BusKind,
    pub(crate) links: &'static [Link],
    pub(crate) lax_endpoint: bool,
    pub(crate) array: Size,
    pub(crate) active_area: Rect,
    pub(crate) codes: &'static [u32],
    pub(crate) modes: &'static [Mode],
    pub(crate) default_mode: usize,
    pub(crate) common: &'static [(u16, u8)],
    pub(crate) exposure: Exposure,
    pub(crate) gain: Gain,
    pub(crate) frame_length: FrameLength,
    pub(crate) line_length: Option<LineLength>,
    pub(crate) flips: Option<Target>,
    pub(crate) controls: fn(&mut OwnControls<'_>) -> Result,
    pub(crate) after_power_on: fn(&Registers) -> Result,
    pub(crate) before_power_off: fn(&Registers) -> Result,
    pub(crate) after_probe: fn(&Registers) -> Result,
    pub(crate) configure: fn(&Registers, &Setup) -> Result,
    pub(crate) start: fn(&Registers, &Setup) -> Result,
    pub(crate) stop: fn(&Registers) -> Result,
}

/// A `for` loop over a slice, for constant functions.
macro_rules! each {
    ($index:ident, $item:ident in $slice:expr => $body:block) => {{
        let mut $index = 0;
        while $index < $slice.len() {
            let $item = &$slice[$index];
            $body
            $index += 1;
        }
    }};
}

const fn contains(outer: Rect, inner: Rect) -> bool {
    inner.left >= outer.left
        && inner.top >= outer.top
        && inner.left + inner.size.width <= outer.left + outer.size.width
        && inner.top + inner.size.height <= outer.top + outer.size.height
}

impl Description {
    /// Must be evaluated by the compiler, because it panics on a wrong table.
    pub(crate) const fn of<S: Sensor>() -> Self {
        let this = Self {
            name: S::NAME,
            addresses: S::ADDRESSES,
            chip_id: S::CHIP_ID,
            power: S::POWER,
            bus: S::BUS,
            links: S::LINKS,
            lax_endpoint: S::LAX_ENDPOINT,
            array: S::ARRAY,
            active_area: S::ACTIVE_AREA,
            codes: S::CODES,
            modes: S::MODES,
            default_mode: S::DEFAULT_MODE,
            common: S::COMMON,
            exposure: S::EXPOSURE,
            gain: S::GAIN,
            frame_length: S::FRAME_LENGTH,
            line_length: S::LINE_LENGTH,
            flips: S::FLIPS,
            controls: S::controls,
            after_power_on: S::after_power_on,
            before_power_off: S::before_power_off,
            after_probe: S::after_probe,
            configure: S::configure,
            start: S::start,
            stop: S::stop,
        };
        this.check_formats();
        this.check_controls();
        each!(index, mode in this.modes => {
            this.check_mode(mode);
            each!(place, other in this.modes => {
                let (size, theirs) = (mode.size, other.size);
                let differs = size.width != theirs.width || size.height != theirs.height;
                assert!(differs || place == index, "two MODES have the same size");
            });
        });
        this
    }

    const fn check_formats(&self) {
        assert!(!self.codes.is_empty(), "CODES is empty");
        each!(index, code in self.codes => {
            let Some(bits) = code::raw_bits(*code) else {
                panic!("CODES has a code that is neither Bayer nor greyscale");
            };
            each!(place, other in self.codes => {
                let is_same = matches!(code::raw_bits(*other), Some(theirs) if theirs == bits);
                assert!(!is_same || place == index, "two CODES have the same depth");
            });
        });
        each!(index, link in self.links => {
            let Link { lanes, frequency, pixel_rate: rate, .. } = *link;
            assert!(lanes > 0, "a Link has no lanes");
            assert!(matches!(frequency, 1..=FASTEST), "a Link has an impossible frequency");
            assert!(matches!(rate, None | Some(1..=FASTEST)), "a Link has an impossible rate");
        });
        assert!(
            self.default_mode < self.modes.len(),
            "DEFAULT_MODE is not in MODES"
        );
        assert!(
            contains(Rect::covering(self.array), self.active_area),
            "ACTIVE_AREA is not inside ARRAY"
        );
    }

    const fn check_controls(&self) {
        let Gain {
            min,
            max,
            default,
            target,
        } = self.gain;
        assert!(
            min <= default && default <= max && max <= LARGEST,
            "the default of GAIN is outside its range"
        );
        assert!(
            target.holds(max as u64),
            "the largest GAIN does not fit its Target"
        );

        let FrameLength { max, target, .. } = self.frame_length;
        assert!(
            max <= LARGEST && target.holds(max as u64),
            "the largest FRAME_LENGTH does not fit its Target"
        );

        let Exposure {
            min,
            margin,
            default,
            target,
        } = self.exposure;
        assert!(
            min <= default && default <= LARGEST,
            "the default of EXPOSURE is outside its range"
        );
        assert!(
            target.holds(max.saturating_sub(margin) as u64),
            "the longest EXPOSURE does not fit its Target"
        );

        if let Some(LineLength { max, target }) = self.line_length {
            assert!(
                max <= LARGEST && target.holds(max as u64),
                "the largest LINE_LENGTH does not fit its Target"
            );
        }
        if let Some(target) = self.flips {
            assert!(target.holds(3), "FLIPS does not take two bits");
        }
    }

    const fn check_mode(&self, mode: &Mode) {
        let Size { width, height } = mode.size;
        assert!(width > 0 && height > 0, "a Mode is empty");
        assert!(
            contains(self.active_area, self.crop(mode)),
            "the crop of a Mode is not inside ACTIVE_AREA"
        );
        assert!(
            matches!(mode.lines_at_once, 1..=64),
            "a Mode reads no lines at once, or more than 64"
        );

        let longest = match self.line_length {
            Some(line_length) => line_length.max,
            None => LARGEST,
        };
        assert!(
            width <= mode.line_length && mode.line_length <= longest,
            "the line length of a Mode is less than its width, or more than LINE_LENGTH allows"
        );
        let shortest = height + self.frame_length.min_blanking;
        assert!(
            shortest <= mode.frame_length && mode.frame_length <= self.frame_length.max,
            "the frame length of a Mode is outside what FRAME_LENGTH allows"
        );
        assert!(
            self.exposure.min + self.exposure.margin <= shortest,
            "the shortest frame of a Mode has no room for the shortest EXPOSURE"
        );

        let mut has_link = false;
        each!(index, link in self.links => {
            has_link |= mode.suits(link);
        });
        assert!(has_link, "LINKS has no entry for a Mode");
    }

    pub(crate) const fn crop(&self, mode: &Mode) -> Rect {
        match mode.crop {
            Some(crop) => crop,
            None => self.active_area,
        }
    }
}
