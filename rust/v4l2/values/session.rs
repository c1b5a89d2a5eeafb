// SPDX-License-Identifier: GPL-2.0

//! Drain, seek and source change: the state machine of a stateful encoder or decoder.
//!
//! It follows `dev-encoder.rst` and `dev-decoder.rst` in the kernel's documentation, and makes
//! three choices:
//!
//! - The buffer with `V4L2_BUF_FLAG_LAST` is always an empty one. So an event can come before it
//!   and still after every picture, whichever of the two an application waits for.
//! - A source change is announced once the application has dequeued every earlier picture. Some
//!   applications free their buffers as soon as they see the event.
//! - A drain can begin while the capture queue is off for a source change. An application cannot
//!   tell when that will be, and would wait for ever for a drain that was ignored.

/// What the queues of a file hold between two jobs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct QueueLevels {
    /// The number of source buffers that have ever been queued.
    pub(crate) queued: u64,
    /// The number of those that wait.
    pub(crate) waiting: u64,
    /// Whether a destination buffer waits.
    pub(crate) has_destination: bool,
    /// Whether the application has yet to dequeue a finished destination buffer.
    pub(crate) unread: bool,
}

/// What a file can do with its turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    /// A job with only a source, which looks for the format of the stream.
    Probe,
    /// A job with a source and a destination.
    Code,
    /// A job with only a destination, which gives what the codec has held back.
    Flush,
    /// [`Session::announce`].
    Announce,
}

/// What the destination queue must do after a transition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub(crate) enum Effect {
    None,
    /// Send the end-of-stream event, and then give the last buffer.
    EndStream,
    /// Give the last buffer of the old format.
    EndFormat,
    /// Go on after a last buffer.
    Resume,
}

/// The error of a command during a drain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Busy;

/// How far the format of the stream is settled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum FormatState {
    Unknown,
    /// A job has found one, which may be the first.
    Found {
        first: bool,
    },
    /// The application has been told, and must set the destination up.
    Announced,
    Settled,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Drain {
    None,
    /// It ends after this many source buffers, counted as in [`QueueLevels::queued`].
    Until(u64),
    /// All is done, but the application has not dequeued the last buffer.
    Ended,
    Stopped,
}

/// The state of one file of a codec.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Session {
    is_encoder: bool,
    source_on: bool,
    destination_on: bool,
    format: FormatState,
    drain: Drain,
}

impl Session {
    pub(crate) const fn new(is_encoder: bool) -> Self {
        Self {
            is_encoder,
            source_on: false,
            destination_on: false,
            format: FormatState::Settled,
            drain: Drain::None,
        }
    }

    /// A decoder begins another stream, and `probes` it for its format. The source is off.
    pub(crate) fn begin(&mut self, probes: bool) -> Effect {
        let ended = self.awaits_start();
        self.format = if probes {
            FormatState::Unknown
        } else {
            FormatState::Settled
        };
        if ended {
            Effect::Resume
        } else {
            Effect::None
        }
    }

    /// Returns what there is to do.
    pub(crate) fn next(&self, levels: &QueueLevels) -> Option<Step> {
        if !self.source_on {
            return None;
        }
        let has_destination = self.destination_on && levels.has_destination;
        match (self.format, self.drain) {
            (FormatState::Found { .. }, _) => (!levels.unread).then_some(Step::Announce),
            (FormatState::Announced, _) | (_, Drain::Ended | Drain::Stopped) => None,
            (_, Drain::Until(end)) if levels.queued.saturating_sub(levels.waiting) >= end => {
                has_destination.then_some(Step::Flush)
            }
            _ if levels.waiting == 0 => None,
            (FormatState::Unknown, _) => Some(Step::Probe),
            (FormatState::Settled, _) => has_destination.then_some(Step::Code),
        }
    }

    /// A job has met a new format, and has given all pictures of the old one.
    pub(crate) fn found_format(&mut self) {
        let first = self.format == FormatState::Unknown;
        self.format = FormatState::Found { first };
    }

    /// The application is sent the source change event. The new format `fits` if it is that of the
    /// destination, which lets an application that knew it in advance go straight on.
    pub(crate) fn announce(&mut self, fits: bool) -> Effect {
        if self.destination_on && fits && self.format == (FormatState::Found { first: true }) {
            self.format = FormatState::Settled;
            return Effect::None;
        }
        self.format = FormatState::Announced;
        if self.destination_on {
            Effect::EndFormat
        } else {
            Effect::None
        }
    }

    /// Returns whether [`Session::start`] would complete a source change.
    pub(crate) fn awaits_start(&self) -> bool {
        self.format == FormatState::Announced && self.destination_on
    }

    /// A [`Step::Flush`] has found nothing more to give.
    pub(crate) fn flushed(&mut self) -> Effect {
        if !matches!(self.drain, Drain::Until(_)) {
            return Effect::None;
        }
        self.drain = Drain::Ended;
        Effect::EndStream
    }

    /// The application has dequeued the last buffer, with no [`Effect::Resume`] since it was given.
    pub(crate) fn last_taken(&mut self) {
        if self.drain == Drain::Ended {
            self.drain = Drain::Stopped;
        }
    }

    /// The `STOP` command, after `queued` source buffers.
    pub(crate) fn stop(&mut self, queued: u64) -> Result<(), Busy> {
        let streams =
            self.source_on && (self.destination_on || self.format == FormatState::Announced);
        match self.drain {
            Drain::Until(_) | Drain::Ended => return Err(Busy),
            Drain::None if streams => self.drain = Drain::Until(queued),
            Drain::None | Drain::Stopped => {}
        }
        Ok(())
    }

    /// The `START` command.
    pub(crate) fn start(&mut self) -> Result<Effect, Busy> {
        if self.awaits_start() {
            self.format = FormatState::Settled;
            return Ok(Effect::Resume);
        }
        match self.drain {
            Drain::Until(_) | Drain::Ended => Err(Busy),
            Drain::None | Drain::Stopped => Ok(self.leave_stop()),
        }
    }

    fn leave_stop(&mut self) -> Effect {
        if !matches!(self.drain, Drain::Ended | Drain::Stopped) {
            return Effect::None;
        }
        self.drain = Drain::None;
        Effect::Resume
    }

    pub(crate) fn source_started(&mut self) -> Effect {
        self.source_on = true;
        self.leave_stop()
    }

    /// This completes the drain of an encoder at once, and cancels that of a decoder.
    pub(crate) fn source_stopped(&mut self) -> Effect {
        self.source_on = false;
        if !self.is_encoder && matches!(self.drain, Drain::Until(_)) {
            self.drain = Drain::None;
        }
        self.flushed()
    }

    pub(crate) fn destination_started(&mut self) {
        self.destination_on = true;
        if self.format == FormatState::Announced {
            self.format = FormatState::Settled;
        }
    }

    /// This cancels a drain, unless it is part of a source change.
    pub(crate) fn destination_stopped(&mut self) {
        self.destination_on = false;
        if self.format != FormatState::Announced {
            self.drain = Drain::None;
        }
    }
}
