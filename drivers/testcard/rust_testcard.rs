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
    screen::register(&registration)?;
    #[cfg(CONFIG_MEDIA_CONTROLLER)]
    registration.add_media_device(&graph::TOPOLOGY)?;
    Ok(registration)
}

v4l2::module_virtual_driver! {
    device: c"testcard",
    probe: probe,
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
