// SPDX-License-Identifier: GPL-2.0

//! The sub-device at the other end of a link, which can go away at any time.
//!
//! It is found and used inside a [`Section`]. Whoever sees it go calls [`unlink`], which waits for those.

use crate::{
    bindings,
    bridge::bus::BusFormat,
    media::link,
    sys::{
        errno,
        raw_mutex::RawMutex, //
    }, //
};
use core::marker::PhantomData;
use kernel::{
    error::to_result,
    prelude::*,
    sync::atomic::{
        Acquire,
        Atomic,
        Release, //
    },
    types::NotThreadSafe, //
};

/// An SRCU read-side section. It may sleep and nest.
pub(crate) struct Section(c_int, NotThreadSafe);

impl Section {
    pub(crate) fn enter() -> Self {
        // SAFETY: The function has no requirements.
        Self(unsafe { bindings::enter_peers() }, PhantomData)
    }
}

impl Drop for Section {
    fn drop(&mut self) {
        // SAFETY: This task has entered the section, which gave this number.
        unsafe { bindings::leave_peers(self.0) };
    }
}

/// Removes all links of `entity`, and waits until nobody who has found it through one uses it.
///
/// # Safety
///
/// `entity` must be valid.
pub(crate) unsafe fn unlink(entity: *mut bindings::media_entity) {
    // SAFETY: By the safety requirements.
    unsafe {
        bindings::remove_links(entity);
        bindings::await_peers();
    }
}

/// Points to an entity of a Rust driver, for as long as that is in a graph.
///
/// # Invariants
///
/// The pointer is null, or the entity stays registered until the end of the section that read it.
pub(crate) struct Anchor(Atomic<*mut bindings::media_entity>);

impl Anchor {
    pub(crate) fn new() -> Self {
        Self(Atomic::new(core::ptr::null_mut()))
    }

    /// # Safety
    ///
    /// `entity` must stay registered until [`Anchor::weigh`].
    pub(crate) unsafe fn cast(&self, entity: *mut bindings::media_entity) {
        self.0.store(entity, Release);
    }

    /// Lets go of the entity, and waits for those who use it.
    pub(crate) fn weigh(&self) {
        self.0.store(core::ptr::null_mut(), Release);
        // SAFETY: The function has no requirements.
        unsafe { bindings::await_peers() };
    }

    fn other_end(&self, pad: u32, _section: &Section) -> Result<*mut bindings::media_pad> {
        let entity = self.0.load(Acquire);
        if entity.is_null() {
            return Err(errno(bindings::ENOLINK));
        }
        // SAFETY: By the type invariants, the entity is a Rust driver's and registered.
        unsafe { link::other_end(link::pad(entity, pad).ok_or(EINVAL)?) }
    }

    /// Returns whether `pad` has one enabled link, to any entity.
    pub(crate) fn is_linked(&self, pad: u32, section: &Section) -> bool {
        self.other_end(pad, section).is_ok()
    }

    /// Returns the sub-device at the other end of the enabled link of `pad`, or `ENOLINK`.
    pub(crate) fn peer<'a>(&self, pad: u32, section: &'a Section) -> Result<Peer<'a>> {
        // SAFETY: An entity is unlinked before it goes, which waits for the section.
        unsafe { Peer::at(self.other_end(pad, section)?) }
    }
}

/// A pad of a sub-device, in C or in Rust.
///
/// # Invariants
///
/// For `'a`, `subdev` is registered with a media device, and has pad `pad`.
#[derive(Clone, Copy)]
pub(crate) struct Peer<'a> {
    pub(crate) subdev: *mut bindings::v4l2_subdev,
    pub(crate) pad: u32,
    _lifetime: PhantomData<&'a ()>,
}

impl<'a> Peer<'a> {
    /// Fails with `ENOLINK` if the entity of `pad` is no sub-device.
    ///
    /// # Safety
    ///
    /// That entity must be registered for `'a`.
    pub(crate) unsafe fn at(pad: *const bindings::media_pad) -> Result<Self> {
        // SAFETY: By the safety requirements.
        let (entity, kind, index) =
            unsafe { ((*pad).entity, (*(*pad).entity).obj_type, (*pad).index) };
        if kind != bindings::media_entity_type_MEDIA_ENTITY_TYPE_V4L2_SUBDEV {
            return Err(errno(bindings::ENOLINK));
        }
        Ok(Self {
            // The entity begins the sub-device.
            subdev: entity.cast(),
            pad: index.into(),
            _lifetime: PhantomData,
        })
    }

    pub(crate) fn name(&self) -> &'a CStr {
        // SAFETY: By the type invariants, the sub-device is valid and has a name.
        unsafe { CStr::from_char_ptr((&raw const (*self.subdev).name).cast()) }
    }

    /// Returns the argument with which to get or set the active format of `stream`.
    fn request(&self, stream: u32) -> bindings::v4l2_subdev_format {
        bindings::v4l2_subdev_format {
            which: bindings::v4l2_subdev_format_whence_V4L2_SUBDEV_FORMAT_ACTIVE,
            pad: self.pad,
            stream,
            ..Default::default()
        }
    }

    /// Fails with `ENOIOCTLCMD` if the sub-device has no formats, and `EINVAL` if it lacks `stream`.
    pub(crate) fn format(&self, stream: u32) -> Result<BusFormat> {
        let mut raw = self.request(stream);
        // SAFETY: By the type invariants.
        to_result(unsafe { bindings::subdev_get_fmt(self.subdev, &mut raw) })?;
        Ok(BusFormat::from_raw(&raw.format))
    }

    /// Asks for a format, and returns the one that the sub-device has chosen.
    pub(crate) fn set_format(&self, stream: u32, format: BusFormat) -> Result<BusFormat> {
        let mut raw = self.request(stream);
        raw.format = format.to_raw();
        // SAFETY: By the type invariants.
        to_result(unsafe { bindings::subdev_set_fmt(self.subdev, &mut raw) })?;
        Ok(BusFormat::from_raw(&raw.format))
    }

    /// Turns on the `streams` of a source pad. A sub-device that has no such operation needs none.
    pub(crate) fn enable(&self, streams: u64) -> Result {
        // SAFETY: By the type invariants.
        match to_result(unsafe {
            bindings::v4l2_subdev_enable_streams(self.subdev, self.pad, streams)
        }) {
            Err(ENOIOCTLCMD) => Ok(()),
            Err(error) if error == errno(bindings::EALREADY) => Err(EBUSY),
            other => other,
        }
    }

    /// Undoes [`Peer::enable`].
    pub(crate) fn disable(&self, streams: u64) {
        // SAFETY: By the type invariants. The bit belongs to the lock of the state, if there is one.
        unsafe {
            let subdev = self.subdev;
            if bindings::v4l2_subdev_disable_streams(subdev, self.pad, streams) == 0 {
                return;
            }
            // A sensor that could not be told to stop has been powered down all the same. The core
            // would count it as streaming, and refuse every later start.
            let state = (*subdev).active_state;
            let _guard = (!state.is_null()).then(|| RawMutex::from_raw((*state).lock).lock());
            (*subdev).enabled_pads &= !1u64.checked_shl(self.pad).unwrap_or(0);
        }
    }
}
