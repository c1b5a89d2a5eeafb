// SPDX-License-Identifier: GPL-2.0

//! What the lock of a ledger protects, and how a buffer goes back to videobuf2.

use crate::{
    bindings,
    buffer::{
        ledger::ring::{
            IndexRing,
            MAX_BUFFERS, //
        },
        metadata::Metadata,
        vb2::Vb2Buffer, //
    },
    sys::{
        mistake::{
            mistake,
            Reporter, //
        },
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
use core::ptr;
use kernel::{
    fmt,
    sync::Arc, //
};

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
pub(crate) trait StreamWork: Send + Sync {
    /// Returns the work item that runs the code.
    fn work(&self) -> &Work;

    /// Notes that the driver has dropped its handle.
    fn abandon(&self);

    fn is_abandoned(&self) -> bool;
}

/// How far a capture stream is from its last buffer. The driver gets buffers only while it is open.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum End {
    Open,
    /// The next buffer to wait is the last, once the driver holds none.
    Owed,
    Marked,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    Stopped,
    /// The start may still fail, and videobuf2 must then find no finished buffer.
    Starting,
    Running,
}

/// What one stream needs to know.
pub(crate) struct StreamParams {
    pub(crate) is_output: bool,
    pub(crate) stamping: Stamping,
    pub(crate) cadence: Cadence,
    /// Whether the driver must say how long the data in each buffer is.
    pub(crate) needs_payload: bool,
    pub(crate) reporter: Option<Reporter>,
    /// Queued after a fatal error.
    pub(crate) on_failure: *const Work,
}

/// # Invariants
///
/// - An entry of `slots` is either null or an active videobuf2 buffer with that index.
/// - The entries that `pending`, `early` and the tickets name are not null, and are distinct.
/// - Unless `phase` is `Stopped`, `params.on_failure` is valid.
pub(super) struct State {
    pub(super) slots: [*mut Vb2Buffer; MAX_BUFFERS],
    /// The buffers that wait for the driver.
    pub(super) pending: IndexRing,
    /// The buffers that were completed while starting, and a bit for each that is damaged.
    pub(super) early: IndexRing,
    pub(super) early_errors: u64,
    /// The number of buffers that the driver has taken and not given back.
    pub(super) held: usize,
    /// The number of buffers that have ever been queued.
    pub(super) pushed: u64,
    pub(super) end: End,
    pub(super) phase: Phase,
    pub(super) epoch: u64,
    pub(super) last_ticket: u64,
    /// Whether the driver has taken a buffer in this stream.
    pub(super) under_way: bool,
    pub(super) failed: bool,
    pub(super) params: StreamParams,
    /// The timecode of the first field of the current frame.
    pub(super) timecode: Option<bindings::v4l2_timecode>,
    pub(super) stream_work: Option<Arc<dyn StreamWork>>,
}

// SAFETY: Buffers and work items belong to no thread.
unsafe impl Send for State {}

impl State {
    pub(super) fn new() -> Self {
        Self {
            slots: [ptr::null_mut(); MAX_BUFFERS],
            pending: IndexRing::EMPTY,
            early: IndexRing::EMPTY,
            early_errors: 0,
            held: 0,
            pushed: 0,
            end: End::Open,
            phase: Phase::Stopped,
            epoch: 0,
            last_ticket: 0,
            under_way: false,
            failed: false,
            params: StreamParams {
                is_output: false,
                stamping: Stamping::EndOfFrame,
                cadence: Cadence::new(Field::None, false),
                needs_payload: false,
                reporter: None,
                on_failure: ptr::null(),
            },
            timecode: None,
            stream_work: None,
        }
    }

    /// Describes and returns a held buffer whose ticket has just been cleared.
    #[inline(always)]
    pub(super) fn complete(&mut self, index: u8, metadata: &Metadata, outcome: Outcome) {
        if self.params.needs_payload && matches!(outcome, Outcome::Done) {
            self.check_payload(index);
        }
        self.finish(index, metadata, outcome);
        self.let_go();
    }

    #[inline(never)]
    fn check_payload(&self, index: u8) {
        // SAFETY: By the type invariants the buffer is active. Its handle is being given up.
        if unsafe { (*self.slots[usize::from(index) % MAX_BUFFERS]).extents[0].payload } == 0 {
            mistake!(
                self,
                "a buffer of a compressed format is finished with no data in it. \
                 Call set_payload with the length of the data first."
            );
        }
    }

    /// See [`Reporter::report`].
    pub(super) fn report(&self, text: fmt::Arguments<'_>) {
        if let Some(reporter) = &self.params.reporter {
            reporter.report(text);
        }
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

    /// Returns a buffer that was finished during the start. With none left, the stream runs.
    pub(super) fn hand_back_early(&mut self) -> bool {
        let Some(index) = self.early.pop() else {
            (self.phase, self.early_errors) = (Phase::Running, 0);
            return false;
        };
        match self.early_errors & (1 << index) {
            0 => self.hand_back(index, Outcome::Done),
            _ => self.hand_back(index, Outcome::Error),
        }
        true
    }

    /// Notes that the driver holds one buffer fewer.
    #[inline]
    pub(super) fn let_go(&mut self) {
        self.held -= 1;
        self.mark_end();
    }

    /// Writes what userspace learns about a finished buffer, and moves on to the next one.
    ///
    /// # Safety
    ///
    /// `slot` must be an active buffer that no handle can reach.
    #[inline(always)]
    unsafe fn describe(&mut self, slot: *mut Vb2Buffer, metadata: &Metadata) {
        let cadence = &mut self.params.cadence;
        if let Some(field) = metadata.field.filter(|_| cadence.alternates()) {
            let was_mid_frame = cadence.is_mid_frame();
            cadence.resync(field);
            if cadence.is_mid_frame() != was_mid_frame {
                self.timecode = None;
            }
        }
        let timestamp = match self.params.stamping {
            Stamping::Copy if self.params.is_output => None,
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

        if !self.params.is_output {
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
    pub(super) fn hand_back(&mut self, index: u8, outcome: Outcome) {
        let entry = &mut self.slots[usize::from(index) % MAX_BUFFERS];
        let slot = core::mem::replace(entry, ptr::null_mut());
        if !slot.is_null() {
            // SAFETY: By the type invariants the buffer is active, and it has just left `slots`.
            unsafe { bindings::vb2_buffer_done(slot.cast(), (outcome as u8).into()) };
        }
    }

    #[inline]
    pub(super) fn is_current(&self, epoch: u64) -> bool {
        self.epoch == epoch && self.phase != Phase::Stopped
    }

    pub(super) fn skip(&mut self, count: u32) {
        if count > 0 {
            self.params.cadence.advance(count);
            self.timecode = None;
        }
    }

    /// Gives the application an empty last buffer, if one is owed and can be given.
    #[inline]
    pub(super) fn mark_end(&mut self) {
        if self.end == End::Owed && self.held == 0 {
            self.give_last();
        }
    }

    #[cold]
    fn give_last(&mut self) {
        let Some(index) = self.pending.pop() else {
            return;
        };
        let slot = self.slots[usize::from(index) % MAX_BUFFERS];
        // SAFETY: By the type invariants a waiting buffer is active, and no handle has it.
        for extent in unsafe { &mut (*slot).extents } {
            extent.payload = 0;
        }
        let metadata = Metadata {
            flags: bindings::V4L2_BUF_FLAG_LAST,
            ..Metadata::default()
        };
        self.end = End::Marked;
        self.finish(index, &metadata, Outcome::Done);
    }
}
