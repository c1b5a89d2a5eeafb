// SPDX-License-Identifier: GPL-2.0

//! The waits of an ioctl that must not hold up the other files of its node, or its removal.

use crate::{
    bindings,
    buffer::{
        allocator::sealed::Allocator as _,
        direction::Side, //
    },
    node::{
        context::{
            Context,
            Role, //
        },
        video_device::VideoDevice, //
    },
    sys::{
        device_lock::DeviceGuard,
        raw_mutex::Proof, //
    }, //
};
use kernel::{
    error::to_result,
    prelude::*,
    time::{
        delay::fsleep,
        Delta, //
    }, //
};

impl VideoDevice {
    /// Takes the lock of the parent device, while the node's is held. Fails once the node has gone.
    ///
    /// An unbind takes the two in the other order, after it has unregistered the node. So if this
    /// succeeds, the device is bound and has all its resources.
    pub(super) fn lock_parent(&self, _lock: &mut Proof) -> Result<DeviceGuard<'_>> {
        loop {
            match (self.parent.try_lock_device(), self.is_registered()) {
                (_, false) => return Err(ENODEV),
                (Some(guard), true) => return Ok(guard),
                (None, true) => fsleep(Delta::from_millis(1)),
            }
        }
    }

    /// Runs `wait` without the node's lock. Fails if the node has gone meanwhile.
    ///
    /// # Safety
    ///
    /// The lock must be held, with nothing that it protects borrowed.
    pub(super) unsafe fn unlocked(&self, wait: impl FnOnce()) -> Result {
        // SAFETY: By the safety requirements. The caller gets the lock back.
        unsafe {
            bindings::mutex_unlock(self.lock.as_raw());
            wait();
            bindings::mutex_lock(self.lock.as_raw());
        }
        self.is_registered().then_some(()).ok_or(ENODEV)
    }

    /// # Safety
    ///
    /// See [`Context::await_fences`].
    #[inline(never)]
    unsafe fn await_dma_bufs(&self, buffer: *const bindings::v4l2_buffer, side: Side) -> Result {
        // SAFETY: By the safety requirements. For these two types, the core has copied in `length`
        // planes.
        unsafe {
            let wait = |fd| to_result(bindings::await_fences(self.as_raw(), fd, !side.is_output()));
            match (*buffer).type_ {
                bindings::v4l2_buf_type_V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE
                | bindings::v4l2_buf_type_V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE => (0..(*buffer)
                    .length)
                    .try_for_each(|plane| wait((*(*buffer).m.planes.add(plane as usize)).m.fd)),
                _ => wait((*buffer).m.fd),
            }
        }
    }
}

impl<R: Role> Context<R> {
    /// Waits, without the node's lock, for the fences that would hold up CPU access to `buffer`.
    ///
    /// # Safety
    ///
    /// `buffer` must be the argument of an ioctl operation that has borrowed nothing yet.
    #[inline(always)]
    pub(super) unsafe fn await_fences(
        &self,
        buffer: *const bindings::v4l2_buffer,
        side: Side,
    ) -> Result {
        // SAFETY: By the safety requirements.
        unsafe {
            match (*buffer).memory {
                bindings::v4l2_memory_V4L2_MEMORY_DMABUF if R::Allocator::CPU_ACCESS => {
                    self.video().await_dma_bufs(buffer, side)
                }
                _ => Ok(()),
            }
        }
    }
}
