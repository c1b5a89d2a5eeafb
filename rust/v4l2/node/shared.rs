// SPDX-License-Identifier: GPL-2.0

//! A node whose files share one context, with one queue.

use crate::{
    bindings,
    buffer::{
        direction::Side,
        ledger::state::End, //
    },
    device::V4l2Device,
    node::{
        context::{
            Context,
            Holder,
            Locked,
            Role, //
        },
        settings::Node,
        sleep::{
            Sleeper,
            Step, //
        },
        video_device::{
            Derived,
            NodeInfo,
            Parts,
            VideoDevice, //
        }, //
    },
    sys::{
        raw_mutex::Proof,
        registry::Resource, //
    }, //
};
use kernel::{
    prelude::*,
    sync::Arc, //
};

/// A role whose context belongs to its node.
pub(crate) trait SharedRole: Role<Holder = SharedNode<Self>> {
    /// The side of the one queue.
    const SIDE: Side;
    /// Whether the stream can have a last buffer, at which `read()` ends it.
    const ENDS: bool;
    /// Whether [`SharedRole::opened_alone`] is called.
    const WATCHES_OPEN: bool;

    /// Acts on the opening of a file, while the node has no other.
    fn opened_alone(locked: &mut Locked<'_, Self>);

    /// Takes one step of a system sleep.
    fn sleep(locked: &mut Locked<'_, Self>, step: Step) -> Result;
}

/// A node that has a context.
#[repr(C)]
#[pin_data]
pub(crate) struct SharedNode<R: Role> {
    #[pin]
    video: VideoDevice,
    context: Context<R>,
}

// SAFETY: The type is `#[repr(C)]` and begins with a `VideoDevice`, and `add` puts it in an `Arc`.
unsafe impl<R: Role> Derived for SharedNode<R> {}

impl<R: Role> Holder<R> for SharedNode<R> {
    #[inline]
    unsafe fn context<'a>(file: *mut bindings::file) -> &'a Context<R> {
        // SAFETY: By the safety requirements.
        unsafe { &Self::of(file).context }
    }
}

impl<R: SharedRole> SharedNode<R> {
    const FILE_OPS: &'static bindings::v4l2_file_operations = &bindings::v4l2_file_operations {
        open: Some(Self::open),
        release: Some(release),
        read: Some(if R::ENDS { Self::read_to_last } else { read }),
        write: Some(write),
        poll: Some(bindings::vb2_fop_poll),
        mmap: Some(bindings::vb2_fop_mmap),
        ..VideoDevice::FILE_OPS
    };

    /// The ioctls that every such node has.
    pub(crate) const IOCTL_OPS: bindings::v4l2_ioctl_ops = bindings::v4l2_ioctl_ops {
        vidioc_reqbufs: Some(bindings::vb2_ioctl_reqbufs),
        vidioc_create_bufs: Some(bindings::vb2_ioctl_create_bufs),
        vidioc_remove_bufs: Some(bindings::vb2_ioctl_remove_bufs),
        vidioc_prepare_buf: Some(Self::prepare_buf),
        vidioc_querybuf: Some(bindings::vb2_ioctl_querybuf),
        vidioc_qbuf: Some(Self::qbuf),
        vidioc_dqbuf: Some(bindings::vb2_ioctl_dqbuf),
        vidioc_expbuf: Some(bindings::vb2_ioctl_expbuf),
        vidioc_streamon: Some(bindings::vb2_ioctl_streamon),
        vidioc_streamoff: Some(bindings::vb2_ioctl_streamoff),
        ..VideoDevice::IOCTL_OPS
    };

    /// Makes a node, and registers it.
    pub(crate) fn add(
        parent: &Arc<V4l2Device>,
        node: Node,
        info: &NodeInfo,
        state: KBox<R::State>,
        shared: Pin<KBox<R::Shared>>,
    ) -> Result {
        let Node {
            settings,
            controls,
            events,
        } = node;
        let controls = match settings.inherits_controls {
            true => Some(controls.keep(R::SERVED)),
            false => controls.finish(R::SERVED),
        };
        let this = Arc::pin_init(
            pin_init!(&this in Self {
                video <- VideoDevice::new(parent.clone(), settings, events),
                // SAFETY: `video` begins the same structure, and its lock has no destructor. The
                // last reference to a node is never dropped with that lock held.
                context: unsafe { Context::new(this.as_ptr().cast(), controls, state, shared) },
            }),
            GFP_KERNEL,
        )?;
        let parts = Parts {
            file_ops: Self::FILE_OPS,
            controls: this.context.raw_controls(),
            queue: this.context.queue(R::SIDE).ok_or(EINVAL)?.as_raw(),
        };
        // SAFETY: The queue and the controls are the node's own. `V4l2Device::add` makes sure that
        // `shut_down` follows, while the device is bound.
        parent.add(this.clone(), info.capabilities, || unsafe {
            let guard = this.video.lock_unused();
            this.context.set_up(&mut Proof::new(&this.video.lock))?;
            drop(guard);
            VideoDevice::register(&this, info, &parts)?;
            #[cfg(CONFIG_VIDEO_V4L2_SUBDEV_API)]
            this.video.join_bridge(this.clone())?;
            Ok(())
        })
    }

    /// # Safety
    ///
    /// Must only be called as the `open` operation of a `SharedNode<R>`.
    unsafe extern "C" fn open(file: *mut bindings::file) -> c_int {
        // SAFETY: By the safety requirements.
        let result = unsafe { bindings::v4l2_fh_open(file) };
        if result == 0 && R::WATCHES_OPEN {
            // SAFETY: The file is open now.
            let context = unsafe { Self::context(file) };
            let _guard = context.lock().lock();
            // SAFETY: The lock has just been taken, and the file has its handle.
            let (mut lock, is_alone) = unsafe {
                (
                    Proof::new(context.lock()),
                    bindings::v4l2_fh_is_singular((*file).private_data.cast()) != 0,
                )
            };
            if let (true, Ok(mut locked)) = (is_alone, context.enter(&mut lock)) {
                R::opened_alone(&mut locked);
            };
        }
        result
    }

    /// # Safety
    ///
    /// Must only be called as an ioctl operation of a `SharedNode<R>`.
    unsafe extern "C" fn qbuf(
        file: *mut bindings::file,
        handle: *mut c_void,
        buffer: *mut bindings::v4l2_buffer,
    ) -> c_int {
        // SAFETY: By the safety requirements the file is open, and the lock is held with nothing
        // borrowed. The arguments are passed on as they came.
        unsafe {
            let context = Self::context(file);
            if let Err(error) = context.await_fences(buffer, R::SIDE) {
                return error.to_errno();
            }
            context.queueing(&mut Proof::new(context.lock()), || {
                bindings::vb2_ioctl_qbuf(file, handle, buffer)
            })
        }
    }

    /// # Safety
    ///
    /// Must only be called as an ioctl operation of a `SharedNode<R>`.
    unsafe extern "C" fn prepare_buf(
        file: *mut bindings::file,
        handle: *mut c_void,
        buffer: *mut bindings::v4l2_buffer,
    ) -> c_int {
        // SAFETY: As in `qbuf`.
        unsafe {
            match Self::context(file).await_fences(buffer, R::SIDE) {
                Ok(()) => bindings::vb2_ioctl_prepare_buf(file, handle, buffer),
                Err(error) => error.to_errno(),
            }
        }
    }

    /// Does what `vb2_fop_read()` does, and ends the stream when it reads the last buffer.
    ///
    /// Both must happen under one hold of the lock: a reader that began to wait in between would wake
    /// up with a pointer to the freed state of `read()`.
    ///
    /// # Safety
    ///
    /// Must only be called as the `read` operation of a `SharedNode<R>`.
    unsafe extern "C" fn read_to_last(
        file: *mut bindings::file,
        data: *mut c_char,
        count: usize,
        position: *mut bindings::loff_t,
    ) -> isize {
        // SAFETY: By the safety requirements, the file is open.
        let context = unsafe { Self::context(file) };
        let (Some(queue), Ok(_guard)) =
            (context.queue(R::SIDE), context.lock().lock_interruptible())
        else {
            return ERESTARTSYS.to_errno() as isize;
        };
        let raw = queue.as_raw();
        // SAFETY: The file keeps its node and that node's queue valid. The queue is used with its
        // lock held, and with nothing borrowed.
        let result = unsafe {
            if !(*raw).owner.is_null() && (*raw).owner.cast() != (*file).private_data {
                return EBUSY.to_errno() as isize;
            }
            (*raw).owner = (*file).private_data.cast();
            let nonblocking = (*file).f_flags & bindings::O_NONBLOCK != 0;
            let result = bindings::vb2_read(raw, data, count, position, nonblocking.into());
            // Nothing is finished after the last buffer, so this was it if none is left.
            let is_marked = queue.ledger().ending() == Some(End::Marked);
            if result == 0 && count > 0 && is_marked && !queue.has_done_buffers() {
                bindings::vb2_queue_release(raw);
            }
            if !bindings::vb2_is_busy(raw) {
                (*raw).owner = core::ptr::null_mut();
            }
            result
        };
        context.video().explain(result as isize)
    }
}

#[cfg(CONFIG_VIDEO_V4L2_SUBDEV_API)]
impl<R: Role> crate::bridge::heirs::Heir for SharedNode<R> {
    unsafe fn inherit(&self, from: *mut bindings::v4l2_ctrl_handler) -> Result {
        // SAFETY: By the safety requirements.
        unsafe { self.video.inherit(from) }
    }

    unsafe fn disinherit(&self, from: *mut bindings::v4l2_ctrl_handler) {
        // SAFETY: By the safety requirements.
        unsafe { self.video.disinherit(from) };
    }
}

/// # Safety
///
/// Must only be called as a file operation of a [`SharedNode`].
unsafe extern "C" fn release(file: *mut bindings::file) -> c_int {
    // SAFETY: By the safety requirements, the file is open and has its handle.
    unsafe {
        let video = VideoDevice::of(file);
        if video.settings.inherits_controls {
            // The core would do this without the lock, while a control may be going away.
            let _guard = video.lock.lock();
            bindings::v4l2_event_unsubscribe_all((*file).private_data.cast());
        }
        bindings::vb2_fop_release(file)
    }
}

/// # Safety
///
/// Must only be called as a file operation of a [`SharedNode`].
unsafe extern "C" fn read(
    file: *mut bindings::file,
    data: *mut c_char,
    count: usize,
    position: *mut bindings::loff_t,
) -> isize {
    // SAFETY: By the safety requirements. The arguments are passed on as they came.
    unsafe { VideoDevice::of(file).explain(bindings::vb2_fop_read(file, data, count, position)) }
}

/// # Safety
///
/// Must only be called as a file operation of a [`SharedNode`].
unsafe extern "C" fn write(
    file: *mut bindings::file,
    data: *const c_char,
    count: usize,
    position: *mut bindings::loff_t,
) -> isize {
    // SAFETY: By the safety requirements. The arguments are passed on as they came.
    unsafe { VideoDevice::of(file).explain(bindings::vb2_fop_write(file, data, count, position)) }
}

impl<R: SharedRole> Sleeper for SharedNode<R> {
    fn sleep(&self, step: Step) -> Result {
        let _guard = self.video.lock.lock();
        // SAFETY: The lock has just been taken.
        let mut lock = unsafe { Proof::new(&self.video.lock) };
        let locked = self.context.enter(&mut lock);
        locked.map_or(Ok(()), |mut locked| R::sleep(&mut locked, step))
    }
}

impl<R: Role> Resource for SharedNode<R> {
    fn shut_down(&self) {
        let guard = self.video.unregister_and_lock();
        // SAFETY: The lock has just been taken.
        let mut lock = unsafe { Proof::new(&self.video.lock) };
        let state = self.context.shut_down(&mut lock);
        drop(guard);
        drop(state);
    }
}
