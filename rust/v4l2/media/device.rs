// SPDX-License-Identifier: GPL-2.0

//! The `struct media_device`.
//!
//! The media core neither waits for ioctls when a device is unregistered, nor keeps the device for
//! them. [`MediaDevice::gate`] does the first, and a reference that the device node owns does the
//! second.

use crate::{
    bindings,
    media::{
        graph::Graph,
        topology::{
            Entity,
            Link,
            Topology, //
        }, //
    },
    sys::{
        copy_text,
        in_class,
        raw_device,
        raw_mutex::RawMutex, //
    }, //
};
use core::cell::UnsafeCell;
use kernel::{
    device::Device,
    error::to_result,
    prelude::*,
    sync::{
        aref::ARef,
        Arc, //
    },
    types::Opaque, //
};

type Ioctl = Option<unsafe extern "C" fn(*mut bindings::file, c_uint, c_ulong) -> c_long>;

/// A `struct media_device`. Every V4L2 device has one, which need never be registered.
///
/// # Invariants
///
/// - `raw` is initialised. `gate` protects `graph`, and the registration of `raw`.
/// - From the registration of `raw` to the release of its device node, that node owns a reference
///   to the device, and has `raw` as its driver data.
/// - `file_ops` and `core_ops` are written before the device node uses `file_ops`, and never after.
#[repr(C)]
#[pin_data(PinnedDrop)]
pub(crate) struct MediaDevice {
    #[pin]
    raw: Opaque<bindings::media_device>,
    /// Is held during each ioctl and each change of the graph, and while `raw` is unregistered.
    #[pin]
    gate: RawMutex,
    graph: UnsafeCell<Graph>,
    /// The operations of the media core, and a copy whose ioctls go through the gate.
    core_ops: Opaque<*const bindings::media_file_operations>,
    file_ops: Opaque<bindings::media_file_operations>,
    /// Keeps the device that `raw` points to.
    _device: ARef<Device>,
}

// SAFETY: By the type invariants, the gate protects all that this crate changes.
unsafe impl Send for MediaDevice {}

// SAFETY: As above.
unsafe impl Sync for MediaDevice {}

impl MediaDevice {
    /// Makes a device with an empty graph, which userspace cannot see.
    pub(crate) fn new(device: &Device, driver: &[u8]) -> Result<Arc<Self>> {
        Arc::pin_init(
            pin_init!(&this in Self {
                // SAFETY: `slot` is valid for writes, and `_device` keeps the device.
                raw <- Opaque::ffi_init(|slot: *mut bindings::media_device| unsafe {
                    slot.write_bytes(0, 1);
                    (*slot).dev = raw_device(device);
                    copy_text(&mut (*slot).driver_name, driver);
                    bindings::media_device_init(slot);
                    let info = &mut (*slot).bus_info;
                    if info[0] == 0 {
                        bindings::fill_bus_info(info.as_mut_ptr(), info.len(), raw_device(device));
                    }
                }),
                gate <- in_class!("MediaDevice", RawMutex::new),
                // SAFETY: `raw` begins the structure, and is cleaned up after the graph is emptied.
                // It is only changed in `with_graph`.
                graph: UnsafeCell::new(unsafe { Graph::new(this.as_ptr().cast()) }),
                core_ops: Opaque::zeroed(),
                file_ops: Opaque::zeroed(),
                _device: device.into(),
            }),
            GFP_KERNEL,
        )
    }

    pub(crate) fn as_raw(&self) -> *mut bindings::media_device {
        self.raw.get()
    }

    /// Runs `f` with the gate held. It also learns whether the device is registered.
    fn with_graph<R>(&self, f: impl FnOnce(&mut Graph, bool) -> R) -> R {
        let _guard = self.gate.lock();
        // SAFETY: The gate is held.
        unsafe { f(&mut *self.graph.get(), !(*self.as_raw()).devnode.is_null()) }
    }

    pub(crate) fn is_registered(&self) -> bool {
        self.with_graph(|_, is_registered| is_registered)
    }

    /// Adds entities and links.
    pub(crate) fn extend(&self, entities: &[Entity], links: &[Link]) -> Result {
        self.with_graph(|graph, _| graph.extend(entities, links))
    }

    /// See [`Graph::add_node`]. Once userspace sees the graph, the node's name must be a new one.
    ///
    /// # Safety
    ///
    /// See [`Graph::add_node`].
    pub(crate) unsafe fn add_node(
        &self,
        node: *mut bindings::video_device,
        function: u32,
        register: impl FnOnce() -> Result,
    ) -> Result {
        self.with_graph(|graph, is_registered| {
            // SAFETY: By the safety requirements.
            unsafe { graph.add_node(node, function, register) }?;
            if is_registered {
                graph
                    .check_names()
                    .inspect_err(|_| graph.remove_node(node))?;
            }
            Ok(())
        })
    }

    /// Takes a node out of the graph, if it is there.
    pub(crate) fn remove_node(&self, node: *mut bindings::video_device) {
        self.with_graph(|graph, _| graph.remove_node(node));
    }

    /// Adds `topology`, and makes the device visible. Fails with `EBUSY` if it is already.
    ///
    /// # Safety
    ///
    /// The device must be bound and `module` loaded, until [`MediaDevice::unregister`].
    pub(crate) unsafe fn register(
        this: &Arc<Self>,
        topology: &Topology<'_>,
        module: *mut bindings::module,
    ) -> Result {
        this.with_graph(|graph, is_registered| {
            if is_registered {
                return Err(EBUSY);
            }
            graph.extend(topology.entities, topology.links)?;
            // SAFETY: The device is initialised, and no ioctl reads it. The device node is valid
            // until `unregister`, and each open file pins `module`, which depends on this one.
            unsafe {
                copy_text(&mut (*this.as_raw()).model, topology.model.to_bytes());
                to_result(bindings::__media_device_register(this.as_raw(), module))?;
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
        })
    }

    /// Hides the device, if it is registered, and waits for its ioctls.
    pub(crate) fn unregister(&self) {
        // SAFETY: The device is initialised. The call does nothing unless it is registered.
        self.with_graph(|_, _| unsafe { bindings::media_device_unregister(self.as_raw()) });
    }

    /// # Safety
    ///
    /// Must only be called as the release function of the device node of a `MediaDevice`.
    unsafe extern "C" fn release(devnode: *mut bindings::media_devnode) {
        // SAFETY: By the type invariants, the node owned this reference to the device.
        drop(unsafe { Arc::from_raw((*devnode).dev.driver_data.cast::<Self>()) });
    }

    /// Runs the operation of the media core that `pick` picks, unless the device has gone.
    ///
    /// # Safety
    ///
    /// The other arguments must be those of that operation, on the device node of a `MediaDevice`.
    unsafe fn guarded(
        file: *mut bindings::file,
        command: c_uint,
        argument: c_ulong,
        pick: fn(&bindings::media_file_operations) -> Ioctl,
    ) -> c_long {
        // SAFETY: The open file keeps the device node, which by the type invariants keeps the
        // `MediaDevice`. While the gate is held, the device stays as registered as it is.
        let result = unsafe {
            let devnode = (*file).private_data.cast::<bindings::media_devnode>();
            let this = &*(*devnode).dev.driver_data.cast::<Self>();
            this.gate.lock_interruptible().and_then(|_guard| {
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
    /// Must only be called as a file operation of the device node of a `MediaDevice`.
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
    /// See [`MediaDevice::ioctl`].
    unsafe extern "C" fn compat_ioctl(
        file: *mut bindings::file,
        command: c_uint,
        argument: c_ulong,
    ) -> c_long {
        // SAFETY: By the safety requirements.
        unsafe { Self::guarded(file, command, argument, |ops| ops.compat_ioctl) }
    }
}

#[cfg(CONFIG_VIDEO_V4L2_SUBDEV_API)]
impl MediaDevice {
    /// See [`Graph::sink`].
    pub(crate) fn sink(
        &self,
        pad: (crate::values::name::Name, u16),
    ) -> Result<*mut bindings::media_pad> {
        self.with_graph(|graph, _| graph.sink(pad))
    }

    /// Fails with `EINVAL` if two entities have the same name.
    pub(crate) fn check_names(&self) -> Result {
        self.with_graph(|graph, _| graph.check_names())
    }

    /// # Safety
    ///
    /// See [`Graph::add_interface`].
    pub(crate) unsafe fn add_interface(
        &self,
        entity: *mut bindings::media_entity,
        minor: u32,
    ) -> Result {
        // SAFETY: By the safety requirements.
        self.with_graph(|graph, _| unsafe { graph.add_interface(entity, minor) })
    }

    pub(crate) fn remove_interface(&self, entity: *mut bindings::media_entity) {
        self.with_graph(|graph, _| graph.remove_interface(entity));
    }
}

#[pinned_drop]
impl PinnedDrop for MediaDevice {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: By the type invariants the device is not registered, and nothing else uses it.
        // Each node kept it for as long as it was in the graph.
        unsafe {
            (*self.graph.get()).clear();
            bindings::media_device_cleanup(self.as_raw());
        }
    }
}
