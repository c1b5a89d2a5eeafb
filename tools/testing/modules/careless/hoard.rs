// SPDX-License-Identifier: GPL-2.0

//! Keeps handles for too long, and uses them from other threads.

use kernel::{
    prelude::*,
    sync::{
        atomic::{
            Acquire,
            Atomic,
            Full, //
        },
        new_mutex,
        Arc,
        Mutex, //
    },
    time::{
        delay::fsleep,
        Delta,
        Instant,
        Monotonic, //
    },
    workqueue, //
};
use v4l2::{
    m2m::Job,
    prelude::*, //
};

/// The byte that a stale handle tries to write.
const STALE: u8 = 0xbd;

/// A handle with memory to write.
pub(crate) trait Handle: Send + Sized + 'static {
    fn fill(&self, value: u8) -> Result;
    fn finish(self);
}

impl Handle for CaptureBuffer {
    fn fill(&self, value: u8) -> Result {
        self.plane(0)?.fill(value)
    }

    fn finish(self) {
        self.done();
    }
}

impl Handle for Job {
    fn fill(&self, value: u8) -> Result {
        self.destination().plane(0)?.fill(value)
    }

    fn finish(self) {
        self.done();
    }
}

/// Handles that outlive their streams.
#[pin_data]
pub(crate) struct Hoard<H> {
    #[pin]
    handles: Mutex<KVec<H>>,
}

impl<H: Handle> Hoard<H> {
    pub(crate) fn new() -> Result<Arc<Self>> {
        Arc::pin_init(
            pin_init!(Self { handles <- new_mutex!(KVec::new()) }),
            GFP_KERNEL,
        )
    }

    pub(crate) fn keep(&self, handle: H) -> Result
    where
        H: Unpin,
    {
        Ok(self.handles.lock().push(handle, GFP_KERNEL)?)
    }

    pub(crate) fn len(&self) -> i32 {
        self.handles.lock().len() as i32
    }

    /// Writes through every handle and finishes it. Returns how many writes went through.
    pub(crate) fn spend(&self) -> i32
    where
        H: Unpin,
    {
        let mut written = 0;
        for handle in self.handles.lock().drain_all() {
            written += i32::from(handle.fill(STALE).is_ok());
            handle.finish();
        }
        written
    }
}

static WORKERS: Atomic<i32> = Atomic::new(0);

/// Has another thread write `value` through `handle` again and again, and then finish it.
pub(crate) fn finish_elsewhere(handle: impl Handle, value: u8) -> Result {
    WORKERS.fetch_add(1, Full);
    let spawned = workqueue::system_long().try_spawn(GFP_KERNEL, move || {
        let began = Instant::<Monotonic>::now();
        while handle.fill(value).is_ok() && began.elapsed() < Delta::from_millis(30) {}
        handle.finish();
        WORKERS.fetch_sub(1, Full);
    });
    Ok(spawned.inspect_err(|_| {
        WORKERS.fetch_sub(1, Full);
    })?)
}

/// Keeps this module's code until its workers have ended. The `kernel` crate has no way to.
pub(crate) fn wait_for_workers() {
    loop {
        let idle = WORKERS.load(Acquire) == 0;
        fsleep(Delta::from_millis(100));
        if idle {
            return;
        }
    }
}
