// SPDX-License-Identifier: GPL-2.0

//! Makes the mistake that its parameter `case` names. Its node is called "wrong".

#![forbid(unsafe_code)]

use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*, //
};
use v4l2::{
    parameter::Text,
    prelude::*, //
};

mod mistakes {
    pub(crate) mod capture;
    pub(crate) mod dv;
    pub(crate) mod graph;
    pub(crate) mod m2m;
    pub(crate) mod tables;
}

v4l2::module_parameters! {
    case: Text<32> {
        default: Text::new(c""),
        description: "The mistake to make",
    },
}

fn case() -> &'static [u8] {
    parameters::case.to_bytes()
}

fn node() -> Result<Node> {
    Node::new(c"wrong")
}

fn probe(device: &Device<Bound>) -> Result<Option<Registration>> {
    let registration = Registration::new(device, this_module!())?;
    match case().split(|&byte| byte == b'/').next() {
        Some(b"capture") => mistakes::capture::add(&registration)?,
        Some(b"dv") => mistakes::dv::add(&registration)?,
        Some(b"graph") => mistakes::graph::add(&registration)?,
        Some(b"m2m") => mistakes::m2m::add(&registration)?,
        Some(b"table") => mistakes::tables::add(&registration)?,
        _ => return Err(ENOENT),
    }
    match case() {
        b"capture/dropped" => Ok(None),
        b"capture/failed" => Err(ENXIO),
        b"capture/replaced" => {
            drop(registration);
            let registration = Registration::new(device, this_module!())?;
            mistakes::capture::add(&registration)?;
            Ok(Some(registration))
        }
        _ => Ok(Some(registration)),
    }
}

v4l2::module_virtual_driver! {
    device: c"test-mistakes",
    probe: probe,
    name: "test_mistakes",
    authors: ["rust-v4l2 contributors"],
    description: "A driver that makes mistakes",
    license: "GPL",
}
