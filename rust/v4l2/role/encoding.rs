// SPDX-License-Identifier: GPL-2.0

//! The encoder index, and the commands of a capture device that has an encoder.

use crate::{
    bindings,
    buffer::metadata::PictureType,
    sys::{
        in_class,
        irq_lock::IrqLock, //
    },
    values::index::{
        Entry,
        Ring, //
    }, //
};
use kernel::{
    prelude::*,
    sync::Arc, //
};

/// Tells applications where the pictures of an MPEG-2 stream lie (`VIDIOC_G_ENC_INDEX`).
///
/// The driver accounts for each byte of the stream, in order, before it finishes the buffer that
/// holds it. The framework empties the index when the encoder stops, and offsets then count from
/// zero again. Clones share the index, and all methods but [`EncoderIndex::new`] work in any
/// context.
#[derive(Clone)]
pub struct EncoderIndex(pub(crate) Arc<IrqLock<Ring<KVec<Entry>>>>);

impl EncoderIndex {
    /// Makes an index that keeps the newest `capacity` entries, from 1 to 4096.
    pub fn new(capacity: usize) -> Result<Self> {
        if !(1..=4096).contains(&capacity) {
            return Err(EINVAL);
        }
        let ring = Ring::new(KVec::from_elem(Entry::default(), capacity, GFP_KERNEL)?);
        let ring = in_class!("EncoderIndex", IrqLock::new, ring);
        Ok(Self(Arc::pin_init(ring, GFP_KERNEL)?))
    }

    /// Accounts for `bytes` that belong to no picture, such as a pack or sequence header.
    pub fn skip(&self, bytes: u32) {
        self.0.with(|ring| ring.skip(bytes));
    }

    /// Accounts for a picture of `length` bytes, from its PES header or picture header.
    ///
    /// `pts` is its presentation time in units of 90 kHz, of which the low 33 bits are kept.
    pub fn record(&self, length: u32, pts: u64, picture_type: PictureType) {
        let flags = match picture_type {
            PictureType::Key => bindings::V4L2_ENC_IDX_FRAME_I,
            PictureType::Predicted => bindings::V4L2_ENC_IDX_FRAME_P,
            PictureType::Bidirectional => bindings::V4L2_ENC_IDX_FRAME_B,
        };
        self.0.with(|ring| ring.record(length, pts, flags));
    }
}

/// A capture driver or [encoder](crate::codec::Encoder) that has an [`EncoderIndex`].
///
/// See [`Extensions::index`](crate::Extensions::index).
pub trait Indexed {
    /// Returns the index.
    fn index(&self) -> &EncoderIndex;
}

/// What an application asks of the encoder in a capture device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EncoderCommand {
    /// Begin another stream, after a stop.
    Start,
    /// Stop as soon as possible, also if paused.
    Stop,
    /// Stop at the end of the group of pictures, also if paused.
    StopAtGopEnd,
    /// Pause, unless paused already.
    Pause,
    /// Go on, if paused.
    Resume,
}

/// Lets applications start, stop and pause the encoder of a capture device.
///
/// See [`Extensions::encoder_commands`](crate::Extensions::encoder_commands).
///
/// The encoder starts with its stream. After a stop command the driver finishes what it has coded,
/// and then calls [`Queue::end`](crate::Queue::end). The framework answers the commands that do not
/// suit the state of the encoder. It drops the stream once `read()` has given 0, so the next
/// `read()` starts a new one.
pub trait EncoderCommands {
    /// Acts on a command, while a stream exists.
    ///
    /// After [`Queue::end`](crate::Queue::end) the only command is [`EncoderCommand::Start`], and
    /// before that it is any other.
    fn command(&mut self, command: EncoderCommand) -> Result;
}
