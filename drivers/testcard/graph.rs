// SPDX-License-Identifier: GPL-2.0

//! The media devices, which show where the data of each output goes.

use v4l2::media::{
    Entity,
    Function,
    Link,
    Pad,
    Topology, //
};

pub(crate) const CARD: Topology<'_> = Topology::new(
    c"Test card",
    &[],
    &[
        Link::new((c"testcard-vbi-out", 0), (c"testcard-vbi-cap", 0)),
        Link::new((c"testcard-sliced-out", 0), (c"testcard-sliced-cap", 0)),
        Link::new((c"testcard-sdr-out", 0), (c"testcard-sdr-cap", 0)),
        Link::new((c"testcard-meta-out", 0), (c"testcard-meta-cap", 0)),
    ],
);

pub(crate) const SCREEN: Topology<'_> = Topology::new(
    c"Test card screen",
    &[Entity::new(
        c"Mixer",
        Function::Composer,
        &[Pad::Sink, Pad::Source],
    )],
    &[
        Link::new((c"testcard-osd", 0), (c"Mixer", 0)),
        Link::new((c"Mixer", 1), (c"testcard-screen", 0)),
    ],
);
