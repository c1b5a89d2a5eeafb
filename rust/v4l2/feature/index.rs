// SPDX-License-Identifier: GPL-2.0

//! The encoder index: `VIDIOC_G_ENC_INDEX`.

use crate::{
    bindings,
    buffer::metadata::PictureType,
    node::{
        context::{
            Locked,
            Role, //
        },
        ioctl::operation, //
    },
    sys::{
        in_class,
        irq_lock::IrqLock,
        mistake::{
            invalid,
            Subject, //
        }, //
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
#[doc(alias = "v4l2_enc_idx")]
#[derive(Clone)]
pub struct EncoderIndex(Arc<IrqLock<Ring<KVec<Entry>>>>);

impl EncoderIndex {
    /// Makes an index that keeps the newest `capacity` entries, from 1 to 4096.
    pub fn new(capacity: usize) -> Result<Self> {
        if !(1..=4096).contains(&capacity) {
            return Err(invalid!(
                Subject("EncoderIndex::new"),
                "an index cannot have {capacity} entries. Give it from 1 to 4096."
            ));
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

    /// Empties the index.
    pub(crate) fn reset(&self) {
        self.0.with(|ring| ring.reset());
    }
}

/// A capture driver or [encoder](crate::codec::Encoder) that has an [`EncoderIndex`].
///
/// See [`Extensions::index`](crate::Extensions::index).
#[doc(alias = "VIDIOC_G_ENC_INDEX")]
pub trait Indexed {
    /// Returns the index.
    fn index(&self) -> &EncoderIndex;
}

/// What has an encoder.
pub(crate) trait Host {
    /// Returns the driver's index, if it has one.
    fn index(&mut self) -> Option<&EncoderIndex>;

    /// Returns whether a stream runs, and the application has not had its last buffer.
    fn is_encoding(&self) -> bool;
}

/// Adds the ioctl to a table.
pub(crate) const fn add_ops<R: Role>(ops: &mut bindings::v4l2_ioctl_ops)
where
    for<'a> Locked<'a, R>: Host,
{
    ops.vidioc_g_enc_index = operation!(exchange, R, get);
}

/// Empties the index of `host`, if it has one.
pub(crate) fn reset(host: &mut impl Host) {
    if let Some(index) = host.index() {
        index.reset();
    }
}

fn get(host: &mut impl Host, answer: &mut bindings::v4l2_enc_idx) -> Result {
    let encoding = host.is_encoding();
    read(host.index().ok_or(ENOTTY)?, encoding, answer);
    Ok(())
}

/// Answers `VIDIOC_G_ENC_INDEX`, whose argument the core has cleared.
fn read(index: &EncoderIndex, encoding: bool, answer: &mut bindings::v4l2_enc_idx) {
    index.0.with(|ring| {
        answer.entries_cap = ring.capacity() as u32;
        let entries = core::iter::from_fn(|| encoding.then(|| ring.pop())?);
        for (raw, entry) in answer.entry.iter_mut().zip(entries) {
            *raw = bindings::v4l2_enc_idx_entry {
                offset: entry.offset,
                pts: entry.pts,
                length: entry.length,
                flags: entry.flags,
                reserved: [0; 2],
            };
            answer.entries += 1;
        }
    });
}
