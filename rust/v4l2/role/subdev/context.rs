// SPDX-License-Identifier: GPL-2.0

//! The `struct v4l2_subdev`, and the driver behind it.
//!
//! The lock of a state comes first, then the driver lock of the controls, and then their own.

use crate::{
    bindings,
    bridge::peer::Anchor,
    buffer::direction::Side,
    control::handler::{
        Call,
        Handler,
        Receiver, //
    },
    event::Events,
    feature::{
        dv,
        standard::{
            self,
            Standard, //
        }, //
    },
    media::{
        entity::MediaPads,
        Function, //
    },
    node::settings::{
        Node,
        Settings, //
    },
    role::{
        extensions::Offer,
        subdev::{
            driver::Subdev,
            state::PadStream, //
        }, //
    },
    sys::{
        copy_text,
        mistake::invalid,
        raw_device,
        raw_mutex::MutexGuard, //
    },
    values::negotiate::Raster, //
};
use core::cell::UnsafeCell;
use kernel::{
    device::Device,
    prelude::*,
    sync::{
        aref::ARef,
        Arc,
        LockClassKey, //
    },
    types::Opaque, //
};

/// What the driver lock protects.
pub(super) struct Inner<T: Subdev> {
    /// The streams that run. They are dropped before the driver.
    pub(super) streams: KVec<(PadStream, T::Stream)>,
    /// The streams of sink pads whose sources have been turned on.
    pub(super) feeds: KVec<PadStream>,
    pub(super) driver: T,
    pub(super) standard: Option<Standard>,
    /// What the standard or the DV timings dictate.
    pub(super) raster: Option<Raster>,
    pub(super) files: usize,
}

/// A sub-device with driver `T`.
///
/// # Invariants
///
/// - The driver lock of `controls` protects `inner`, which is `None` once it has been shut down.
/// - `raw` is zeroed, or has been initialised with the operations of this type.
#[repr(C)]
#[pin_data]
pub(crate) struct Context<T: Subdev> {
    #[pin]
    raw: Opaque<bindings::v4l2_subdev>,
    /// They have an address of their own, by which to tell whether a Rust bridge has replaced them.
    #[pin]
    pub(super) internal_ops: Opaque<bindings::v4l2_subdev_internal_ops>,
    pub(super) inner: UnsafeCell<Option<KBox<Inner<T>>>>,
    pub(super) controls: Arc<Handler>,
    pub(super) has_controls: bool,
    pub(super) pads: MediaPads,
    pub(super) settings: Settings,
    pub(super) events: Events,
    pub(super) anchor: Arc<Anchor>,
    /// That of the lock of the active state, which is taken under those of other sub-devices.
    #[pin]
    pub(super) class: LockClassKey,
    device: ARef<Device>,
}

// SAFETY: By the type invariants a lock protects the driver, and the V4L2 core locks what it changes.
unsafe impl<T: Subdev> Send for Context<T> {}

// SAFETY: As above.
unsafe impl<T: Subdev> Sync for Context<T> {}

/// A sub-device as the holder of its driver lock sees it.
pub(super) struct Entered<'a, T: Subdev> {
    pub(super) inner: &'a mut Inner<T>,
    pub(super) context: &'a Context<T>,
    _guard: MutexGuard<'a>,
}

impl<T: Subdev> Context<T> {
    /// Makes a sub-device of `device`, which nothing can reach yet.
    pub(crate) fn new(device: &Device, node: Node, mut driver: T) -> Result<Arc<Self>> {
        let Node {
            mut settings,
            mut controls,
            events,
        } = node;
        Self::check(&mut driver, &settings)?;
        let anchor = match settings.anchor.take() {
            Some(anchor) => anchor,
            None => Arc::new(Anchor::new(), GFP_KERNEL)?,
        };
        controls.isolate()?;
        let pads = MediaPads::collect(driver.pads().iter().copied())?;
        let inner = Inner {
            streams: KVec::new(),
            feeds: KVec::new(),
            driver,
            standard: None,
            raster: None,
            files: 0,
        };
        let inner = KBox::new(inner, GFP_KERNEL)?;
        Arc::pin_init(
            pin_init!(Self {
                // SAFETY: `slot` is valid for writes.
                raw <- Opaque::ffi_init(|slot: *mut bindings::v4l2_subdev| unsafe { slot.write_bytes(0, 1) }),
                internal_ops: Opaque::zeroed(),
                inner: UnsafeCell::new(Some(inner)),
                has_controls: !controls.is_empty(),
                controls: controls.keep(T::EXTENSIONS.served()),
                pads,
                settings,
                events,
                anchor,
                class <- LockClassKey::new_dynamic(),
                device: device.into(),
            }),
            GFP_KERNEL,
        )
    }

    /// Logs the parts of `driver` that applications could never reach.
    #[inline(never)]
    fn check(driver: &mut T, settings: &Settings) -> Result {
        let reporter = &settings.reporter;
        T::EXTENSIONS.check::<T::Stream>(driver, &Offer::SUBDEV, reporter);
        settings.check_subdev();
        if let Some(view) = T::EXTENSIONS.standards {
            standard::check(view(driver), 1, reporter);
        }
        let pads = driver.pads().len();
        let ports = T::EXTENSIONS.dv_timings.map(|view| view(driver).ports());
        let side = if T::FUNCTION == Function::DvEncoder {
            Side::Output
        } else {
            Side::Capture
        };
        dv::check::ports(ports, pads, side, settings);
        if pads > 64 || settings.name.as_c_str().is_empty() {
            return Err(invalid!(
                reporter,
                "a sub-device has no name, or more than 64 pads. Name it, or split it."
            ));
        }
        Ok(())
    }

    pub(crate) fn as_raw(&self) -> *mut bindings::v4l2_subdev {
        self.raw.get()
    }

    /// # Safety
    ///
    /// `raw` must be the sub-device of a `Context<T>` that lives for `'a`.
    pub(super) unsafe fn of<'a>(raw: *mut bindings::v4l2_subdev) -> &'a Self {
        // SAFETY: By the safety requirements. The sub-device begins the context.
        unsafe { &*raw.cast() }
    }

    /// Borrows the driver. Fails with `ENODEV` once the sub-device has been shut down.
    pub(super) fn enter(&self) -> Result<Entered<'_, T>> {
        let guard = self.controls.lock_driver();
        // SAFETY: By the type invariants, and because the result holds the lock.
        let inner = unsafe { &mut *self.inner.get() }.as_deref_mut();
        Ok(Entered {
            inner: inner.ok_or(ENODEV)?,
            context: self,
            _guard: guard,
        })
    }

    /// Fills in what does not depend on the operations.
    ///
    /// # Safety
    ///
    /// `raw` must have just been initialised.
    pub(super) unsafe fn describe(&self) -> Result {
        let raw = self.as_raw();
        // SAFETY: By the safety requirements. All that the sub-device points to is in the context.
        unsafe {
            copy_text(&mut (*raw).name, self.settings.name.as_c_str().to_bytes());
            (*raw).dev = raw_device(&self.device);
            (*raw).entity.function = T::FUNCTION as u32;
            (*raw).flags |= bindings::V4L2_SUBDEV_FL_HAS_DEVNODE;
            if self.has_controls {
                (*raw).ctrl_handler = self.controls.as_raw();
            }
            if self.has_controls || !self.events.offered().is_empty() {
                (*raw).flags |= bindings::V4L2_SUBDEV_FL_HAS_EVENTS;
            }
            if !self.enter()?.inner.driver.routes().is_empty() {
                (*raw).flags |= bindings::V4L2_SUBDEV_FL_STREAMS;
            }
            self.pads.give_to(raw.cast())
        }
    }
}

impl<T: Subdev> Receiver for Context<T> {
    unsafe fn with_driver(&self, call: &Call<'_>) -> Result {
        // SAFETY: By the safety requirements, the lock that protects the driver is held.
        let inner = unsafe { &mut *self.inner.get() }
            .as_deref_mut()
            .ok_or(ENODEV)?;
        let mut streams = inner.streams.iter_mut().map(|(_, stream)| stream);
        T::EXTENSIONS.control(&mut inner.driver, streams.next(), call)?;
        streams.try_for_each(|stream| {
            T::EXTENSIONS.update_stream(&mut inner.driver, Some(stream), call)
        })
    }
}
