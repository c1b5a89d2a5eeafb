// SPDX-License-Identifier: GPL-2.0

//! The entities and links of a media device, and the places of its nodes among them.
//!
//! The V4L2 core adds a node to the graph when it is registered, and takes it out when its last
//! file is closed. Neither step can be trusted:
//!
//! - It ignores a failure to add the node, and later follows a null or freed interface pointer. So
//!   [`Graph::add_node`] looks at the result, and reports the failure.
//! - It takes the interface off the device's list without a lock. So [`Graph::remove_node`] does
//!   that earlier, under the gate.
//!
//! Either way the core is left a blank interface to free, which is allocated beforehand.

use crate::{
    bindings,
    media::{
        entity::{
            Interface,
            MediaEntity,
            MediaPads, //
        },
        link,
        topology::{
            Entity,
            Link,
            Pad,
            Pads,
            FIXED, //
        }, //
    },
    sys::{
        mistake::{
            invalid,
            Subject, //
        },
        raw_mutex::{
            MutexGuard,
            RawMutex, //
        }, //
    },
    values::name::Name, //
};
use core::{
    mem,
    ptr, //
};
use kernel::{
    device::{
        Device,
        Normal, //
    },
    error::to_result,
    prelude::*,
    types::Opaque, //
};

/// What stands for one node in the graph.
enum Presence {
    /// The entity and the interface in the `struct video_device`.
    Own {
        _pads: MediaPads,
        blank: KBox<Opaque<bindings::media_intf_devnode>>,
    },
    /// What the core leaves to the driver of a mem2mem node.
    M2m {
        _interface: Interface,
        _entities: [Pin<KBox<MediaEntity>>; 3],
    },
}

/// The entities of a device, also those that C code has added, with its `graph_mutex` held.
struct Entities<'a> {
    device: *mut bindings::media_device,
    _guard: MutexGuard<'a>,
}

impl Entities<'_> {
    /// Returns every entity with its name.
    fn all(&self) -> impl Iterator<Item = (*mut bindings::media_entity, Name)> + '_ {
        let mut entity = ptr::null_mut();
        // SAFETY: The lock is held, so the list does not change, and each entity has a name.
        core::iter::from_fn(move || unsafe {
            entity = bindings::media_next_entity(self.device, entity);
            (!entity.is_null()).then(|| (entity, Name::new(CStr::from_char_ptr((*entity).name))))
        })
    }

    fn subject(&self) -> Subject<&CStr> {
        // SAFETY: The media device keeps its parent.
        Subject(unsafe { Device::<Normal>::from_raw((*self.device).dev) }.name())
    }

    fn check_names(&self) -> Result {
        for (index, (_, name)) in self.all().enumerate() {
            if self.all().take(index).any(|(_, other)| other == name) {
                return Err(invalid!(
                    self.subject(),
                    "two media entities are called '{}'. \
                     Make the first 31 bytes of the name of each node and entity differ.",
                    name.as_c_str()
                ));
            }
        }
        Ok(())
    }

    /// Finds a pad, which must point in `direction`.
    fn find(&self, (name, pad): (Name, u16), direction: Pad) -> Result<*mut bindings::media_pad> {
        let found = self.all().find(|&(_, other)| other == name);
        let name = name.as_c_str();
        let Some((entity, _)) = found else {
            return Err(invalid!(
                self.subject(),
                "a media link names '{name}', which is no entity. Add its node before the link. \
                 The ends of a mem2mem node have '-source' and '-sink' after its name."
            ));
        };
        // SAFETY: The entity is registered.
        let (count, found) = unsafe { ((*entity).num_pads, link::pad(entity, pad.into())) };
        let Some(found) = found else {
            return Err(invalid!(
                self.subject(),
                "a media link names pad {pad} of '{name}', which has {count}. Count pads from 0."
            ));
        };
        // SAFETY: The pad is one of a registered entity.
        if unsafe { (*found).flags } & direction as c_ulong == 0 {
            return Err(invalid!(
                self.subject(),
                "a media link needs pad {pad} of '{name}' to be a {direction:?}. \
                 Name the source first, and the sink second."
            ));
        }
        Ok(found)
    }

    /// Makes the links, unless one of them names a wrong pad.
    fn link(&self, links: &[Link]) -> Result {
        let ends = |link: &Link| -> Result<_> {
            Ok((
                self.find(link.source, Pad::Source)?,
                self.find(link.sink, Pad::Sink)?,
            ))
        };
        links.iter().try_for_each(|link| ends(link).map(drop))?;
        links.iter().try_for_each(|link| {
            let (source, sink) = ends(link)?;
            // SAFETY: The pads have these directions, and the lock is held.
            unsafe { link::create(source, sink, link.flags) }
        })
    }
}

/// What the gate of a media device protects.
///
/// # Invariants
///
/// - `device` is initialised, and outlives the graph. Its interfaces and data links change only
///   while the graph is borrowed exclusively. C code can add and remove entities at any time.
/// - Each of `nodes` is registered.
pub(super) struct Graph {
    device: *mut bindings::media_device,
    entities: KVec<Pin<KBox<MediaEntity>>>,
    nodes: KVec<(*mut bindings::video_device, Presence)>,
    /// The interface of each sub-device that has a node.
    interfaces: KVec<(*mut bindings::media_entity, Interface)>,
}

impl Graph {
    /// # Safety
    ///
    /// `device` must meet the type invariants by the time that the graph is used.
    pub(super) unsafe fn new(device: *mut bindings::media_device) -> Self {
        Self {
            device,
            entities: KVec::new(),
            nodes: KVec::new(),
            interfaces: KVec::new(),
        }
    }

    /// Runs `f` while no entity can come or go.
    fn with_entities<R>(&self, f: impl FnOnce(Entities<'_>) -> R) -> R {
        // SAFETY: By the type invariants the mutex is initialised.
        let guard = unsafe { RawMutex::from_raw(&raw mut (*self.device).graph_mutex) }.lock();
        f(Entities {
            device: self.device,
            _guard: guard,
        })
    }

    /// Fails with `EINVAL` if two entities have the same name.
    pub(super) fn check_names(&self) -> Result {
        self.with_entities(|entities| entities.check_names())
    }

    /// Adds entities and links. After any error but `ENOMEM`, the graph is as it was.
    pub(super) fn extend(&mut self, entities: &[Entity], links: &[Link]) -> Result {
        let old = self.entities.len();
        self.try_extend(entities, links)
            .inspect_err(|_| self.entities.truncate(old))
    }

    fn try_extend(&mut self, entities: &[Entity], links: &[Link]) -> Result {
        for entity in entities {
            let entity = self.make(entity.name, entity.function as u32, entity.pads)?;
            self.entities.push(entity, GFP_KERNEL)?;
        }
        self.with_entities(|entities| {
            entities.check_names()?;
            entities.link(links)
        })
    }

    fn make(&mut self, name: Name, function: u32, pads: Pads) -> Result<Pin<KBox<MediaEntity>>> {
        // SAFETY: By the type invariants. The entity is kept in the graph, or dropped at once.
        unsafe { MediaEntity::new(self.device, name, function, pads) }
    }

    /// Calls `register`, and makes sure that the node is in the graph afterwards.
    ///
    /// A mem2mem node gets an entity with `function`. After a failure the node may be registered.
    ///
    /// # Safety
    ///
    /// `register` must register `node`, which is filled in, with the V4L2 device of this graph.
    /// [`Graph::remove_node`] must precede its unregistration.
    pub(super) unsafe fn add_node(
        &mut self,
        node: *mut bindings::video_device,
        function: u32,
        register: impl FnOnce() -> Result,
    ) -> Result {
        self.nodes.reserve(1, GFP_KERNEL)?;
        // SAFETY: By the safety requirements.
        let presence = unsafe {
            match (*node).vfl_dir {
                bindings::vfl_devnode_direction_VFL_DIR_RX => {
                    Self::own(node, &[Pad::Sink], register)
                }
                bindings::vfl_devnode_direction_VFL_DIR_TX => {
                    Self::own(node, &[Pad::Source], register)
                }
                _ => register().and_then(|()| self.m2m(node, function)),
            }
        }?;
        // There is room.
        let _ = self.nodes.push_within_capacity((node, presence));
        Ok(())
    }

    /// # Safety
    ///
    /// See [`Graph::add_node`].
    unsafe fn own(
        node: *mut bindings::video_device,
        pads: &'static [Pad],
        register: impl FnOnce() -> Result,
    ) -> Result<Presence> {
        let pads = MediaPads::new(Pads::List(pads))?;
        let blank = KBox::new(Opaque::zeroed(), GFP_KERNEL)?;
        // SAFETY: By the safety requirements. The pads are kept for as long as the entity is
        // registered. The caller's reference keeps the core from releasing the node meanwhile.
        unsafe {
            pads.give_to(&raw mut (*node).entity)?;
            (*node).entity.ops = link::NODE_OPS;
            register()?;
            if !(*node).intf_devnode.is_null() && !(*node).entity.graph_obj.mdev.is_null() {
                return Ok(Presence::Own { _pads: pads, blank });
            }
            // Whatever these two say after a failure, the core has added neither.
            (*node).entity.graph_obj.mdev = ptr::null_mut();
            (*node).intf_devnode = KBox::into_raw(blank).cast();
        }
        Err(ENOMEM)
    }

    /// # Safety
    ///
    /// `node` must be registered.
    unsafe fn m2m(&mut self, node: *mut bindings::video_device, function: u32) -> Result<Presence> {
        // SAFETY: By the safety requirements, the node has its name and its minor number.
        let (name, minor) = unsafe { (CStr::from_char_ptr((*node).name.as_ptr()), (*node).minor) };
        let mut make = |suffix: &[u8], function, pads| {
            self.make(
                Name::new(name).with_suffix(suffix),
                function,
                Pads::List(pads),
            )
        };
        let source = make(b"-source", bindings::MEDIA_ENT_F_IO_V4L, &[Pad::Source])?;
        let processor = make(b"-proc", function, &[Pad::Sink, Pad::Source])?;
        let sink = make(b"-sink", bindings::MEDIA_ENT_F_IO_V4L, &[Pad::Sink])?;
        let (kind, major) = (bindings::MEDIA_INTF_T_V4L_VIDEO, bindings::VIDEO_MAJOR);
        // SAFETY: The entities are registered and have these pads. By the type invariants, the
        // device outlives the interface.
        let interface = unsafe {
            for (from, pad, to) in [(&source, 0, &processor), (&processor, 1, &sink)] {
                to_result(bindings::media_create_pad_link(
                    from.as_raw(),
                    pad,
                    to.as_raw(),
                    0,
                    FIXED,
                ))?;
            }
            let raw =
                bindings::media_devnode_create(self.device, kind, 0, major, minor.try_into()?);
            Interface::from_raw(raw).ok_or(ENOMEM)?
        };
        // SAFETY: The entities are registered.
        unsafe {
            interface
                .link(source.as_raw())
                .and(interface.link(sink.as_raw()))
        }?;
        Ok(Presence::M2m {
            _interface: interface,
            _entities: [source, processor, sink],
        })
    }

    /// Takes a node out of the graph, if it is there.
    pub(super) fn remove_node(&mut self, node: *mut bindings::video_device) {
        let index = self.nodes.iter().position(|&(other, _)| other == node);
        if let Some(Ok((_, Presence::Own { _pads, blank }))) =
            index.map(|index| self.nodes.remove(index))
        {
            // SAFETY: By the type invariants the node is registered, so the core does not yet look
            // at its interface. It frees the blank one, which is from `kmalloc()` and in no graph.
            unsafe {
                let interface =
                    mem::replace(&mut (*node).intf_devnode, KBox::into_raw(blank).cast());
                drop(Interface::from_raw(interface));
                bindings::media_device_unregister_entity(&raw mut (*node).entity);
            }
        }
    }

    /// Takes out all that is left.
    pub(super) fn clear(&mut self) {
        self.interfaces.clear();
        self.entities.clear();
    }
}

#[cfg(CONFIG_VIDEO_V4L2_SUBDEV_API)]
impl Graph {
    /// Returns a sink pad. It stays valid for as long as its entity is registered.
    pub(super) fn sink(&self, pad: (Name, u16)) -> Result<*mut bindings::media_pad> {
        self.with_entities(|entities| entities.find(pad, Pad::Sink))
    }

    /// Says that applications reach `entity` through the sub-device node with this `minor` number.
    ///
    /// # Safety
    ///
    /// `entity` must be in the graph, until [`Graph::remove_interface`].
    pub(super) unsafe fn add_interface(
        &mut self,
        entity: *mut bindings::media_entity,
        minor: u32,
    ) -> Result {
        self.interfaces.reserve(1, GFP_KERNEL)?;
        let (kind, major) = (bindings::MEDIA_INTF_T_V4L_SUBDEV, bindings::VIDEO_MAJOR);
        // SAFETY: By the type invariants, the device outlives the interface.
        let interface = self.with_entities(|_| unsafe {
            Interface::from_raw(bindings::media_devnode_create(
                self.device,
                kind,
                0,
                major,
                minor,
            ))
        });
        let interface = interface.ok_or(ENOMEM)?;
        // SAFETY: By the safety requirements.
        self.with_entities(|_| unsafe { interface.link(entity) })?;
        // There is room.
        let _ = self.interfaces.push_within_capacity((entity, interface));
        Ok(())
    }

    pub(super) fn remove_interface(&mut self, entity: *mut bindings::media_entity) {
        self.interfaces.retain(|(other, _)| *other != entity);
    }
}
