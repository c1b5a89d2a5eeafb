// SPDX-License-Identifier: GPL-2.0

//! Drain, seek and source change: the state machine of a stateful encoder or decoder.
//!
//! It follows `dev-encoder.rst` and `dev-decoder.rst` in the kernel's documentation, and makes
//! these choices:
//!
//! - The buffer with `V4L2_BUF_FLAG_LAST` is always an empty one. So an event can come before it
//!   and still after every picture, whichever of the two an application waits for.
//! - A source change is announced once the application has dequeued every earlier picture. Some
//!   applications free their buffers as soon as they see the event.
//! - A source change is complete only when the application knows of it, and has buffers for it.
//!   Until then, each start of the capture queue gets the event and a last buffer again.
//! - A drain can begin while the capture queue is off for want of a format. An application cannot
//!   tell when that will be, and would wait for ever for a drain that was ignored.
//! - A decoder that has rejected sources and found no format fails at the end of a drain. Players
//!   pay no heed to a flagged source, and would wait for ever for the event.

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

impl QueueLevels {
    /// Returns the number of source buffers that the codec is done with.
    pub(crate) fn taken(&self) -> u64 {
        self.queued.saturating_sub(self.waiting)
    }
}

/// What a file can do with its turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    /// A job with only a source, which looks for the format of the stream.
    Probe,
    /// A job with no buffer, which looks for it in what the codec has held back.
    FlushProbe,
    /// A job with a source and a destination.
    Code,
    /// A job with only a destination, which gives what the codec has held back.
    Flush,
    /// [`Session::announce`].
    Announce,
}

impl Step {
    pub(crate) fn has_source(self) -> bool {
        matches!(self, Self::Probe | Self::Code)
    }

    pub(crate) fn has_destination(self) -> bool {
        matches!(self, Self::Code | Self::Flush)
    }
}

/// What the file must do after a transition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub(crate) enum Effect {
    None,
    /// Send the source change event.
    Notify,
    /// Send the source change event, and then give the last buffer of the old format.
    EndFormat,
    /// Send the end-of-stream event, and then give the last buffer.
    EndStream,
    /// Go on after a last buffer.
    Resume,
    /// Give the application `EIO`.
    Fail,
}

/// What a format that a job has found means to the application.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum News {
    /// It is the last one that was announced.
    None,
    /// It is the first of the stream, and has the size that the application has named.
    Expected,
    Unexpected,
}

/// The error of a command during a drain or a source change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Busy;

/// How far the decoder has come with the format of the stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum FormatState {
    /// Jobs look for it, and may have `rejected` a source.
    Unknown {
        rejected: bool,
    },
    /// A job has found one.
    Found,
    /// The application has been told, and must set the destination up.
    Announced,
    Settled,
}

/// How far the application has come with the destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Setup {
    /// It has had no event in this stream.
    Guessed,
    /// It has yet to act on an event, which may be the `first`. It has `noticed` the change if it
    /// has shown that in another way than by dequeuing the event.
    Due {
        first: bool,
        noticed: bool,
    },
    Done,
}

impl Setup {
    const OVERDUE: Self = Self::Due {
        first: false,
        noticed: false,
    };

    fn is_due(self) -> bool {
        matches!(self, Self::Due { .. })
    }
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
    /// The number of source buffers that had been queued when the source last stopped.
    earlier: u64,
    format: FormatState,
    setup: Setup,
    drain: Drain,
}

impl Session {
    pub(crate) const fn new(is_encoder: bool) -> Self {
        Self {
            is_encoder,
            source_on: false,
            destination_on: false,
            earlier: 0,
            format: FormatState::Settled,
            setup: Setup::Done,
            drain: Drain::None,
        }
    }

    /// A decoder begins another stream, and `probes` it for its format. The source is off.
    pub(crate) fn begin(&mut self, probes: bool) -> Effect {
        // A destination that is left over from a source change suits no format that is known.
        self.setup = if self.destination_on && self.setup.is_due() {
            Setup::OVERDUE
        } else {
            Setup::Guessed
        };
        self.abort_change(probes)
    }

    /// Returns whether a seek must be followed by [`Session::abort_change`].
    pub(crate) fn is_changing(&self) -> bool {
        matches!(self.format, FormatState::Found | FormatState::Announced)
    }

    /// A decoder drops the format that it has found, and `probes` for another. The source is off.
    pub(crate) fn abort_change(&mut self, probes: bool) -> Effect {
        let ended = self.awaits_start();
        if probes {
            self.format = FormatState::Unknown { rejected: false };
        } else {
            (self.format, self.setup) = (FormatState::Settled, Setup::Done);
        }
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
        let taken = levels.taken();
        match (self.format, self.drain) {
            (FormatState::Found, _) => (!levels.unread).then_some(Step::Announce),
            (FormatState::Announced, _) | (_, Drain::Ended | Drain::Stopped) => None,
            (FormatState::Unknown { rejected }, Drain::Until(end)) if taken >= end => {
                // An application that is setting the destination up will want its last buffer.
                let waits = !self.destination_on && self.setup.is_due();
                (!waits || rejected || levels.waiting > 0).then_some(Step::FlushProbe)
            }
            (_, Drain::Until(end)) if taken >= end => has_destination.then_some(Step::Flush),
            _ if levels.waiting == 0 => None,
            (FormatState::Unknown { .. }, _) => Some(Step::Probe),
            (FormatState::Settled, _) => has_destination.then_some(Step::Code),
        }
    }

    /// A job has given its source back flagged.
    pub(crate) fn rejected(&mut self) {
        if let FormatState::Unknown { rejected } = &mut self.format {
            *rejected = true;
        }
    }

    /// A job has met a format, and has given all pictures of the old one.
    pub(crate) fn found_format(&mut self) {
        self.format = FormatState::Found;
    }

    /// Tells the application of the format that has been found, if it needs to know.
    pub(crate) fn announce(&mut self, news: News) -> Effect {
        let first = self.setup == Setup::Guessed;
        let expected = first && news == News::Expected;
        if self.setup == Setup::Done && news == News::None {
            self.format = FormatState::Settled;
            return Effect::None;
        }
        if expected && self.destination_on {
            (self.format, self.setup) = (FormatState::Settled, Setup::Done);
            return Effect::Notify;
        }
        self.format = FormatState::Announced;
        self.setup = Setup::Due {
            first,
            noticed: expected,
        };
        if self.destination_on {
            Effect::EndFormat
        } else {
            Effect::Notify
        }
    }

    /// The application has read the format of the destination, as it was last announced.
    ///
    /// At the start of a stream it may do that in place of waiting for the event.
    pub(crate) fn format_read(&mut self) {
        if let Setup::Due { first, noticed } = &mut self.setup {
            *noticed |= *first;
        }
    }

    /// Returns whether [`Session::start`] would complete a source change.
    pub(crate) fn awaits_start(&self) -> bool {
        self.format == FormatState::Announced && self.destination_on
    }

    /// Returns whether [`Session::start`] can let jobs go on. If not, it changes nothing.
    pub(crate) fn is_halted(&self) -> bool {
        self.awaits_start() || self.drain == Drain::Stopped
    }

    /// A job without a source has found nothing more to give, after `taken` source buffers.
    pub(crate) fn flushed(&mut self, taken: u64) -> Effect {
        if !matches!(self.drain, Drain::Until(end) if taken >= end) {
            return Effect::None;
        }
        if self.format == (FormatState::Unknown { rejected: true }) {
            self.drain = Drain::None;
            return Effect::Fail;
        }
        if self.destination_on {
            self.drain = Drain::Ended;
            return Effect::EndStream;
        }
        // No format has come of the sources, so the command had no effect, as specified.
        self.drain = Drain::None;
        Effect::None
    }

    /// The application has dequeued the last buffer, with no [`Effect::Resume`] since it was given.
    pub(crate) fn last_taken(&mut self) {
        if self.drain == Drain::Ended {
            self.drain = Drain::Stopped;
        } else if let Setup::Due { noticed, .. } = &mut self.setup {
            *noticed = true;
        }
    }

    /// The `STOP` command, after `queued` source buffers.
    pub(crate) fn stop(&mut self, queued: u64) -> Result<(), Busy> {
        let wants_format = match self.setup {
            Setup::Guessed => queued > self.earlier,
            Setup::Due { .. } => true,
            Setup::Done => false,
        };
        let streams = self.source_on && (self.destination_on || wants_format);
        let probes = matches!(self.format, FormatState::Unknown { .. });
        match self.drain {
            // The earlier command may yet come to nothing.
            Drain::Until(_) if probes && !self.destination_on => self.drain = Drain::Until(queued),
            Drain::Until(_) | Drain::Ended => return Err(Busy),
            Drain::None if streams => self.drain = Drain::Until(queued),
            Drain::None | Drain::Stopped => {}
        }
        Ok(())
    }

    /// The `START` command. The destination `fits` if it has enough buffers for its format.
    pub(crate) fn start(&mut self, fits: bool) -> Result<Effect, Busy> {
        if self.awaits_start() {
            if !fits {
                return Err(Busy);
            }
            (self.format, self.setup) = (FormatState::Settled, Setup::Done);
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
    pub(crate) fn source_stopped(&mut self, queued: u64) -> Effect {
        (self.source_on, self.earlier) = (false, queued);
        if let FormatState::Unknown { rejected } = &mut self.format {
            *rejected = false;
        }
        if !self.is_encoder && matches!(self.drain, Drain::Until(_)) {
            self.drain = Drain::None;
        }
        self.flushed(queued)
    }

    /// This completes a source change, if the destination `fits` as for [`Session::start`], and the
    /// application knows of the change. One that `has_event` to dequeue may not.
    pub(crate) fn destination_started(&mut self, fits: bool, has_event: bool) -> Effect {
        self.destination_on = true;
        if self.format == FormatState::Settled {
            return Effect::None;
        }
        let announced = self.format == FormatState::Announced;
        if !fits || has_event && matches!(self.setup, Setup::Due { noticed: false, .. }) {
            self.setup = Setup::OVERDUE;
            if announced {
                return Effect::EndFormat;
            }
        } else if self.setup.is_due() {
            self.setup = Setup::Done;
            if announced {
                self.format = FormatState::Settled;
            }
        }
        Effect::None
    }

    /// This cancels a drain, unless it is part of a source change.
    pub(crate) fn destination_stopped(&mut self) {
        self.destination_on = false;
        self.drain = match self.drain {
            Drain::Until(end) if self.setup.is_due() => Drain::Until(end),
            // The last buffer has gone with the queue, and is owed again.
            Drain::Ended if self.setup.is_due() && self.source_on => Drain::Until(0),
            _ => Drain::None,
        };
    }
}
