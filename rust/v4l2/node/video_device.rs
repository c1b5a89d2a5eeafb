// SPDX-License-Identifier: GPL-2.0

//! The `struct video_device`, and what all nodes do alike.

use crate::{
    bindings,
    device::V4l2Device,
    event::{
        Audience,
        Events, //
    },
    node::{
        bus_info,
        settings::Settings,
        sleep::{
            SleepOps,
            Sleeper, //
        }, //
    },
    sys::{
        in_class,
        raw_mutex::{
            MutexGuard,
            RawMutex, //
        }, //
    }, //
};
use core::ptr;
use kernel::{
    error::{
        from_result,
        to_result, //
    },
    ioctl::_IOC_NR,
    prelude::*,
    sync::{
        atomic::Relaxed,
        Arc, //
    },
    types::Opaque, //
};

/// How a role presents its node to the V4L2 core.
pub(crate) struct NodeInfo {
    /// The `enum vfl_devnode_type`.
    pub(crate) class: bindings::vfl_devnode_type,
    pub(crate) direction: bindings::vfl_devnode_direction,
    pub(crate) capabilities: u32,
    /// The `tvnorms` of the node.
    pub(crate) norms: bindings::v4l2_std_id,
    /// The `MEDIA_ENT_F_*` of the entity between the two ends of a mem2mem node.
    pub(crate) function: u32,
    /// Must be made from the `IOCTL_OPS` of the role's kind of node, and the role's own ioctls.
    pub(crate) ioctl_ops: &'static bindings::v4l2_ioctl_ops,
}

/// What the `struct video_device` points to in the node around it.
pub(super) struct Parts {
    pub(super) file_ops: &'static bindings::v4l2_file_operations,
    pub(super) controls: *mut bindings::v4l2_ctrl_handler,
    pub(super) queue: *mut bindings::vb2_queue,
}

/// A node structure that begins with a [`VideoDevice`].
///
/// # Safety
///
/// The type must be `#[repr(C)]` with a `VideoDevice` as its first field, and must live in an `Arc`.
pub(super) unsafe trait Derived: Sized {
    /// Returns the node of an open file.
    ///
    /// # Safety
    ///
    /// `file` must be open on a node of this type for `'a`, and have its file handle.
    #[inline]
    unsafe fn of<'a>(file: *mut bindings::file) -> &'a Self {
        // SAFETY: The open file keeps the `struct video_device` alive, which begins the node.
        unsafe {
            &*(*(*file).private_data.cast::<bindings::v4l2_fh>())
                .vdev
                .cast()
        }
    }

    #[inline]
    fn video(&self) -> &VideoDevice {
        // SAFETY: By the safety requirements of the trait.
        unsafe { &*ptr::from_ref(self).cast() }
    }
}

/// A `struct video_device`, and the first field of every node.
///
/// # Invariants
///
/// From its registration to its release, `raw` owns a reference to the node.
#[repr(C)]
#[pin_data]
pub(crate) struct VideoDevice {
    #[pin]
    raw: Opaque<bindings::video_device>,
    #[pin]
    pub(super) lock: RawMutex,
    /// Keeps a pending event from being taken between two steps of [`VideoDevice::dequeue_event`].
    #[pin]
    event_lock: RawMutex,
    /// Each node has its own priorities, because its stream is independent of the others.
    #[pin]
    priorities: Opaque<bindings::v4l2_prio_state>,
    pub(super) parent: Arc<V4l2Device>,
    pub(super) settings: Settings,
    pub(super) events: Events,
}

// SAFETY: The V4L2 core locks what changes in the C structures.
unsafe impl Send for VideoDevice {}

// SAFETY: As above.
unsafe impl Sync for VideoDevice {}

impl VideoDevice {
    pub(super) fn new(
        parent: Arc<V4l2Device>,
        settings: Settings,
        events: Events,
    ) -> impl PinInit<Self> {
        pin_init!(Self {
            // SAFETY: `slot` is valid for writes.
            raw <- Opaque::ffi_init(|slot: *mut bindings::video_device| unsafe { slot.write_bytes(0, 1) }),
            lock <- in_class!("Node", RawMutex::new),
            event_lock <- in_class!("Node::event_lock", RawMutex::new),
            priorities: Opaque::zeroed(),
            parent,
            settings,
            events,
        })
    }

    pub(super) fn as_raw(&self) -> *mut bindings::video_device {
        self.raw.get()
    }

    pub(super) fn is_registered(&self) -> bool {
        // SAFETY: The structure is valid.
        unsafe { bindings::video_is_registered(self.as_raw()) }
    }

    /// Makes the node visible to userspace. Unregistering must follow also a failure.
    ///
    /// # Safety
    ///
    /// Must be called at most once, from [`V4l2Device::add`]. The operations in `info` and `parts`
    /// must be for an `N`, and the other pointers must be null or live as long as `node`.
    pub(super) unsafe fn register<N: Derived + Sleeper>(
        node: &Arc<N>,
        info: &NodeInfo,
        parts: &Parts,
    ) -> Result {
        /// # Safety
        ///
        /// Must only be called as the release function of the `struct video_device` of an `N`.
        unsafe extern "C" fn release<N>(raw: *mut bindings::video_device) {
            // SAFETY: By the type invariants, `raw` owned this reference to the node it begins.
            drop(unsafe { Arc::from_raw(raw.cast::<N>()) });
        }

        let video = node.video();
        // SAFETY: By the safety requirements. `release` cannot run before `unregister`. The
        // structure begins an `N`, as the device type needs.
        let result = unsafe {
            (*video.as_raw()).dev.type_ = SleepOps::<N>::DEVICE_TYPE;
            video.publish(info, parts, release::<N>)
        };
        if video.is_registered() {
            // INVARIANT: `raw` now owns a reference.
            let _ = Arc::into_raw(node.clone());
        }
        result
    }

    /// # Safety
    ///
    /// Must only be called by [`VideoDevice::register`].
    unsafe fn publish(
        &self,
        info: &NodeInfo,
        parts: &Parts,
        release: unsafe extern "C" fn(*mut bindings::video_device),
    ) -> Result {
        let raw = self.as_raw();
        // SAFETY: Nothing else uses `raw` yet, and all that it points to lives as long as it does.
        // The owning module is pinned by each open file. `unregister` leaves the graph first.
        unsafe {
            let (from, to) = (self.settings.name.to_raw(), &mut (*raw).name);
            to[..from.len()].copy_from_slice(&from);
            (*raw).fops = parts.file_ops;
            (*raw).ioctl_ops = info.ioctl_ops;
            (*raw).device_caps = info.capabilities;
            (*raw).tvnorms = info.norms;
            (*raw).vfl_dir = info.direction;
            (*raw).ctrl_handler = parts.controls;
            (*raw).queue = parts.queue;
            (*raw).v4l2_dev = self.parent.as_raw();
            (*raw).prio = self.priorities.get();
            (*raw).lock = self.lock.as_raw();
            (*raw).release = Some(release);
            let register = || {
                to_result(bindings::video_register(
                    raw,
                    info.class,
                    self.parent.module(),
                ))
            };
            self.parent.register_node(raw, info.function, register)?;
            self.events.aim(Audience::Node(raw));
        }
        Ok(())
    }

    /// Hides the node, if it is registered. From now on its files give `ENODEV`.
    fn unregister(&self) {
        #[cfg(CONFIG_MEDIA_CONTROLLER)]
        self.parent.media.remove_node(self.as_raw());
        // SAFETY: The structure is valid, and the caller's reference to the node keeps it so, even
        // if this releases it.
        unsafe {
            self.events.aim(Audience::Nobody);
            bindings::video_unregister_device(self.as_raw());
        }
    }

    /// Takes the lock of a node that has no file yet.
    ///
    /// A callback of another node may be adding this one. Lockdep cannot tell the two locks apart,
    /// and does not look at one that was free.
    pub(super) fn lock_unused(&self) -> MutexGuard<'_> {
        self.lock.try_lock().unwrap_or_else(|| self.lock.lock())
    }

    /// Unregisters the node, and takes its lock.
    pub(super) fn unregister_and_lock(&self) -> MutexGuard<'_> {
        let was_registered = self.is_registered();
        self.unregister();
        match was_registered {
            true => self.lock.lock(),
            false => self.lock_unused(),
        }
    }

    /// Blames an error on the removal of the node, if it is gone.
    ///
    /// A sleeper that the removal wakes would otherwise get videobuf2's `EINVAL`.
    #[inline]
    pub(super) fn explain(&self, result: isize) -> isize {
        if result < 0 && !self.is_registered() {
            return ENODEV.to_errno() as isize;
        }
        result
    }

    /// Runs `VIDIOC_DQEVENT` only once it cannot block.
    ///
    /// `v4l2_event_dequeue()` would sleep on after the node has been unregistered.
    ///
    /// # Safety
    ///
    /// The arguments must be those of an ioctl on this node.
    unsafe fn dequeue_event(
        &self,
        file: *mut bindings::file,
        command: c_uint,
        argument: c_ulong,
    ) -> Result<isize> {
        // SAFETY: By the safety requirements, the file is open and has its handle.
        unsafe {
            let handle = (*file).private_data.cast();
            loop {
                let held = self.event_lock.lock_interruptible()?;
                if bindings::v4l2_event_pending(handle) != 0 {
                    return Ok(bindings::video_ioctl2(file, command, argument));
                }
                drop(held);
                to_result(bindings::wait_for_event(file))?;
            }
        }
    }

    /// # Safety
    ///
    /// Must only be called as a file operation of a node.
    pub(super) unsafe extern "C" fn ioctl(
        file: *mut bindings::file,
        command: c_uint,
        argument: c_ulong,
    ) -> c_long {
        // SAFETY: By the safety requirements. The arguments are passed on as they came.
        unsafe {
            let number = _IOC_NR(command);
            if number == _IOC_NR(bindings::VIDIOC_DQEVENT)
                || number == _IOC_NR(bindings::VIDIOC_UNSUBSCRIBE_EVENT)
            {
                return Self::event_ioctl(file, command, argument);
            }
            match bindings::video_ioctl2(file, command, argument) {
                result @ 0.. => result,
                error => Self::of(file).explain(error),
            }
        }
    }

    /// Runs an ioctl that may take or drop an event. It is apart, to keep the others short.
    ///
    /// # Safety
    ///
    /// The arguments must be those of an ioctl on a node.
    #[cold]
    #[inline(never)]
    unsafe fn event_ioctl(file: *mut bindings::file, command: c_uint, argument: c_ulong) -> c_long {
        // SAFETY: By the safety requirements. The arguments are passed on as they came.
        unsafe {
            let this = Self::of(file);
            let is = |wanted: u32| bindings::v4l2_translate_cmd(command) == wanted;
            let result = if is(bindings::VIDIOC_DQEVENT) {
                this.dequeue_event(file, command, argument)
            } else if is(bindings::VIDIOC_UNSUBSCRIBE_EVENT) {
                let held = this.event_lock.lock_interruptible();
                held.map(|_held| bindings::video_ioctl2(file, command, argument))
            } else {
                Ok(bindings::video_ioctl2(file, command, argument))
            };
            this.explain(result.unwrap_or_else(|error| error.to_errno() as isize))
        }
    }

    /// # Safety
    ///
    /// Must only be called as an ioctl operation of a node.
    unsafe extern "C" fn querycap(
        file: *mut bindings::file,
        _: *mut c_void,
        answer: *mut bindings::v4l2_capability,
    ) -> c_int {
        // SAFETY: By the safety requirements, the file is open and the argument is the call's own.
        let (this, answer) = unsafe { (Self::of(file), &mut *answer) };
        answer.driver = this.parent.driver;
        answer.card = this.settings.card.to_raw();
        answer.capabilities |= this.parent.capabilities.load(Relaxed);
        // SAFETY: The parent keeps its device. The index is set before the node can be opened.
        unsafe {
            let index = (*this.as_raw()).index as u8;
            bus_info::complete(answer, this.parent.device(), this.settings.name, index);
        }
        0
    }

    /// # Safety
    ///
    /// Must only be called as an ioctl operation of a node.
    unsafe extern "C" fn subscribe_event(
        handle: *mut bindings::v4l2_fh,
        request: *const bindings::v4l2_event_subscription,
    ) -> c_int {
        // SAFETY: By the safety requirements, the file is open and the argument is the call's own.
        from_result(|| unsafe {
            let this = &*(*handle).vdev.cast::<Self>();
            this.events
                .offered()
                .subscribe(handle, &*request)
                .map(|()| 0)
        })
    }

    /// The ioctls that every node has.
    pub(super) const IOCTL_OPS: bindings::v4l2_ioctl_ops = bindings::v4l2_ioctl_ops {
        vidioc_querycap: Some(Self::querycap),
        vidioc_log_status: Some(bindings::v4l2_ctrl_log_status),
        vidioc_subscribe_event: Some(Self::subscribe_event),
        vidioc_unsubscribe_event: Some(bindings::v4l2_event_unsubscribe),
        // SAFETY: All fields are optional function pointers.
        ..unsafe { core::mem::zeroed() }
    };

    /// The file operations that every node has.
    pub(super) const FILE_OPS: bindings::v4l2_file_operations = bindings::v4l2_file_operations {
        unlocked_ioctl: Some(Self::ioctl),
        // The core uses this for private ioctls, whose arguments have one layout.
        #[cfg(CONFIG_COMPAT)]
        compat_ioctl32: Some(Self::ioctl),
        // SAFETY: All fields are raw or optional pointers.
        ..unsafe { core::mem::zeroed() }
    };
}

// SAFETY: A `VideoDevice` trivially begins with one, and only exists inside a node.
unsafe impl Derived for VideoDevice {}
