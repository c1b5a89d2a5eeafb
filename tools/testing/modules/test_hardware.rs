// SPDX-License-Identifier: GPL-2.0

//! Stands in for hardware that does DMA, takes its time, and loses its state in a system sleep.
//!
//! The controls of `hardware-panel` steer the other nodes, and count what happens in them.

#![forbid(unsafe_code)]

mod hardware {
    pub(crate) mod dma;
    pub(crate) mod grower;
    pub(crate) mod headroom;
    pub(crate) mod jobs;
    pub(crate) mod panel;
}

use hardware::{
    dma,
    grower,
    headroom,
    jobs,
    panel, //
};
use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*,
    sync::Arc, //
};
use v4l2::prelude::*;

/// The panel has a registration of its own, which is made first and so goes last.
fn probe(device: &Device<Bound>) -> Result {
    let first = Registration::new(device, this_module!())?;
    panel::add(&first)?;
    core::mem::forget(first);

    // Only the driver that adds to it keeps this one.
    let registration = Arc::new(Registration::new(device, this_module!())?, GFP_KERNEL)?;
    dma::add(&registration)?;
    headroom::add(&registration)?;
    jobs::add(&registration)?;
    grower::add(&registration)
}

v4l2::module_virtual_driver! {
    device: c"test-hardware",
    probe: probe,
    name: "test_hardware",
    authors: ["rust-v4l2 contributors"],
    description: "Drivers for slow hardware with DMA",
    license: "GPL",
}
