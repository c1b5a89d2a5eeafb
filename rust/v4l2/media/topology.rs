// SPDX-License-Identifier: GPL-2.0

//! Descriptions of entities and links.

use crate::{
    bindings,
    values::name::Name, //
};
use kernel::prelude::*;

/// The flags of a link that cannot change.
pub(crate) const FIXED: u32 = bindings::MEDIA_LNK_FL_IMMUTABLE | bindings::MEDIA_LNK_FL_ENABLED;

/// Returns the flags of a link that can.
pub(crate) const fn switchable(is_enabled: bool) -> u32 {
    match is_enabled {
        true => bindings::MEDIA_LNK_FL_ENABLED,
        false => 0,
    }
}

/// What an entity does.
#[doc(alias = "MEDIA_ENT_F")]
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
    /// It is a camera sensor.
    Sensor = bindings::MEDIA_ENT_F_CAM_SENSOR,
    /// It moves a lens.
    Lens = bindings::MEDIA_ENT_F_LENS,
    /// It drives a flash.
    Flash = bindings::MEDIA_ENT_F_FLASH,
    /// It passes on one of its inputs.
    Mux = bindings::MEDIA_ENT_F_VID_MUX,
    /// It digitises analogue television.
    AnalogueDecoder = bindings::MEDIA_ENT_F_ATV_DECODER,
    /// It receives digital video, such as HDMI.
    DvDecoder = bindings::MEDIA_ENT_F_DV_DECODER,
    /// It sends digital video, such as HDMI.
    DvEncoder = bindings::MEDIA_ENT_F_DV_ENCODER,
    /// It develops raw pictures.
    Isp = bindings::MEDIA_ENT_F_PROC_VIDEO_ISP,
}

/// A point at which data enters or leaves an entity.
#[doc(alias = "media_pad")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(u32)]
pub enum Pad {
    /// Data enters.
    Sink = bindings::MEDIA_PAD_FL_SINK,
    /// Data leaves.
    Source = bindings::MEDIA_PAD_FL_SOURCE,
}

/// The pads of an entity.
#[derive(Clone, Copy)]
pub(super) enum Pads {
    List(&'static [Pad]),
    Counts { sinks: u16, sources: u16 },
}

impl Pads {
    pub(super) fn get(self, index: usize) -> Option<Pad> {
        match self {
            Self::List(list) => list.get(index).copied(),
            Self::Counts { sinks, sources } => match index.checked_sub(sinks.into()) {
                None => Some(Pad::Sink),
                Some(source) => (source < sources.into()).then_some(Pad::Source),
            },
        }
    }
}

/// A part of a device that has no node.
#[doc(alias = "media_entity")]
#[derive(Clone, Copy)]
pub struct Entity {
    pub(super) name: Name,
    pub(super) function: Function,
    pub(super) pads: Pads,
}

impl Entity {
    /// Describes an entity. The first 31 bytes of `name` count, and must be unique in the graph.
    pub const fn new(name: &'static CStr, function: Function, pads: &'static [Pad]) -> Self {
        Self {
            name: Name::new(name),
            function,
            pads: Pads::List(pads),
        }
    }

    /// Describes an entity that is found at run time. Its sink pads come before its source pads.
    pub const fn probed(name: &CStr, function: Function, sinks: u16, sources: u16) -> Self {
        Self {
            name: Name::new(name),
            function,
            pads: Pads::Counts { sinks, sources },
        }
    }
}

/// A connection between two pads. It is always enabled, unless it is [`switchable`](Self::switchable).
#[doc(alias("media_link", "media_create_pad_link"))]
#[derive(Clone, Copy)]
pub struct Link {
    pub(super) source: (Name, u16),
    pub(super) sink: (Name, u16),
    pub(super) flags: u32,
}

impl Link {
    /// Connects two pads, each given by the name of its entity and its index there.
    pub const fn new(source: (&'static CStr, u16), sink: (&'static CStr, u16)) -> Self {
        Self::probed(source, sink)
    }

    /// Like [`Link::new`], for names that are made at run time.
    pub const fn probed(source: (&CStr, u16), sink: (&CStr, u16)) -> Self {
        Self {
            source: (Name::new(source.0), source.1),
            sink: (Name::new(sink.0), sink.1),
            flags: FIXED,
        }
    }

    /// Lets applications turn the link on and off, while no stream uses it.
    ///
    /// The sink pad of a sub-device or a capture node takes one enabled link at a time.
    #[doc(alias = "MEDIA_IOC_SETUP_LINK")]
    pub const fn switchable(mut self, is_enabled: bool) -> Self {
        self.flags = switchable(is_enabled);
        self
    }
}

/// All that a graph has beside the nodes.
#[doc(alias = "media_device")]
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
