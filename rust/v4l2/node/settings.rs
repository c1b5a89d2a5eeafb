// SPDX-License-Identifier: GPL-2.0

//! What a driver says about a node before it is registered.

use crate::{
    bindings,
    buffer::ledger::state::Stamping,
    control::Controls,
    event::{
        EventKind,
        Events,
        PrivateEvent, //
    },
    sys::mistake::{
        mistake,
        Reporter, //
    },
    values::name::Name, //
};
use kernel::prelude::*;

/// The moment that the timestamps of a capture node stand for.
#[doc(alias = "V4L2_BUF_FLAG_TSTAMP_SRC_MASK")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimestampSource {
    /// The last pixel has arrived. The framework stamps a buffer when the driver finishes it.
    EndOfFrame,
    /// The exposure has begun. The framework stamps a buffer when the driver takes it.
    StartOfExposure,
}

/// What a driver has chosen for a node.
pub(crate) struct Settings {
    pub(crate) reporter: Reporter,
    pub(crate) name: Name,
    pub(crate) card: Name,
    pub(crate) multi_planar: bool,
    pub(crate) stamping: Stamping,
    pub(crate) min_queued: u32,
    pub(crate) min_buffers: Option<u32>,
    pub(crate) media_controlled: bool,
    /// Stands for the DV ports that have been made for the node.
    pub(crate) ports: Option<usize>,
    pub(crate) inherits_controls: bool,
    /// Is made once the driver asks for the other end of a link.
    #[cfg(CONFIG_VIDEO_V4L2_SUBDEV_API)]
    pub(crate) anchor: Option<kernel::sync::Arc<crate::bridge::peer::Anchor>>,
}

impl Settings {
    /// Logs a sub-device that has the choices of a node with buffers.
    #[cfg(CONFIG_VIDEO_V4L2_SUBDEV_API)]
    pub(crate) fn check_subdev(&self) {
        let has_buffers = self.multi_planar || self.min_queued != 0 || self.min_buffers.is_some();
        if has_buffers
            || self.media_controlled
            || self.inherits_controls
            || self.stamping != Stamping::EndOfFrame
        {
            mistake!(
                self.reporter,
                "the Node of a sub-device has a setting that is about buffers or video nodes. \
                 Give it only a name, controls, events and DV ports."
            );
        }
    }

    /// Logs each choice that means nothing on a node of this `direction`, or is out of range.
    pub(crate) fn check(&self, direction: bindings::vfl_devnode_direction) {
        let captures = direction == bindings::vfl_devnode_direction_VFL_DIR_RX;
        let converts = direction == bindings::vfl_devnode_direction_VFL_DIR_M2M;
        for (method, is_ignored) in [
            (
                "timestamp_source",
                !captures && self.stamping != Stamping::EndOfFrame,
            ),
            ("min_queued_buffers", converts && self.min_queued != 0),
            ("media_controlled", converts && self.media_controlled),
            ("inherit_controls", converts && self.inherits_controls),
        ] {
            if is_ignored {
                mistake!(
                    self.reporter,
                    "Node::{method} has no effect on this kind of node. Remove the call."
                );
            }
        }
        let most = bindings::VB2_MAX_FRAME;
        if (!converts && self.min_queued >= most) || self.min_buffers > Some(most) {
            mistake!(
                self.reporter,
                "the node needs more than the {most} buffers that read() and write() can use. \
                 Lower Node::min_buffers to {most}, and Node::min_queued_buffers below that."
            );
        }
    }
}

/// Describes a device node that is not yet registered.
///
/// A driver makes one, adds controls, and hands it to its [`Registration`](crate::Registration).
#[doc(alias = "video_device")]
pub struct Node {
    pub(crate) settings: Settings,
    pub(crate) controls: Controls,
    pub(crate) events: Events,
}

impl Node {
    /// Begins a single-planar node. Userspace sees the first 31 bytes of `name`.
    pub fn new(name: &CStr) -> Result<Self> {
        let reporter = Reporter::new(Name::new(name))?;
        Ok(Self {
            controls: Controls::for_node(&reporter)?,
            events: Events::new(&reporter)?,
            settings: Settings {
                reporter,
                name: Name::new(name),
                card: Name::new(name),
                multi_planar: false,
                stamping: Stamping::EndOfFrame,
                min_queued: 0,
                min_buffers: None,
                media_controlled: false,
                ports: None,
                inherits_controls: false,
                #[cfg(CONFIG_VIDEO_V4L2_SUBDEV_API)]
                anchor: None,
            },
        })
    }

    /// Sets the name that applications show for the device, in place of the node's name.
    pub fn card(mut self, card: &CStr) -> Self {
        self.settings.card = Name::new(card);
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
    #[doc(alias = "V4L2_CAP_IO_MC")]
    #[cfg(CONFIG_MEDIA_CONTROLLER)]
    pub fn media_controlled(mut self) -> Self {
        self.settings.media_controlled = true;
        self
    }

    /// Gives a capture or output node the controls of the device's sub-devices, while those are there.
    ///
    /// It is for applications that know only the video node. Of two controls with one ID, the node's
    /// own counts, or else that of the sub-device that came first.
    #[doc(alias = "v4l2_ctrl_add_handler")]
    #[cfg(CONFIG_VIDEO_V4L2_SUBDEV_API)]
    pub fn inherit_controls(mut self) -> Self {
        self.settings.inherits_controls = true;
        self
    }

    /// Says what the timestamps of a capture node stand for.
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
    #[doc(alias = "min_reqbufs_allocation")]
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
            self.events.offer(kind);
        }
        self.events.clone()
    }

    /// Lets applications subscribe to the event `V4L2_EVENT_PRIVATE_START + offset`.
    ///
    /// A node can have eight. One more, or the same one again, gives `EINVAL`.
    #[doc(alias = "V4L2_EVENT_PRIVATE_START")]
    pub fn private_event<T: IntoBytes>(&mut self, offset: u16) -> Result<PrivateEvent<T>> {
        PrivateEvent::new(&self.events, offset)
    }
}
