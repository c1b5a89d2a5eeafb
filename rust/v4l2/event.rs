// SPDX-License-Identifier: GPL-2.0

//! Events that a driver sends to the applications of a node.
//!
//! Control events need none of this: the V4L2 core sends them.
//!
//! C header: `include/media/v4l2-event.h`.

use crate::{
    bindings,
    sys::{
        in_class,
        irq_lock::IrqLock, //
    }, //
};
use kernel::{
    error::to_result,
    prelude::*,
    sync::Arc, //
};

/// A kind of event that applications can subscribe to.
#[doc(alias = "v4l2_event_subscription")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EventKind {
    /// See [`Event::EndOfStream`].
    #[doc(alias = "V4L2_EVENT_EOS")]
    EndOfStream,
    /// See [`Event::FrameSync`].
    #[doc(alias = "V4L2_EVENT_FRAME_SYNC")]
    FrameSync,
    /// See [`Event::SourceChange`].
    #[doc(alias = "V4L2_EVENT_SOURCE_CHANGE")]
    SourceChange,
}

impl EventKind {
    const fn as_raw(self) -> u32 {
        match self {
            Self::EndOfStream => bindings::V4L2_EVENT_EOS,
            Self::FrameSync => bindings::V4L2_EVENT_FRAME_SYNC,
            Self::SourceChange => bindings::V4L2_EVENT_SOURCE_CHANGE,
        }
    }
}

/// An event.
#[doc(alias = "v4l2_event")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// The stream has ended.
    EndOfStream,
    /// The frame with this sequence number has begun.
    FrameSync(u32),
    /// The signal on the input with this index has changed, come or gone.
    SourceChange(u32),
}

impl Event {
    fn to_raw(self) -> bindings::v4l2_event {
        let mut raw = bindings::v4l2_event::default();
        raw.type_ = match self {
            Self::EndOfStream => EventKind::EndOfStream,
            Self::FrameSync(sequence) => {
                raw.u.frame_sync.frame_sequence = sequence;
                EventKind::FrameSync
            }
            Self::SourceChange(input) => {
                raw.id = input;
                raw.u.src_change.changes = bindings::V4L2_EVENT_SRC_CH_RESOLUTION;
                EventKind::SourceChange
            }
        }
        .as_raw();
        raw
    }
}

/// The kinds of event that a node offers.
#[derive(Clone, Copy, Default)]
pub(crate) struct EventMask(u32);

impl EventMask {
    /// The number of events of one kind that a file keeps.
    const DEPTH: u32 = 8;

    pub(crate) fn add(&mut self, kind: EventKind) {
        self.0 |= 1 << kind.as_raw();
    }

    pub(crate) fn has(self, kind: EventKind) -> bool {
        self.0 & (1 << kind.as_raw()) != 0
    }

    /// Answers `VIDIOC_SUBSCRIBE_EVENT`.
    ///
    /// # Safety
    ///
    /// `file` must be a valid file handle.
    pub(crate) unsafe fn subscribe(
        self,
        file: *mut bindings::v4l2_fh,
        request: &bindings::v4l2_event_subscription,
    ) -> Result {
        // Each ID is a subscription of its own, which takes memory.
        let ids = if request.type_ == bindings::V4L2_EVENT_SOURCE_CHANGE {
            256
        } else {
            1
        };
        let offered = request.type_ < u32::BITS && self.0 & (1 << request.type_) != 0;
        // SAFETY: By the safety requirements.
        to_result(unsafe {
            match request.type_ {
                bindings::V4L2_EVENT_CTRL if !(*file).ctrl_handler.is_null() => {
                    bindings::v4l2_ctrl_subscribe_event(file, request)
                }
                _ if !offered || request.id >= ids => return Err(EINVAL),
                bindings::V4L2_EVENT_SOURCE_CHANGE => {
                    bindings::v4l2_src_change_event_subscribe(file, request)
                }
                _ => bindings::v4l2_event_subscribe(file, request, Self::DEPTH, core::ptr::null()),
            }
        })
    }
}

/// Where events go.
#[derive(Clone, Copy)]
pub(crate) enum Audience {
    Nobody,
    /// All files of a registered node.
    Node(*mut bindings::video_device),
    /// One open file.
    File(*mut bindings::v4l2_fh),
}

// SAFETY: The functions that queue an event do their own locking.
unsafe impl Send for Audience {}

/// Sends events to the applications of one node. See [`Node::events`](crate::Node::events).
#[doc(alias = "v4l2_event_queue")]
#[derive(Clone)]
pub struct Events(Arc<IrqLock<Audience>>);

impl Events {
    pub(crate) fn new() -> Result<Self> {
        let target = in_class!("Events", IrqLock::new, Audience::Nobody);
        Ok(Self(Arc::pin_init(target, GFP_KERNEL)?))
    }

    /// Sends events to `audience` from now on.
    ///
    /// # Safety
    ///
    /// The node or file must be initialised, and stay valid until the next call.
    pub(crate) unsafe fn aim(&self, audience: Audience) {
        self.0.with(|current| *current = audience);
    }

    /// Returns whether the events go to one file, which has yet to dequeue some.
    pub(crate) fn is_pending(&self) -> bool {
        self.0.with(|audience| match *audience {
            // SAFETY: By the requirements of `aim`, the file is valid.
            Audience::File(file) => (unsafe { bindings::v4l2_event_pending(file) }) != 0,
            _ => false,
        })
    }

    /// Queues `event` for each file that has subscribed to it. Works in any context.
    ///
    /// Does nothing while the node is not registered.
    pub fn send(&self, event: Event) {
        let event = event.to_raw();
        // SAFETY: By the requirements of `aim`, the node or file is valid.
        self.0.with(|audience| unsafe {
            match *audience {
                Audience::Nobody => {}
                Audience::Node(node) => bindings::v4l2_event_queue(node, &event),
                Audience::File(file) => bindings::v4l2_event_queue_fh(file, &event),
            }
        });
    }
}
