// SPDX-License-Identifier: GPL-2.0

//! The video nodes, `testcard-cap` and `testcard-out`, and what connects them.

mod capture;
mod edid;
mod faults;
mod formats;
mod hdmi;
mod infoframe;
mod output;
mod picture;
mod screen;
mod sensor;
mod timecode;
mod zoom;

use crate::parameters;
use kernel::prelude::*;
use v4l2::{
    prelude::*,
    TimestampSource, //
};

/// Registers both nodes.
pub(crate) fn register(registration: &Registration) -> Result {
    let source = match *parameters::start_of_exposure {
        false => TimestampSource::EndOfFrame,
        true => TimestampSource::StartOfExposure,
    };
    let mut receiver = Node::new(c"testcard-cap")?
        .multi_planar(crate::multi_planar())
        .timestamp_source(source);
    let mut sender = Node::new(c"testcard-out")?.multi_planar(crate::multi_planar());
    let cable = hdmi::Cable::new(&mut receiver, &mut sender)?;
    let screen = screen::Screen::new()?;
    capture::add(registration, receiver, &cable, &screen)?;
    output::add(registration, sender, &cable, &screen)
}
