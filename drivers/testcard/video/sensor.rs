// SPDX-License-Identifier: GPL-2.0

//! The sensor behind the bars, whose controls limit each other as those of a real one do.

use kernel::prelude::*;
use v4l2::{
    control::{
        menu::PowerLineFrequency as Mains,
        Change,
        Compound,
        Control,
        Controls,
        Id,
        Spec,
        Text,
        Trial, //
    },
    prelude::*, //
};

/// The lines of a frame without its blanking. The sensor reads 30000 lines a second.
const VISIBLE: i32 = 240;
/// The exposure, in lines, that changes nothing.
pub(super) const NEUTRAL: i32 = 256;

/// The items for the mains, by the length of their flicker.
const MAINS: &[Mains] = &[Mains::Disabled, Mains::Frequency60Hz, Mains::Frequency50Hz];

/// The size of a pixel, in nanometres, of a sensor that has told no other.
const CELL: Size = Size::new(3000, 3000);

/// Returns the lines in one flicker of a lamp.
fn flicker(mains: Mains) -> i32 {
    match mains {
        Mains::Frequency50Hz => 300,
        Mains::Frequency60Hz => 250,
        _ => 1,
    }
}

/// Shortens an exposure to a whole number of flickers, if it lasts for one.
fn steady(lines: i32, mains: Mains) -> i32 {
    match lines.checked_rem(flicker(mains)) {
        Some(excess) if excess < lines => lines - excess,
        _ => lines,
    }
}

pub(super) struct Sensor {
    pub(super) exposure: Control<i32>,
    blanking: Control<i32>,
    mains: Control<Mains>,
    lock: Control<bool>,
    model: Control<Text>,
    cell: Control<Compound<Size>>,
}

impl Sensor {
    #[inline(never)]
    pub(super) fn new(controls: &mut Controls) -> Result<KBox<Self>> {
        const BLANKING: i32 = 272;
        const LOCK: Spec<bool> = Spec::boolean(Id::custom(0xe040, c"Exposure Lock"), false);
        const MODEL: Spec<Text> = Spec::text(Id::custom(0xe041, c"Sensor Model"), 31).read_only();
        let sensor = Self {
            exposure: controls.add(Spec::integer(Id::EXPOSURE, 1..=VISIBLE + BLANKING, NEUTRAL))?,
            blanking: controls.add(Spec::integer(Id::VBLANK, 16..=784, BLANKING))?,
            mains: controls.add(Spec::menu_of(MAINS, Mains::Disabled))?,
            lock: controls.add(LOCK)?,
            model: controls.add(MODEL)?,
            cell: controls.add(Spec::compound(Id::UNIT_CELL_SIZE, &CELL))?,
        };
        Ok(KBox::new(sensor, GFP_KERNEL)?)
    }

    /// Tells applications which sensor an input has.
    pub(super) fn identify(&self, model: &CStr, cell: Option<Size>) -> Result {
        self.model.set(model)?;
        self.cell.set(&cell.unwrap_or(CELL))
    }

    pub(super) fn try_control(&self, trial: &mut Trial<'_>) -> Result {
        match trial.get(&self.exposure) {
            Some(lines) => trial.adjust(&self.exposure, steady(lines, self.mains.get())),
            None => Ok(()),
        }
    }

    pub(super) fn set_control(&self, change: &Change<'_>) -> Result {
        if let Some(blanking) = change.get(&self.blanking) {
            let frame = VISIBLE + blanking;
            let lines = self.exposure.set_range(1..=frame, NEUTRAL)?;
            let fitting = MAINS.partition_point(|&mains| flicker(mains) <= frame);
            let mains = self.mains.set_items(&MAINS[..fitting], Mains::Disabled)?;
            self.exposure.set(steady(lines, mains))?;
        }
        if let Some(mains) = change.get(&self.mains) {
            self.exposure.set(steady(self.exposure.get(), mains))?;
        }
        if let Some(is_locked) = change.get(&self.lock) {
            self.exposure.set_grabbed(is_locked);
            self.blanking.set_grabbed(is_locked);
            self.mains.set_grabbed(is_locked);
        }
        Ok(())
    }
}
