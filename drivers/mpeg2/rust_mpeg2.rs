// SPDX-License-Identifier: GPL-2.0

//! An MPEG-2 capture card, encoder and decoder, in software.
//!
//! The codec in `codec/` knows nothing of V4L2, and stands in for hardware.

#![forbid(unsafe_code)]

mod capture;
#[expect(unreachable_pub, reason = "a library, also built for the host")]
mod codec;
mod colour;
mod common;
mod decoder;
mod encoder;
mod pace;
mod rows;

use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*, //
};
use v4l2::prelude::*;

fn probe(device: &Device<Bound>) -> Result<Registration> {
    let registration = Registration::new(device, this_module!())?;
    capture::Card::register(&registration)?;
    registration.add_encoder::<encoder::Context>(Node::new(c"mpeg2-enc")?, ())?;
    registration.add_decoder::<decoder::Context>(Node::new(c"mpeg2-dec")?, ())?;
    Ok(registration)
}

v4l2::module_virtual_driver! {
    device: c"rust-mpeg2",
    probe: probe,
    name: "rust_mpeg2",
    authors: ["rust-v4l2 contributors"],
    description: "Software MPEG-2 capture card, encoder and decoder",
    license: "GPL",
}
