// SPDX-License-Identifier: GPL-2.0

//! The graph that the media controller shows for a device.
//!
//! Each node of a [`Registration`](crate::Registration) is an entity with the node's name and one
//! pad, number 0: a sink on a capture node, and a source on an output node. A [`Topology`] adds the
//! other parts of the device, and the links.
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

use crate::bindings;
use kernel::prelude::*;

/// What an entity does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(u32)]
pub enum Function {
    /// It combines pictures into one.
    Composer = bindings::MEDIA_ENT_F_PROC_VIDEO_COMPOSER,
    /// It changes the size of pictures.
    Scaler = bindings::MEDIA_ENT_F_PROC_VIDEO_SCALER,
    /// It changes how pixels are encoded.
    Converter = bindings::MEDIA_ENT_F_PROC_VIDEO_PIXEL_ENC_CONV,
    /// It passes video from one kind of bus to another.
    Bridge = bindings::MEDIA_ENT_F_VID_IF_BRIDGE,
}

/// A point at which data enters or leaves an entity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(u32)]
pub enum Pad {
    /// Data enters.
    Sink = bindings::MEDIA_PAD_FL_SINK,
    /// Data leaves.
    Source = bindings::MEDIA_PAD_FL_SOURCE,
}

/// A part of a device that has no node.
#[derive(Clone, Copy)]
pub struct Entity {
    pub(crate) name: &'static CStr,
    pub(crate) function: Function,
    pub(crate) pads: &'static [Pad],
}

impl Entity {
    /// Describes an entity. The first 31 bytes of `name` count, and must be unique in the graph.
    pub const fn new(name: &'static CStr, function: Function, pads: &'static [Pad]) -> Self {
        Self {
            name,
            function,
            pads,
        }
    }
}

/// A connection that is always there.
#[derive(Clone, Copy)]
pub struct Link {
    pub(crate) source: (&'static CStr, u16),
    pub(crate) sink: (&'static CStr, u16),
}

impl Link {
    /// Connects two pads, each given by the name of its entity and its index there.
    pub const fn new(source: (&'static CStr, u16), sink: (&'static CStr, u16)) -> Self {
        Self { source, sink }
    }
}

/// All that a graph has beside the nodes.
#[derive(Clone, Copy)]
pub struct Topology<'a> {
    pub(crate) model: &'a CStr,
    pub(crate) entities: &'a [Entity],
    pub(crate) links: &'a [Link],
}

impl<'a> Topology<'a> {
    /// Describes a device. Userspace sees the first 31 bytes of `model`.
    pub const fn new(model: &'a CStr, entities: &'a [Entity], links: &'a [Link]) -> Self {
        Self {
            model,
            entities,
            links,
        }
    }
}
