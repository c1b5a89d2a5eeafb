// SPDX-License-Identifier: GPL-2.0

//! Ties a set of nodes to a bound device.
//!
//! C header: `include/media/v4l2-device.h`.

use crate::{
    node::{
        m2m::{
            codec::{
                Coder,
                Decoding,
                Encoding, //
            },
            converter::Converter,
            M2mNode, //
        },
        parent::Parent,
        single::{
            CaptureRole,
            Dispatch,
            OutputRole,
            Single, //
        },
        Node, //
    },
    role::{
        codec::{
            Decoder,
            Encoder, //
        },
        m2m::Mem2Mem,
        single::{
            Capture,
            Output, //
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
pub struct Registration {
    key: Key,
    parent: *const Parent,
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
        let parent = unsafe { Parent::new(device, module) }?;
        Ok(Self {
            parent: Arc::as_ptr(&parent),
            key: registry::insert(module, Some(device), parent)?,
        })
    }

    /// Returns the parent, unless it has been shut down.
    fn parent(&self) -> Result<Arc<Parent>> {
        let _alive = registry::get(self.key).ok_or(ENODEV)?;
        // SAFETY: By the type invariants the pointer is into the `Arc` that `_alive` shares.
        Ok(unsafe { kernel::sync::ArcBorrow::from_raw(self.parent) }.into())
    }

    /// Registers a capture node. Applications can open it before this returns.
    pub fn add_capture<T: Capture<Kind: Dispatch>>(&self, node: Node, driver: T) -> Result {
        Single::<CaptureRole<T>>::add(&self.parent()?, node, driver)
    }

    /// Registers an output node. Applications can open it before this returns.
    pub fn add_output<T: Output<Kind: Dispatch>>(&self, node: Node, driver: T) -> Result {
        Single::<OutputRole<T>>::add(&self.parent()?, node, driver)
    }

    /// Registers a mem2mem node, whose files get contexts of type `T`.
    ///
    /// Fails with `EINVAL` if `node` has controls: each file adds its own.
    pub fn add_mem2mem<T: Mem2Mem>(&self, node: Node, device: T::Device) -> Result {
        M2mNode::<Converter<T>>::add(&self.parent()?, node, device)
    }

    /// Registers a media device, whose graph has all the nodes and `topology`.
    ///
    /// This comes last: after it, adding anything gives `EBUSY`. Fails with `EINVAL` if a name is
    /// used twice, a link does not lead from a source pad to a sink pad, or a node is mem2mem.
    #[cfg(CONFIG_MEDIA_CONTROLLER)]
    pub fn add_media_device(&self, topology: &crate::role::media::Topology<'_>) -> Result {
        crate::node::media::Graph::add(&self.parent()?, topology)
    }

    /// Registers a stateful encoder, in the way of [`Registration::add_mem2mem`].
    pub fn add_encoder<T: Encoder>(&self, node: Node, device: T::Device) -> Result {
        Coder::<Encoding<T>>::add(&self.parent()?, node, device)
    }

    /// Registers a stateful decoder, in the way of [`Registration::add_mem2mem`].
    pub fn add_decoder<T: Decoder>(&self, node: Node, device: T::Device) -> Result {
        Coder::<Decoding<T>>::add(&self.parent()?, node, device)
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        registry::release(self.key);
    }
}
