// SPDX-License-Identifier: GPL-2.0

//! The line of files that wait for a device, and the ticket of the job that it has.

use crate::{
    bindings,
    buffer::ledger::Receipt,
    sys::{
        in_class,
        irq_lock::IrqLock,
        pool::{
            Pool,
            Pooled, //
        },
        work::{
            self,
            Work, //
        }, //
    },
    values::stream_format::StreamFormat, //
};
use core::{
    cell::Cell,
    ptr, //
};
use kernel::{
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        rcu, //
    },
    time::{
        delay::fsleep,
        Delta, //
    }, //
};

/// How a job has gone. One that is dropped or aborted has the default.
#[derive(Clone, Copy, Default)]
pub(crate) struct Report {
    /// How far the driver has come, if it wants the job again.
    pub(crate) position: Option<usize>,
    pub(crate) format: Option<StreamFormat>,
    /// Whether the driver has found no fault with the source.
    pub(crate) accepted: bool,
    pub(crate) fatal: bool,
}

/// A file's place in the line.
///
/// # Invariants
///
/// The lock of one scheduler protects the cells.
#[pin_data]
pub(super) struct Client {
    /// Is queued whenever the file has something to do about its turn.
    #[pin]
    pub(super) work: Work,
    next: Cell<*const Client>,
    is_waiting: Cell<bool>,
    /// How many tasks are stopping a queue, so that no job may start or go on.
    pauses: Cell<u32>,
}

// SAFETY: By the type invariants, a lock protects the cells.
unsafe impl Send for Client {}

// SAFETY: As above.
unsafe impl Sync for Client {}

impl Client {
    pub(super) fn new(work: impl PinInit<Work>) -> impl PinInit<Self> {
        pin_init!(Self {
            work <- work,
            next: Cell::new(ptr::null()),
            is_waiting: Cell::new(false),
            pauses: Cell::new(0),
        })
    }

    fn is_paused(&self) -> bool {
        self.pauses.get() > 0
    }
}

/// How far the current turn has come.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// The file's work has not seen it yet.
    Granted,
    /// The work is running it.
    Running,
    /// The work has returned, and the driver has until this time to end its job.
    Pending(u64),
}

/// What the work of a file has to do about the job of its turn.
pub(super) enum Progress {
    /// The job has ended, or there was none.
    Ended,
    /// Look again at this time, unless the end of the job comes first.
    Pending(u64),
    /// The job must be aborted, because it has timed out or else because its file is paused.
    Overdue { is_late: bool },
}

/// # Invariants
///
/// - `current`, and the clients on the list from `first` to `last`, are null or valid.
/// - A client is on the list if and only if it `is_waiting`. The current one is not.
/// - `ticket` is zero unless `current` is a client.
struct State {
    current: *const Client,
    first: *const Client,
    last: *const Client,
    stage: Stage,
    /// The ticket of the job that the driver has, or zero.
    ticket: u64,
    last_ticket: u64,
    /// The source and the destination of that job.
    buffers: [Option<Receipt>; 2],
    report: Option<Report>,
    /// Whether the system is asleep, so that no turn may begin.
    is_halted: bool,
}

// SAFETY: Clients belong to no thread.
unsafe impl Send for State {}

impl State {
    /// Gives the device to the first client that waits, if it is free.
    fn grant(&mut self) {
        let is_free = self.current.is_null() && !self.is_halted;
        // SAFETY: By the type invariants.
        let Some(client) = unsafe { self.first.as_ref() }.filter(|_| is_free) else {
            return;
        };
        self.first = client.next.replace(ptr::null());
        if self.first.is_null() {
            self.last = ptr::null();
        }
        client.is_waiting.set(false);
        (self.current, self.stage) = (client, Stage::Granted);
        client.work.queue();
    }

    /// See [`Scheduler::ask`].
    fn line_up(&mut self, client: &Client) {
        if client.is_paused() || client.is_waiting.get() || ptr::eq(self.current, client) {
            return;
        }
        client.is_waiting.set(true);
        // SAFETY: By the type invariants.
        match unsafe { self.last.as_ref() } {
            Some(last) => last.next.set(client),
            None => self.first = client,
        }
        self.last = client;
    }

    /// Takes a client that waits off the list.
    fn unlink(&mut self, client: &Client) {
        let (mut previous, mut entry) = (None::<&Client>, self.first);
        while !ptr::eq(entry, client) {
            // SAFETY: By the type invariants, the list is valid and has the client further on.
            let other = unsafe { &*entry };
            (previous, entry) = (Some(other), other.next.get());
        }
        let next = client.next.replace(ptr::null());
        match previous {
            Some(previous) => previous.next.set(next),
            None => self.first = next,
        }
        if next.is_null() {
            self.last = previous.map_or(ptr::null(), ptr::from_ref);
        }
        client.is_waiting.set(false);
    }
}

/// The turns on one device. It is pooled, so that a ticket can always be checked.
#[pin_data]
pub(crate) struct Scheduler {
    #[pin]
    state: IrqLock<State>,
    /// The newest ticket whose job has been asked to stop. It is written with `state` locked.
    cancelled: Atomic<u64>,
}

impl Pooled for Scheduler {
    fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            state <- in_class!("Scheduler", IrqLock::new, State {
                current: ptr::null(),
                first: ptr::null(),
                last: ptr::null(),
                stage: Stage::Granted,
                ticket: 0,
                last_ticket: 0,
                buffers: [None; 2],
                report: None,
                is_halted: false,
            }),
            cancelled: Atomic::new(0),
        })
    }

    fn pool() -> &'static Pool<Self> {
        static POOL: Pool<Scheduler> = Pool::new();
        &POOL
    }
}

impl Scheduler {
    /// Puts `client` at the end of the line, unless it is paused, in the line, or has its turn.
    ///
    /// # Safety
    ///
    /// The client must use no other scheduler. It must stay valid until it has been paused, and its
    /// turn, if it had one then, has been released.
    pub(super) unsafe fn ask(&self, client: &Client) {
        self.state.with(|state| {
            state.line_up(client);
            state.grant();
        });
    }

    /// Keeps `client` out of the line, and has its work end the turn that it may have.
    pub(super) fn pause(&self, client: &Client) {
        self.state.with(|state| {
            client.pauses.set(client.pauses.get() + 1);
            if client.is_waiting.get() {
                state.unlink(client);
            } else if ptr::eq(state.current, client) {
                self.cancelled.store(state.last_ticket, Relaxed);
                client.work.queue();
            }
        });
    }

    pub(super) fn resume(&self, client: &Client) {
        self.state
            .with(|_| client.pauses.set(client.pauses.get() - 1));
    }

    /// Lets no turn begin, and waits for the end of the current one.
    pub(crate) fn halt(&self) {
        self.state.with(|state| state.is_halted = true);
        while self.state.with(|state| !state.current.is_null()) {
            fsleep(Delta::from_millis(1));
        }
    }

    /// Undoes [`Scheduler::halt`].
    pub(crate) fn go_on(&self) {
        self.state.with(|state| {
            state.is_halted = false;
            state.grant();
        });
    }

    /// If it is the turn of `client`, returns whether a job may start now.
    pub(super) fn begin(&self, client: &Client) -> Option<bool> {
        self.state.with(|state| {
            ptr::eq(state.current, client).then(|| {
                let is_new = state.stage == Stage::Granted;
                if is_new {
                    state.stage = Stage::Running;
                }
                is_new && !client.is_paused()
            })
        })
    }

    /// Makes the ticket for the job of the current turn, which has these buffers.
    pub(super) fn issue(&'static self, buffers: [Option<Receipt>; 2]) -> JobTicket {
        self.state.with(|state| {
            state.last_ticket += 1;
            (state.ticket, state.buffers) = (state.last_ticket, buffers);
            // SAFETY: By the invariants of `State`.
            if unsafe { state.current.as_ref() }.is_some_and(Client::is_paused) {
                self.cancelled.store(state.ticket, Relaxed);
            }
            JobTicket {
                scheduler: self,
                number: state.ticket,
            }
        })
    }

    /// Looks at the job of `client`, whose turn it is. The first look starts the `timeout`.
    pub(super) fn progress(&self, client: &Client, timeout: Delta) -> Progress {
        self.state.with(|state| {
            if state.ticket == 0 {
                return Progress::Ended;
            }
            let now = work::now();
            let deadline = match state.stage {
                Stage::Pending(deadline) => deadline,
                _ => now.saturating_add_signed(timeout.as_nanos()),
            };
            state.stage = Stage::Pending(deadline);
            if client.is_paused() || now >= deadline {
                self.cancelled.store(state.ticket, Relaxed);
                Progress::Overdue {
                    is_late: !client.is_paused(),
                }
            } else {
                Progress::Pending(deadline)
            }
        })
    }

    /// Voids the ticket of the current job, if it is out, and takes its buffers back. Sleeps.
    pub(super) fn revoke(&self) {
        let revoked = self.state.with(|state| {
            (core::mem::take(&mut state.ticket) != 0)
                .then_some((state.buffers, state.report.is_some()))
        });
        let Some((buffers, is_ending)) = revoked else {
            return;
        };
        if is_ending {
            // SAFETY: This is process context.
            unsafe { bindings::synchronize_rcu() };
        }
        buffers.iter().flatten().for_each(Receipt::reclaim);
    }

    /// Returns how the job of the current turn has gone. It must have ended.
    pub(super) fn take_report(&self) -> Report {
        self.state
            .with(|state| state.report.take())
            .unwrap_or_default()
    }

    /// Ends the current turn, whose job has ended. With `again`, its file goes to the end of the line.
    pub(super) fn release(&self, again: bool) {
        self.state.with(|state| {
            // SAFETY: By the invariants of `State`. The promise made to `ask` lasts until a pause.
            let client = unsafe { state.current.as_ref() };
            (state.current, state.ticket, state.report) = (ptr::null(), 0, None);
            if let Some(client) = client.filter(|_| again) {
                state.line_up(client);
            }
            state.grant();
        });
    }

    /// Returns whether `client` has a job that has finished its source, but not its destination.
    pub(super) fn is_half_done(&self, client: &Client) -> bool {
        let buffers = self.state.with(|state| {
            (ptr::eq(state.current, client) && state.ticket != 0).then_some(state.buffers)
        });
        matches!(buffers, Some([Some(source), Some(destination)]) if !source.is_held() && destination.is_held())
    }
}

/// The right to a device. Dropping it ends the job, in any context.
pub(crate) struct JobTicket {
    scheduler: &'static Scheduler,
    number: u64,
}

impl JobTicket {
    /// Returns whether a queue of the job's file is being stopped, or the job has timed out.
    #[inline]
    pub(crate) fn is_cancelled(&self) -> bool {
        self.scheduler.cancelled.load(Relaxed) >= self.number
    }

    /// Ends the job with `report`, and has `settle` give its buffers back as that says.
    ///
    /// Either both count, or the ticket has been revoked and `settle` is only dropped. It runs in
    /// atomic context.
    #[inline]
    pub(crate) fn end_with(self, report: &Report, settle: impl FnOnce()) {
        // `Scheduler::revoke` waits for this section, once the report is there.
        let _guard = rcu::read_lock();
        if self.file(report) {
            settle();
        } else {
            drop(settle);
        }
    }

    fn file(&self, report: &Report) -> bool {
        self.scheduler.state.with(|state| {
            let is_valid = state.ticket == self.number;
            if is_valid {
                state.report = Some(*report);
            }
            is_valid
        })
    }
}

impl Drop for JobTicket {
    fn drop(&mut self) {
        self.scheduler.state.with(|state| {
            if state.ticket != self.number {
                return;
            }
            state.ticket = 0;
            if matches!(state.stage, Stage::Pending(_)) {
                // SAFETY: A ticket was out, so by the invariants of `State` the client is valid.
                unsafe { &*state.current }.work.queue();
            }
        });
    }
}
