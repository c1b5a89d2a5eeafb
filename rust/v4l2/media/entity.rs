// SPDX-License-Identifier: GPL-2.0

//! Entities and interfaces that this crate owns.
//!
//! The media core does not lock all its lists. So these are only made and dropped under the gate of
//! their device.

use crate::{
    bindings,
    media::topology::{
        Pad,
        Pads,
        FIXED, //
    },
    values::name::Name, //
};
use core::ptr::{
    self,
    NonNull, //
};
use kernel::{
    error::to_result,
    prelude::*,
    types::Opaque, //
};

/// The array of `struct media_pad` that an entity points to.
pub(crate) struct MediaPads(KVec<Opaque<bindings::media_pad>>);

impl MediaPads {
    /// The media core takes no more.
    const MOST: usize = 511;

    pub(super) fn new(pads: Pads) -> Result<Self> {
        Self::collect((0..).map_while(|index| pads.get(index)))
    }

    pub(crate) fn collect(pads: impl Iterator<Item = Pad>) -> Result<Self> {
        let mut list = KVec::new();
        for direction in pads {
            if list.len() >= Self::MOST {
                return Err(E2BIG);
            }
            let pad = bindings::media_pad {
                flags: direction as c_ulong,
                ..Default::default()
            };
            list.push(Opaque::new(pad), GFP_KERNEL)?;
        }
        Ok(Self(list))
    }

    /// # Safety
    ///
    /// `entity` must be valid and not yet registered, and must be unregistered before `self` goes.
    pub(crate) unsafe fn give_to(&self, entity: *mut bindings::media_entity) -> Result {
        let pads = self.0.as_ptr().cast_mut().cast();
        // SAFETY: By the safety requirements. The pads are on the heap, and do not move.
        to_result(unsafe {
            bindings::media_entity_pads_init(entity, self.0.len().try_into()?, pads)
        })
    }
}

/// A `struct media_entity`. Dropping it takes it out of the graph, with its links.
///
/// # Invariants
///
/// `raw` is registered with a device that outlives it, or with none.
#[pin_data(PinnedDrop)]
pub(super) struct MediaEntity {
    #[pin]
    raw: Opaque<bindings::media_entity>,
    pads: MediaPads,
    name: Name,
}

impl MediaEntity {
    /// Adds an entity to a graph.
    ///
    /// # Safety
    ///
    /// `device` must be initialised, and must outlive the entity. Its gate must be held.
    pub(super) unsafe fn new(
        device: *mut bindings::media_device,
        name: Name,
        function: u32,
        pads: Pads,
    ) -> Result<Pin<KBox<Self>>> {
        let this = KBox::pin_init(
            try_pin_init!(Self {
                raw: Opaque::zeroed(),
                pads: MediaPads::new(pads)?,
                name
            }),
            GFP_KERNEL,
        )?;
        let raw = this.as_raw();
        // SAFETY: Nothing else uses the entity yet, and it is pinned together with its name.
        unsafe {
            (*raw).name = this.name.as_c_str().as_char_ptr();
            (*raw).function = function;
            this.pads.give_to(raw)?;
            // After one of its failures, the entity still claims to be registered.
            to_result(bindings::media_device_register_entity(device, raw))
                .inspect_err(|_| (*raw).graph_obj.mdev = ptr::null_mut())?;
        }
        Ok(this)
    }

    pub(super) fn as_raw(&self) -> *mut bindings::media_entity {
        self.raw.get()
    }
}

#[pinned_drop]
impl PinnedDrop for MediaEntity {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: By the type invariants. The call does nothing unless the entity is registered.
        unsafe {
            bindings::remove_links(self.as_raw());
            bindings::media_device_unregister_entity(self.as_raw());
        }
    }
}

/// A `struct media_intf_devnode`. Dropping it takes it out of the graph, with its links.
///
/// # Invariants
///
/// The pointer is from `media_devnode_create()`, for a device that outlives it.
pub(super) struct Interface(NonNull<bindings::media_intf_devnode>);

impl Interface {
    /// # Safety
    ///
    /// `raw` must be null or meet the type invariants, and nothing else may free it.
    pub(super) unsafe fn from_raw(raw: *mut bindings::media_intf_devnode) -> Option<Self> {
        NonNull::new(raw).map(Self)
    }

    /// Says that applications reach `entity`, of the same graph, through this interface.
    ///
    /// # Safety
    ///
    /// `entity` must be registered.
    pub(super) unsafe fn link(&self, entity: *mut bindings::media_entity) -> Result {
        let interface = self.0.as_ptr();
        // SAFETY: By the type invariants and the safety requirements, the structures are valid.
        let link = unsafe {
            (*entity).info.dev.major = (*interface).major;
            (*entity).info.dev.minor = (*interface).minor;
            bindings::media_create_intf_link(entity, &raw mut (*interface).intf, FIXED)
        };
        NonNull::new(link).map(drop).ok_or(ENOMEM)
    }
}

impl Drop for Interface {
    fn drop(&mut self) {
        // SAFETY: By the type invariants.
        unsafe { bindings::media_devnode_remove(self.0.as_ptr()) };
    }
}
