// SPDX-License-Identifier: GPL-2.0

//! Waits for the sub-devices that the firmware names, and links them.
//!
//! All that calls `v4l2-async` is generic, so that only the drivers that use it need that module.

use crate::{
    bindings,
    bridge::endpoint::{
        raw_node,
        Endpoint, //
    },
    media::{
        link,
        topology, //
    },
    sys::{
        raw_mutex::RawMutex,
        registry::Resource, //
    },
    values::name::Name, //
};
use kernel::{
    error::{
        from_err_ptr,
        from_result,
        to_result, //
    },
    prelude::*,
    sync::Arc,
    types::Opaque, //
};

/// A link from whatever the firmware puts at the other end of an [`Endpoint`].
#[doc(alias("v4l2_async_connection", "v4l2_async_nf_add_fwnode_remote"))]
#[derive(Clone, Copy)]
pub struct Input<'a> {
    endpoint: &'a Endpoint,
    pub(crate) sink: (Name, u16),
    flags: u32,
}

impl<'a> Input<'a> {
    /// Leads to a sink pad, which is given as in a [`Link`](crate::media::Link).
    pub const fn new(endpoint: &'a Endpoint, sink: (&CStr, u16)) -> Self {
        Self {
            endpoint,
            sink: (Name::new(sink.0), sink.1),
            flags: topology::FIXED,
        }
    }

    /// See [`Link::switchable`](crate::media::Link::switchable).
    pub const fn switchable(mut self, is_enabled: bool) -> Self {
        self.flags = topology::switchable(is_enabled);
        self
    }
}

/// What has a notifier.
///
/// Each method must only be called from the callback of that name, and with its arguments.
#[expect(clippy::missing_safety_doc)]
pub(crate) trait Host: 'static {
    /// Acts on a sub-device that has been registered, before it is linked.
    unsafe fn bound(&self, _subdev: *mut bindings::v4l2_subdev) -> Result {
        Ok(())
    }

    /// Acts on a sub-device that is about to be unregistered.
    unsafe fn unbind(&self, _subdev: *mut bindings::v4l2_subdev) {}

    /// Acts on the arrival of the last sub-device that is missing, each time.
    unsafe fn complete(&self) -> Result {
        Ok(())
    }
}

#[repr(C)]
struct Connection {
    raw: bindings::v4l2_async_connection,
    sink: *mut bindings::media_pad,
    flags: u32,
}

/// A `struct v4l2_async_notifier`.
///
/// # Invariants
///
/// `raw` is initialised, and each of its connections is a [`Connection`].
#[repr(C)]
#[pin_data]
pub(crate) struct Notifier<H> {
    #[pin]
    raw: Opaque<bindings::v4l2_async_notifier>,
    host: H,
}

// SAFETY: The lock of v4l2-async protects the notifier, and is held around each call to the host.
unsafe impl<H> Send for Notifier<H> {}

// SAFETY: As above.
unsafe impl<H> Sync for Notifier<H> {}

impl<H: Host> Notifier<H> {
    const OPS: &'static bindings::v4l2_async_notifier_operations =
        &bindings::v4l2_async_notifier_operations {
            bound: Some(Self::bound),
            complete: Some(Self::complete),
            unbind: Some(Self::unbind),
            destroy: None,
        };

    /// Makes a notifier, which `init` must initialise for a V4L2 device or a sub-device.
    ///
    /// # Safety
    ///
    /// That and the host must stay valid until [`Resource::shut_down`], which must follow.
    pub(crate) unsafe fn new(
        host: H,
        init: impl FnOnce(*mut bindings::v4l2_async_notifier),
    ) -> Result<Arc<Self>> {
        let this = Arc::pin_init(
            pin_init!(Self {
                raw: Opaque::zeroed(),
                host
            }),
            GFP_KERNEL,
        )?;
        init(this.raw.get());
        // SAFETY: Nothing else uses the notifier yet.
        unsafe { (*this.raw.get()).ops = Self::OPS };
        Ok(this)
    }

    /// Begins to wait for `inputs`. Sub-devices that are there already are bound during the call.
    ///
    /// # Safety
    ///
    /// Must be called once. `sink` must give sink pads that stay valid until the shutdown, of entities
    /// that are in the graph whenever the notifier has a V4L2 device.
    pub(crate) unsafe fn register(
        &self,
        inputs: &[Input<'_>],
        sink: impl Fn(&Input<'_>) -> Result<*mut bindings::media_pad>,
    ) -> Result {
        for input in inputs {
            let (sink, endpoint) = (sink(input)?, raw_node(&input.endpoint.node));
            // SAFETY: The notifier is not yet registered. The core makes room for a `Connection`.
            unsafe {
                let size = size_of::<Connection>() as u32;
                let raw =
                    bindings::__v4l2_async_nf_add_fwnode_remote(self.raw.get(), endpoint, size);
                let connection = from_err_ptr(raw)?.cast::<Connection>();
                ((*connection).sink, (*connection).flags) = (sink, input.flags);
            }
        }
        // SAFETY: By the safety requirements, and those of `new`.
        to_result(unsafe { bindings::v4l2_async_nf_register(self.raw.get()) })
    }

    /// # Safety
    ///
    /// Must only be called through `OPS`.
    unsafe extern "C" fn bound(
        raw: *mut bindings::v4l2_async_notifier,
        subdev: *mut bindings::v4l2_subdev,
        connection: *mut bindings::v4l2_async_connection,
    ) -> c_int {
        // SAFETY: By the safety requirements, and the type invariants.
        from_result(|| unsafe {
            (*raw.cast::<Self>()).host.bound(subdev)?;
            connect(subdev, &*connection.cast()).map(|()| 0)
        })
    }

    /// # Safety
    ///
    /// Must only be called through `OPS`.
    unsafe extern "C" fn unbind(
        raw: *mut bindings::v4l2_async_notifier,
        subdev: *mut bindings::v4l2_subdev,
        _: *mut bindings::v4l2_async_connection,
    ) {
        // SAFETY: By the safety requirements.
        unsafe { (*raw.cast::<Self>()).host.unbind(subdev) };
    }

    /// # Safety
    ///
    /// Must only be called through `OPS`.
    unsafe extern "C" fn complete(raw: *mut bindings::v4l2_async_notifier) -> c_int {
        // SAFETY: By the safety requirements.
        from_result(|| unsafe { (*raw.cast::<Self>()).host.complete() }.map(|()| 0))
    }
}

/// Links the source pad that the firmware names to the sink of `connection`.
///
/// # Safety
///
/// The arguments must be those of a `bound` callback.
unsafe fn connect(subdev: *mut bindings::v4l2_subdev, connection: &Connection) -> Result {
    let entity = subdev.cast::<bindings::media_entity>();
    // SAFETY: By the safety requirements both entities are in one graph, if the bridge has any. The
    // connection is to an endpoint.
    unsafe {
        let graph = (*entity).graph_obj.mdev;
        if graph.is_null() {
            return Ok(());
        }
        let endpoint = connection.raw.match_.__bindgen_anon_1.fwnode;
        let index = bindings::media_entity_get_fwnode_pad(
            entity,
            endpoint,
            bindings::MEDIA_PAD_FL_SOURCE as c_ulong,
        );
        to_result(index)?;
        let source = link::pad(entity, index as u32).ok_or(ENXIO)?;
        let _guard = RawMutex::from_raw(&raw mut (*graph).graph_mutex).lock();
        link::create(source, connection.sink, connection.flags)
    }
}

impl<H: Host> Resource for Notifier<H> {
    fn shut_down(&self) {
        // SAFETY: By the type invariants. Both calls take a notifier that has not been registered.
        unsafe {
            bindings::v4l2_async_nf_unregister(self.raw.get());
            bindings::v4l2_async_nf_cleanup(self.raw.get());
        }
    }
}
