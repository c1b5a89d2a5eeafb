// SPDX-License-Identifier: GPL-2.0

//! Virtual cameras, whose picture comes from an application.
//!
//! A camera has one output node for its [producer], and one capture node for each [reader]. An
//! [outlet] joins the producer to one reader, and readers share nothing with each other.

#![forbid(unsafe_code)]

mod camera;
mod config;
mod conversion;
mod formats;
mod outlet;
mod producer;
mod reader;

use camera::{
    Camera,
    Settings, //
};
use kernel::{
    configfs::Subsystem,
    prelude::*, //
};

/// The name of the camera that exists for as long as the module.
const FIRST: &CStr = c"vcam0";

#[pin_data]
struct Vcam {
    _first: Camera,
    #[pin]
    _others: Subsystem<config::Cameras>,
}

impl kernel::InPlaceModule for Vcam {
    fn init(_module: &'static ThisModule) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            _first: Camera::new(&Settings::new(FIRST)?)?,
            _others <- config::subsystem(),
        })
    }
}

module! {
    type: Vcam,
    name: "rust_vcam",
    authors: ["rust-v4l2 contributors"],
    description: "Virtual cameras",
    license: "GPL",
}
