// SPDX-License-Identifier: GPL-2.0

//! The digital zoom.

use kernel::prelude::*;
use v4l2::{
    control::{
        Compound,
        Controls,
        Id,
        Spec,
        Trial,
        Watch, //
    },
    prelude::*,
    Rect, //
};

/// The width and the height of the whole picture, in the units of the control.
const GRID: u32 = 256;
const LEAST: u32 = 16;
const WHOLE: Rect = Rect::covering(Size::new(GRID, GRID));

/// The part of the bars that fills the picture.
#[derive(Clone)]
pub(super) struct Zoom(Watch<Compound<Rect>>);

impl Zoom {
    #[inline(never)]
    pub(super) fn new(controls: &mut Controls) -> Result<Self> {
        let area = controls.add(Spec::compound(Id::custom(0xe042, c"Zoom Area"), &WHOLE))?;
        Ok(Self(controls.watch(area)))
    }

    /// Moves a new area inside the picture.
    pub(super) fn try_control(&self, trial: &mut Trial<'_>) -> Result {
        let Some(mut area) = trial.compound(self.0.control()) else {
            return Ok(());
        };
        area.size.width = area.size.width.clamp(LEAST, GRID);
        area.size.height = area.size.height.clamp(LEAST, GRID);
        area.left = area.left.min(GRID - area.size.width);
        area.top = area.top.min(GRID - area.size.height);
        trial.adjust_compound(self.0.control(), &area)
    }

    pub(super) fn has_changed(&mut self) -> bool {
        self.0.has_changed()
    }

    /// Returns the part of `whole` that is seen.
    pub(super) fn part_of(&self, whole: Rect) -> Rect {
        let area = self.0.control().read();
        let across = |units| whole.size.width * units / GRID;
        let down = |units| whole.size.height * units / GRID;
        Rect {
            left: whole.left + across(area.left),
            top: whole.top + down(area.top),
            size: Size::new(
                across(area.size.width).max(1),
                down(area.size.height).max(1),
            ),
        }
    }
}
