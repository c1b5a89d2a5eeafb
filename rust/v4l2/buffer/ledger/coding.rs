// SPDX-License-Identifier: GPL-2.0

//! What codecs need of a ledger: buffers that go back to wait, reports on jobs, and last buffers.

use super::{
    Claim,
    Ledger,
    Metadata,
    Outcome,
    Phase,
    State,
    MAX_BUFFERS, //
};
use crate::{
    bindings,
    values::stream_format::StreamFormat, //
};
use kernel::sync::atomic::Relaxed;

/// How far a capture stream is from its last buffer. The driver gets buffers only while it is open.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum End {
    Open,
    /// The next buffer to wait is the last, once the driver holds none.
    Owed,
    Marked,
}

/// How a codec's job has gone.
#[derive(Clone, Copy, Default)]
pub(crate) struct Report {
    /// How far the driver has come, if it wants the job again.
    pub(crate) position: Option<usize>,
    pub(crate) format: Option<StreamFormat>,
    pub(crate) fatal: bool,
}

impl Claim {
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

    /// Leaves `report` for [`Ledger::take_report`], unless the buffer has been taken back.
    pub(crate) fn report(&self, report: &Report) {
        self.ledger.state.with(|state| {
            if self.is_valid() {
                state.report = Some(*report);
            }
        });
    }
}

impl State {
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

impl Ledger {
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

    pub(crate) fn take_report(&self) -> Option<Report> {
        self.state.with(|state| state.report.take())
    }
}
