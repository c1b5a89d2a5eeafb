// SPDX-License-Identifier: GPL-2.0

//! A device that is known only once it is probed, as a USB camera is: its tables, names and graph
//! are made at run time. It has a camera, and a filter that keeps a reference frame.

#![forbid(unsafe_code)]

mod probed {
    pub(crate) mod camera;
    pub(crate) mod filter;
}

use kernel::{
    device::{
        Bound,
        Device, //
    },
    new_mutex,
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc,
        Mutex, //
    }, //
};
use probed::{
    camera,
    filter, //
};
use v4l2::{
    media::Topology,
    prelude::*, //
};

/// The number of drivers that exist: the camera, and one for each file of the filter.
static ALIVE: Atomic<i32> = Atomic::new(0);

/// Counts in [`ALIVE`].
struct Alive;

impl Alive {
    fn new() -> Self {
        ALIVE.add(1, Relaxed);
        Self
    }
}

impl Drop for Alive {
    fn drop(&mut self) {
        ALIVE.add(-1, Relaxed);
    }
}

/// The registration, for the camera to add to.
type Slot = Arc<Mutex<Option<Registration>>>;

/// Ends the registration, which the camera must not do from inside it.
struct Probed(Slot);

impl Drop for Probed {
    fn drop(&mut self) {
        let registration = self.0.lock().take();
        drop(registration);
    }
}

fn probe(device: &Device<Bound>) -> Result<Probed> {
    let probed = Probed(Arc::pin_init(new_mutex!(None), GFP_KERNEL)?);
    let registration = Registration::new(device, this_module!())?;
    // The media device comes first.
    registration.add_media_device(&Topology::new(c"Probed camera", &[], &[]))?;
    let sizes = v4l2::compat::parameter(&module_parameters::sizes);
    camera::add(&registration, probed.0.clone(), sizes)?;
    filter::add(&registration)?;
    *probed.0.lock() = Some(registration);
    Ok(probed)
}

v4l2::module_virtual_driver! {
    device: c"test-probed",
    probe: probe,
    name: "test_probed",
    authors: ["rust-v4l2 contributors"],
    description: "A device whose tables are made at probe",
    license: "GPL",
    params: {
        sizes: u32 {
            default: 2,
            description: "How many frame sizes, presets and inputs the camera turns out to have",
        },
    },
}
