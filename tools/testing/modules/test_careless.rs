// SPDX-License-Identifier: GPL-2.0

//! Drivers that make every mistake that safe code can make.
//!
//! Each node has a "Mistake" control that picks one, and controls that count what came of it.

#![forbid(unsafe_code)]

mod careless {
    pub(crate) mod capture;
    pub(crate) mod hoard;
    pub(crate) mod m2m;
    pub(crate) mod output;
}

use careless::{
    capture,
    hoard,
    m2m,
    output, //
};
use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*, //
};
use v4l2::prelude::*;

fn probe(device: &Device<Bound>) -> Result<Option<Registration>> {
    let registration = Registration::new(device, this_module!())?;
    capture::add(&registration)?;
    output::add(&registration)?;
    m2m::add(&registration)?;
    Ok(keep(registration))
}

/// Forgets `value` instead, if the module was asked to.
fn keep<T>(value: T) -> Option<T> {
    if v4l2::compat::parameter(&module_parameters::forget) == 0 {
        return Some(value);
    }
    core::mem::forget(value);
    None
}

struct Careless {
    device: Option<VirtualDevice>,
}

impl kernel::Module for Careless {
    fn init(module: &'static ThisModule) -> Result<Self> {
        let device = keep(VirtualDevice::new(module, c"careless", probe)?);
        Ok(Self { device })
    }
}

impl Drop for Careless {
    fn drop(&mut self) {
        self.device = None;
        hoard::wait_for_workers();
    }
}

module! {
    type: Careless,
    name: "test_careless",
    authors: ["rust-v4l2 contributors"],
    description: "Drivers that misuse the v4l2 crate",
    license: "GPL",
    params: {
        forget: u8 {
            default: 0,
            description: "1 to forget the device and its registration",
        },
    },
}
