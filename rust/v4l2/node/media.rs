// SPDX-License-Identifier: GPL-2.0

//! The `struct media_device` of a parent.
//!
//! The V4L2 core is not told of it. The core would add each node to the graph, but ignores a
//! failure to do so, and then follows a bad pointer when the node is released. So the graph has
//! entities of its own for the nodes.
//!
//! The media core neither waits for ioctls when a device is unregistered, nor keeps the device for
//! them. [`Graph::gate`] does the first, and a reference that the device node owns does the second.
//!
//! C headers: `include/media/media-device.h`, `include/media/media-entity.h`.

use super::parent::{
    Devnode,
    Parent, //
};
use crate::{
    bindings,
    role::media::{
        Link,
        Pad,
        Topology, //
    },
    sys::{
        copy_text,
        in_class,
        raw_mutex::RawMutex,
        registry::Resource, //
    }, //
};
use core::ptr;
use kernel::{
    error::to_result,
    prelude::*,
    sync::Arc,
    types::Opaque, //
};

/// An entity and its pads. It stays in its place from the time that it is registered.
struct Part {
    raw: Opaque<bindings::media_entity>,
    pads: KVec<Opaque<bindings::media_pad>>,
    name: [u8; 32],
    /// The interface of a node, or null.
    interface: Opaque<*mut bindings::media_intf_devnode>,
    function: u32,
    directions: &'static [Pad],
    node: Option<Devnode>,
}

impl Part {
    fn new(
        name: &[u8],
        function: u32,
        directions: &'static [Pad],
        node: Option<Devnode>,
    ) -> Result<Pin<KBox<Self>>> {
        let mut pads = KVec::new();
        for _ in directions {
            pads.push(Opaque::zeroed(), GFP_KERNEL)?;
        }
        let mut part = KBox::new(
            Self {
                raw: Opaque::zeroed(),
                pads,
                name: [0; 32],
                interface: Opaque::zeroed(),
                function,
                directions,
                node,
            },
            GFP_KERNEL,
        )?;
        copy_text(&mut part.name, name);
        Ok(part.into())
    }

    fn of_node(node: &Devnode) -> Result<Pin<KBox<Self>>> {
        let directions = match node.direction {
            bindings::vfl_devnode_direction_VFL_DIR_RX => &[Pad::Sink],
            bindings::vfl_devnode_direction_VFL_DIR_TX => &[Pad::Source],
            _ => return Err(EINVAL),
        };
        Self::new(&node.name, Self::types(node).0, directions, Some(*node))
    }

    /// Returns the function of a node's entity, and the type of its interface.
    fn types(node: &Devnode) -> (u32, u32) {
        match node.class {
            bindings::vfl_devnode_type_VFL_TYPE_VBI => {
                (bindings::MEDIA_ENT_F_IO_VBI, bindings::MEDIA_INTF_T_V4L_VBI)
            }
            bindings::vfl_devnode_type_VFL_TYPE_SDR => (
                bindings::MEDIA_ENT_F_IO_SWRADIO,
                bindings::MEDIA_INTF_T_V4L_SWRADIO,
            ),
            _ => (
                bindings::MEDIA_ENT_F_IO_V4L,
                bindings::MEDIA_INTF_T_V4L_VIDEO,
            ),
        }
    }

    /// # Safety
    ///
    /// Must be called at most once, for a part of the [`Graph`] that has `device`.
    unsafe fn register(&self, device: *mut bindings::media_device) -> Result {
        let raw = self.raw.get();
        // SAFETY: Nothing else uses the part yet. It is pinned, and lives as long as `device`.
        unsafe {
            (*raw).name = self.name.as_ptr();
            (*raw).function = self.function;
            for (pad, &direction) in self.pads.iter().zip(self.directions) {
                (*pad.get()).flags = direction as c_ulong;
            }
            let pads = self.pads.as_ptr().cast_mut().cast();
            to_result(bindings::media_entity_pads_init(
                raw,
                self.pads.len().try_into()?,
                pads,
            ))?;
            // After one of its failures, the entity still claims to be registered.
            to_result(bindings::media_device_register_entity(device, raw))
                .inspect_err(|_| (*raw).graph_obj.mdev = ptr::null_mut())?;

            let Some(node) = &self.node else {
                return Ok(());
            };
            (*raw).info.dev.major = bindings::VIDEO_MAJOR;
            (*raw).info.dev.minor = node.minor;
            let interface = bindings::media_devnode_create(
                device,
                Self::types(node).1,
                0,
                bindings::VIDEO_MAJOR,
                node.minor,
            );
            *self.interface.get() = interface;
            if interface.is_null()
                || bindings::media_create_intf_link(raw, &raw mut (*interface).intf, FIXED)
                    .is_null()
            {
                return Err(ENOMEM);
            }
        }
        Ok(())
    }
}

/// The flags of a link that is always there.
const FIXED: u32 = bindings::MEDIA_LNK_FL_ENABLED | bindings::MEDIA_LNK_FL_IMMUTABLE;

type Ioctl = Option<unsafe extern "C" fn(*mut bindings::file, c_uint, c_ulong) -> c_long>;

/// A media device.
///
/// # Invariants
///
/// - `raw` is initialised. Each of `parts` is registered with it or with nothing.
/// - From the registration of `raw` to the release of its device node, that node owns a reference
///   to the graph, and has `raw` as its driver data.
/// - `file_ops` and `core_ops` are written before the device node uses `file_ops`, and never after.
#[repr(C)]
#[pin_data(PinnedDrop)]
pub(crate) struct Graph {
    #[pin]
    raw: Opaque<bindings::media_device>,
    /// Is held during each ioctl, and while the device is unregistered.
    #[pin]
    gate: RawMutex,
    /// The operations of the media core, and a copy whose ioctls go through the gate.
    core_ops: Opaque<*const bindings::media_file_operations>,
    file_ops: Opaque<bindings::media_file_operations>,
    parts: KVec<Pin<KBox<Part>>>,
    /// Keeps the device that `raw` points to.
    parent: Arc<Parent>,
}

// SAFETY: The media core locks what changes in the C structures after they have been registered.
unsafe impl Send for Graph {}

// SAFETY: As above.
unsafe impl Sync for Graph {}

impl Graph {
    /// Makes the media device of `parent`, and registers it.
    pub(crate) fn add(parent: &Arc<Parent>, topology: &Topology<'_>) -> Result {
        let mut parts = KVec::new();
        for node in &parent.close_roster()? {
            parts.push(Part::of_node(node)?, GFP_KERNEL)?;
        }
        for entity in topology.entities {
            let part = Part::new(
                entity.name.to_bytes(),
                entity.function as u32,
                entity.pads,
                None,
            )?;
            parts.push(part, GFP_KERNEL)?;
        }
        let this = Arc::pin_init(
            pin_init!(Self {
                // SAFETY: `slot` is valid for writes, and the parent keeps its device.
                raw <- Opaque::ffi_init(|slot: *mut bindings::media_device| unsafe {
                    slot.write_bytes(0, 1);
                    (*slot).dev = parent.device();
                    copy_text(&mut (*slot).model, topology.model.to_bytes());
                    copy_text(&mut (*slot).driver_name, &parent.driver);
                    bindings::media_device_init(slot);
                    let info = &mut (*slot).bus_info;
                    if info[0] == 0 {
                        bindings::fill_bus_info(info.as_mut_ptr(), info.len(), parent.device());
                    }
                }),
                gate <- in_class!("Graph", RawMutex::new),
                core_ops: Opaque::zeroed(),
                file_ops: Opaque::zeroed(),
                parts,
                parent: parent.clone(),
            }),
            GFP_KERNEL,
        )?;
        for (index, part) in this.parts.iter().enumerate() {
            if this
                .parts
                .iter()
                .take(index)
                .any(|other| other.name == part.name)
            {
                pr_err!("two entities of a media device have the same name\n");
                return Err(EINVAL);
            }
            // SAFETY: The part is the graph's own, and this is its one turn.
            unsafe { part.register(this.raw.get()) }?;
        }
        topology.links.iter().try_for_each(|link| this.link(link))?;
        // SAFETY: This is the only call.
        parent.add(this.clone(), 0, || unsafe { Self::publish(&this) })
    }

    /// Finds the entity that has this pad, which must point in `direction`.
    fn find(
        &self,
        (name, pad): (&CStr, u16),
        direction: Pad,
    ) -> Result<*mut bindings::media_entity> {
        let mut wanted = [0; 32];
        copy_text(&mut wanted, name.to_bytes());
        match self.parts.iter().find(|part| part.name == wanted) {
            Some(part) if part.directions.get(usize::from(pad)) == Some(&direction) => {
                Ok(part.raw.get())
            }
            _ => {
                pr_err!(
                    "a link names pad {pad} of {name}, which is missing or points the wrong way\n"
                );
                Err(EINVAL)
            }
        }
    }

    /// All parts must be registered, and the device not yet.
    fn link(&self, link: &Link) -> Result {
        let source = self.find(link.source, Pad::Source)?;
        let sink = self.find(link.sink, Pad::Sink)?;
        // SAFETY: Both entities are registered and have these pads. Nothing else uses the graph.
        to_result(unsafe {
            bindings::media_create_pad_link(source, link.source.1, sink, link.sink.1, FIXED)
        })
    }

    /// Makes the device visible to userspace.
    ///
    /// # Safety
    ///
    /// Must be called at most once, from [`Parent::add`].
    unsafe fn publish(this: &Arc<Self>) -> Result {
        // SAFETY: The device is initialised and its parent bound. The device node is valid until
        // `shut_down`, and each open file pins the owning module, which depends on this one.
        unsafe {
            to_result(bindings::__media_device_register(
                this.raw.get(),
                this.parent.module(),
            ))?;
            let devnode = (*this.raw.get()).devnode;
            // INVARIANT: The device node now owns this reference.
            let _ = Arc::into_raw(this.clone());
            (*devnode).release = Some(Self::release);

            let core_ops = (*devnode).fops;
            *this.core_ops.get() = core_ops;
            this.file_ops.get().write(bindings::media_file_operations {
                ioctl: Some(Self::ioctl),
                compat_ioctl: Some(Self::compat_ioctl),
                ..core_ops.read()
            });
            bindings::media_devnode_set_fops(devnode, this.file_ops.get());
        }
        Ok(())
    }

    /// # Safety
    ///
    /// Must only be called as the release function of the device node of a graph.
    unsafe extern "C" fn release(devnode: *mut bindings::media_devnode) {
        // SAFETY: By the type invariants, the node owned this reference to the graph.
        drop(unsafe { Arc::from_raw((*devnode).dev.driver_data.cast::<Self>()) });
    }

    /// Runs the operation of the media core that `pick` picks, unless the device has gone.
    ///
    /// # Safety
    ///
    /// The other arguments must be those of that operation, on the device node of a graph.
    unsafe fn guarded(
        file: *mut bindings::file,
        command: c_uint,
        argument: c_ulong,
        pick: fn(&bindings::media_file_operations) -> Ioctl,
    ) -> c_long {
        // SAFETY: The open file keeps the device node, which by the type invariants keeps the graph
        // that `raw` begins. While the gate is held, the device stays as registered as it is.
        let result = unsafe {
            let devnode = (*file).private_data.cast::<bindings::media_devnode>();
            let this = &*(*devnode).dev.driver_data.cast::<Self>();
            this.gate.lock_interruptible().and_then(|_held| {
                if (*this.raw.get()).devnode.is_null() {
                    return Err(ENODEV);
                }
                let operation = pick(&**this.core_ops.get()).ok_or(ENOTTY)?;
                Ok(operation(file, command, argument))
            })
        };
        result.unwrap_or_else(|error| error.to_errno() as c_long)
    }

    /// # Safety
    ///
    /// Must only be called as a file operation of the device node of a graph.
    unsafe extern "C" fn ioctl(
        file: *mut bindings::file,
        command: c_uint,
        argument: c_ulong,
    ) -> c_long {
        // SAFETY: By the safety requirements.
        unsafe { Self::guarded(file, command, argument, |ops| ops.ioctl) }
    }

    /// # Safety
    ///
    /// See [`Graph::ioctl`].
    unsafe extern "C" fn compat_ioctl(
        file: *mut bindings::file,
        command: c_uint,
        argument: c_ulong,
    ) -> c_long {
        // SAFETY: By the safety requirements.
        unsafe { Self::guarded(file, command, argument, |ops| ops.compat_ioctl) }
    }
}

impl Resource for Graph {
    fn shut_down(&self) {
        let _held = self.gate.lock();
        // SAFETY: The device is initialised. The call does nothing unless it is registered.
        unsafe { bindings::media_device_unregister(self.raw.get()) };
    }
}

#[pinned_drop]
impl PinnedDrop for Graph {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: By the type invariants the device is not registered, and nothing else uses it.
        // The calls skip what is not in the graph any more, or never was.
        unsafe {
            for part in &self.parts {
                bindings::media_device_unregister_entity(part.raw.get());
                let interface = *part.interface.get();
                if !interface.is_null() {
                    bindings::media_devnode_remove(interface);
                }
            }
            bindings::media_device_cleanup(self.raw.get());
        }
    }
}
