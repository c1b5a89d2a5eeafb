// SPDX-License-Identifier: GPL-2.0

//! Ties a sub-device that has a driver of its own to its device, and offers it to bridges.
//!
//! All that calls `v4l2-async` is generic, so that only the drivers that use it need that module.

use crate::{
    bindings,
    bridge::{
        notifier::{
            Host,
            Input,
            Notifier, //
        },
        peer, //
    },
    media::{
        link,
        Function, //
    },
    node::settings::Node,
    role::subdev::{
        context::Context,
        driver::Subdev, //
    },
    sys::{
        mistake::invalid,
        registry::{
            self,
            Key,
            Resource, //
        }, //
    }, //
};
use kernel::{
    device::{
        Bound,
        Device, //
    },
    error::to_result,
    prelude::*,
    sync::Arc, //
};

/// A sub-device that waits for the bridge that the firmware connects it to.
///
/// It is unregistered when this is dropped, or else when the device is unbound or the module unloaded.
/// That stops its streams and drops its driver. Files that are still open get `ENODEV`. While a bridge
/// has it, the V4L2 core keeps its module loaded.
///
/// In a bus driver's data, put it before the resources that its driver uses.
#[doc(alias("v4l2_async_register_subdev", "v4l2_async_register_subdev_sensor"))]
#[must_use = "dropping a sub-device unregisters it"]
pub struct AsyncSubdev(Key);

impl AsyncSubdev {
    /// Registers a sub-device of `device`, for the driver in `module`.
    ///
    /// A bridge can call it before this returns. A [`Function::Sensor`] gets the lens, the flash and
    /// the privacy LED that the firmware names.
    pub fn new<T: Subdev>(
        device: &Device<Bound>,
        module: &'static ThisModule,
        node: Node,
        driver: T,
    ) -> Result<Self> {
        Self::with_inputs(device, module, node, driver, &[])
    }

    /// Like [`AsyncSubdev::new`], for a chip between a bridge and other sub-devices.
    ///
    /// Each input names a sink pad of this sub-device. Its name for the entity does not count.
    #[doc(alias = "v4l2_async_subdev_nf_init")]
    #[inline(never)]
    pub fn with_inputs<T: Subdev>(
        device: &Device<Bound>,
        module: &'static ThisModule,
        node: Node,
        driver: T,
        inputs: &[Input<'_>],
    ) -> Result<Self> {
        let subdev = Context::new(device, node, driver)?;
        let (raw, host) = (subdev.as_raw(), Sinks(Arc::as_ptr(&subdev)));
        // SAFETY: The context outlives the notifier's registration, which `shut_down` ends.
        let notifier = unsafe {
            Notifier::new(host, |notifier| {
                bindings::v4l2_async_subdev_nf_init(notifier, raw)
            })
        }?;
        let offered = Arc::new(Offered { notifier, subdev }, GFP_KERNEL)?;
        let this = Self(registry::insert(module, Some(device), offered.clone())?);

        let sink = |input: &Input<'_>| {
            let index = input.sink.1;
            // SAFETY: The sub-device has been set up, so it has its pads.
            let pad = unsafe { link::pad(raw.cast(), index.into()) };
            let pad = pad.filter(|&pad| {
                // SAFETY: As above.
                let flags = unsafe { (*pad).flags };
                flags as u32 & bindings::MEDIA_PAD_FL_SINK != 0
            });
            pad.ok_or_else(|| {
                invalid!(
                    offered.subdev.settings.reporter,
                    "an Input leads to pad {index}, which is no sink. Count Subdev::pads from 0."
                )
            })
        };
        // SAFETY: The registry shuts the sub-device down before the device is unbound or the module
        // goes. Its notifier gets a V4L2 device only while it is registered with one itself.
        unsafe {
            offered.subdev.set_up()?;
            if !inputs.is_empty() {
                offered.notifier.register(inputs, sink)?;
            }
            to_result(match T::FUNCTION {
                Function::Sensor if inputs.is_empty() => {
                    bindings::__v4l2_async_register_subdev_sensor(raw, module.as_ptr())
                }
                _ => bindings::__v4l2_async_register_subdev(raw, module.as_ptr()),
            })?;
        }
        Ok(this)
    }
}

impl Drop for AsyncSubdev {
    fn drop(&mut self) {
        registry::release(self.0);
    }
}

struct Offered<T: Subdev> {
    notifier: Arc<Notifier<Sinks<T>>>,
    subdev: Arc<Context<T>>,
}

impl<T: Subdev> Resource for Offered<T> {
    fn shut_down(&self) {
        self.notifier.shut_down();
        // SAFETY: The call does nothing unless the sub-device is registered.
        unsafe { bindings::v4l2_async_unregister_subdev(self.subdev.as_raw()) };
        self.subdev.shut_down();
    }
}

/// The sink pads of a sub-device, as the host of its notifier.
struct Sinks<T: Subdev>(*const Context<T>);

impl<T: Subdev> Host for Sinks<T> {
    unsafe fn unbind(&self, subdev: *mut bindings::v4l2_subdev) {
        // SAFETY: The context has been set up, and outlives the registration of its notifier.
        let this = unsafe { &*self.0 };
        let starve = || {
            this.with_active(|entered, _| {
                entered.starve(|_, sink, section| {
                    !this
                        .anchor
                        .peer(sink.pad, section)
                        .is_ok_and(|peer| peer.subdev != subdev)
                });
                Ok(())
            })
        };
        // Neither can fail before the shutdown. The second forgets a stream that has begun meanwhile.
        let _ = starve();
        // SAFETY: By the safety requirements, the sub-device is valid.
        unsafe { peer::unlink(subdev.cast()) };
        let _ = starve();
    }
}
