// SPDX-License-Identifier: GPL-2.0

//! The buffer ioctls, `mmap()` and `poll()` of a file that has queues of its own.
//!
//! videobuf2 has these only for a queue that belongs to a node.

use crate::{
    bindings,
    buffer::direction::Side,
    event::EventKind,
    node::{
        context::{
            Context,
            Holder,
            Locked,
            Role, //
        },
        video_device::VideoDevice, //
    },
    queue::vb2::Vb2Queue,
    sys::raw_mutex::Proof, //
};
use core::marker::PhantomData;
use kernel::{
    error::{
        from_result,
        to_result, //
    },
    page::PAGE_SHIFT,
    prelude::*, //
};

/// What a role does around the buffer calls of a file.
pub(crate) trait Streaming: Role {
    /// Undoes one [`Role::pause`].
    fn resume(shared: &Self::Shared);

    /// Acts on the start of a queue.
    fn started(shared: &Self::Shared);

    /// Acts on a buffer that the application has dequeued.
    fn dequeued(shared: &Self::Shared, lock: &Proof, side: Side);

    /// Acts on the replacing or freeing of the buffers of one side.
    fn reallocated(shared: &Self::Shared, side: Side);

    /// Acts on any call that may have made or freed buffers of one side.
    fn recounted(locked: &mut Locked<'_, Self>, side: Side);

    /// Returns whether a finished output buffer is about to be followed by a capture buffer.
    ///
    /// `poll()` then reports both together.
    fn is_half_done(shared: &Self::Shared) -> bool;
}

/// The bit of an `mmap()` offset that videobuf2 leaves free, to name the capture queue.
const CAPTURE_OFFSET: u32 = 1 << 30;

const OUTPUT_READY: bindings::__poll_t = bindings::POLLOUT | bindings::POLLWRNORM;
const CAPTURE_READY: bindings::__poll_t = bindings::POLLIN | bindings::POLLRDNORM;

/// The queue that an ioctl names.
struct Named<'a, R: Role> {
    context: &'a Context<R>,
    side: Side,
    raw: *mut bindings::vb2_queue,
    lock: Proof,
}

impl<R: Streaming> Named<'_, R> {
    /// Tells the role of a call that makes or frees buffers. One that fails may have freed some.
    fn recounted(&mut self, result: c_int) -> Result {
        if let Ok(mut locked) = self.context.enter(&mut self.lock) {
            R::recounted(&mut locked, self.side);
        }
        to_result(result)
    }

    /// Completes the answer of an ioctl on a buffer, if videobuf2's `result` says there is one.
    ///
    /// # Safety
    ///
    /// `buffer` must be the argument of that ioctl.
    #[inline]
    unsafe fn answer(&self, result: c_int, buffer: *mut bindings::v4l2_buffer) -> Result {
        to_result(result)?;
        // SAFETY: By the safety requirements. videobuf2 has filled in `length` planes.
        unsafe {
            if self.side.is_output() || (*buffer).memory != bindings::v4l2_memory_V4L2_MEMORY_MMAP {
                return Ok(());
            }
            if (*buffer).type_ == bindings::v4l2_buf_type_V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE {
                for plane in 0..(*buffer).length as usize {
                    (*(*buffer).m.planes.add(plane)).m.mem_offset |= CAPTURE_OFFSET;
                }
            } else {
                (*buffer).m.offset |= CAPTURE_OFFSET;
            }
        }
        Ok(())
    }

    fn media(&self) -> *mut bindings::media_device {
        // SAFETY: The device outlives its nodes, and this field never changes.
        unsafe { (*self.context.video().parent.as_raw()).mdev }
    }
}

/// The operations of a node whose role is `R`.
///
/// The V4L2 core calls each function as that operation of an open file. That is the safety
/// requirement of them all. For an ioctl it holds the node's lock, and passes its own argument.
pub(super) struct FileIo<R>(PhantomData<R>);

/// Defines ioctl operations that run `$body` on the queue whose type is `$type`.
macro_rules! ioctls {
    ($(fn $name:ident($file:ident, $argument:ident: $shape:ty, $queue:ident = $type:expr) $body:block)+) => {
        $(
            /// # Safety
            ///
            /// See the type.
            unsafe extern "C" fn $name($file: *mut bindings::file, _: *mut c_void, $argument: $shape) -> c_int {
                // SAFETY: By the safety requirements the argument is valid, and the queue is set up.
                // Its lock is held, with nothing borrowed, as its callbacks need.
                from_result(|| unsafe {
                    let $queue = &mut Self::named($file, $type)?;
                    let result: Result = $body;
                    result.map(|()| 0)
                })
            }
        )+
    };
}

impl<R: Streaming> FileIo<R> {
    pub(super) const FILE_OPS: bindings::v4l2_file_operations = bindings::v4l2_file_operations {
        poll: Some(Self::poll),
        mmap: Some(Self::mmap),
        ..VideoDevice::FILE_OPS
    };

    pub(super) const IOCTL_OPS: bindings::v4l2_ioctl_ops = bindings::v4l2_ioctl_ops {
        vidioc_reqbufs: Some(Self::reqbufs),
        vidioc_create_bufs: Some(Self::create_bufs),
        vidioc_remove_bufs: Some(Self::remove_bufs),
        vidioc_prepare_buf: Some(Self::prepare_buf),
        vidioc_querybuf: Some(Self::querybuf),
        vidioc_qbuf: Some(Self::qbuf),
        vidioc_dqbuf: Some(Self::dqbuf),
        vidioc_expbuf: Some(Self::expbuf),
        vidioc_streamon: Some(bindings::cfi::with_buf_type(Self::streamon)),
        vidioc_streamoff: Some(bindings::cfi::with_buf_type(Self::streamoff)),
        ..VideoDevice::IOCTL_OPS
    };

    /// # Safety
    ///
    /// Must be called once, at the start of an ioctl operation.
    #[inline(always)]
    unsafe fn named<'a>(file: *mut bindings::file, buffer_type: u32) -> Result<Named<'a, R>> {
        // SAFETY: By the safety requirements, the file is open.
        let context = unsafe { R::Holder::context(file) };
        for side in Side::BOTH {
            if let Some(queue) = context
                .queue(side)
                .filter(|queue| queue.config.buffer_type == buffer_type)
            {
                // SAFETY: By the safety requirements, the lock is held with nothing borrowed.
                let lock = unsafe { Proof::new(context.lock()) };
                return Ok(Named {
                    context,
                    side,
                    raw: queue.as_raw(),
                    lock,
                });
            }
        }
        Err(EINVAL)
    }

    ioctls! {
        fn reqbufs(file, wanted: *mut bindings::v4l2_requestbuffers, queue = (*wanted).type_) {
            queue.recounted(bindings::vb2_reqbufs(queue.raw, wanted))
                .map(|()| R::reallocated(&queue.context.shared, queue.side))
        }

        fn create_bufs(file, wanted: *mut bindings::v4l2_create_buffers, queue = (*wanted).format.type_) {
            queue.recounted(bindings::vb2_create_bufs(queue.raw, wanted))
        }

        fn remove_bufs(file, range: *mut bindings::v4l2_remove_buffers, queue = (*range).type_) {
            queue.recounted(bindings::vb2_core_remove_bufs(queue.raw, (*range).index, (*range).count))
        }

        fn prepare_buf(file, buffer: *mut bindings::v4l2_buffer, queue = (*buffer).type_) {
            queue.context.await_fences(buffer, queue.side)?;
            queue.answer(bindings::vb2_prepare_buf(queue.raw, queue.media(), buffer), buffer)
        }

        fn querybuf(file, buffer: *mut bindings::v4l2_buffer, queue = (*buffer).type_) {
            queue.answer(bindings::vb2_querybuf(queue.raw, buffer), buffer)
        }

        fn qbuf(file, buffer: *mut bindings::v4l2_buffer, queue = (*buffer).type_) {
            // Only a source can be part of a request.
            let in_request = (*buffer).flags & bindings::V4L2_BUF_FLAG_REQUEST_FD != 0;
            if in_request && !queue.side.is_output() {
                return Err(EPERM);
            }
            queue.context.await_fences(buffer, queue.side)?;
            let (raw, media) = (queue.raw, queue.media());
            let qbuf = || bindings::vb2_qbuf(raw, media, buffer);
            let result = queue.context.queueing(&mut queue.lock, qbuf);
            queue.answer(result, buffer)
        }

        fn dqbuf(file, buffer: *mut bindings::v4l2_buffer, queue = (*buffer).type_) {
            let nonblocking = (*file).f_flags & bindings::O_NONBLOCK != 0;
            queue.answer(bindings::vb2_dqbuf(queue.raw, buffer, nonblocking), buffer)
                .map(|()| R::dequeued(&queue.context.shared, &queue.lock, queue.side))
        }

        fn expbuf(file, export: *mut bindings::v4l2_exportbuffer, queue = (*export).type_) {
            to_result(bindings::vb2_expbuf(queue.raw, export))
        }

        fn streamon(file, buffer_type: bindings::cfi::v4l2_buf_type, queue = buffer_type.0) {
            to_result(bindings::vb2_streamon(queue.raw, buffer_type.0))
                .map(|()| R::started(&queue.context.shared))
        }

        fn streamoff(file, buffer_type: bindings::cfi::v4l2_buf_type, queue = buffer_type.0) {
            let shared = &queue.context.shared;
            R::pause(shared);
            // The other files need not wait for this one's job.
            queue.context.video().unlocked(|| R::await_pause(shared))?;
            let result = bindings::vb2_streamoff(queue.raw, buffer_type.0);
            R::resume(shared);
            to_result(result)
        }
    }

    /// # Safety
    ///
    /// See the type.
    unsafe extern "C" fn mmap(
        file: *mut bindings::file,
        area: *mut bindings::vm_area_struct,
    ) -> c_int {
        const CAPTURE_PAGES: c_ulong = (CAPTURE_OFFSET as c_ulong) >> PAGE_SHIFT;
        // SAFETY: By the safety requirements the file is open, and the area is being set up. A queue
        // stays valid after its release, and the call takes a lock of its own.
        unsafe {
            let page = (*area).vm_pgoff.checked_sub(CAPTURE_PAGES);
            (*area).vm_pgoff = page.unwrap_or((*area).vm_pgoff);
            let side = page.map_or(Side::Output, |_| Side::Capture);
            let queue = R::Holder::context(file).queue(side);
            queue.map_or(EINVAL.to_errno(), |queue| {
                bindings::vb2_mmap(queue.as_raw(), area)
            })
        }
    }

    /// # Safety
    ///
    /// See the type.
    unsafe extern "C" fn poll(
        file: *mut bindings::file,
        table: *mut bindings::poll_table,
    ) -> bindings::__poll_t {
        // SAFETY: By the safety requirements the file is open, and has its handle and its queues.
        // Their wait queues last until the file is released. The lock is taken before the proof.
        unsafe {
            let context = R::Holder::context(file);
            let handle = (*file).private_data.cast::<bindings::v4l2_fh>();
            for queue in Side::BOTH
                .into_iter()
                .filter_map(|side| context.queue(side))
            {
                bindings::poll_wait(file, &raw mut (*queue.as_raw()).done_wq, table);
            }
            bindings::poll_wait(file, &raw mut (*handle).wait, table);

            let _guard = context.lock().lock();
            let mut ready = 0;
            let wanted = bindings::poll_requested_events(table);
            if wanted & (OUTPUT_READY | CAPTURE_READY) != 0 {
                ready = Self::readiness(context, &Proof::new(context.lock()), wanted);
            }
            if bindings::v4l2_event_pending(handle) != 0 {
                ready |= bindings::POLLPRI;
            }
            ready
        }
    }

    /// Says which queues have something to dequeue, or that neither ever will.
    fn readiness(
        context: &Context<R>,
        lock: &Proof,
        wanted: bindings::__poll_t,
    ) -> bindings::__poll_t {
        let (output, capture) = (context.queue(Side::Output), context.queue(Side::Capture));
        let is_active = |queue: &Vb2Queue| queue.locked(lock).is_active();
        let has_ended = capture.is_some_and(|queue| queue.locked(lock).is_past_last());
        let gives_epipe = has_ended && capture.is_some_and(|queue| queue.locked(lock).is_healthy());
        if !output.is_some_and(is_active) && !capture.is_some_and(is_active) && !gives_epipe {
            // GStreamer waits for a decoder's format in one thread, while another may have taken
            // the last source back and not yet queued the next.
            let awaits_format = wanted & (bindings::POLLPRI | OUTPUT_READY) == bindings::POLLPRI
                && context
                    .video()
                    .events
                    .offered()
                    .has(EventKind::SourceChange)
                && output.is_some_and(|queue| queue.locked(lock).is_healthy())
                && capture.is_some_and(|queue| !queue.locked(lock).is_streaming());
            return if awaits_format { 0 } else { bindings::POLLERR };
        }
        // The two buffers of a job come back one after the other, and the first wakes the
        // application. One that takes a lone source for a whole job loses count: v4l2-compliance
        // then streams for ever. The order of these looks lets no destination slip between them.
        let has_output = output.is_some_and(Vb2Queue::has_done_buffers);
        let is_half_done = has_output && R::is_half_done(&context.shared);
        match has_ended || capture.is_some_and(Vb2Queue::has_done_buffers) {
            true if has_output => OUTPUT_READY | CAPTURE_READY,
            true => CAPTURE_READY,
            false if has_output && !is_half_done => OUTPUT_READY,
            false => 0,
        }
    }
}
