// SPDX-License-Identifier: GPL-2.0

//! A test card: a stand-in for hardware, with one node of each kind.

#![forbid(unsafe_code)]

#[cfg(CONFIG_MEDIA_CONTROLLER)]
mod graph;
mod meta;
mod overlay;
mod screen;
mod sdr;
mod sliced;
mod vbi;
mod video;
mod wire;

use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*, //
};
use v4l2::prelude::*;

/// Returns whether the video nodes use the multi-planar API.
fn multi_planar() -> bool {
    *parameters::mplane
}

fn probe(device: &Device<Bound>) -> Result<Registration> {
    let registration = Registration::new(device, this_module!())?;
    video::register(&registration)?;
    vbi::register(&registration)?;
    sliced::register(&registration)?;
    sdr::register(&registration)?;
    meta::register(&registration)?;
    #[cfg(CONFIG_MEDIA_CONTROLLER)]
    registration.add_media_device(&graph::CARD)?;
    Ok(registration)
}

/// Each camera has a device of its own. The nodes of a media device share their `bus_info`, by which
/// Firefox finds only the first.
struct TestCard {
    _devices: [VirtualDevice; 3],
}

impl kernel::Module for TestCard {
    fn init(module: &'static ThisModule) -> Result<Self> {
        let mixer = screen::mixer()?;
        let shared = mixer.clone();
        let preview = move |device: &Device<Bound>| overlay::probe_preview(device, &shared);
        let screen = move |device: &Device<Bound>| screen::probe(device, &mixer);
        let _devices = [
            VirtualDevice::new(module, c"testcard", probe)?,
            VirtualDevice::new(module, c"testpreview", preview)?,
            VirtualDevice::new(module, c"testscreen", screen)?,
        ];
        Ok(Self { _devices })
    }
}

module! {
    type: TestCard,
    name: "rust_testcard",
    authors: ["rust-v4l2 contributors"],
    description: "Virtual V4L2 test card",
    license: "GPL",
}

v4l2::module_parameters! {
    mplane: bool {
        default: false,
        description: "Use the multi-planar API on the video nodes (default: 0)",
    },
    start_of_exposure: bool {
        default: false,
        description: "Stamp captured video when a frame begins, not when it ends (default: 0)",
    },
    reduced_fps: bool {
        default: true,
        description: "Let HDMI send and detect rates of 1/1.001 (default: 1)",
    },
}
