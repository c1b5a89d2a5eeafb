// SPDX-License-Identifier: GPL-2.0

//! The `struct v4l2_device` that the nodes of a device share.

#[cfg(CONFIG_MEDIA_CONTROLLER)]
use crate::media::{
    device::MediaDevice,
    Topology, //
};
use crate::{
    bindings,
    sys::{
        copy_text,
        device_lock::DeviceGuard,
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
        CondVar,
        Mutex, //
    },
    types::Opaque, //
};

/// The registered nodes of a device.
struct Nodes {
    list: KVec<Arc<dyn Resource>>,
    /// The additions that are under way. `list` has room for each.
    adding: usize,
    is_closed: bool,
}

/// A `struct v4l2_device`. It lives as long as any of its nodes.
///
/// # Invariants
///
/// - `raw` is registered, and points to `media`.
/// - Until `nodes` is closed and has no addition under way, `device` has its driver and `module`
///   is loaded.
#[pin_data(PinnedDrop)]
pub(crate) struct V4l2Device {
    #[pin]
    raw: Opaque<bindings::v4l2_device>,
    device: ARef<Device>,
    module: *mut bindings::module,
    /// The name of the device's driver.
    pub(crate) driver: [u8; 16],
    /// The capabilities of all nodes together.
    pub(crate) capabilities: Atomic<u32>,
    /// Whether it has been shut down before the end of the device's probe.
    pub(crate) ended_in_probe: Atomic<bool>,
    /// No other lock is taken under this one, so a driver can add a node from any callback.
    #[pin]
    nodes: Mutex<Nodes>,
    #[pin]
    added: CondVar,
    #[cfg(CONFIG_MEDIA_CONTROLLER)]
    pub(crate) media: Arc<MediaDevice>,
    #[cfg(CONFIG_VIDEO_V4L2_SUBDEV_API)]
    #[pin]
    pub(crate) hub: crate::bridge::hub::Hub,
}

// SAFETY: The V4L2 core locks what changes in `raw`, and `module` is only passed on.
unsafe impl Send for V4l2Device {}

// SAFETY: As above.
unsafe impl Sync for V4l2Device {}

impl V4l2Device {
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
        #[cfg(CONFIG_MEDIA_CONTROLLER)]
        let media = MediaDevice::new(device, &driver)?;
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
                    #[cfg(CONFIG_MEDIA_CONTROLLER)]
                    (&raw mut (*slot).mdev).write(media.as_raw());
                    Ok::<(), Error>(())
                }),
                module: module.as_ptr(),
                driver,
                capabilities: Atomic::new(0),
                ended_in_probe: Atomic::new(false),
                nodes <- in_class!("Registration", Mutex::new, Nodes {
                    list: KVec::new(),
                    adding: 0,
                    is_closed: false,
                }),
                added <- in_class!("Registration::added", CondVar::new),
                #[cfg(CONFIG_VIDEO_V4L2_SUBDEV_API)]
                // SAFETY: `shut_down` closes it first. Without that call it has no part.
                hub <- unsafe { crate::bridge::hub::Hub::new(media.clone()) },
                #[cfg(CONFIG_MEDIA_CONTROLLER)]
                media,
            }),
            GFP_KERNEL,
        )
    }

    pub(crate) fn as_raw(&self) -> *mut bindings::v4l2_device {
        self.raw.get()
    }

    pub(crate) fn device(&self) -> *mut bindings::device {
        raw_device(&self.device)
    }

    pub(crate) fn try_lock_device(&self) -> Option<DeviceGuard<'_>> {
        DeviceGuard::try_new(&self.device)
    }

    /// Returns whether the probe of the device has yet to succeed.
    pub(crate) fn is_probing(&self) -> bool {
        // SAFETY: The device is valid. The function tests one pointer, which changes only at the end
        // of a probe and after the release of the device's resources.
        !unsafe { bindings::device_is_bound(self.device()) }
    }

    pub(crate) fn module(&self) -> *mut bindings::module {
        self.module
    }

    /// Calls `register`, and puts the node in the media graph if there is one.
    ///
    /// # Safety
    ///
    /// `register` must register `node`, which is filled in, with this device. The node must leave
    /// the graph before it is unregistered.
    pub(crate) unsafe fn register_node(
        &self,
        node: *mut bindings::video_device,
        function: u32,
        register: impl FnOnce() -> Result,
    ) -> Result {
        #[cfg(CONFIG_MEDIA_CONTROLLER)]
        // SAFETY: By the safety requirements.
        let register = || unsafe { self.media.add_node(node, function, register) };
        #[cfg(not(CONFIG_MEDIA_CONTROLLER))]
        let _ = (node, function);
        register()
    }

    /// Runs `add`, unless the shutdown has begun. That waits for it, and ends the node that it gives.
    pub(crate) fn adding(&self, add: impl FnOnce() -> Result<Option<Arc<dyn Resource>>>) -> Result {
        let mut nodes = self.nodes.lock();
        if nodes.is_closed {
            return Err(ENODEV);
        }
        let adding = nodes.adding + 1;
        nodes.list.reserve(adding, GFP_KERNEL)?;
        nodes.adding = adding;
        drop(nodes);

        let result = add();

        let mut nodes = self.nodes.lock();
        nodes.adding -= 1;
        self.added.notify_all();
        result?.map_or(Ok(()), |node| Ok(nodes.list.push_within_capacity(node)?))
    }

    /// Adds `node`, which `register` makes visible. The device is bound until it is shut down.
    ///
    /// If `register` fails, the node is shut down.
    pub(crate) fn add(
        &self,
        node: Arc<dyn Resource>,
        capabilities: u32,
        register: impl FnOnce() -> Result,
    ) -> Result {
        self.adding(|| {
            let nodes = self.nodes.lock();
            self.capabilities
                .store(self.capabilities.load(Relaxed) | capabilities, Relaxed);
            drop(nodes);
            register().inspect_err(|_| node.shut_down())?;
            Ok(Some(node))
        })
    }
}

#[cfg(CONFIG_MEDIA_CONTROLLER)]
impl V4l2Device {
    /// Adds `topology` to the graph, and shows that to userspace.
    pub(crate) fn register_media(&self, topology: &Topology<'_>) -> Result {
        // SAFETY: By the type invariants. `shut_down` waits for this, and unregisters it.
        let register = || unsafe { MediaDevice::register(&self.media, topology, self.module) };
        self.adding(|| {
            #[cfg(CONFIG_VIDEO_V4L2_SUBDEV_API)]
            self.hub.show()?;
            register().map(|()| None)
        })
    }
}

impl Resource for V4l2Device {
    fn has_nodes(&self) -> bool {
        self.capabilities.load(Relaxed) != 0
    }

    fn shut_down(&self) {
        self.ended_in_probe.store(self.is_probing(), Relaxed);
        let mut guard = self.nodes.lock();
        guard.is_closed = true;
        while guard.adding > 0 {
            self.added.wait(&mut guard);
        }
        let mut nodes = core::mem::take(&mut guard.list);
        drop(guard);

        #[cfg(CONFIG_VIDEO_V4L2_SUBDEV_API)]
        self.hub.close();
        #[cfg(CONFIG_MEDIA_CONTROLLER)]
        self.media.unregister();
        while let Some(node) = nodes.pop() {
            node.shut_down();
        }
    }
}

#[pinned_drop]
impl PinnedDrop for V4l2Device {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: `raw` is registered, and no node is left. It holds no reference to the device.
        unsafe {
            (*self.as_raw()).dev = core::ptr::null_mut();
            bindings::v4l2_device_unregister(self.as_raw());
        }
    }
}
