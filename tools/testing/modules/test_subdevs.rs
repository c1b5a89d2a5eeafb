// SPDX-License-Identifier: GPL-2.0

//! A device made of sub-devices of every kind, and of nodes that use them.
//!
//! ```text
//! camera -+
//!         +-> scaler -> scaled (IO_MC), and twin (IO_MC)
//! hdmi ---+
//! tv -> television (standards, inherited controls)
//! left, right -> router -> routed
//! player -> display
//! lens
//! ```

#![forbid(unsafe_code)]

use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*, //
};
use v4l2::{
    media::{
        Link,
        Topology, //
    },
    prelude::*, //
};

mod subdevs {
    pub(crate) mod nodes;
    pub(crate) mod parts;
    pub(crate) mod sources;
}

v4l2::module_parameters! {
    timed: bool {
        default: true,
        description: "Whether the cameras have frame intervals",
    },
    mistake: u8 {
        default: 0,
        description: "1 for a pad without formats, 2 for wrong routes, 3 for a setting of buffers",
    },
}

/// Logs the start and the end of a stream.
struct Trace(&'static CStr, u32);

impl Trace {
    fn new(name: &'static CStr, stream: u32) -> Self {
        pr_info!("trace: +{name}/{stream}\n");
        Self(name, stream)
    }
}

impl Drop for Trace {
    fn drop(&mut self) {
        pr_info!("trace: -{}/{}\n", self.0, self.1);
    }
}

fn probe(device: &Device<Bound>) -> Result<Registration> {
    const LINKS: &[Link] = &[
        Link::new((c"camera", 0), (c"scaler", 0)).switchable(true),
        Link::new((c"hdmi", 0), (c"scaler", 0)).switchable(false),
        Link::new((c"scaler", 1), (c"scaled", 0)).switchable(true),
        Link::new((c"scaler", 1), (c"twin", 0)),
        Link::new((c"tv", 0), (c"television", 0)),
        Link::new((c"left", 0), (c"router", 0)),
        Link::new((c"right", 0), (c"router", 1)),
        Link::new((c"router", 2), (c"routed", 0)),
        Link::new((c"player", 0), (c"display", 0)),
    ];
    let registration = Registration::new(device, this_module!())?;
    subdevs::sources::add(&registration)?;
    subdevs::parts::add(&registration)?;
    subdevs::nodes::add(&registration)?;
    registration.add_media_device(&Topology::new(c"Sub-devices", &[], LINKS))?;
    Ok(registration)
}

v4l2::module_virtual_driver! {
    device: c"test-subdevs",
    probe: probe,
    name: "test_subdevs",
    authors: ["rust-v4l2 contributors"],
    description: "Sub-devices of every kind",
    license: "GPL",
}
