// SPDX-License-Identifier: GPL-2.0

//! Runs the jobs that v4l2-mem2mem schedules.
//!
//! v4l2-mem2mem may start one file's job from another file's ioctl, waits for ever for a job that
//! is not finished, and still uses a context after it has woken that waiter. So each file has one
//! work item that alone runs, aborts and finishes its jobs. Waiting for that item makes the context
//! safe to free, whatever the driver has done with its buffers.

use super::{
    file::File,
    Flow, //
};
use crate::{
    bindings,
    buffer::ledger::Ledger,
    sys::work, //
};
use kernel::prelude::*;

/// Where a file is in its turn on the device.
#[derive(Clone, Copy, Default)]
enum Stage {
    /// It is not the file's turn.
    #[default]
    Waiting,
    /// It is, and the driver has not been called yet.
    Granted,
    /// The driver holds buffers, and has until this time to give them back.
    Running(u64),
}

/// The scheduling state of a file.
#[derive(Clone, Copy, Default)]
pub(super) struct Turn {
    stage: Stage,
    /// Whether a queue is being stopped, so that no job may start or go on.
    paused: bool,
}

impl<F: Flow> File<F> {
    /// There is no `job_abort`, because [`File::pause`] precedes every call that would use it.
    pub(super) const SCHEDULER_OPS: &'static bindings::v4l2_m2m_ops = &bindings::v4l2_m2m_ops {
        device_run: Some(Self::device_run),
        job_ready: Some(Self::job_ready),
        job_abort: None,
    };

    /// Has the current job aborted, and keeps new ones from being queued.
    ///
    /// After this, `v4l2_m2m_streamoff()` leaves the file neither queued nor running.
    pub(super) fn pause(&self) {
        self.turn.with(|turn| {
            turn.paused = true;
            if !matches!(turn.stage, Stage::Waiting) {
                self.work.queue();
            }
        });
    }

    /// Lets jobs run again. The file must be open.
    pub(super) fn resume(&self) {
        self.work.flush();
        self.turn.with(|turn| turn.paused = false);
        self.schedule();
    }

    /// Asks for a turn, if there is something to do. The file must be open.
    pub(super) fn schedule(&self) {
        // SAFETY: The context of an open file is valid.
        unsafe { bindings::v4l2_m2m_try_schedule(self.m2m_context()) };
    }

    /// # Safety
    ///
    /// Must only be called by v4l2-mem2mem, with the private data of a context.
    unsafe extern "C" fn job_ready(this: *mut c_void) -> c_int {
        // SAFETY: The private data is the file, which outlives its context.
        let this = unsafe { &*this.cast::<Self>() };
        (F::is_ready(this) && !this.turn.with(|turn| turn.paused)).into()
    }

    /// # Safety
    ///
    /// Must only be called by v4l2-mem2mem, with the private data of a context.
    unsafe extern "C" fn device_run(this: *mut c_void) {
        // SAFETY: The private data is the file. It cannot be closed before its work has finished
        // the job, which needs the lock that this call holds until it is done with the file.
        let this = unsafe { &*this.cast::<Self>() };
        this.turn.with(|turn| {
            turn.stage = Stage::Granted;
            this.work.queue();
        });
    }

    /// # Safety
    ///
    /// Must only be called by the work item of the `File` at `this`.
    pub(super) unsafe fn work(this: *const ()) {
        // SAFETY: By the safety requirements.
        let this = unsafe { &*this.cast::<Self>() };
        let turn = this.turn.with(|turn| *turn);
        let deadline = match turn.stage {
            Stage::Waiting => return,
            Stage::Running(deadline) => Some(deadline),
            Stage::Granted => {
                if !turn.paused {
                    F::run(this, &mut this.runner.lock());
                }
                None
            }
        };

        let ledgers = [this.source.ledger(), this.destination.ledger()];
        // SAFETY: The file closes both ledgers before it drops the work.
        let is_idle = |ledger: &&Ledger| unsafe { ledger.is_idle_or_notify(&this.work) };
        if !ledgers.iter().all(is_idle) {
            let now = work::now();
            let deadline = deadline.unwrap_or(now.saturating_add_signed(F::TIMEOUT.as_nanos()));
            let paused = this.turn.with(|turn| {
                turn.stage = Stage::Running(deadline);
                turn.paused
            });
            if !paused && now < deadline {
                return this.work.queue_at(deadline);
            }
            F::abort(&mut this.runner.lock());
            for ledger in ledgers {
                ledger.reclaim();
            }
        }

        F::finish(this);
        this.turn.with(|turn| turn.stage = Stage::Waiting);
        // SAFETY: It is this file's turn. The context is freed only after this run has ended.
        unsafe {
            bindings::v4l2_m2m_job_finish(this.node().scheduler.as_raw(), this.m2m_context())
        };
    }
}
