// SPDX-License-Identifier: GPL-2.0

//! Ties a set of nodes to a bound device.
//!
//! C header: `include/media/v4l2-device.h`.

#[cfg(CONFIG_VIDEO_V4L2_SUBDEV_API)]
mod bridge;
mod watch;

#[cfg(CONFIG_MEDIA_CONTROLLER)]
use crate::media::{
    Entity,
    Link,
    Topology, //
};
use crate::{
    device::V4l2Device,
    node::settings::Node,
    role::{
        codec::{
            decoder::DecoderOps,
            encoder::EncoderOps,
            stateful::Stateful,
            Decoder,
            Encoder, //
        },
        m2m::{
            context::M2m,
            converter::Converter,
            Mem2Mem, //
        },
        single::{
            context::{
                Dispatch,
                SingleQueue, //
            },
            driver::{
                Capture,
                CaptureApi,
                Output,
                OutputApi, //
            }, //
        }, //
    },
    sys::registry::{
        self,
        Key, //
    }, //
};
use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*,
    sync::Arc, //
};
use watch::Watch;

/// The V4L2 nodes of one device.
///
/// The nodes are unregistered when this is dropped, or else when the device is unbound or the
/// module unloaded. That stops their streams, frees their buffers and drops their drivers. Files
/// that are still open get `ENODEV`, and memory that is still mapped stays valid until it is
/// unmapped.
///
/// In a bus driver's data, put the registration before the interrupt and the other resources that
/// the streams use, so that it is dropped first.
///
/// # Invariants
///
/// While the registry has `key`, it keeps `parent` alive.
#[doc(alias("v4l2_device", "v4l2_device_register"))]
#[must_use = "dropping a registration removes its nodes"]
pub struct Registration {
    key: Key,
    parent: *const V4l2Device,
}

// SAFETY: The value only names an entry of the registry, which has a lock.
unsafe impl Send for Registration {}

// SAFETY: As above.
unsafe impl Sync for Registration {}

impl Registration {
    /// Begins with no nodes on `device`, for the driver in `module`:
    /// [`this_module!()`](crate::this_module).
    pub fn new(device: &Device<Bound>, module: &'static ThisModule) -> Result<Self> {
        // SAFETY: The registry shuts the parent down before the device is unbound or the module
        // goes, and nodes can only be added once it has the parent.
        let parent = unsafe { V4l2Device::new(device, module) }?;
        Watch::start(device, module, parent.clone())?;
        Ok(Self {
            parent: Arc::as_ptr(&parent),
            key: registry::insert(module, Some(device), parent)?,
        })
    }

    /// Returns the parent, unless it has been shut down.
    fn parent(&self) -> Result<Arc<V4l2Device>> {
        let _alive = registry::get(self.key).ok_or(ENODEV)?;
        // SAFETY: By the type invariants the pointer is into the `Arc` that `_alive` shares.
        Ok(unsafe { kernel::sync::ArcBorrow::from_raw(self.parent) }.into())
    }

    /// Registers a capture node. Applications can open it before this returns.
    #[doc(alias = "video_register_device")]
    pub fn add_capture<T: Capture<Kind: Dispatch>>(&self, node: Node, driver: T) -> Result {
        SingleQueue::<CaptureApi<T>>::add(&self.parent()?, node, driver)
    }

    /// Registers an output node. Applications can open it before this returns.
    pub fn add_output<T: Output<Kind: Dispatch>>(&self, node: Node, driver: T) -> Result {
        SingleQueue::<OutputApi<T>>::add(&self.parent()?, node, driver)
    }

    /// Registers a mem2mem node, whose files get contexts of type `T`.
    ///
    /// Fails with `EINVAL` if `node` has controls: each file adds its own.
    #[doc(alias = "v4l2_m2m_init")]
    pub fn add_mem2mem<T: Mem2Mem>(&self, node: Node, device: T::Device) -> Result {
        M2m::<Converter<T>>::add(&self.parent()?, node, device)
    }

    /// Adds `topology` to the [media graph](crate::media), and shows the graph to applications.
    ///
    /// The graph has all the nodes, also those that are added later. Fails with `EINVAL` if a name
    /// is used twice or a link does not lead from a source pad to a sink pad, and with `EBUSY` the
    /// second time.
    #[doc(alias = "media_device_register")]
    #[cfg(CONFIG_MEDIA_CONTROLLER)]
    pub fn add_media_device(&self, topology: &Topology<'_>) -> Result {
        self.parent()?.register_media(topology)
    }

    /// Adds entities and links to the media graph, before or after it has been shown.
    ///
    /// Fails with `EINVAL` as [`Registration::add_media_device`] does, and then adds nothing.
    #[doc(alias = "media_device_register_entity")]
    #[cfg(CONFIG_MEDIA_CONTROLLER)]
    pub fn add_to_media_graph(&self, entities: &[Entity], links: &[Link]) -> Result {
        self.parent()?.media.extend(entities, links)
    }

    /// Registers a stateful encoder, in the way of [`Registration::add_mem2mem`].
    pub fn add_encoder<T: Encoder>(&self, node: Node, device: T::Device) -> Result {
        Stateful::<EncoderOps<T>>::add(&self.parent()?, node, device)
    }

    /// Registers a stateful decoder, in the way of [`Registration::add_mem2mem`].
    pub fn add_decoder<T: Decoder>(&self, node: Node, device: T::Device) -> Result {
        Stateful::<DecoderOps<T>>::add(&self.parent()?, node, device)
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        registry::release(self.key);
    }
}
