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
        irq_lock::IrqLock,
        mistake::{
            invalid,
            mistake,
            Reporter, //
        }, //
    }, //
};
use core::marker::PhantomData;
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
    fn to_raw(self) -> (EventKind, bindings::v4l2_event) {
        let mut raw = bindings::v4l2_event::default();
        let kind = match self {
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
        };
        raw.type_ = kind.as_raw();
        (kind, raw)
    }
}

/// The kinds of event that a node offers.
#[derive(Clone, Copy, Default)]
pub(crate) struct EventMask {
    /// A bit for each standard type.
    standard: u32,
    /// The private types, and then zeroes.
    private: [u32; 8],
}

impl EventMask {
    /// The number of events of one kind that a file keeps.
    const DEPTH: u32 = 8;

    pub(crate) fn has(&self, kind: EventKind) -> bool {
        self.has_type(kind.as_raw())
    }

    #[cfg(CONFIG_VIDEO_V4L2_SUBDEV_API)]
    pub(crate) fn is_empty(&self) -> bool {
        self.standard == 0 && self.private[0] == 0
    }

    fn has_type(&self, raw: u32) -> bool {
        match 1u32.checked_shl(raw) {
            Some(bit) => self.standard & bit != 0,
            None => self.private.contains(&raw),
        }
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
        let offered = self.has_type(request.type_);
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
    /// The bridge of a registered sub-device, and the files of its node unless that is null.
    #[cfg(CONFIG_VIDEO_V4L2_SUBDEV_API)]
    Subdev(*mut bindings::v4l2_subdev, *mut bindings::video_device),
}

// SAFETY: The functions that queue an event do their own locking.
unsafe impl Send for Audience {}

struct Channel {
    audience: Audience,
    offered: EventMask,
    reporter: Reporter,
}

/// Sends events to the applications of one node. See [`Node::events`](crate::Node::events).
#[doc(alias = "v4l2_event_queue")]
#[derive(Clone)]
pub struct Events(Arc<IrqLock<Channel>>);

impl Events {
    pub(crate) fn new(reporter: &Reporter) -> Result<Self> {
        Self::offering(EventMask::default(), reporter.clone())
    }

    /// Makes the means to send what this node offers to one of its files.
    pub(crate) fn for_file(&self) -> Result<Self> {
        let (offered, reporter) = self.0.with(|node| (node.offered, node.reporter.clone()));
        Self::offering(offered, reporter)
    }

    fn offering(offered: EventMask, reporter: Reporter) -> Result<Self> {
        let channel = Channel {
            audience: Audience::Nobody,
            offered,
            reporter,
        };
        let channel = in_class!("Events", IrqLock::new, channel);
        Ok(Self(Arc::pin_init(channel, GFP_KERNEL)?))
    }

    pub(crate) fn offer(&self, kind: EventKind) {
        self.0
            .with(|channel| channel.offered.standard |= 1 << kind.as_raw());
    }

    pub(crate) fn offered(&self) -> EventMask {
        self.0.with(|channel| channel.offered)
    }

    /// Sends events to `audience` from now on.
    ///
    /// # Safety
    ///
    /// The node or file must be initialised, and stay valid until the next call.
    pub(crate) unsafe fn aim(&self, audience: Audience) {
        self.0.with(|channel| channel.audience = audience);
    }

    /// Returns whether the events go to one file, which has yet to dequeue some.
    pub(crate) fn is_pending(&self) -> bool {
        self.0.with(|channel| match channel.audience {
            // SAFETY: By the requirements of `aim`, the file is valid.
            Audience::File(file) => (unsafe { bindings::v4l2_event_pending(file) }) != 0,
            _ => false,
        })
    }

    /// Queues `event` for each file that has subscribed to it. Works in any context.
    ///
    /// Does nothing while the node is not registered.
    pub fn send(&self, event: Event) {
        let (kind, event) = event.to_raw();
        self.0.with(|channel| {
            if !channel.offered.has(kind) {
                mistake!(
                    channel.reporter,
                    "an event of kind {kind:?} is sent, and applications cannot subscribe to it. \
                     Pass EventKind::{kind:?} to Node::events."
                );
            }
            channel.queue(&event);
        });
    }
}

impl Channel {
    fn queue(&self, event: &bindings::v4l2_event) {
        // SAFETY: By the requirements of `Events::aim`, the node or file is valid.
        unsafe {
            match self.audience {
                Audience::Nobody => {}
                Audience::Node(node) => bindings::v4l2_event_queue(node, event),
                Audience::File(file) => bindings::v4l2_event_queue_fh(file, event),
                #[cfg(CONFIG_VIDEO_V4L2_SUBDEV_API)]
                Audience::Subdev(subdev, node) => {
                    bindings::v4l2_event_queue(node, event);
                    bindings::subdev_notify(subdev, event);
                }
            }
        }
    }
}

/// Sends an event that only one driver has. See [`Node::private_event`](crate::Node::private_event).
///
/// Applications find a `T` at the start of `u.data`, so it must not be longer than 64 bytes.
pub struct PrivateEvent<T> {
    events: Events,
    raw_type: u32,
    _payload: PhantomData<fn(T)>,
}

impl<T> Clone for PrivateEvent<T> {
    fn clone(&self) -> Self {
        Self {
            events: self.events.clone(),
            ..*self
        }
    }
}

impl<T: IntoBytes> PrivateEvent<T> {
    pub(crate) fn new(events: &Events, offset: u16) -> Result<Self> {
        let raw_type = bindings::V4L2_EVENT_PRIVATE_START + u32::from(offset);
        events.0.with(|channel| {
            let mut types = channel.offered.private.iter_mut();
            match types.find(|other| [0, raw_type].contains(other)) {
                Some(free @ 0) => *free = raw_type,
                _ => {
                    return Err(invalid!(
                        channel.reporter,
                        "private event {offset} is added twice, or is the ninth. \
                         Clone the first handle, or put a type in the payload."
                    ))
                }
            }
            Ok(())
        })?;
        Ok(Self {
            events: events.clone(),
            raw_type,
            _payload: PhantomData,
        })
    }

    /// Like [`Events::send`]. A file keeps the newest eight that it has not dequeued.
    pub fn send(&self, payload: T) {
        const { assert!(size_of::<T>() <= 64, "an event has room for 64 bytes") };
        let mut event = bindings::v4l2_event {
            type_: self.raw_type,
            ..Default::default()
        };
        // SAFETY: The union has room for a `T`, whose bytes are all initialised.
        unsafe {
            let from = (&raw const payload).cast::<u8>();
            from.copy_to_nonoverlapping(event.u.data.as_mut_ptr(), size_of::<T>());
        }
        self.events.0.with(|channel| channel.queue(&event));
    }
}
