// SPDX-License-Identifier: GPL-2.0

//! The work item that takes the turns of one file.

use crate::{
    buffer::ledger::Receipt,
    node::job::scheduler::{
        Client,
        JobTicket,
        Progress,
        Report,
        Scheduler, //
    },
    sys::{
        in_class,
        pool::Lease,
        work::Work, //
    }, //
};
use core::ops::Deref;
use kernel::{
    prelude::*,
    sync::Arc,
    time::Delta, //
};

/// What a file does with its turns. One work item calls all methods but [`Worker::is_ready`].
pub(crate) trait Worker: Send + Sync {
    /// How long a job may last after [`Worker::run`].
    const TIMEOUT: Delta;

    /// Whether [`Worker::finish`] is called.
    const FINISHES: bool;

    /// Returns whether a turn would have something to do.
    fn is_ready(&self) -> bool;

    /// Takes a turn, if there still is something to do. With a ticket, it lasts until that ends.
    fn run(&self, turn: Turn<'_>);

    /// Stops the hardware in the middle of a job. The job's buffers are taken back afterwards.
    ///
    /// The job has timed out if it `is_late`, and else a queue is being stopped.
    fn abort(&self, is_late: bool);

    /// Ends a turn, in which [`Worker::run`] may not have been called.
    fn finish(&self, report: &Report);
}

/// A file's turn on its device.
pub(crate) struct Turn<'a>(&'a Lease<Scheduler>);

impl Turn<'_> {
    /// Makes the turn a job with these buffers, which it loses if it is aborted.
    #[inline]
    pub(crate) fn into_job(
        self,
        source: Option<Receipt>,
        destination: Option<Receipt>,
    ) -> JobTicket {
        self.0.get().issue([source, destination])
    }
}

/// A [`Worker`] that takes turns with the others of a [`Scheduler`].
///
/// # Invariants
///
/// `client` is used with `scheduler` alone.
#[pin_data(PinnedDrop)]
pub(crate) struct Scheduled<W: Worker> {
    #[pin]
    client: Client,
    scheduler: Arc<Lease<Scheduler>>,
    #[pin]
    worker: W,
}

impl<W: Worker> Scheduled<W> {
    pub(crate) fn new(
        scheduler: Arc<Lease<Scheduler>>,
        worker: impl PinInit<W, Error>,
    ) -> impl PinInit<Self, Error> {
        try_pin_init!(&this in Self {
            // SAFETY: `this` is complete before the work is queued, and drops the work first.
            client <- Client::new(unsafe {
                in_class!("Job", Work::new, Self::work, this.as_ptr().cast())
            }),
            scheduler,
            worker <- worker,
        })
    }

    /// Asks for a turn, if there is something to do.
    pub(crate) fn schedule(&self) {
        if self.worker.is_ready() {
            // SAFETY: By the type invariants. The client is pinned, and dropping it pauses it.
            unsafe { self.scheduler.get().ask(&self.client) };
        }
    }

    /// Has the current job aborted, and lets no other begin.
    pub(crate) fn pause(&self) {
        self.scheduler.get().pause(&self.client);
    }

    /// Waits for the end of the turn that a pause has cut short.
    pub(crate) fn await_pause(&self) {
        self.client.work.flush();
    }

    /// Undoes one pause.
    pub(crate) fn resume(&self) {
        self.scheduler.get().resume(&self.client);
        self.schedule();
    }

    /// Returns whether a job has finished its source, and is about to finish its destination.
    pub(crate) fn is_half_done(&self) -> bool {
        self.scheduler.get().is_half_done(&self.client)
    }

    /// # Safety
    ///
    /// Must only be called by the work item of the `Scheduled` at `this`.
    unsafe fn work(this: *const ()) {
        // SAFETY: By the safety requirements.
        let this = unsafe { &*this.cast::<Self>() };
        let scheduler = this.scheduler.get();
        match scheduler.begin(&this.client) {
            None => return,
            Some(true) => this.worker.run(Turn(&this.scheduler)),
            Some(false) => {}
        }
        match scheduler.progress(&this.client, W::TIMEOUT) {
            Progress::Ended => {}
            Progress::Pending(deadline) => return this.client.work.queue_at(deadline),
            Progress::Overdue { is_late } => {
                this.worker.abort(is_late);
                scheduler.revoke();
            }
        }
        if W::FINISHES {
            this.worker.finish(&scheduler.take_report());
        }
        // A file that lined up only after the release could be overtaken while this task waits for
        // a CPU. The second look finds a buffer that was queued just before the release.
        let again = this.worker.is_ready();
        scheduler.release(again);
        if !again {
            this.schedule();
        }
    }
}

impl<W: Worker> Deref for Scheduled<W> {
    type Target = W;

    #[inline]
    fn deref(&self) -> &W {
        &self.worker
    }
}

#[pinned_drop]
impl<W: Worker> PinnedDrop for Scheduled<W> {
    fn drop(self: Pin<&mut Self>) {
        self.pause();
        self.await_pause();
    }
}
