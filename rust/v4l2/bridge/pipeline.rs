// SPDX-License-Identifier: GPL-2.0

//! The pipelines that run to or from the nodes of a bridge.

use crate::{
    bindings,
    bridge::{
        bus::BusFormat,
        peer::Peer,
        validate, //
    },
    media::link,
    sys::{
        errno,
        raw_mutex::RawMutex, //
    }, //
};
use core::ptr;
use kernel::{
    error::to_result,
    prelude::*,
    types::Opaque, //
};

/// The stream of a node, which fails when a sub-device of its pipeline goes away.
pub(crate) trait Consumer: Sync {
    /// Works in any context.
    fn starve(&self);
}

/// The pictures that a node is set to, and the bus codes that go with them.
pub(crate) type Expected<'a> = (BusFormat, &'a [u32]);

type PadPointer = *mut bindings::media_pad;

/// The pipeline of one node.
///
/// # Invariants
///
/// `pad` is that of a registered node, and counts once in its pipeline. Every sub-device in that is
/// registered. `source` is null, or the pad of one of them.
struct Pipeline {
    pad: PadPointer,
    source: PadPointer,
    /// Whether the node wants data from `source` now.
    is_fed: bool,
    consumer: &'static dyn Consumer,
}

/// All pipelines of a bridge. Whoever borrows them keeps its sub-devices from going away.
#[derive(Default)]
pub(crate) struct Pipelines(KVec<Pipeline>);

impl Pipelines {
    /// Validates the links of a node's pipeline, and keeps them from changing.
    ///
    /// A capture node that `leads` first asks its source for the format that it is set to.
    ///
    /// # Safety
    ///
    /// `pad` must be that of a registered node with no pipeline, and stay so until [`Pipelines::stop`].
    /// [`Pipelines::break_at`] must be called for each sub-device that `is_watched`, before it goes.
    pub(super) unsafe fn start(
        &mut self,
        pad: PadPointer,
        expected: Option<Expected<'_>>,
        leads: bool,
        consumer: &'static dyn Consumer,
        is_watched: impl Fn(*mut bindings::v4l2_subdev) -> bool,
    ) -> Result {
        self.0.reserve(1, GFP_KERNEL)?;
        // SAFETY: By the safety requirements. No entity or link changes while the lock is held.
        let source = unsafe {
            let _guard = RawMutex::from_raw(&raw mut (*(*pad).graph_obj.mdev).graph_mutex).lock();
            let name = CStr::from_char_ptr((*(*pad).entity).name);
            let other = link::other_end(pad).inspect_err(|_| {
                validate::explain(fmt!("'{name}':0 needs exactly one enabled link"));
            })?;
            let peer = Peer::at(other).ok();
            let is_sink = (*pad).flags as u32 & bindings::MEDIA_PAD_FL_SINK != 0;
            match (peer, expected) {
                (Some(peer), Some((format, codes))) if is_sink => {
                    if leads {
                        validate::ask_for(&peer, &format, codes);
                    }
                    validate::compare(&peer, 0, (name, 0), &format, codes)?;
                }
                (Some(peer), Some((format, codes))) => {
                    validate::compare_output(name, &format, codes, &peer)?
                }
                _ => {}
            }
            Self::join(pad)?;
            if !Self::subdevs((*pad).pipe).all(|peer| is_watched(peer.subdev)) {
                bindings::__media_pipeline_stop(pad);
                return Err(errno(bindings::ENOLINK));
            }
            peer.filter(|_| is_sink).map_or(ptr::null_mut(), |_| other)
        };
        // There is room.
        let _ = self.0.push_within_capacity(Pipeline {
            pad,
            source,
            is_fed: false,
            consumer,
        });
        Ok(())
    }

    /// Starts the pipeline of `pad`, or counts once more in the one that it is part of.
    ///
    /// # Safety
    ///
    /// `pad` must be registered, and its `graph_mutex` held.
    unsafe fn join(pad: PadPointer) -> Result {
        let new = KBox::new(Opaque::<bindings::media_pipeline>::zeroed(), GFP_KERNEL)?;
        // SAFETY: By the safety requirements. The core frees a pipeline that is `allocated` when it
        // stops, with `kfree()`.
        unsafe {
            if !(*pad).pipe.is_null() {
                return to_result(bindings::__media_pipeline_start(pad, (*pad).pipe));
            }
            (*new.get()).allocated = true;
            to_result(bindings::__media_pipeline_start(pad, new.get())).inspect_err(|&error| {
                if error == EPIPE {
                    validate::diagnose(pad, 16);
                }
            })?;
        }
        let _ = KBox::into_raw(new);
        Ok(())
    }

    /// # Safety
    ///
    /// `pipe` must have been started. It and its entities must stay for `'a`.
    unsafe fn subdevs<'a>(pipe: *mut bindings::media_pipeline) -> impl Iterator<Item = Peer<'a>> {
        let (mut cursor, mut pad) = (
            bindings::media_pipeline_pad_iter::default(),
            ptr::null_mut(),
        );
        // SAFETY: By the safety requirements.
        core::iter::from_fn(move || unsafe {
            pad = bindings::__media_pipeline_pad_iter_next(pipe, &mut cursor, pad);
            (!pad.is_null()).then(|| Peer::at(pad).ok())
        })
        .flatten()
    }

    /// Turns the source of a node on or off. Fails with `ENOLINK` if its pipeline has been broken.
    pub(super) fn feed(&mut self, pad: PadPointer, is_fed: bool) -> Result {
        let index = self.0.iter().position(|pipeline| pipeline.pad == pad);
        let index = index.ok_or_else(|| errno(bindings::ENOLINK))?;
        let source = self.0[index].source;
        let is_shared =
            (self.0.iter()).any(|other| other.pad != pad && other.source == source && other.is_fed);
        if self.0[index].is_fed != is_fed && !source.is_null() && !is_shared {
            // SAFETY: By the invariants of `Pipeline`.
            let peer = unsafe { Peer::at(source) }?;
            match is_fed {
                true => peer.enable(1)?,
                false => peer.disable(1),
            }
        }
        self.0[index].is_fed = is_fed;
        Ok(())
    }

    /// Turns the source of a node off and ends its pipeline, if it has one.
    pub(super) fn stop(&mut self, pad: PadPointer) {
        if self.feed(pad, false).is_ok() {
            // SAFETY: By the invariants of `Pipeline`.
            unsafe { bindings::media_pipeline_stop(pad) };
            self.0.retain(|pipeline| pipeline.pad != pad);
        }
    }

    pub(super) fn stop_all(&mut self) {
        while let Some(pad) = self.0.last().map(|pipeline| pipeline.pad) {
            self.stop(pad);
        }
    }

    /// Stops each pipeline that has `subdev`, and fails its stream.
    pub(super) fn break_at(&mut self, subdev: *mut bindings::v4l2_subdev) {
        let has_it = |pipeline: &&Pipeline| {
            // SAFETY: By the invariants of `Pipeline`.
            unsafe { Self::subdevs((*pipeline.pad).pipe) }.any(|peer| peer.subdev == subdev)
        };
        while let Some(&Pipeline { pad, consumer, .. }) = self.0.iter().find(has_it) {
            consumer.starve();
            self.stop(pad);
        }
    }
}
