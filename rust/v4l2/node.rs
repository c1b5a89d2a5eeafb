// SPDX-License-Identifier: GPL-2.0

//! Device nodes, and the dispatch of their ioctls to drivers.
//!
//! # Locking
//!
//! One mutex for each node serialises its ioctls, `read()`, `write()`, `poll()` and the closing of
//! its files. It is also the lock of the node's queues, and it protects the driver. No work item
//! that a holder of this lock waits for ever takes it.
//!
//! C headers: `include/media/v4l2-dev.h`, `include/media/v4l2-ioctl.h`.

pub(crate) mod base;
mod connector;
mod dv;
mod encoding;
mod flat;
mod format;
mod ioctl;
pub(crate) mod m2m;
#[cfg(CONFIG_MEDIA_CONTROLLER)]
pub(crate) mod media;
mod meta;
mod overlay;
pub(crate) mod parent;
mod sdr;
mod selection;
pub(crate) mod single;
mod standard;
mod vbi;
mod video;

use crate::{
    buffer::ledger::Stamping,
    control::Controls,
    event::{
        EventKind,
        Events,
        Offer, //
    },
    sys::copy_text, //
};
use kernel::prelude::*;

/// The moment that the timestamps of a capture node stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimestampSource {
    /// The last pixel has arrived. The framework stamps a buffer when the driver finishes it.
    EndOfFrame,
    /// The exposure has begun. The framework stamps a buffer when the driver takes it.
    StartOfExposure,
}

/// What a driver has chosen for a node.
#[derive(Clone, Copy)]
pub struct Settings {
    name: [u8; 32],
    card: [u8; 32],
    multi_planar: bool,
    stamping: Stamping,
    min_queued: u32,
    min_buffers: Option<u32>,
    events: Offer,
    media_controlled: bool,
    /// Every analogue standard that the node supports.
    standards: crate::bindings::v4l2_std_id,
}

/// Describes a device node that is not yet registered.
///
/// A driver makes one, adds controls, and hands it to its [`Registration`](crate::Registration).
pub struct Node {
    settings: Settings,
    controls: Controls,
    events: Events,
}

impl Node {
    /// Begins a single-planar node. Userspace sees the first 31 bytes of `name`.
    pub fn new(name: &CStr) -> Result<Self> {
        let mut text = [0; 32];
        copy_text(&mut text, name.to_bytes());
        Ok(Self {
            settings: Settings {
                name: text,
                card: text,
                multi_planar: false,
                stamping: Stamping::EndOfFrame,
                min_queued: 0,
                min_buffers: None,
                events: Offer::default(),
                media_controlled: false,
                standards: 0,
            },
            controls: Controls::for_node()?,
            events: Events::new()?,
        })
    }

    /// Sets the name that applications show for the device, in place of the node's name.
    pub fn card(mut self, card: &CStr) -> Self {
        copy_text(&mut self.settings.card, card.to_bytes());
        self
    }

    /// Chooses the multi-planar API for pictures. The driver's code is the same for both.
    pub fn multi_planar(mut self, multi_planar: bool) -> Self {
        self.settings.multi_planar = multi_planar;
        self
    }

    /// Says that the media graph decides where the data comes from or goes (`V4L2_CAP_IO_MC`).
    ///
    /// The node has one input or output, and applications can list its formats by media bus code.
    /// Its registration needs a media device. Adding a VBI or SDR node with this gives `EINVAL`.
    #[cfg(CONFIG_MEDIA_CONTROLLER)]
    pub fn media_controlled(mut self) -> Self {
        self.settings.media_controlled = true;
        self
    }

    /// Says what the timestamps of a capture node stand for. Other nodes ignore it.
    pub fn timestamp_source(mut self, source: TimestampSource) -> Self {
        self.settings.stamping = match source {
            TimestampSource::EndOfFrame => Stamping::EndOfFrame,
            TimestampSource::StartOfExposure => Stamping::StartOfExposure,
        };
        self
    }

    /// Delays the start of a capture or output stream until `count` buffers wait, at most 31.
    pub fn min_queued_buffers(mut self, count: u32) -> Self {
        self.settings.min_queued = count;
        self
    }

    /// Sets the fewest buffers that `VIDIOC_REQBUFS` allocates, at most 32.
    ///
    /// It is also the number that `read()` and `write()` use. The default is 4, or 1 for mem2mem.
    pub fn min_buffers(mut self, count: u32) -> Self {
        self.settings.min_buffers = Some(count);
        self
    }

    /// Returns the controls of the node, to add to.
    ///
    /// A mem2mem node has none: each of its files has its own.
    pub fn controls(&mut self) -> &mut Controls {
        &mut self.controls
    }

    /// Lets applications subscribe to events of `kinds`, and returns the means to send them.
    pub fn events(&mut self, kinds: &[EventKind]) -> Events {
        for &kind in kinds {
            self.settings.events.add(kind);
        }
        self.events.clone()
    }
}
