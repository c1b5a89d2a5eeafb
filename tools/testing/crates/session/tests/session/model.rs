// SPDX-License-Identifier: GPL-2.0

//! A file with two queues and a codec that holds frames back, run by a [`Session`].
//!
//! The public methods are the ioctls. The assertions say what no sequence of them may lead to.

use crate::session::{Effect, News, QueueLevels, Session, Step};
use std::collections::VecDeque;

/// A format, which is also the length of its frames.
pub type Format = u32;

/// The number of destination buffers.
const BUFFERS: u32 = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Errno {
    Again,
    Busy,
    Invalid,
    Io,
    Pipe,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    SourceChange,
    EndOfStream,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Frame {
    number: u64,
    /// `None` if the decoder does not support it.
    format: Option<Format>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Finished {
    Picture(u64),
    /// A last buffer, and whether the stream has gone on since.
    Last {
        stale: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum End {
    Open,
    Owed,
    Marked,
    Taken,
}

pub struct Model {
    pub session: Session,
    is_encoder: bool,
    events: VecDeque<Event>,
    /// The format of the destination.
    format: Format,

    source_on: bool,
    source_failed: bool,
    sources: VecDeque<Frame>,
    queued: u64,
    pub destination_on: bool,
    destination_failed: bool,
    /// The length of the destination buffers, if there are any.
    length: Option<Format>,
    destinations: u32,
    finished: VecDeque<Finished>,
    end: End,

    has_stream: bool,
    /// The frames in the codec, which keeps `delay` of them until it is drained.
    held: VecDeque<Frame>,
    delay: usize,
    /// The format that the codec has found.
    found: Option<Format>,
    /// The number of formats that this stream has announced.
    announced: u32,
    /// Whether a source has been rejected since the source queue started.
    rejected: bool,

    /// Whether the application has been sent an event, and must set the destination up.
    pub changing: bool,
    /// Whether it has seen no sign of that.
    unaware: bool,
    /// The frames that the application still has a right to.
    owed: VecDeque<Frame>,
    /// The newest frame of a drain that has not ended.
    drain: Option<u64>,
    /// Whether a drain has ended, and whether the application has seen its last buffer.
    stopped: Option<bool>,
}

impl Model {
    pub fn new(is_encoder: bool, delay: usize, format: Format) -> Self {
        Self {
            session: Session::new(is_encoder),
            is_encoder,
            events: VecDeque::new(),
            format,
            source_on: false,
            source_failed: false,
            sources: VecDeque::new(),
            queued: 0,
            destination_on: false,
            destination_failed: false,
            length: None,
            destinations: 0,
            finished: VecDeque::new(),
            end: End::Open,
            has_stream: false,
            held: VecDeque::new(),
            delay,
            found: is_encoder.then_some(format),
            announced: 0,
            rejected: false,
            changing: false,
            unaware: false,
            owed: VecDeque::new(),
            drain: None,
            stopped: None,
        }
    }

    pub fn owes_nothing(&self) -> bool {
        self.owed.is_empty()
    }

    fn apply(&mut self, effect: Effect) {
        match effect {
            Effect::None => {}
            Effect::Notify | Effect::EndFormat => {
                self.events.retain(|&event| event != Event::SourceChange);
                self.events.push_back(Event::SourceChange);
            }
            Effect::EndStream => {
                let newest = self.drain.take().expect("an end with no drain");
                let lost = self.owed.front().filter(|frame| frame.number <= newest);
                assert_eq!(lost, None, "the drain has ended early");
                assert!(self.found.is_some() || !self.rejected, "a silent end");
                self.stopped = Some(false);
                self.events.push_back(Event::EndOfStream);
            }
            Effect::Resume => {
                self.end = End::Open;
                for entry in &mut self.finished {
                    if let Finished::Last { stale } = entry {
                        *stale = true;
                    }
                }
            }
            Effect::Fail => {
                assert!(self.rejected && self.found.is_none(), "a needless failure");
                (self.source_failed, self.destination_failed) = (true, self.destination_on);
                self.drain = None;
            }
        }
        if matches!(effect, Effect::EndStream | Effect::EndFormat) {
            assert!(self.destination_on);
            assert_eq!(self.end, End::Open, "two last buffers in a row");
            self.end = End::Owed;
            self.give_last();
        }
    }

    fn give_last(&mut self) {
        if self.end == End::Owed && self.destinations > 0 {
            self.destinations -= 1;
            self.end = End::Marked;
            self.finished.push_back(Finished::Last { stale: false });
        }
    }

    fn fits(&self) -> bool {
        self.length >= Some(self.format)
    }

    fn emit(&mut self) {
        let frame = self.held.pop_front().unwrap();
        assert_eq!(Some(frame), self.owed.pop_front());
        assert_eq!(frame.format, Some(self.format), "a picture out of format");
        assert!(self.fits(), "a picture in a short buffer");
        assert!(!self.unaware, "a picture in a format that is news");
        self.destinations -= 1;
        self.finished.push_back(Finished::Picture(frame.number));
    }

    /// The file gets a turn on the device.
    pub fn turn(&mut self) {
        let levels = QueueLevels {
            queued: self.queued,
            waiting: self.sources.len() as u64,
            has_destination: self.destinations > 0 && !self.destination_failed,
            unread: !self.finished.is_empty(),
        };
        let Some(step) = self.session.next(&levels).filter(|_| !self.source_failed) else {
            return;
        };
        assert!(self.source_on && !self.changing && self.stopped.is_none());
        if step.has_destination() {
            assert!(self.destination_on && self.destinations > 0 && self.end == End::Open);
        }
        if step != Step::Announce {
            assert_eq!(step.has_destination(), self.found.is_some());
        }
        if step == Step::Announce {
            self.announce();
        } else if step.has_source() {
            self.code();
        } else if self.held.is_empty() {
            let effect = self.session.flushed(levels.taken());
            self.apply(effect);
            self.observe_drain();
        } else {
            self.emit();
        }
    }

    fn announce(&mut self) {
        assert!(self.held.is_empty() && self.finished.is_empty());
        let news = match (self.announced, self.found == Some(self.format)) {
            (_, false) => News::Unexpected,
            (0, true) => News::Expected,
            (_, true) => News::None,
        };
        self.format = self.found.unwrap();
        let effect = self.session.announce(news);
        self.apply(effect);
        if effect == Effect::None {
            assert_eq!(news, News::None, "a format with no event");
            return;
        }
        self.announced += 1;
        self.unaware |= news != News::Expected;
        self.changing = !self.destination_on || effect == Effect::EndFormat;
        assert!(self.changing || news == News::Expected, "no last buffer");
    }

    fn code(&mut self) {
        let frame = self.sources[0];
        assert!(self.drain.is_none_or(|newest| frame.number <= newest));
        if frame.format.is_none() {
            self.sources.pop_front();
            self.rejected = true;
            self.session.rejected();
        } else if frame.format == self.found {
            self.held.extend(self.sources.pop_front());
            if self.held.len() > self.delay {
                self.emit();
            }
        } else if self.held.is_empty() {
            self.found = frame.format;
            self.session.found_format();
        } else {
            self.emit();
        }
    }

    fn is_draining(&self) -> bool {
        self.drain.is_some() || self.stopped == Some(false)
    }

    /// With the destination off and no change under way, `EBUSY` tells whether a drain counts.
    fn observe_drain(&mut self) {
        let is_busy = self.session.clone().start(true).is_err();
        if !self.destination_on && !self.changing && !is_busy {
            self.drain = None;
        }
    }

    /// Returns the number of the frame.
    pub fn queue_source(&mut self, format: Option<Format>) -> Result<u64, Errno> {
        if self.source_failed {
            return Err(Errno::Io);
        }
        self.queued += 1;
        let frame = Frame {
            number: self.queued,
            format: if self.is_encoder { self.found } else { format },
        };
        self.sources.push_back(frame);
        self.owed.extend(frame.format.and(Some(frame)));
        Ok(self.queued)
    }

    pub fn queue_destination(&mut self) {
        let is_free = self.destinations + (self.finished.len() as u32) < BUFFERS;
        self.destinations += u32::from(is_free && self.length.is_some());
        self.give_last();
    }

    pub fn dequeue(&mut self) -> Result<Finished, Errno> {
        if self.source_failed || self.destination_failed {
            return Err(Errno::Io);
        }
        if self.end == End::Taken {
            return Err(Errno::Pipe);
        }
        let buffer = self.finished.pop_front().ok_or(Errno::Again)?;
        if buffer == (Finished::Last { stale: false }) {
            self.session.last_taken();
            self.end = End::Taken;
            self.stopped = self.stopped.and(Some(true));
            self.unaware &= !self.changing;
        }
        Ok(buffer)
    }

    pub fn dequeue_event(&mut self) -> Option<Event> {
        let event = self.events.pop_front()?;
        self.unaware &= event != Event::SourceChange;
        Some(event)
    }

    pub fn read_format(&mut self) {
        self.session.format_read();
        self.unaware &= self.announced != 1;
    }

    /// Frees the destination buffers, and makes new ones if it `allocates`.
    pub fn request_destinations(&mut self, allocates: bool) {
        if !self.destination_on {
            (self.length, self.destinations) = (allocates.then_some(self.format), 0);
        }
    }

    /// Frees the sources of a decoder, and then names a format if no buffer is in the way.
    pub fn request_sources(&mut self, guess: Format) -> Result<(), Errno> {
        if self.source_on || self.is_encoder {
            return Err(Errno::Busy);
        }
        self.has_stream = false;
        if self.length.is_none() {
            self.format = guess;
        }
        Ok(())
    }

    pub fn stop(&mut self) -> Result<(), Errno> {
        if self.source_failed {
            return Err(Errno::Io);
        }
        let result = self.session.stop(self.queued);
        let renews = self.found.is_none() && !self.destination_on;
        assert_eq!(result.is_err(), self.is_draining() && !renews);
        if result.is_ok() && self.source_on && self.stopped.is_none() {
            self.drain = Some(self.queued);
            self.observe_drain();
        }
        result.map_err(|_| Errno::Busy)
    }

    pub fn start(&mut self) -> Result<(), Errno> {
        if self.source_failed {
            return Err(Errno::Io);
        }
        let completes = self.changing && self.destination_on;
        assert_eq!(self.session.awaits_start(), completes);
        let is_halted = self.session.is_halted();
        let result = self.session.start(self.fits());
        assert!(is_halted || result != Ok(Effect::Resume));
        let is_early = if completes {
            !self.fits()
        } else {
            self.is_draining()
        };
        assert_eq!(result.is_err(), is_early);
        self.apply(result.map_err(|_| Errno::Busy)?);
        self.stopped = None;
        if completes {
            (self.changing, self.unaware) = (false, false);
        }
        Ok(())
    }

    pub fn start_source(&mut self) {
        if self.source_on {
            return;
        }
        let is_new = !self.is_encoder && !std::mem::replace(&mut self.has_stream, true);
        if is_new || self.session.is_changing() {
            let effect = if is_new {
                self.announced = 0;
                self.unaware &= self.destination_on;
                self.session.begin(true)
            } else {
                self.session.abort_change(true)
            };
            (self.found, self.changing) = (None, false);
            self.apply(effect);
        }
        assert!(!self.changing, "a seek has not aborted the change");
        (self.source_on, self.stopped) = (true, None);
        let effect = self.session.source_started();
        self.apply(effect);
    }

    pub fn stop_source(&mut self) {
        if !self.source_on {
            return;
        }
        (self.source_on, self.source_failed, self.rejected) = (false, false, false);
        (self.sources, self.held, self.owed) = Default::default();
        let effect = self.session.source_stopped(self.queued);
        let ends = self.is_encoder && self.drain.is_some();
        assert_eq!(effect == Effect::EndStream, ends);
        self.apply(effect);
        self.drain = None;
    }

    pub fn start_destination(&mut self) -> Result<(), Errno> {
        if self.source_failed {
            return Err(Errno::Io);
        }
        if self.destination_on || self.length.is_none() {
            return self.length.map(drop).ok_or(Errno::Invalid);
        }
        self.destination_on = true;
        let has_event = !self.events.is_empty();
        let effect = self.session.destination_started(self.fits(), has_event);
        self.apply(effect);
        let repeats = effect == Effect::EndFormat;
        assert!(!repeats || self.changing && (!self.fits() || has_event));
        self.changing = repeats;
        self.unaware |= repeats;
        Ok(())
    }

    pub fn stop_destination(&mut self) {
        if !self.destination_on {
            return;
        }
        (self.destination_on, self.destination_failed) = (false, false);
        (self.destinations, self.end) = (0, End::Open);
        self.finished.clear();
        if self.is_encoder {
            self.owed.retain(|frame| !self.held.contains(frame));
            self.held.clear();
        }
        self.session.destination_stopped();
        if self.stopped.take() == Some(false) {
            self.drain = Some(0);
        }
        self.observe_drain();
        let is_settled = self.found.is_some() && !self.session.is_changing();
        assert!(!is_settled || self.drain.is_none(), "the drain goes on");
    }
}
