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
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EventKind {
    /// See [`Event::EndOfStream`].
    EndOfStream,
    /// See [`Event::FrameSync`].
    FrameSync,
    /// See [`Event::SourceChange`].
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
    pub(crate) fn to_raw(self) -> bindings::v4l2_event {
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
pub(crate) struct Offer(u32);

impl Offer {
    /// The number of events of one kind that a file keeps.
    const DEPTH: u32 = 8;

    pub(crate) fn add(&mut self, kind: EventKind) {
        self.0 |= 1 << kind.as_raw();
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

/// The registered node that events go to, or null.
struct Target(*mut bindings::video_device);

// SAFETY: `v4l2_event_queue` does its own locking.
unsafe impl Send for Target {}

/// Sends events to the applications of one node. See [`Node::events`](crate::Node::events).
#[derive(Clone)]
pub struct Events(Arc<IrqLock<Target>>);

impl Events {
    pub(crate) fn new() -> Result<Self> {
        let target = in_class!("Events", IrqLock::new, Target(core::ptr::null_mut()));
        Ok(Self(Arc::pin_init(target, GFP_KERNEL)?))
    }

    /// Sends events to `node` from now on, or nowhere if it is null.
    ///
    /// # Safety
    ///
    /// `node` must be null, or have been registered and stay valid until the next call.
    pub(crate) unsafe fn aim(&self, node: *mut bindings::video_device) {
        self.0.with(|target| target.0 = node);
    }

    /// Queues `event` for each file that has subscribed to it. Works in any context.
    ///
    /// Does nothing while the node is not registered.
    pub fn send(&self, event: Event) {
        let event = event.to_raw();
        self.0.with(|target| {
            // SAFETY: By the requirements of `aim` the target is null, which is allowed, or valid.
            unsafe { bindings::v4l2_event_queue(target.0, &event) }
        });
    }
}
