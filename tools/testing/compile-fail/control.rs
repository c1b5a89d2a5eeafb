// SPDX-License-Identifier: GPL-2.0

//! Must compile: the other files here do not fail for want of a crate or an option.

#![forbid(unsafe_code)]

use kernel::prelude::*;
use v4l2 as _;

module! {
    type: Control,
    name: "control",
    description: "Compiles",
    license: "GPL",
}

struct Control;

impl kernel::Module for Control {
    fn init(_module: &'static ThisModule) -> Result<Self> {
        Ok(Self)
    }
}
