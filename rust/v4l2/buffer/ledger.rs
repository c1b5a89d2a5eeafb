// SPDX-License-Identifier: GPL-2.0

//! The record of the buffers that videobuf2 has handed over.
//!
//! A driver's handles own nothing. A buffer handle is a *ticket* for an entry of a [`Ledger`], and
//! a queue handle is the *epoch* of one stream. Both numbers only grow, so a stale handle matches
//! nothing and does nothing. A handle touches its buffer only inside an RCU read-side section in
//! which the ticket matched. To take a buffer back, the ledger clears the ticket and waits for a
//! grace period, which no handle can hold up by being kept or forgotten.

pub(crate) mod coding;

use super::{
    metadata::Metadata,
    slot::Slot, //
};
use crate::{
    bindings,
    sys::{
        in_class,
        irq_lock::IrqLock,
        work::{
            self,
            Work, //
        }, //
    },
    values::field::{
        Cadence,
        Field, //
    }, //
};
use coding::{
    End,
    Report, //
};
use core::ptr::{
    self,
    NonNull, //
};
use kernel::{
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

/// The most buffers that a queue has.
pub(crate) const MAX_BUFFERS: usize = 64;

/// Where the timestamps of a queue come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stamping {
    /// The time of completion.
    EndOfFrame,
    /// The time at which the driver takes the buffer.
    StartOfExposure,
    /// The application.
    Copy,
}

/// The state in which a buffer goes back to videobuf2.
#[derive(Clone, Copy)]
#[repr(u8)]
pub(crate) enum Outcome {
    Done = bindings::vb2_buffer_state_VB2_BUF_STATE_DONE as u8,
    Error = bindings::vb2_buffer_state_VB2_BUF_STATE_ERROR as u8,
    Queued = bindings::vb2_buffer_state_VB2_BUF_STATE_QUEUED as u8,
}

/// Something that runs driver code for a stream, and so must end with it.
pub(crate) trait Companion: Send + Sync {
    /// Returns the work item that runs the code.
    fn work(&self) -> &Work;
}

/// The right to one buffer.
///
/// # Invariants
///
/// `index < MAX_BUFFERS` and `ticket != 0`. While entry `index` of `ledger.tickets` is `ticket`,
/// and for an RCU grace period after the ledger revokes it, `slot` and its planes are valid.
pub(crate) struct Claim {
    ledger: &'static Ledger,
    ticket: u64,
    slot: NonNull<Slot>,
    index: u8,
}

impl Claim {
    /// Returns the buffer, which stays valid until the guard is dropped.
    #[inline]
    pub(crate) fn enter(&self) -> Result<(*mut Slot, rcu::Guard)> {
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
}

/// A queue of buffer indices. It cannot overflow, because a buffer is in it at most once.
struct Ring {
    indices: [u8; MAX_BUFFERS],
    head: usize,
    len: usize,
}

impl Ring {
    const EMPTY: Self = Self {
        indices: [0; MAX_BUFFERS],
        head: 0,
        len: 0,
    };

    #[inline]
    fn push(&mut self, index: u8) {
        self.indices[self.head.wrapping_add(self.len) % MAX_BUFFERS] = index;
        self.len = self.len.wrapping_add(1);
    }

    fn push_front(&mut self, index: u8) {
        self.head = self.head.wrapping_sub(1);
        self.indices[self.head % MAX_BUFFERS] = index;
        self.len = self.len.wrapping_add(1);
    }

    #[inline]
    fn pop(&mut self) -> Option<u8> {
        self.len = self.len.checked_sub(1)?;
        let index = self.indices[self.head % MAX_BUFFERS];
        self.head = self.head.wrapping_add(1);
        Some(index)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Stopped,
    /// The start may still fail, and videobuf2 must then find no finished buffer.
    Starting,
    Running,
}

/// What one stream needs to know.
pub(crate) struct Terms {
    pub(crate) is_output: bool,
    pub(crate) stamping: Stamping,
    pub(crate) cadence: Cadence,
    /// Queued after a fatal error.
    pub(crate) on_failure: *const Work,
}

/// # Invariants
///
/// - An entry of `slots` is either null or an active videobuf2 buffer with that index.
/// - The entries that `pending`, `early` and the tickets name are not null, and are distinct.
/// - Unless `phase` is `Stopped`, `terms.on_failure` is valid. `on_idle` is null or valid.
struct State {
    slots: [*mut Slot; MAX_BUFFERS],
    /// The buffers that wait for the driver.
    pending: Ring,
    /// The buffers that were completed while starting, and a bit for each that is damaged.
    early: Ring,
    early_errors: u64,
    /// The number of buffers that the driver has taken and not given back.
    held: usize,
    /// The number of buffers that have ever been queued.
    pushed: u64,
    end: End,
    report: Option<Report>,
    phase: Phase,
    epoch: u64,
    last_ticket: u64,
    /// Whether the driver has taken a buffer in this stream.
    under_way: bool,
    failed: bool,
    terms: Terms,
    /// The timecode of the first field of the current frame.
    timecode: Option<bindings::v4l2_timecode>,
    /// Queued once, when `held` falls to zero.
    on_idle: *const Work,
    companion: Option<Arc<dyn Companion>>,
}

// SAFETY: Buffers and work items belong to no thread.
unsafe impl Send for State {}

impl State {
    /// Describes and returns a held buffer whose ticket has just been cleared.
    #[inline(always)]
    fn complete(&mut self, index: u8, metadata: &Metadata, outcome: Outcome) {
        self.finish(index, metadata, outcome);
        self.let_go();
    }

    /// Describes and returns an active buffer that no ring or ticket names.
    #[inline(always)]
    fn finish(&mut self, index: u8, metadata: &Metadata, outcome: Outcome) {
        let slot = self.slots[usize::from(index) % MAX_BUFFERS];
        // SAFETY: By the type invariants the buffer is active, so videobuf2 writes nothing in it.
        unsafe { self.describe(slot, metadata) };

        if self.phase == Phase::Starting {
            self.early.push(index);
            self.early_errors |= u64::from(matches!(outcome, Outcome::Error)) << index;
        } else {
            self.hand_back(index, outcome);
        }
    }

    /// Notes that the driver holds one buffer fewer.
    #[inline]
    fn let_go(&mut self) {
        self.held -= 1;
        self.mark_end();
        if self.held == 0 && !self.on_idle.is_null() {
            // SAFETY: By the type invariants, `on_idle` is valid.
            unsafe { &*self.on_idle }.queue();
            self.on_idle = ptr::null();
        }
    }

    /// Writes what userspace learns about a finished buffer, and moves on to the next one.
    ///
    /// # Safety
    ///
    /// `slot` must be an active buffer that no handle can reach.
    #[inline(always)]
    unsafe fn describe(&mut self, slot: *mut Slot, metadata: &Metadata) {
        let cadence = &mut self.terms.cadence;
        if let Some(field) = metadata.field.filter(|_| cadence.alternates()) {
            let was_mid_frame = cadence.is_mid_frame();
            cadence.resync(field);
            if cadence.is_mid_frame() != was_mid_frame {
                self.timecode = None;
            }
        }
        let timestamp = match self.terms.stamping {
            Stamping::Copy if self.terms.is_output => None,
            Stamping::Copy => Some(metadata.timestamp.unwrap_or(0)),
            _ => Some(metadata.timestamp.unwrap_or_else(work::now)),
        };
        // SAFETY: By the safety requirements, the buffer is valid and only written here.
        unsafe {
            (*slot).vb.sequence = cadence.sequence();
            if let Some(timestamp) = timestamp {
                (*slot).vb.vb2_buf.timestamp = timestamp;
            }
        }

        if !self.terms.is_output {
            if self.timecode.is_none() || !cadence.is_mid_frame() {
                self.timecode = metadata.has_timecode().then_some(metadata.timecode);
            }
            let mut flags = metadata.flags & Metadata::FLAGS;
            if self.timecode.is_some() {
                flags |= bindings::V4L2_BUF_FLAG_TIMECODE;
            }
            // SAFETY: As above. `plane_count` is the buffer's number of planes, and the end of
            // each payload lies inside its plane by the invariants of `Extent`.
            unsafe {
                (*slot).vb.field = cadence.field() as u32;
                (*slot).vb.flags = ((*slot).vb.flags & !Metadata::FLAGS) | flags;
                (*slot).vb.timecode = self.timecode.unwrap_or_default();
                let extents = &(*slot).extents;
                for (plane, extent) in extents.iter().enumerate().take((*slot).plane_count.into()) {
                    let offset = if extent.payload == 0 {
                        0
                    } else {
                        extent.offset
                    };
                    (*slot).vb.vb2_buf.planes[plane].data_offset = offset;
                    (*slot).vb.vb2_buf.planes[plane].bytesused = offset + extent.payload;
                }
            }
        }
        cadence.advance(1);
    }

    /// Returns a buffer to videobuf2. No ring or ticket may name it any more.
    #[inline(always)]
    fn hand_back(&mut self, index: u8, outcome: Outcome) {
        let entry = &mut self.slots[usize::from(index) % MAX_BUFFERS];
        let slot = core::mem::replace(entry, ptr::null_mut());
        if !slot.is_null() {
            // SAFETY: By the type invariants the buffer is active, and it has just left `slots`.
            unsafe { bindings::vb2_buffer_done(slot.cast(), (outcome as u8).into()) };
        }
    }

    #[inline]
    fn is_current(&self, epoch: u64) -> bool {
        self.epoch == epoch && self.phase != Phase::Stopped
    }

    fn skip(&mut self, count: u32) {
        if count > 0 {
            self.terms.cadence.advance(count);
            self.timecode = None;
        }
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

impl Ledger {
    pub(super) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            state <- in_class!("Ledger", IrqLock::new, State {
                slots: [ptr::null_mut(); MAX_BUFFERS],
                pending: Ring::EMPTY,
                early: Ring::EMPTY,
                early_errors: 0,
                held: 0,
                pushed: 0,
                end: End::Open,
                report: None,
                phase: Phase::Stopped,
                epoch: 0,
                last_ticket: 0,
                under_way: false,
                failed: false,
                terms: Terms {
                    is_output: false,
                    stamping: Stamping::EndOfFrame,
                    cadence: Cadence::new(Field::None, false),
                    on_failure: ptr::null(),
                },
                timecode: None,
                on_idle: ptr::null(),
                companion: None,
            }),
            tickets <- pin_init::init_array_from_fn(|_| Atomic::new(0)),
        })
    }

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
    pub(crate) unsafe fn push(&self, slot: *mut Slot) {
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
    /// `terms.on_failure` must stay valid until [`Ledger::close`].
    pub(crate) unsafe fn open(&self, terms: Terms) -> u64 {
        self.state.with(|state| {
            state.epoch += 1;
            state.phase = Phase::Starting;
            state.terms = terms;
            state.under_way = false;
            state.timecode = None;
            state.epoch
        })
    }

    /// Records that the start has succeeded.
    pub(crate) fn confirm(&self) {
        self.state.with(|state| {
            state.phase = Phase::Running;
            while let Some(index) = state.early.pop() {
                let damaged = state.early_errors & (1 << index) != 0;
                state.hand_back(
                    index,
                    if damaged {
                        Outcome::Error
                    } else {
                        Outcome::Done
                    },
                );
            }
            state.early_errors = 0;
        });
    }

    /// Ends the stream: voids all its handles, and returns every buffer as `outcome`. Sleeps.
    pub(crate) fn close(&self, outcome: Outcome) {
        let (companion, held) = self.state.with(|state| {
            state.phase = Phase::Stopped;
            state.failed = false;
            state.end = End::Open;
            state.report = None;
            state.pending.len = 0;
            state.early.len = 0;
            state.early_errors = 0;
            state.on_idle = ptr::null();
            self.revoke_tickets();
            (state.companion.take(), core::mem::take(&mut state.held))
        });
        if let Some(companion) = companion {
            companion.work().stop();
        }
        if held > 0 {
            // SAFETY: This is process context.
            unsafe { bindings::synchronize_rcu() };
        }
        self.state.with(|state| {
            for index in 0..MAX_BUFFERS as u8 {
                state.hand_back(index, outcome);
            }
        });
    }

    /// Voids the handles that the driver holds, and returns their buffers as errors. Sleeps.
    pub(crate) fn reclaim(&self) {
        let (epoch, revoked) = self
            .state
            .with(|state| (state.epoch, self.revoke_tickets()));
        if revoked == 0 {
            return;
        }
        // SAFETY: This is process context. A concurrent `close` waits too, because of `held`.
        unsafe { bindings::synchronize_rcu() };
        self.state.with(|state| {
            for index in (0..MAX_BUFFERS as u8).filter(|index| revoked & (1 << index) != 0) {
                if state.is_current(epoch) {
                    state.complete(index, &Metadata::default(), Outcome::Error);
                }
            }
        });
    }

    /// Clears all tickets, and returns a bit for each that was set. `state` must be locked.
    fn revoke_tickets(&self) -> u64 {
        let mut revoked = 0;
        for (index, ticket) in self.tickets.iter().enumerate() {
            if ticket.load(Relaxed) != 0 {
                ticket.store(0, Relaxed);
                revoked |= 1 << index;
            }
        }
        revoked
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
            if state.terms.is_output {
                let slot = slot.as_ptr();
                let copy = state.terms.stamping == Stamping::Copy;
                // SAFETY: By the invariants of `State`, the buffer is active.
                unsafe {
                    metadata.timestamp = copy.then_some((*slot).vb.vb2_buf.timestamp);
                    metadata.timecode = (*slot).vb.timecode;
                    metadata.flags = (*slot).vb.flags;
                    metadata.field = Field::from_raw((*slot).vb.field);
                }
            } else if state.terms.stamping == Stamping::StartOfExposure {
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
            .with(|state| state.is_current(epoch).then_some(state.terms.cadence))
    }

    /// Returns whether a stream runs, has not failed, and has a buffer waiting.
    #[inline]
    pub(crate) fn is_ready(&self) -> bool {
        self.state
            .with(|state| state.phase == Phase::Running && !state.failed && state.pending.len > 0)
    }

    /// Records a fatal error.
    pub(crate) fn fail(&self, epoch: u64) {
        self.state.with(|state| {
            if state.is_current(epoch) {
                state.failed = true;
                // SAFETY: The stream is not stopped, so by the invariants of `State` it is valid.
                unsafe { &*state.terms.on_failure }.queue();
            }
        });
    }

    /// Returns whether the current stream has had a fatal error.
    pub(crate) fn has_failed(&self) -> bool {
        self.state.with(|state| state.failed)
    }

    /// Returns whether the driver holds no buffer.
    pub(crate) fn is_idle(&self) -> bool {
        self.state.with(|state| state.held == 0)
    }

    /// Returns `true` if the driver holds no buffer. Otherwise queues `work` once it holds none.
    ///
    /// # Safety
    ///
    /// `work` must stay valid until [`Ledger::close`].
    #[inline]
    pub(crate) unsafe fn is_idle_or_notify(&self, work: &Work) -> bool {
        self.state.with(|state| {
            state.on_idle = if state.held == 0 { ptr::null() } else { work };
            state.held == 0
        })
    }

    /// Ties `companion` to the stream, and has it run first at `time`.
    pub(crate) fn attach(&self, epoch: u64, companion: &Arc<dyn Companion>, time: u64) -> Result {
        self.state.with(|state| match state.companion {
            _ if !state.is_current(epoch) => Err(EPIPE),
            Some(_) => Err(EBUSY),
            None => {
                state.companion = Some(companion.clone());
                companion.work().queue_at(time);
                Ok(())
            }
        })
    }

    /// Has the companion of the stream run now.
    pub(crate) fn wake_companion(&self, epoch: u64) {
        self.state.with(|state| match &state.companion {
            Some(companion) if state.is_current(epoch) => companion.work().queue(),
            _ => {}
        });
    }

    /// Returns the companion of the stream.
    pub(crate) fn companion(&self, epoch: u64) -> Option<Arc<dyn Companion>> {
        self.state
            .with(|state| state.is_current(epoch).then(|| state.companion.clone())?)
    }
}
