// SPDX-License-Identifier: GPL-2.0

//! Mistakes in a media graph.

use crate::{
    case,
    mistakes::capture::Plain,
    node, //
};
use kernel::prelude::*;
use v4l2::{
    media::{
        Entity,
        Function,
        Link,
        Pad,
        Topology, //
    },
    prelude::*, //
};

pub(crate) fn add(registration: &Registration) -> Result {
    registration.add_capture(node()?.media_controlled(), Plain)?;
    let (mut name, mut link) = (c"scaler", Link::new((c"scaler", 1), (c"wrong", 0)));
    match case() {
        b"graph/entity" => link = Link::new((c"scalar", 1), (c"wrong", 0)),
        b"graph/pad" => link = Link::new((c"scaler", 2), (c"wrong", 0)),
        b"graph/direction" => link = Link::new((c"wrong", 0), (c"scaler", 1)),
        b"graph/twins" => name = c"wrong",
        b"graph/missing" => return Ok(()),
        _ => {}
    }
    let entity = Entity::new(name, Function::Scaler, &[Pad::Sink, Pad::Source]);
    registration.add_media_device(&Topology::new(c"wrong", &[entity], &[link]))
}
