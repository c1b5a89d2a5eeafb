// SPDX-License-Identifier: GPL-2.0

//! The colour bars, and the controls that change them.

use super::formats;
use crate::pixel::{
    self,
    Lines,
    Pattern,
    Scene, //
};
use kernel::prelude::*;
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
        Scene {
            brightness: (self.brightness.get() + gain - 2 * NEUTRAL) as i16,
            hflip: self.hflip.get(),
            moving: self.pattern.get() != 0,
            ..scene
        }
    }
}

/// Draws the bars for one stream.
pub(super) struct Painter {
    knobs: Knobs,
    image: pixel::Image,
    scene: Scene,
    pattern: Pattern,
    scratch: KVVec<u8>,
}

impl Painter {
    #[inline(never)]
    pub(super) fn new(knobs: &Knobs, config: &VideoConfig) -> Result<KBox<Self>> {
        let (signal, crop) = (config.signal_size(), config.crop());
        let image = formats::describe(config.format(), config.compose())?;
        let scene = Scene {
            crop: pixel::Rect::new(crop.left, crop.top, crop.size.width, crop.size.height),
            ..Scene::new(signal.width, signal.height)
        };
        let pattern = Pattern::new(image, scene)?;
        let painter = Self {
            knobs: knobs.clone(),
            image,
            scene,
            scratch: KVVec::from_elem(0, pattern.scratch_len(), GFP_KERNEL)?,
            pattern,
        };
        Ok(KBox::new(painter, GFP_KERNEL)?)
    }

    #[inline(never)]
    pub(super) fn draw(&mut self, frame: &mut Image<'_, Rx>, number: u32, field: Field) -> Result {
        let scene = self.knobs.apply(self.scene);
        if scene != self.scene {
            self.pattern = Pattern::new(self.image, scene)?;
            self.scene = scene;
        }
        let lines = match field {
            Field::Top => Lines::Top,
            Field::Bottom => Lines::Bottom,
            Field::SeqTb => Lines::SequentialTb,
            Field::SeqBt => Lines::SequentialBt,
            _ => Lines::Frame,
        };
        self.pattern.draw(frame, &mut self.scratch, number, lines)
    }
}
