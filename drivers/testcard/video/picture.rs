// SPDX-License-Identifier: GPL-2.0

//! The colour bars, and the controls that change them.

use super::{
    formats,
    sensor::{
        self,
        Sensor, //
    },
    zoom::Zoom, //
};
use kernel::prelude::*;
use pixel::{
    Pattern,
    Scene, //
};
use v4l2::{
    control::{
        Control,
        Id,
        Menu,
        Refresh,
        Spec, //
    },
    prelude::*,
    Field,
    Image,
    Rect,
    Rx, //
};

/// The brightness and the gain that change nothing.
const NEUTRAL: i32 = 128;

v4l2::control_menu! {
    enum Bars: Id::TEST_PATTERN => {
        Plain = c"Color Bars",
        WithBox = c"Color Bars with Moving Box",
    }
}

/// The controls. Each takes effect with the next frame.
#[derive(Clone)]
pub(super) struct Knobs {
    brightness: Control<i32>,
    autogain: Control<bool>,
    gain: Control<i32>,
    hflip: Control<bool>,
    pattern: Control<Bars>,
    exposure: Control<i32>,
    pub(super) zoom: Zoom,
}

impl Knobs {
    #[inline(never)]
    pub(super) fn new(node: &mut Node, sensor: &Sensor) -> Result<Self> {
        let controls = node.controls();
        let knobs = Self {
            brightness: controls.add(Spec::integer(Id::BRIGHTNESS, 0..=255, NEUTRAL))?,
            autogain: controls.add(Spec::boolean(Id::AUTOGAIN, false))?,
            gain: controls.add(Spec::integer(Id::GAIN, 0..=2 * NEUTRAL, NEUTRAL))?,
            hflip: controls.add(Spec::boolean(Id::HFLIP, false))?,
            pattern: controls.add(Spec::menu_of(Bars::ITEMS, Bars::Plain))?,
            exposure: sensor.exposure.clone(),
            zoom: Zoom::new(controls)?,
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
        let light = (self.exposure.get() - sensor::NEUTRAL) / 4;
        scene
            .with_brightness((self.brightness.get() + gain + light - 2 * NEUTRAL) as i16)
            .with_hflip(self.hflip.get())
            .with_moving_box(self.pattern.get() == Bars::WithBox)
    }
}

/// Draws the bars for one stream.
pub(super) struct Painter {
    knobs: Knobs,
    /// What is seen without the zoom.
    crop: Rect,
    pattern: Pattern,
}

impl Painter {
    #[inline(never)]
    pub(super) fn new(knobs: &Knobs, config: &VideoConfig) -> Result<KBox<Self>> {
        let picture = formats::describe(config.format(), config.compose())?;
        let scene = Scene::new(config.signal_size()).with_crop(config.crop());
        let painter = Self {
            // Only clones look at the zoom, so this one sees all changes since the probe.
            knobs: knobs.clone(),
            crop: config.crop(),
            pattern: Pattern::new(picture, scene)?,
        };
        Ok(KBox::new(painter, GFP_KERNEL)?)
    }

    #[inline(never)]
    pub(super) fn draw(&mut self, frame: &mut Image<'_, Rx>, number: u32, field: Field) -> Result {
        let mut scene = self.knobs.apply(self.pattern.scene());
        if self.knobs.zoom.has_changed() {
            scene = scene.with_crop(self.knobs.zoom.part_of(self.crop));
        }
        self.pattern.set_scene(scene)?;
        self.pattern.draw(frame, number, field)
    }
}
