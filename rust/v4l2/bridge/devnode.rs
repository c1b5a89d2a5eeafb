// SPDX-License-Identifier: GPL-2.0

//! Lets the node of a sub-device outlive that sub-device.
//!
//! The V4L2 core lets an open file use the `struct v4l2_subdev` and its controls until it is closed, and
//! does not wait for an ioctl when the sub-device is unregistered. It also makes no new node while the
//! old one is open. So the node gets a gate around its file operations, and [`detach`] cuts it off.

use crate::{
    bindings,
    sys::{
        in_class,
        raw_mutex::RawMutex, //
    }, //
};
use kernel::{
    container_of,
    error::to_result,
    prelude::*,
    sync::atomic::{
        Acquire,
        Atomic,
        Release, //
    },
    time::{
        delay::fsleep,
        Delta, //
    },
    types::Opaque, //
};

type Operations = bindings::v4l2_file_operations;

/// Guards one node.
///
/// # Invariants
///
/// From [`Gate::install`] on, the node owns the gate and has `ops` as its operations.
#[pin_data]
pub(crate) struct Gate {
    /// Is held during every file operation of the core.
    #[pin]
    lock: RawMutex,
    #[pin]
    ops: Opaque<Operations>,
    core_ops: Opaque<*const Operations>,
    core_release: Opaque<Option<unsafe extern "C" fn(*mut bindings::video_device)>>,
    /// The V4L2 device of a node that a Rust bridge has made.
    #[pin]
    host: Opaque<bindings::v4l2_device>,
}

impl Gate {
    fn new() -> Result<Pin<KBox<Self>>> {
        let gate = pin_init!(Self {
            lock <- in_class!("subdev::Gate", RawMutex::new),
            ops: Opaque::new(Operations {
                open: Some(Self::open),
                release: Some(Self::close),
                poll: Some(Self::poll),
                unlocked_ioctl: Some(Self::ioctl),
                #[cfg(CONFIG_COMPAT)]
                compat_ioctl32: Some(Self::compat_ioctl),
                ..Default::default()
            }),
            core_ops: Opaque::zeroed(),
            core_release: Opaque::zeroed(),
            host: Opaque::zeroed(),
        });
        KBox::pin_init(gate, GFP_KERNEL)
    }

    /// Makes the node of a sub-device, and returns its minor number.
    ///
    /// # Safety
    ///
    /// `subdev` must be registered, and have no node. [`detach`] must precede its release.
    pub(super) unsafe fn make_node(subdev: *mut bindings::v4l2_subdev) -> Result<u32> {
        let this = Self::new()?;
        // SAFETY: By the safety requirements. The node owns the gate, and so keeps its host.
        unsafe {
            to_result(bindings::make_subdev_node(subdev, this.host.get()))?;
            Self::install(this, (*subdev).devnode);
            Ok((*(*subdev).devnode).minor as u32)
        }
    }

    /// Guards a node that a C bridge has made, unless that has been done.
    ///
    /// # Safety
    ///
    /// `node` must be that of a sub-device, and be opened by the caller. Calls must not overlap, and
    /// [`detach`] must precede the release of the sub-device.
    pub(crate) unsafe fn adopt(node: *mut bindings::video_device) -> Result {
        // SAFETY: By the safety requirements.
        unsafe {
            if Self::of(node).is_none() {
                Self::install(Self::new()?, node);
            }
        }
        Ok(())
    }

    /// # Safety
    ///
    /// `node` must be that of a sub-device, with no gate, and must not be released meanwhile.
    unsafe fn install(this: Pin<KBox<Self>>, node: *mut bindings::video_device) {
        // SAFETY: By the safety requirements. The gate is complete before the node points to it, and
        // this module stays until the node is released.
        unsafe {
            bindings::pin_framework();
            this.core_ops.get().write((*node).fops);
            this.core_release
                .get()
                .write((*node).release.replace(Self::release));
            let ops = this.ops.get().cast_const();
            // INVARIANT: The node now owns the gate.
            let _ = KBox::into_raw(Pin::into_inner_unchecked(this));
            Atomic::from_ptr(&raw mut (*node).fops).store(ops, Release);
        }
    }

    /// # Safety
    ///
    /// `node` must be that of a sub-device, and stay valid for `'a`.
    #[inline(never)]
    unsafe fn of<'a>(node: *mut bindings::video_device) -> Option<&'a Self> {
        // SAFETY: By the safety requirements. Only a gate has this function in its operations.
        unsafe {
            let ops = Atomic::from_ptr(&raw mut (*node).fops).load(Acquire);
            let is_gate = (*ops).open.map(|open| open as usize) == Some(Self::open as usize);
            is_gate.then(|| &*container_of!(Opaque::cast_from(ops), Self, ops))
        }
    }

    /// Runs `f` on the operations of the core, with the gate held. It also learns whether the node is
    /// still registered.
    ///
    /// # Safety
    ///
    /// Must be called from a file operation of a gate.
    unsafe fn guard<R>(
        file: *mut bindings::file,
        f: impl FnOnce(&Operations, bool) -> Option<R>,
    ) -> Option<R> {
        // SAFETY: By the safety requirements the node is valid, and its gate has been installed.
        unsafe {
            let node = bindings::video_devdata(file);
            let this = Self::of(node)?;
            let _guard = this.lock.lock();
            f(&**this.core_ops.get(), bindings::video_is_registered(node))
        }
    }

    /// # Safety
    ///
    /// Must only be called as a file operation of a gate.
    unsafe extern "C" fn open(file: *mut bindings::file) -> c_int {
        // SAFETY: By the safety requirements. The sub-device is there while the node is registered.
        let result = unsafe {
            Self::guard(file, |ops, is_there| {
                Some(ops.open.filter(|_| is_there)?(file))
            })
        };
        result.unwrap_or(ENODEV.to_errno())
    }

    /// # Safety
    ///
    /// See [`Gate::open`].
    unsafe extern "C" fn close(file: *mut bindings::file) -> c_int {
        // SAFETY: By the safety requirements. The node has its sub-device, or has been detached.
        unsafe { Self::guard(file, |ops, _| Some(ops.release?(file))) }.unwrap_or(0)
    }

    /// # Safety
    ///
    /// See [`Gate::open`].
    unsafe extern "C" fn poll(
        file: *mut bindings::file,
        table: *mut bindings::poll_table,
    ) -> bindings::__poll_t {
        // SAFETY: As in `close`.
        unsafe { Self::guard(file, |ops, _| Some(ops.poll?(file, table))) }
            .unwrap_or(bindings::POLLERR)
    }

    /// # Safety
    ///
    /// See [`Gate::open`].
    #[cfg(CONFIG_COMPAT)]
    unsafe extern "C" fn compat_ioctl(
        file: *mut bindings::file,
        command: c_uint,
        argument: c_ulong,
    ) -> c_long {
        // SAFETY: As in `close`.
        let result = unsafe {
            Self::guard(file, |ops, _| {
                Some(ops.compat_ioctl32?(file, command, argument))
            })
        };
        result.unwrap_or(ENOTTY.to_errno() as c_long)
    }

    /// Passes `VIDIOC_DQEVENT` on only once it cannot block, since it would hold the gate for ever.
    ///
    /// # Safety
    ///
    /// See [`Gate::open`].
    unsafe extern "C" fn ioctl(
        file: *mut bindings::file,
        command: c_uint,
        argument: c_ulong,
    ) -> c_long {
        // SAFETY: By the safety requirements the file has its handle. The core checks under the gate
        // that the node is registered, and the sub-device is there while it is.
        unsafe {
            let handle = (*file).private_data.cast::<bindings::v4l2_fh>();
            let would_block = || {
                let subdev = (*(*handle).vdev)
                    .dev
                    .driver_data
                    .cast::<bindings::v4l2_subdev>();
                bindings::v4l2_translate_cmd(command) == bindings::VIDIOC_DQEVENT
                    && (*subdev).flags & bindings::V4L2_SUBDEV_FL_HAS_EVENTS != 0
                    && bindings::v4l2_event_pending(handle) == 0
            };
            loop {
                let call = |ops: &Operations, _| {
                    Some(ops.unlocked_ioctl.filter(|_| !would_block())?(
                        file, command, argument,
                    ))
                };
                if let Some(result) = Self::guard(file, call) {
                    return result;
                }
                if let error @ ..0 = bindings::wait_for_event(file) {
                    return error as c_long;
                }
            }
        }
    }

    /// # Safety
    ///
    /// Must only be called as the release function of a node that has a gate.
    unsafe extern "C" fn release(node: *mut bindings::video_device) {
        // SAFETY: By the type invariants the node owned the gate, and `install` has pinned this module.
        unsafe {
            let this = KBox::from_raw(
                container_of!(Opaque::cast_from((*node).fops), Self, ops).cast_mut(),
            );
            if let Some(release) = *this.core_release.get() {
                release(node);
            }
            drop(this);
            bindings::unpin_framework();
        }
    }
}

/// Unregisters the node of `subdev`, if it has one, and has its files let go of the sub-device.
///
/// `last_use` runs once no file can reach the sub-device, and before the node can be freed.
///
/// # Safety
///
/// Must be called from the `unregistered` operation of `subdev`. Each file that has been opened on its
/// node must have a gate.
pub(crate) unsafe fn detach(subdev: *mut bindings::v4l2_subdev, last_use: impl FnOnce()) {
    // SAFETY: By the safety requirements. The reference keeps the node until the end. Without a gate it
    // has no open file, and with it none comes or goes meanwhile.
    unsafe {
        let node = (*subdev).devnode;
        if node.is_null() {
            return last_use();
        }
        let device = bindings::get_device(&raw mut (*node).dev);
        bindings::video_unregister_device(node);
        // The first `open()` may be on its way to a gate.
        for _ in 0..1000 {
            if Gate::of(node).is_some() || bindings::count_references(device) == 1 {
                break;
            }
            fsleep(Delta::from_millis(1));
        }
        let guard = Gate::of(node).map(|gate| gate.lock.lock());
        bindings::orphan_subdev_node(node, subdev);
        drop(guard);
        last_use();
        bindings::put_device(device);
    }
}
