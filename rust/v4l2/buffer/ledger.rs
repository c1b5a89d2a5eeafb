// SPDX-License-Identifier: GPL-2.0

//! The record of the buffers that videobuf2 has handed over.
//!
//! A driver's handles own nothing. A buffer handle is a *ticket* for an entry of a [`Ledger`], and
//! a queue handle is the *epoch* of one stream. Both numbers only grow, so a stale handle matches
//! nothing and does nothing. A handle touches its buffer only inside an RCU read-side section in
//! which the ticket matched. To take a buffer back, the ledger clears the ticket and waits for a
//! grace period, which no handle can hold up by being kept or forgotten.

pub(crate) mod ring;
pub(crate) mod state;

use crate::{
    bindings,
    buffer::{
        metadata::Metadata,
        vb2::{
            Extent,
            Vb2Buffer, //
        }, //
    },
    sys::{
        in_class,
        irq_lock::IrqLock,
        pool::{
            Pool,
            Pooled, //
        },
        work, //
    },
    values::field::{
        Cadence,
        Field, //
    }, //
};
use core::ptr::NonNull;
use kernel::{
    fmt,
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        rcu,
        Arc, //
    }, //
};
use ring::MAX_BUFFERS;
use state::{
    End,
    Outcome,
    Phase,
    Stamping,
    State,
    StreamParams,
    StreamWork, //
};

/// The right to one buffer.
///
/// # Invariants
///
/// `index < MAX_BUFFERS` and `ticket != 0`. While entry `index` of `ledger.tickets` is `ticket`,
/// and for an RCU grace period after the ledger revokes it, `slot` and its planes are valid.
pub(crate) struct Claim {
    ledger: &'static Ledger,
    ticket: u64,
    slot: NonNull<Vb2Buffer>,
    index: u8,
}

impl Claim {
    /// Returns the buffer, which stays valid until the guard is dropped.
    #[inline]
    pub(crate) fn enter(&self) -> Result<(*mut Vb2Buffer, rcu::Guard)> {
        let guard = rcu::read_lock();
        if self.is_valid() {
            Ok((self.slot.as_ptr(), guard))
        } else {
            Err(EPIPE)
        }
    }

    #[inline]
    fn is_valid(&self) -> bool {
        self.ledger.ticket(self.index).load(Relaxed) == self.ticket
    }

    /// Gives the buffer back, unless that has happened already. Works in any context.
    pub(crate) fn settle(&mut self, metadata: &Metadata, outcome: Outcome) {
        self.ledger.state.with(|state| {
            if self.is_valid() {
                self.ledger.ticket(self.index).store(0, Relaxed);
                state.complete(self.index, metadata, outcome);
            }
        });
    }

    /// Makes the buffer the next one to be taken, unless it has been taken back.
    pub(crate) fn put_back(&mut self) {
        self.ledger.state.with(|state| {
            if self.is_valid() {
                self.ledger.ticket(self.index).store(0, Relaxed);
                state.pending.push_front(self.index);
                state.let_go();
            }
        });
    }

    #[inline]
    pub(crate) fn index(&self) -> u8 {
        self.index
    }

    /// Logs a mistake of the buffer's driver, unless the buffer has been taken back.
    pub(crate) fn report(&self, text: fmt::Arguments<'_>) {
        self.ledger.state.with(|state| {
            if self.is_valid() {
                state.report(text);
            }
        });
    }

    /// Returns the description of one memory plane.
    pub(crate) fn extent(&self, plane: usize) -> Result<Extent> {
        let (slot, _guard) = self.enter()?;
        // SAFETY: The guard keeps the buffer valid. These fields belong to the claim's handle, which
        // writes them only while it is borrowed exclusively.
        let (extents, count) = unsafe { (&(*slot).extents, (*slot).plane_count) };
        let extent = extents.get(plane).filter(|_| plane < count.into());
        extent.copied().ok_or(EINVAL)
    }

    #[inline]
    pub(crate) fn receipt(&self) -> Receipt {
        Receipt {
            ledger: self.ledger,
            ticket: self.ticket,
            index: self.index,
        }
    }
}

/// A copy of a [`Claim`] that gives no access, with which the framework can take the buffer back.
#[derive(Clone, Copy)]
pub(crate) struct Receipt {
    ledger: &'static Ledger,
    ticket: u64,
    index: u8,
}

impl Receipt {
    #[inline]
    fn is_valid(&self) -> bool {
        self.ledger.ticket(self.index).load(Relaxed) == self.ticket
    }

    /// Returns whether the driver still holds the buffer. If not, videobuf2 or the ledger has it.
    pub(crate) fn is_held(&self) -> bool {
        self.ledger.state.with(|_| self.is_valid())
    }

    /// Voids the claim, and returns its buffer as an error, if the driver still holds it. Sleeps.
    pub(crate) fn reclaim(&self) {
        let revoked_in = self.ledger.state.with(|state| {
            self.is_valid().then(|| {
                self.ledger.ticket(self.index).store(0, Relaxed);
                state.epoch
            })
        });
        let Some(epoch) = revoked_in else { return };
        // SAFETY: This is process context. A concurrent `close` waits too, because of `held`.
        unsafe { bindings::synchronize_rcu() };
        self.ledger.state.with(|state| {
            if state.is_current(epoch) {
                state.complete(self.index, &Metadata::default(), Outcome::Error);
            }
        });
    }
}

/// The buffers of one queue that are on the driver's side.
///
/// # Invariants
///
/// `tickets` is only written with `state` locked.
#[pin_data]
pub(crate) struct Ledger {
    #[pin]
    state: IrqLock<State>,
    /// For each buffer, the ticket of the handle that holds it, or zero.
    tickets: [Atomic<u64>; MAX_BUFFERS],
}

impl Pooled for Ledger {
    fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            state <- in_class!("Ledger", IrqLock::new, State::new()),
            tickets <- pin_init::init_array_from_fn(|_| Atomic::new(0)),
        })
    }

    fn pool() -> &'static Pool<Self> {
        static POOL: Pool<Ledger> = Pool::new();
        &POOL
    }
}

impl Ledger {
    #[inline]
    fn ticket(&self, index: u8) -> &Atomic<u64> {
        &self.tickets[usize::from(index) % MAX_BUFFERS]
    }

    /// Records a buffer that videobuf2 has made active.
    ///
    /// # Safety
    ///
    /// `slot` must be a prepared, active buffer of this ledger's queue, that is not in the ledger.
    /// It must stay valid until the ledger returns it, which [`Ledger::close`] enforces.
    #[inline]
    pub(crate) unsafe fn push(&self, slot: *mut Vb2Buffer) {
        // SAFETY: By the safety requirements, `slot` is valid.
        let index = unsafe { (*slot).vb.vb2_buf.index } as usize % MAX_BUFFERS;
        self.state.with(|state| {
            state.slots[index] = slot;
            state.pending.push(index as u8);
            state.pushed += 1;
            state.mark_end();
        });
    }

    /// Begins a stream, and returns its epoch. Completions wait for [`Ledger::confirm`].
    ///
    /// # Safety
    ///
    /// `params.on_failure` must stay valid until [`Ledger::close`].
    pub(crate) unsafe fn open(&self, params: StreamParams) -> u64 {
        self.state.with(|state| {
            state.epoch += 1;
            state.phase = Phase::Starting;
            state.params = params;
            state.under_way = false;
            state.timecode = None;
            state.epoch
        })
    }

    /// Records that the start has succeeded.
    pub(crate) fn confirm(&self) {
        // Interrupts are off for one buffer at a time.
        while self.state.with(State::hand_back_early) {}
    }

    /// Ends the stream: voids all its handles, and returns every buffer as `outcome`. Sleeps.
    pub(crate) fn close(&self, outcome: Outcome) {
        let (stream_work, held) = self.state.with(|state| {
            state.phase = Phase::Stopped;
            state.params.reporter = None;
            state.failed = false;
            state.end = End::Open;
            state.pending.len = 0;
            state.early.len = 0;
            state.early_errors = 0;
            for ticket in &self.tickets {
                ticket.store(0, Relaxed);
            }
            (state.stream_work.take(), core::mem::take(&mut state.held))
        });
        if let Some(stream_work) = stream_work {
            stream_work.work().stop();
        }
        if held > 0 {
            // SAFETY: This is process context.
            unsafe { bindings::synchronize_rcu() };
        }
        for index in 0..MAX_BUFFERS as u8 {
            self.state.with(|state| state.hand_back(index, outcome));
        }
    }

    /// Voids all handles of a running stream, and returns the epoch in which it goes on. Sleeps.
    ///
    /// The buffers that the driver holds come back as errors, and those that wait stay.
    pub(crate) fn interrupt(&self) -> u64 {
        let mut held = 0u64;
        let (stream_work, epoch) = self.state.with(|state| {
            state.epoch += 1;
            for (index, ticket) in self.tickets.iter().enumerate() {
                held |= u64::from(ticket.xchg(0, Relaxed) != 0) << index;
            }
            (state.stream_work.take(), state.epoch)
        });
        if let Some(stream_work) = stream_work {
            stream_work.work().stop();
        }
        if held != 0 {
            // SAFETY: This is process context.
            unsafe { bindings::synchronize_rcu() };
        }
        for index in (0..MAX_BUFFERS as u8).filter(|index| held & (1 << index) != 0) {
            self.state
                .with(|state| state.complete(index, &Metadata::default(), Outcome::Error));
        }
        epoch
    }

    /// Hands out the oldest waiting buffer. If there is none and `due` is set, a frame is lost.
    #[inline]
    pub(crate) fn take(&'static self, epoch: u64, due: bool) -> Option<(Claim, Metadata)> {
        self.state.with(|state| {
            if !state.is_current(epoch) || state.end != End::Open {
                return None;
            }
            let Some(index) = state.pending.pop() else {
                state.skip((due && state.under_way).into());
                return None;
            };
            let slot = NonNull::new(state.slots[usize::from(index) % MAX_BUFFERS])?;
            state.held += 1;
            state.under_way = true;
            state.last_ticket += 1;
            self.ticket(index).store(state.last_ticket, Relaxed);

            let mut metadata = Metadata::default();
            if state.params.is_output {
                let slot = slot.as_ptr();
                let copy = state.params.stamping == Stamping::Copy;
                // SAFETY: By the invariants of `State`, the buffer is active.
                unsafe {
                    metadata.timestamp = copy.then_some((*slot).vb.vb2_buf.timestamp);
                    metadata.timecode = (*slot).vb.timecode;
                    metadata.flags = (*slot).vb.flags;
                    metadata.field = Field::from_raw((*slot).vb.field);
                }
            } else if state.params.stamping == Stamping::StartOfExposure {
                metadata.timestamp = Some(work::now());
            }
            // INVARIANT: The ticket is new, and whoever revokes it waits for a grace period.
            let claim = Claim {
                ledger: self,
                ticket: state.last_ticket,
                slot,
                index,
            };
            Some((claim, metadata))
        })
    }

    /// Counts `count` buffer periods that no buffer was used for.
    pub(crate) fn skip(&self, epoch: u64, count: u32) {
        self.state.with(|state| {
            if state.is_current(epoch) {
                state.skip(count);
            }
        });
    }

    /// Returns the position of the stream.
    pub(crate) fn cadence(&self, epoch: u64) -> Option<Cadence> {
        self.state
            .with(|state| state.is_current(epoch).then_some(state.params.cadence))
    }

    /// Returns whether a stream runs, has not failed, and has a buffer waiting.
    #[inline]
    pub(crate) fn is_ready(&self) -> bool {
        self.state
            .with(|state| state.phase == Phase::Running && !state.failed && state.pending.len > 0)
    }

    /// Logs a mistake of the driver whose stream runs. Works in any context.
    pub(crate) fn report(&self, text: fmt::Arguments<'_>) {
        self.state.with(|state| state.report(text));
    }

    /// Records a fatal error.
    pub(crate) fn fail(&self, epoch: u64) {
        self.state.with(|state| {
            if state.is_current(epoch) {
                state.failed = true;
                // SAFETY: The stream is not stopped, so by the invariants of `State` it is valid.
                unsafe { &*state.params.on_failure }.queue();
            }
        });
    }

    /// Returns whether the current stream has had a fatal error.
    pub(crate) fn has_failed(&self) -> bool {
        self.state.with(|state| state.failed)
    }

    /// Has a capture stream give its last buffer, unless it has done so.
    pub(crate) fn end(&self, epoch: u64) {
        self.state.with(|state| {
            if state.is_current(epoch) && state.end == End::Open {
                state.end = End::Owed;
                state.mark_end();
            }
        });
    }

    /// Records a fatal error in whichever stream runs.
    pub(crate) fn fail_stream(&self) {
        self.fail(self.state.with(|state| state.epoch));
    }

    /// Undoes [`Ledger::end`].
    pub(crate) fn reopen(&self) {
        self.state.with(|state| state.end = End::Open);
    }

    /// Returns how far the stream is from its last buffer, if there is a stream.
    pub(crate) fn ending(&self) -> Option<End> {
        self.state
            .with(|state| (state.phase != Phase::Stopped).then_some(state.end))
    }

    /// Returns the number of buffers that have ever been queued, and of those that wait.
    pub(crate) fn tally(&self) -> (u64, u64) {
        self.state
            .with(|state| (state.pushed, state.pending.len as u64))
    }

    /// Ties `stream_work` to the stream, and has it run first at `time`.
    pub(crate) fn attach(
        &self,
        epoch: u64,
        stream_work: &Arc<dyn StreamWork>,
        time: u64,
    ) -> Result {
        self.state.with(|state| match state.stream_work {
            _ if !state.is_current(epoch) => Err(EPIPE),
            Some(_) => Err(EBUSY),
            None => {
                state.stream_work = Some(stream_work.clone());
                stream_work.work().queue_at(time);
                Ok(())
            }
        })
    }

    /// Has the work of the stream run now.
    pub(crate) fn wake_work(&self, epoch: u64) {
        self.state.with(|state| match &state.stream_work {
            Some(stream_work) if state.is_current(epoch) => stream_work.work().queue(),
            _ => {}
        });
    }

    /// Returns the work of whichever stream runs.
    pub(crate) fn current_work(&self) -> Option<Arc<dyn StreamWork>> {
        self.state.with(|state| state.stream_work.clone())
    }

    /// Returns the work of the stream.
    pub(crate) fn stream_work(&self, epoch: u64) -> Option<Arc<dyn StreamWork>> {
        self.state
            .with(|state| state.is_current(epoch).then(|| state.stream_work.clone())?)
    }
}
