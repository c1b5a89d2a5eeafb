// SPDX-License-Identifier: GPL-2.0

//! What a registration has for sub-devices.

use crate::{
    bindings,
    bridge::{
        hub::Root,
        notifier::{
            Input,
            Notifier, //
        },
        validate, //
    },
    media::Topology,
    node::settings::Node,
    registration::Registration,
    role::subdev::{
        context::Context,
        Subdev, //
    }, //
};
use kernel::{
    device::{
        Device,
        Normal, //
    },
    error::to_result,
    prelude::*, //
};

impl Registration {
    /// Adds a sub-device that is a part of this device. Its entity has the name of `node`.
    ///
    /// It gets its device node when applications are shown the media graph.
    #[doc(alias = "v4l2_device_register_subdev")]
    #[inline(never)]
    pub fn add_subdev<T: Subdev>(&self, node: Node, driver: T) -> Result {
        let parent = self.parent()?;
        parent.adding(|| {
            // SAFETY: The parent keeps its device. The hub shuts the sub-device down before that is
            // unbound, and `admit` takes it before anything can unregister it. It has no module, so
            // that it does not keep its own loaded.
            unsafe {
                let subdev =
                    Context::new(Device::<Normal>::from_raw(parent.device()), node, driver)?;
                parent.hub.add_part(subdev.clone(), || {
                    subdev.set_up()?;
                    let (raw, module) = (subdev.as_raw(), core::ptr::null_mut());
                    (*raw).grp_id = validate::EXPLAINS;
                    to_result(bindings::__v4l2_device_register_subdev(
                        parent.as_raw(),
                        raw,
                        module,
                    ))?;
                    parent.media.check_names()?;
                    parent.hub.admit(raw)
                })?;
            }
            Ok(None)
        })
    }

    /// Like [`Registration::add_media_device`], for a device that has `inputs` from other drivers.
    ///
    /// Applications see the graph once every input has had its sub-device, which may be long after the
    /// probe. It stays if one of those goes away, and gets it back when its driver is bound again.
    #[doc(alias("v4l2_async_nf_register", "v4l2_async_notifier"))]
    #[inline]
    pub fn add_bridge(&self, topology: &Topology<'_>, inputs: &[Input<'_>]) -> Result {
        let parent = self.parent()?;
        let (hub, device) = (&parent.hub, parent.as_raw());
        parent.adding(|| {
            parent.media.extend(topology.entities, topology.links)?;
            // SAFETY: By the invariants of the parent. It closes the hub, which shuts the notifier down,
            // before it unregisters the media device or any entity.
            unsafe {
                hub.await_inputs(topology.model, parent.module())?;
                let notifier = Notifier::new(Root(hub, device), |raw| {
                    bindings::v4l2_async_nf_init(raw, device)
                })?;
                hub.add_part(notifier.clone(), || {
                    notifier.register(inputs, |input| hub.sink(input.sink))
                })?;
            }
            Ok(None)
        })
    }
}
