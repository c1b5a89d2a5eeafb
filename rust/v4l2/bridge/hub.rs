// SPDX-License-Identifier: GPL-2.0

//! The sub-devices that are registered with one V4L2 device, and what depends on them.
//!
//! A notifier hears only of the sub-devices that it has asked for, and not of a lens or a sensor behind
//! them. So the hub puts itself into the `unregistered` operation of each.

use crate::{
    bindings,
    bridge::{
        devnode::{
            self,
            Gate, //
        },
        heirs::{
            Heir,
            Heirs, //
        },
        notifier::Host,
        peer::{
            self,
            Anchor, //
        },
        pipeline::{
            Consumer,
            Expected,
            Pipelines, //
        }, //
    },
    media::{
        device::MediaDevice,
        topology::Topology, //
    },
    sys::{
        in_class,
        registry::Resource, //
    },
    values::name::Name, //
};
use kernel::{
    container_of,
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc,
        Mutex, //
    },
    types::Opaque, //
};

type Subdev = *mut bindings::v4l2_subdev;

/// A sub-device of the hub.
///
/// # Invariants
///
/// `subdev` is registered, and has `ops` as its internal operations in place of `own_ops`.
struct Member {
    ops: Opaque<bindings::v4l2_subdev_internal_ops>,
    own_ops: *const bindings::v4l2_subdev_internal_ops,
    subdev: Subdev,
    hub: *const Hub,
}

#[derive(Default)]
struct State {
    members: KVec<KBox<Member>>,
    pipelines: Pipelines,
    /// The notifiers, and the driver's own sub-devices.
    parts: KVec<Arc<dyn Resource>>,
    anchors: KVec<Arc<Anchor>>,
    /// The pads that inputs lead to.
    sinks: KVec<*mut bindings::media_pad>,
    /// The model and the module of a media device that waits for its sub-devices.
    awaited: Option<(Name, *mut bindings::module)>,
    /// Whether sub-devices get their nodes.
    is_shown: bool,
    is_closed: bool,
}

// SAFETY: The C structures belong to no thread.
unsafe impl Send for State {}

/// The bridge in a V4L2 device. One that has no sub-device does nothing.
///
/// Its locks come after that of v4l2-async. `heirs` comes before the lock of a node, and `state` after.
///
/// # Invariants
///
/// [`Hub::close`] is called before the hub is dropped, and before any node or `media` is unregistered.
#[pin_data]
pub(crate) struct Hub {
    #[pin]
    state: Mutex<State>,
    #[pin]
    heirs: Mutex<Heirs>,
    is_used: Atomic<bool>,
    media: Arc<MediaDevice>,
}

impl Hub {
    /// # Safety
    ///
    /// The caller must uphold the type invariants.
    pub(crate) unsafe fn new(media: Arc<MediaDevice>) -> impl PinInit<Self> {
        pin_init!(Self {
            state <- in_class!("Hub", Mutex::new, State::default()),
            heirs <- in_class!("Hub::heirs", Mutex::new, Heirs::default()),
            is_used: Atomic::new(false),
            media,
        })
    }

    /// Has `part` shut down when the hub is closed. `register` then gives the hub its sub-devices.
    pub(crate) fn add_part(
        &self,
        part: Arc<dyn Resource>,
        register: impl FnOnce() -> Result,
    ) -> Result {
        self.is_used.store(true, Relaxed);
        self.state.lock().parts.push(part.clone(), GFP_KERNEL)?;
        register().inspect_err(|_| {
            self.state
                .lock()
                .parts
                .retain(|other| !Arc::ptr_eq(other, &part));
            part.shut_down();
        })
    }

    /// # Safety
    ///
    /// `entity` must be that of a node of this device, which stays until the hub has been closed.
    pub(crate) unsafe fn add_anchor(
        &self,
        anchor: &Arc<Anchor>,
        entity: *mut bindings::media_entity,
    ) -> Result {
        self.state.lock().anchors.push(anchor.clone(), GFP_KERNEL)?;
        // SAFETY: By the safety requirements, and because `close` weighs the anchor.
        unsafe { anchor.cast(entity) };
        Ok(())
    }

    pub(crate) fn add_heir(&self, heir: Arc<dyn Heir>) -> Result {
        self.heirs.lock().add_heir(heir)
    }

    /// Takes a sub-device in, unless that has been done, and gives it a node if the others have theirs.
    ///
    /// # Safety
    ///
    /// `subdev` must be registered with the device of this hub, by one of its parts, and cannot be
    /// unregistered during the call.
    pub(crate) unsafe fn admit(&self, subdev: Subdev) -> Result {
        let mut state = self.state.lock();
        if !state.members.iter().any(|member| member.subdev == subdev) {
            state.members.reserve(1, GFP_KERNEL)?;
            // SAFETY: By the safety requirements. The sub-device has no node through which its
            // operations could be read. `unregistered` puts them back before it frees the copy.
            unsafe {
                let own_ops = (*subdev).internal_ops;
                let ops = Opaque::new(bindings::v4l2_subdev_internal_ops {
                    unregistered: Some(Self::unregistered),
                    ..own_ops.as_ref().copied().unwrap_or_default()
                });
                let member = KBox::new(
                    Member {
                        ops,
                        own_ops,
                        subdev,
                        hub: self,
                    },
                    GFP_KERNEL,
                )?;
                (*subdev).internal_ops = member.ops.get();
                // There is room.
                let _ = state.members.push_within_capacity(member);
            }
        }
        self.make_nodes(&state)?;
        drop(state);
        // SAFETY: By the safety requirements. `unregistered` removes the controls.
        unsafe { self.heirs.lock().add_source((*subdev).ctrl_handler) }
    }

    fn make_nodes(&self, state: &State) -> Result {
        for &Member { subdev, .. } in state.members.iter().map(|member| &**member) {
            // SAFETY: By the invariants of `Member`. `unregistered` undoes both steps.
            unsafe {
                let wants_node = (*subdev).flags & bindings::V4L2_SUBDEV_FL_HAS_DEVNODE != 0;
                if state.is_shown && wants_node && (*subdev).devnode.is_null() {
                    let minor = Gate::make_node(subdev)?;
                    self.media.add_interface(subdev.cast(), minor)?;
                }
            }
        }
        Ok(())
    }

    /// Gives each sub-device its node, from now on.
    pub(crate) fn show(&self) -> Result {
        let mut state = self.state.lock();
        state.is_shown = true;
        self.make_nodes(&state)
    }

    /// Has the media device registered once all inputs have their sub-devices.
    ///
    /// # Safety
    ///
    /// The device must be bound and `module` loaded, until the media device is unregistered.
    pub(crate) unsafe fn await_inputs(
        &self,
        model: &CStr,
        module: *mut bindings::module,
    ) -> Result {
        let mut state = self.state.lock();
        if state.is_shown || state.awaited.is_some() {
            return Err(EBUSY);
        }
        state.awaited = Some((Name::new(model), module));
        Ok(())
    }

    /// Returns whether the media device waits for a sub-device.
    pub(crate) fn is_waiting(&self) -> bool {
        self.state.lock().awaited.is_some()
    }

    /// Returns the sink pad that an input leads to.
    pub(crate) fn sink(&self, pad: (Name, u16)) -> Result<*mut bindings::media_pad> {
        let pad = self.media.sink(pad)?;
        self.state.lock().sinks.push(pad, GFP_KERNEL)?;
        Ok(pad)
    }

    /// # Safety
    ///
    /// Must only be called as the `unregistered` operation of a member.
    unsafe extern "C" fn unregistered(subdev: Subdev) {
        // SAFETY: By the invariants of `Member`. The hub has no member left when it is dropped. The
        // sub-device and its entity are still registered, and its node has had a gate from the start.
        unsafe {
            let member = container_of!(Opaque::cast_from((*subdev).internal_ops), Member, ops);
            let (this, own_ops) = (&*(*member).hub, (*member).own_ops);
            this.heirs.lock().remove_source((*subdev).ctrl_handler);

            let mut state = this.state.lock();
            state.pipelines.break_at(subdev);
            let index = state
                .members
                .iter()
                .position(|member| member.subdev == subdev);
            let member = index.and_then(|index| state.members.remove(index).ok());
            drop(state);

            peer::unlink(subdev.cast());
            this.media.remove_interface(subdev.cast());
            if let Some(unregistered) = own_ops.as_ref().and_then(|ops| ops.unregistered) {
                unregistered(subdev);
            }
            devnode::detach(subdev, || ());
            (*subdev).internal_ops = own_ops;
            drop(member);
        }
    }

    /// Stops all pipelines, and lets go of every sub-device and node. No part may be added meanwhile.
    pub(crate) fn close(&self) {
        let mut state = self.state.lock();
        state.is_closed = true;
        state.pipelines.stop_all();
        let (mut parts, anchors) = (
            core::mem::take(&mut state.parts),
            core::mem::take(&mut state.anchors),
        );
        drop(state);

        anchors.iter().for_each(|anchor| anchor.weigh());
        self.heirs.lock().clear();
        while let Some(part) = parts.pop() {
            part.shut_down();
        }
    }

    /// Starts the pipeline of a capture or output node, and returns whether it has one.
    ///
    /// # Safety
    ///
    /// `node` must be a registered node of this device, whose pipeline does not run.
    #[inline]
    pub(crate) unsafe fn start(
        &self,
        node: *mut bindings::video_device,
        expected: Option<Expected<'_>>,
        consumer: &'static dyn Consumer,
    ) -> Result<bool> {
        if !self.is_used.load(Relaxed) {
            return Ok(false);
        }
        // SAFETY: By the safety requirements.
        unsafe { self.start_pipeline(node, expected, consumer) }
    }

    /// # Safety
    ///
    /// See [`Hub::start`].
    unsafe fn start_pipeline(
        &self,
        node: *mut bindings::video_device,
        expected: Option<Expected<'_>>,
        consumer: &'static dyn Consumer,
    ) -> Result<bool> {
        let state = &mut *self.state.lock();
        if state.is_closed {
            return Err(ENODEV);
        }
        // SAFETY: By the safety requirements the node has its one pad, and by the type invariants it
        // stays until `close` has stopped the pipeline. `unregistered` calls `break_at`.
        unsafe {
            let pad = (*node).entity.pads;
            let is_controlled = (*node).device_caps & bindings::V4L2_CAP_IO_MC != 0;
            if !is_controlled && (*pad).num_links == 0 && !state.sinks.contains(&pad) {
                return Ok(false);
            }
            let is_watched = |subdev| state.members.iter().any(|member| member.subdev == subdev);
            state
                .pipelines
                .start(pad, expected, !is_controlled, consumer, is_watched)?;
        }
        Ok(true)
    }

    /// See [`Pipelines::feed`].
    pub(crate) fn feed(&self, pad: *mut bindings::media_pad, is_fed: bool) -> Result {
        self.state.lock().pipelines.feed(pad, is_fed)
    }

    /// See [`Pipelines::stop`].
    pub(crate) fn stop(&self, pad: *mut bindings::media_pad) {
        self.state.lock().pipelines.stop(pad);
    }

    /// Admits each sub-device that a notifier has bound to `device`.
    ///
    /// # Safety
    ///
    /// Must be called from a callback of a notifier of this hub, whose V4L2 device is `device`.
    unsafe fn admit_all(&self, device: *mut bindings::v4l2_device) -> Result {
        // SAFETY: By the safety requirements, the lock of v4l2-async keeps these sub-devices.
        unsafe {
            // Making a node moves its sub-device to the end of the list, so all are found first.
            let mut found = KVec::new();
            for index in 0.. {
                match bindings::bound_subdev(device, index) {
                    subdev if subdev.is_null() => break,
                    subdev => found.push(subdev, GFP_KERNEL)?,
                }
            }
            found.iter().try_for_each(|&subdev| self.admit(subdev))
        }
    }
}

/// A hub, and the V4L2 device that it is part of.
pub(crate) struct Root(pub(crate) *const Hub, pub(crate) *mut bindings::v4l2_device);

impl Host for Root {
    unsafe fn bound(&self, _: Subdev) -> Result {
        // SAFETY: By the safety requirements. The hub shuts its notifiers down before it goes.
        unsafe { (*self.0).admit_all(self.1) }
    }

    unsafe fn complete(&self) -> Result {
        // SAFETY: As above.
        let hub = unsafe { &*self.0 };
        // SAFETY: By the safety requirements.
        unsafe { hub.admit_all(self.1) }?;
        hub.show()?;
        let mut state = hub.state.lock();
        if let Some((model, module)) = state.awaited {
            let topology = Topology::new(model.as_c_str(), &[], &[]);
            // SAFETY: By the requirements of `await_inputs`.
            unsafe { MediaDevice::register(&hub.media, &topology, module) }?;
            state.awaited = None;
        }
        Ok(())
    }
}
