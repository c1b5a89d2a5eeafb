// SPDX-License-Identifier: GPL-2.0

//! The `struct v4l2_device` that the nodes of a device share.

use crate::{
    bindings,
    sys::{
        copy_text,
        in_class,
        raw_device,
        registry::Resource, //
    }, //
};
use kernel::{
    device::{
        Bound,
        Device, //
    },
    error::to_result,
    prelude::*,
    sync::{
        aref::ARef,
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc,
        Mutex, //
    },
    types::Opaque, //
};

/// What the media graph shows of a node.
#[derive(Clone, Copy)]
#[cfg_attr(not(CONFIG_MEDIA_CONTROLLER), allow(dead_code))]
pub(super) struct Devnode {
    pub(super) name: [u8; 32],
    pub(super) class: bindings::vfl_devnode_type,
    pub(super) direction: bindings::vfl_devnode_direction,
    pub(super) minor: u32,
}

/// A V4L2 device. It lives as long as any of its nodes.
///
/// # Invariants
///
/// - `raw` is registered.
/// - While `nodes` is `Some`, `device` is bound and `module` is loaded.
#[pin_data(PinnedDrop)]
pub(crate) struct Parent {
    #[pin]
    raw: Opaque<bindings::v4l2_device>,
    device: ARef<Device>,
    module: *mut bindings::module,
    /// The name of the device's driver.
    pub(super) driver: [u8; 16],
    /// The capabilities of all nodes together.
    pub(super) capabilities: Atomic<u32>,
    /// The registered nodes, until the shutdown.
    #[pin]
    nodes: Mutex<Option<KVec<Arc<dyn Resource>>>>,
    /// The same nodes, until a media device takes the list.
    #[pin]
    roster: Mutex<Option<KVec<Devnode>>>,
}

// SAFETY: The V4L2 core locks what changes in `raw`, and `module` is only passed on.
unsafe impl Send for Parent {}

// SAFETY: As above.
unsafe impl Sync for Parent {}

impl Parent {
    /// Makes a V4L2 device.
    ///
    /// # Safety
    ///
    /// Before a node is added, the caller must have made sure that [`Resource::shut_down`] is
    /// called before `device` is unbound or `module` is unloaded.
    pub(crate) unsafe fn new(device: &Device<Bound>, module: &ThisModule) -> Result<Arc<Self>> {
        let mut driver = [0; 16];
        // SAFETY: The device is bound, so the name of its driver is valid.
        let name = unsafe { CStr::from_char_ptr(bindings::dev_driver_string(raw_device(device))) };
        copy_text(&mut driver, name.to_bytes());
        Arc::pin_init(
            try_pin_init!(Self {
                device: device.into(),
                // SAFETY: `slot` is valid for writes. Given a device, `v4l2_device_register` would
                // take over its driver data, which belongs to the bus abstraction. So it gets a
                // name only, and the device is filled in afterwards, kept alive by `self.device`.
                raw <- Opaque::try_ffi_init(|slot: *mut bindings::v4l2_device| unsafe {
                    slot.write_bytes(0, 1);
                    copy_text(&mut (*slot).name, device.name().to_bytes());
                    to_result(bindings::v4l2_device_register(core::ptr::null_mut(), slot))?;
                    (*slot).dev = raw_device(device);
                    Ok::<(), Error>(())
                }),
                module: module.as_ptr(),
                driver,
                capabilities: Atomic::new(0),
                nodes <- in_class!("Registration", Mutex::new, Some(KVec::new())),
                roster <- in_class!("Registration::roster", Mutex::new, Some(KVec::new())),
            }),
            GFP_KERNEL,
        )
    }

    pub(super) fn as_raw(&self) -> *mut bindings::v4l2_device {
        self.raw.get()
    }

    pub(crate) fn device(&self) -> *mut bindings::device {
        raw_device(&self.device)
    }

    pub(super) fn module(&self) -> *mut bindings::module {
        self.module
    }

    /// Adds `node`, which `register` makes visible. The device is bound until it is shut down.
    ///
    /// After a failure, the node has been shut down.
    pub(super) fn add(
        &self,
        node: Arc<dyn Resource>,
        capabilities: u32,
        register: impl FnOnce() -> Result,
    ) -> Result {
        let mut nodes = self.nodes.lock();
        let result = nodes
            .as_mut()
            .get_mut()
            .as_mut()
            .ok_or(ENODEV)
            .and_then(|nodes| {
                nodes.reserve(1, GFP_KERNEL)?;
                self.capabilities
                    .store(self.capabilities.load(Relaxed) | capabilities, Relaxed);
                register()?;
                Ok(nodes.push_within_capacity(node.clone())?)
            });
        result.inspect_err(|_| node.shut_down())
    }
}

#[cfg(CONFIG_MEDIA_CONTROLLER)]
impl Parent {
    /// Notes a node for the media graph. Fails with `EBUSY` if that has been made already.
    pub(super) fn enrol(&self, node: Devnode) -> Result {
        Ok(self
            .roster
            .lock()
            .as_mut()
            .get_mut()
            .as_mut()
            .ok_or(EBUSY)?
            .push(node, GFP_KERNEL)?)
    }

    /// Returns the nodes for the media graph, once.
    pub(super) fn close_roster(&self) -> Result<KVec<Devnode>> {
        self.roster.lock().take().ok_or(EBUSY)
    }
}

impl Resource for Parent {
    fn shut_down(&self) {
        let mut guard = self.nodes.lock();
        let mut nodes = guard.take().unwrap_or_default();
        while let Some(node) = nodes.pop() {
            node.shut_down();
        }
    }
}

#[pinned_drop]
impl PinnedDrop for Parent {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: `raw` is registered, and no node is left. It holds no reference to the device.
        unsafe {
            (*self.as_raw()).dev = core::ptr::null_mut();
            bindings::v4l2_device_unregister(self.as_raw());
        }
    }
}
