// SPDX-License-Identifier: GPL-2.0

//! The graph that the media controller shows for a device.
//!
//! Each node of a [`Registration`](crate::Registration) is an entity with the node's name and one
//! pad, number 0: a sink on a capture node, and a source on an output node. A mem2mem node is three
//! linked entities, whose names end in `-source`, `-proc` and `-sink`. A [`Topology`] adds the other
//! parts of the device, and the links. Sub-devices are entities too, with the names of their nodes.
//!
//! The graph exists from the start, and can grow for as long as the device is there. Applications
//! see it once the driver has called
//! [`Registration::add_media_device`](crate::Registration::add_media_device).
//!
//! C headers: `include/media/media-device.h`, `include/media/media-entity.h`.
//!
//! # Examples
//!
//! ```
//! use v4l2::media::{Entity, Function, Link, Pad, Topology};
//!
//! const TOPOLOGY: Topology = Topology::new(
//!     c"Frame grabber",
//!     &[Entity::new(c"Scaler", Function::Scaler, &[Pad::Sink, Pad::Source])],
//!     &[Link::new((c"Scaler", 1), (c"grabber-cap", 0))],
//! );
//! ```

pub(crate) mod device;
pub(crate) mod entity;
mod graph;
pub(crate) mod link;
pub(crate) mod topology;

pub use topology::{
    Entity,
    Function,
    Link,
    Pad,
    Topology, //
};
