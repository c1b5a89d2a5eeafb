// SPDX-License-Identifier: GPL-2.0

//! The HDR10 metadata that the HDMI output sends with its frames.

use kernel::prelude::*;
use v4l2::control::{
    Compound,
    Control,
    Controls,
    Hdr10CllInfo,
    Hdr10MasteringDisplay,
    Id,
    Spec,
    Watch, //
};

const LIGHT: Spec<Compound<Hdr10CllInfo>> = Spec::compound(
    Id::COLORIMETRY_HDR10_CLL_INFO,
    &Hdr10CllInfo {
        max_content_light_level: 0,
        max_pic_average_light_level: 0,
    },
);

/// The colours of BT.2020, from 0.005 to 1000 cd/m².
const DISPLAY: Spec<Compound<Hdr10MasteringDisplay>> = Spec::compound(
    Id::COLORIMETRY_HDR10_MASTERING_DISPLAY,
    &Hdr10MasteringDisplay {
        display_primaries_x: [8500, 6550, 35400],
        display_primaries_y: [39850, 2300, 14600],
        white_point_x: 15635,
        white_point_y: 16450,
        max_display_mastering_luminance: 10_000_000,
        min_display_mastering_luminance: 50,
    },
);

/// Carries the controls of the output to those of the input.
#[derive(Clone)]
pub(super) struct Infoframe {
    light: Watch<Compound<Hdr10CllInfo>>,
    display: Watch<Compound<Hdr10MasteringDisplay>>,
    received_light: Control<Compound<Hdr10CllInfo>>,
    received_display: Control<Compound<Hdr10MasteringDisplay>>,
}

impl Infoframe {
    #[inline(never)]
    pub(super) fn new(receiver: &mut Controls, sender: &mut Controls) -> Result<Self> {
        let (light, display) = (sender.add(LIGHT)?, sender.add(DISPLAY)?);
        Ok(Self {
            light: sender.watch(light),
            display: sender.watch(display),
            received_light: receiver.add(LIGHT.read_only())?,
            received_display: receiver.add(DISPLAY.read_only())?,
        })
    }

    /// Passes on what has changed. A clone of an unused `Infoframe` starts with all changes so far.
    ///
    /// This is for the frame clock. The input's control handler sets controls of the output, so one
    /// of the output could not call it.
    pub(super) fn send(&mut self) -> Result {
        if self.light.has_changed() {
            self.received_light.set(&self.light.control().read())?;
        }
        if self.display.has_changed() {
            self.received_display.set(&self.display.control().read())?;
        }
        Ok(())
    }
}
