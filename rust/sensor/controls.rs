// SPDX-License-Identifier: GPL-2.0

//! The controls of every sensor, and how their limits follow the mode and each other.
//!
//! The checks in `description.rs` keep every number here within an `i32`, and no range is empty.

use crate::{
    description::Description,
    own::{
        OwnControls,
        Plain, //
    },
    setup::Setup,
    tables::{
        Link,
        Mode, //
    }, //
};
use core::ops::RangeInclusive;
use i2c::Registers;
use kernel::prelude::*;
use v4l2::{
    bridge::Mounting,
    control::{
        Change,
        Control,
        Controls,
        Id,
        ProbedSpec,
        Spec, //
    }, //
};

/// A range, and the default in it.
type Limits = (RangeInclusive<i32>, i32);

/// What the controls depend on.
#[derive(Clone, Copy)]
pub(crate) struct Timing {
    pub(crate) sensor: &'static Description,
    pub(crate) mode: &'static Mode,
    pub(crate) setup: Setup,
    /// The place of the link among those of the board.
    pub(crate) link: usize,
    pub(crate) pixel_rate: i64,
}

impl Timing {
    fn vblank(&self) -> Limits {
        let (limits, height) = (self.sensor.frame_length, self.mode.size.height);
        let range = limits.min_blanking as i32..=(limits.max - height) as i32;
        (range, (self.mode.frame_length - height) as i32)
    }

    fn hblank(&self) -> Limits {
        let (shortest, width) = (self.mode.line_length, self.mode.size.width);
        let longest = self
            .sensor
            .line_length
            .map_or(shortest, |limits| limits.max);
        let least = (shortest - width) as i32;
        (least..=(longest - width) as i32, least)
    }

    fn exposure(&self, vblank: i32) -> Limits {
        let limits = self.sensor.exposure;
        let longest = self.mode.size.height as i32 + vblank - limits.margin as i32;
        (
            limits.min as i32..=longest,
            longest.min(limits.default as i32),
        )
    }

    /// Returns lines of the frame as the chip counts them.
    fn for_chip(&self, lines: i32) -> i32 {
        lines / (self.mode.lines_at_once as i32).max(1)
    }

    fn write_vblank(&self, registers: &Registers, vblank: i32) -> Result {
        let lines = self.for_chip(self.mode.size.height as i32 + vblank);
        (self.sensor.frame_length.target).write(registers, &self.setup, lines.into())
    }

    fn write_hblank(&self, registers: &Registers, hblank: i32) -> Result {
        let pixels = self.mode.size.width as i32 + hblank;
        (self.sensor.line_length).map_or(Ok(()), |limits| {
            limits.target.write(registers, &self.setup, pixels.into())
        })
    }

    fn write_exposure(&self, registers: &Registers, exposure: i32) -> Result {
        let lines = self.for_chip(exposure);
        (self.sensor.exposure.target).write(registers, &self.setup, lines.into())
    }
}

pub(crate) struct SensorControls {
    pixel_rate: Control<i64>,
    link_frequency: Control<u32>,
    vblank: Control<i32>,
    hblank: Control<i32>,
    exposure: Control<i32>,
    flips: Option<[Control<bool>; 2]>,
    plain: KVec<Plain>,
}

fn integer(id: Id, (range, default): Limits) -> Spec<i32> {
    Spec::integer(id, range, default)
}

impl SensorControls {
    #[inline(never)]
    pub(crate) fn new(controls: &mut Controls, timing: &Timing, links: &[Link]) -> Result<Self> {
        let (sensor, rate) = (timing.sensor, timing.pixel_rate);
        let mut frequencies = KVec::new();
        for link in links {
            frequencies.push(link.frequency as i64, GFP_KERNEL)?;
        }
        let menu = ProbedSpec::integer_menu(Id::LINK_FREQ, &frequencies, timing.link as u32);
        let mut hblank = integer(Id::HBLANK, timing.hblank());
        if sensor.line_length.is_none() {
            hblank = hblank.read_only();
        }
        Ok(Self {
            pixel_rate: controls
                .add(Spec::integer64(Id::PIXEL_RATE, rate..=rate, rate).read_only())?,
            link_frequency: controls.add_probed(menu.read_only())?,
            vblank: controls.add(integer(Id::VBLANK, timing.vblank()))?,
            hblank: controls.add(hblank)?,
            exposure: controls.add(integer(Id::EXPOSURE, timing.exposure(timing.vblank().1)))?,
            flips: sensor
                .flips
                .map(|_| Self::add_flips(controls))
                .transpose()?,
            plain: Self::add_plain(controls, sensor)?,
        })
    }

    #[inline(never)]
    fn add_flips(controls: &mut Controls) -> Result<[Control<bool>; 2]> {
        let flip = |id| {
            Spec::boolean(id, false)
                .modifies_layout()
                .locked_while_streaming()
        };
        Ok([
            controls.add(flip(Id::HFLIP))?,
            controls.add(flip(Id::VFLIP))?,
        ])
    }

    #[inline(never)]
    fn add_plain(controls: &mut Controls, sensor: &Description) -> Result<KVec<Plain>> {
        let (gain, plain) = (sensor.gain, KVec::new());
        let mut own = OwnControls { controls, plain };
        let limits = (gain.min as i32..=gain.max as i32, gain.default as i32);
        own.add(integer(Id::ANALOGUE_GAIN, limits), gain.target)?;
        (sensor.controls)(&mut own)?;
        Ok(own.plain)
    }

    /// Adds the controls for what the firmware says.
    #[inline(never)]
    pub(crate) fn add_mounting(controls: &mut Controls, mounting: Mounting) -> Result {
        if let Some(side) = mounting.orientation {
            controls
                .add(Spec::standard_menu(Id::CAMERA_ORIENTATION, &[0, 1, 2], side).read_only())?;
        }
        if let Some(degrees) = mounting.rotation.map(i32::try_from).transpose()? {
            controls.add(
                Spec::integer(Id::CAMERA_SENSOR_ROTATION, degrees..=degrees, degrees).read_only(),
            )?;
        }
        Ok(())
    }

    /// Returns whether the picture is mirrored, and whether it is upside down.
    pub(crate) fn flips(&self) -> [bool; 2] {
        (self.flips.as_ref()).map_or([false; 2], |flips| flips.each_ref().map(Control::get))
    }

    /// Gives the controls the limits of a new mode, and its blanking. No stream runs.
    pub(crate) fn follow(&self, timing: &Timing) -> Result {
        let rate = timing.pixel_rate;
        self.pixel_rate.set_range(rate..=rate, rate)?;
        self.link_frequency.set(timing.link as u32)?;
        for (control, (range, default)) in [
            (&self.vblank, timing.vblank()),
            (&self.hblank, timing.hblank()),
        ] {
            control.set_range(range, default)?;
            control.set(default)?;
        }
        let (range, default) = timing.exposure(timing.vblank().1);
        self.exposure.set_range(range, default).map(drop)
    }

    /// Tells the chip every value.
    pub(crate) fn write_all(&self, registers: &Registers, timing: &Timing) -> Result {
        timing.write_vblank(registers, self.vblank.get())?;
        timing.write_hblank(registers, self.hblank.get())?;
        timing.write_exposure(registers, self.exposure.get())?;
        if let Some(target) = timing.sensor.flips {
            let [horizontal, vertical] = self.flips().map(i64::from);
            target.write(registers, &timing.setup, horizontal | (vertical << 1))?;
        }
        let mut values = self.plain.iter().map(Plain::current);
        values.try_for_each(|(target, value)| target.write(registers, &timing.setup, value))
    }

    /// Acts on an application's change. There are `registers` while a stream runs.
    pub(crate) fn change(
        &self,
        change: &Change<'_>,
        registers: Option<&Registers>,
        timing: &Timing,
    ) -> Result {
        if let Some(vblank) = change.get(&self.vblank) {
            let (range, default) = timing.exposure(vblank);
            if let Some(registers) = registers {
                self.resize_frame(registers, timing, vblank, *range.end())?;
            }
            self.exposure.set_range(range, default)?;
        }
        let Some(registers) = registers else {
            return Ok(());
        };
        if let Some(hblank) = change.get(&self.hblank) {
            timing.write_hblank(registers, hblank)?;
        }
        if let Some(exposure) = change.get(&self.exposure) {
            timing.write_exposure(registers, exposure)?;
        }
        let mut values = self.plain.iter().filter_map(|plain| plain.changed(change));
        values.try_for_each(|(target, value)| target.write(registers, &timing.setup, value))
    }

    /// The chip never has an exposure that is too long for its frame, which would stall many a
    /// sensor.
    fn resize_frame(
        &self,
        registers: &Registers,
        timing: &Timing,
        vblank: i32,
        longest: i32,
    ) -> Result {
        let exposure = self.exposure.get();
        if exposure <= longest {
            return timing.write_vblank(registers, vblank);
        }
        timing.write_exposure(registers, longest)?;
        timing.write_vblank(registers, vblank).inspect_err(|_| {
            // The controls keep their values. The first error is the one to report.
            let _ = timing.write_exposure(registers, exposure);
        })
    }
}
