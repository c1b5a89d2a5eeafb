// SPDX-License-Identifier: GPL-2.0

//! The colour bars, and the controls that change them.

use super::formats;
use kernel::prelude::*;
use pixel::{
    Pattern,
    Scene, //
};
use v4l2::{
    control::{
        Control,
        Id,
        Refresh,
        Spec, //
    },
    prelude::*,
    Field,
    Image,
    Rx, //
};

/// The brightness and the gain that change nothing.
const NEUTRAL: i32 = 128;

/// The controls. Each takes effect with the next frame.
#[derive(Clone)]
pub(super) struct Knobs {
    brightness: Control<i32>,
    autogain: Control<bool>,
    gain: Control<i32>,
    hflip: Control<bool>,
    pattern: Control<u32>,
}

impl Knobs {
    pub(super) fn new(node: &mut Node) -> Result<Self> {
        const PATTERNS: &[&CStr] = &[c"Color Bars", c"Color Bars with Moving Box"];
        let controls = node.controls();
        let knobs = Self {
            brightness: controls.add(Spec::integer(Id::BRIGHTNESS, 0..=255, NEUTRAL))?,
            autogain: controls.add(Spec::boolean(Id::AUTOGAIN, false))?,
            gain: controls.add(Spec::integer(Id::GAIN, 0..=2 * NEUTRAL, NEUTRAL))?,
            hflip: controls.add(Spec::boolean(Id::HFLIP, false))?,
            pattern: controls.add(Spec::menu(Id::TEST_PATTERN, PATTERNS, 0))?,
        };
        controls.auto_cluster(&[Id::AUTOGAIN, Id::GAIN], 0)?;
        Ok(knobs)
    }

    /// Returns the gain that makes up for the brightness.
    fn automatic_gain(&self) -> i32 {
        2 * NEUTRAL - self.brightness.get()
    }

    pub(super) fn refresh(&self, refresh: &Refresh<'_>) -> Result {
        refresh.supply(&self.gain, || Ok(self.automatic_gain()))
    }

    fn apply(&self, scene: Scene) -> Scene {
        let gain = if self.autogain.get() {
            self.automatic_gain()
        } else {
            self.gain.get()
        };
        scene
            .with_brightness((self.brightness.get() + gain - 2 * NEUTRAL) as i16)
            .with_hflip(self.hflip.get())
            .with_moving_box(self.pattern.get() != 0)
    }
}

/// Draws the bars for one stream.
pub(super) struct Painter {
    knobs: Knobs,
    pattern: Pattern,
}

impl Painter {
    #[inline(never)]
    pub(super) fn new(knobs: &Knobs, config: &VideoConfig) -> Result<KBox<Self>> {
        let picture = formats::describe(config.format(), config.compose())?;
        let scene = Scene::new(config.signal_size()).with_crop(config.crop());
        let painter = Self {
            knobs: knobs.clone(),
            pattern: Pattern::new(picture, scene)?,
        };
        Ok(KBox::new(painter, GFP_KERNEL)?)
    }

    #[inline(never)]
    pub(super) fn draw(&mut self, frame: &mut Image<'_, Rx>, number: u32, field: Field) -> Result {
        let scene = self.knobs.apply(self.pattern.scene());
        self.pattern.set_scene(scene)?;
        self.pattern.draw(frame, number, field)
    }
}
