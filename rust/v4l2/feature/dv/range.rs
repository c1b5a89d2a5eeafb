// SPDX-License-Identifier: GPL-2.0

//! The timings that a device supports, and the standards that they belong to.

use crate::{
    bindings,
    sys::mistake::{
        invalid,
        Reporter, //
    },
    values::{
        geometry::Size,
        timings::{
            Flags,
            Polarities,
            Standards,
            Timings, //
        }, //
    }, //
};
use core::{
    ops::RangeInclusive,
    ptr::null_mut, //
};
use kernel::prelude::*;

/// What one digital video input or output can do.
#[doc(alias("v4l2_dv_timings_cap", "v4l2_bt_timings_cap"))]
#[derive(Clone, Copy)]
pub struct Range {
    min: Size,
    max: Size,
    clocks: (u64, u64),
    standards: Standards,
    /// The `V4L2_DV_BT_CAP_*` flags.
    capabilities: u32,
    initial: Option<&'static CStr>,
    pub(super) reduced_fps: bool,
    pub(super) tolerance: u32,
    pub(super) edid_blocks: u8,
}

/// What a receiver can measure of a signal that does not say where its picture lies.
#[doc(alias("v4l2_detect_cvt", "v4l2_detect_gtf"))]
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Measurement {
    /// The lines in a whole frame, with the blanking.
    pub total_lines: u32,
    /// The lines in a second.
    pub line_rate: u32,
    /// The length of the vertical sync pulse, in lines.
    pub vsync: u32,
    /// The polarities of the sync pulses.
    pub polarities: Polarities,
    /// Whether a frame has two fields.
    pub interlaced: bool,
    /// The active width, or zero. Only version 2 of CVT's reduced blanking needs it.
    pub active_width: u32,
    /// The shape of the picture. Only GTF needs it.
    pub aspect: (u16, u16),
}

impl Measurement {
    /// Describes a progressive 16:9 signal of unknown width.
    pub const fn new(total_lines: u32, line_rate: u32, vsync: u32, polarities: Polarities) -> Self {
        Self {
            total_lines,
            line_rate,
            vsync,
            polarities,
            interlaced: false,
            active_width: 0,
            aspect: (16, 9),
        }
    }

    fn of(timings: &Timings) -> Self {
        let mode = timings.mode();
        Self {
            total_lines: timings.total_size().height,
            line_rate: timings.line_rate().try_into().unwrap_or(u32::MAX),
            vsync: mode.vertical.sync,
            polarities: mode.polarities,
            interlaced: timings.is_interlaced(),
            active_width: mode.size.width,
            aspect: (mode.size.width as u16, mode.size.height as u16),
        }
    }
}

impl Range {
    /// The line rates for which the kernel's formulas neither wrap nor divide by zero.
    const LINE_RATES: RangeInclusive<u32> = 10_000..=1_000_000;

    /// Describes progressive CEA-861 and DMT modes from `min` to `max`, with these clocks in Hz.
    pub const fn new(min: Size, max: Size, pixel_clocks: RangeInclusive<u64>) -> Self {
        Self {
            min,
            max,
            clocks: (*pixel_clocks.start(), *pixel_clocks.end()),
            standards: Standards::CEA861.union(Standards::DMT),
            capabilities: bindings::V4L2_DV_BT_CAP_PROGRESSIVE,
            initial: None,
            reduced_fps: false,
            tolerance: 250_000,
            edid_blocks: 0,
        }
    }

    /// Sets the standards.
    pub const fn standards(mut self, standards: Standards) -> Self {
        self.standards = standards;
        self
    }

    /// Adds interlaced modes.
    pub const fn interlaced(mut self) -> Self {
        self.capabilities |= bindings::V4L2_DV_BT_CAP_INTERLACED;
        self
    }

    /// Adds CVT's reduced blanking and GTF's secondary curve.
    pub const fn reduced_blanking(mut self) -> Self {
        self.capabilities |= bindings::V4L2_DV_BT_CAP_REDUCED_BLANKING;
        self
    }

    /// Adds modes of no standard.
    pub const fn custom(mut self) -> Self {
        self.capabilities |= bindings::V4L2_DV_BT_CAP_CUSTOM;
        self
    }

    /// Says that a transmitter can send rates of 1/1.001, or that a receiver can detect them.
    pub const fn reduced_fps(mut self) -> Self {
        self.reduced_fps = true;
        self
    }

    /// Sets by how much a measured pixel clock may miss that of a preset, in place of 250 kHz.
    pub const fn tolerance(mut self, hertz: u32) -> Self {
        self.tolerance = hertz;
        self
    }

    /// Names the timings to start with, as in [`Timings::named`], in place of the first preset.
    pub const fn initial(mut self, name: &'static CStr) -> Self {
        self.initial = Some(name);
        self
    }

    /// Says how many blocks of EDID a receiver can hold, or a transmitter can read.
    pub const fn edid_blocks(mut self, blocks: u8) -> Self {
        self.edid_blocks = blocks;
        self
    }

    fn can(&self, capability: u32) -> bool {
        self.capabilities & capability != 0
    }

    /// Returns the structure, with zeroes in all that is reserved.
    pub(crate) fn to_raw(self) -> bindings::v4l2_dv_timings_cap {
        let mut raw = bindings::v4l2_dv_timings_cap {
            type_: bindings::V4L2_DV_BT_656_1120,
            ..Default::default()
        };
        raw.__bindgen_anon_1.bt = bindings::v4l2_bt_timings_cap {
            min_width: self.min.width,
            max_width: self.max.width,
            min_height: self.min.height,
            max_height: self.max.height,
            min_pixelclock: self.clocks.0,
            max_pixelclock: self.clocks.1,
            standards: self.standards.as_raw(),
            capabilities: self.capabilities,
            ..Default::default()
        };
        raw
    }

    /// Returns the presets that lie in the range, in the order of `v4l2_enum_dv_timings_cap()`.
    pub(super) fn presets(&self) -> impl Iterator<Item = Timings> + use<> {
        let range = self.to_raw();
        let mut next =
            (&raw const bindings::v4l2_dv_timings_presets).cast::<bindings::v4l2_dv_timings>();
        // A chain of adapters would make symbols that are too long for objtool.
        core::iter::from_fn(move || loop {
            // SAFETY: The table is constant, and ends with an entry whose width is zero, at which `next`
            // stays. The structures are valid, and the callback is optional.
            let (preset, is_valid) = unsafe {
                let preset = next
                    .as_ref()
                    .filter(|preset| preset.__bindgen_anon_1.bt.width != 0)?;
                next = next.add(1);
                (
                    preset,
                    bindings::v4l2_valid_dv_timings(preset, &range, None, null_mut()),
                )
            };
            if let Some(timings) = is_valid.then(|| Timings::from_raw(preset)).flatten() {
                return Some(timings);
            }
        })
    }

    /// Returns the timings that a port starts with.
    pub(super) fn first(&self, reporter: &Reporter) -> Result<Timings> {
        let Some(name) = self.initial else {
            return self
                .presets()
                .next()
                .and_then(|first| self.identify(&first, 0))
                .ok_or_else(|| {
                    invalid!(
                        reporter,
                        "no preset lies in the Range from {} to {}. \
                     Check its sizes, its standards, and that its pixel clocks are in Hz.",
                        self.min,
                        self.max
                    )
                });
        };
        let named = Timings::named(name).ok_or_else(|| {
            invalid!(
                reporter,
                "there are no timings called '{name}'. Give Range::initial a name from \
                 v4l2-dv-timings.h without its V4L2_DV_BT_, such as CEA_1280X720P60."
            )
        })?;
        self.identify(&named, 0).ok_or_else(|| {
            invalid!(
                reporter,
                "the initial timings {name} lie outside their Range. \
                 Widen its sizes, pixel clocks or standards, or add Range::interlaced."
            )
        })
    }

    /// Returns the CVT or GTF mode in the range that has these sync pulses, if there is one.
    #[inline(never)]
    pub fn detect(&self, sync: &Measurement) -> Option<Timings> {
        if !Self::LINE_RATES.contains(&sync.line_rate)
            || sync.total_lines.max(sync.active_width) > Timings::MAX_TOTAL
        {
            return None;
        }
        let (range, polarities) = (self.to_raw(), sync.polarities.as_raw());
        let aspect = bindings::v4l2_fract {
            numerator: sync.aspect.0.into(),
            denominator: sync.aspect.1.into(),
        };
        // SAFETY: The structures are valid. No divisor is zero at a line rate in `LINE_RATES`.
        let timings = Timings::found_by(|raw| unsafe {
            (self.standards.contains(Standards::CVT)
                && bindings::v4l2_detect_cvt(
                    sync.total_lines,
                    sync.line_rate,
                    sync.vsync,
                    sync.active_width,
                    polarities,
                    sync.interlaced,
                    &range,
                    raw,
                ))
                || (self.standards.contains(Standards::GTF)
                    && bindings::v4l2_detect_gtf(
                        sync.total_lines,
                        sync.line_rate,
                        sync.vsync,
                        polarities,
                        sync.interlaced,
                        aspect,
                        &range,
                        raw,
                    ))
        })?;
        // The formulas work out the pixel clock in 32 bits.
        let clock = u64::from(timings.total_size().width) * u64::from(sync.line_rate);
        let reduced = timings.mode().flags.contains(Flags::REDUCED_BLANKING);
        (clock <= i32::MAX as u64
            && (!reduced || self.can(bindings::V4L2_DV_BT_CAP_REDUCED_BLANKING)))
        .then_some(timings)
    }

    /// Returns `timings` with the standards and flags that they have, if they lie in the range.
    ///
    /// Timings within `tolerance` Hz of a preset become that preset.
    #[inline(never)]
    pub(super) fn identify(&self, timings: &Timings, tolerance: u32) -> Option<Timings> {
        let plain = timings.labelled(Standards::NONE, Flags::NONE);
        let reduced = plain.mode().flags.contains(Flags::REDUCED_FPS);
        let preset = self.match_preset(&plain, 0);
        if let Some(preset) = preset.or_else(|| self.match_preset(&plain, tolerance)) {
            return Some(preset.with_reduced_fps(reduced));
        }
        if !self.contains(&plain) {
            return None;
        }
        self.match_formula(&plain)
            .or(self.can(bindings::V4L2_DV_BT_CAP_CUSTOM).then_some(plain))
    }

    /// Labels `timings` as CVT or GTF, if one of those gives their active and total size.
    #[inline(never)]
    fn match_formula(&self, timings: &Timings) -> Option<Timings> {
        let outline = |timings: &Timings| (timings.mode().size, timings.total_size());
        let mut sync = Measurement::of(timings);
        // The pixel clock has been rounded down by up to 250 kHz, so the line rate that the
        // blanking was worked out for can be a little higher.
        let step = 50_000u32.checked_div(timings.total_size().width)?;
        for _ in 0..=5 {
            if let Some(found) = self
                .detect(&sync)
                .filter(|found| outline(found) == outline(timings))
            {
                return Some(timings.labelled(found.mode().standards, found.mode().flags));
            }
            sync.line_rate = sync.line_rate.saturating_add(step + 1);
        }
        None
    }

    #[inline(never)]
    fn contains(&self, timings: &Timings) -> bool {
        // SAFETY: Both structures are valid, and the callback is optional.
        unsafe {
            bindings::v4l2_valid_dv_timings(&timings.to_raw(), &self.to_raw(), None, null_mut())
        }
    }

    #[inline(never)]
    fn match_preset(&self, timings: &Timings, tolerance: u32) -> Option<Timings> {
        // A measured clock may lie just outside the range, although its preset lies inside.
        let (slowest, fastest) = self.clocks;
        let clock = timings.mode().pixel_clock;
        let nearest = clock.max(slowest).min(fastest);
        let left = u64::from(tolerance).checked_sub(clock.abs_diff(nearest))?;
        Timings::found_by(|raw| {
            *raw = timings.to_raw();
            raw.__bindgen_anon_1.bt.pixelclock = nearest;
            // SAFETY: Both structures are valid, and the callback is optional.
            unsafe {
                bindings::v4l2_find_dv_timings_cap(
                    raw,
                    &self.to_raw(),
                    left as u32,
                    None,
                    null_mut(),
                )
            }
        })
    }
}
