// SPDX-License-Identifier: GPL-2.0

//! Two queues and a codec that holds frames back, run by a [`Session`] for any application.
//!
//! The assertions say what the application may expect, from what it has done and seen.

use crate::session::{Effect, QueueLevels, Session, Step};
use std::collections::VecDeque;

#[derive(Clone, Copy, Debug)]
pub enum Action {
    QueueSource,
    QueueNewFormat,
    QueueDestination,
    /// The file gets a turn on the device.
    Turn,
    Dequeue,
    Stop,
    Start,
    SourceOn,
    SourceOff,
    DestinationOn,
    DestinationOff,
    /// The source of a decoder starts with new buffers.
    Begin,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Frame {
    number: u64,
    format: u32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Finished {
    Picture,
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
}

pub struct Model {
    session: Session,
    is_encoder: bool,

    source_on: bool,
    sources: VecDeque<Frame>,
    /// The last frame that was queued.
    newest: Frame,
    destination_on: bool,
    destinations: u32,
    finished: VecDeque<Finished>,
    end: End,

    /// The frames in the codec, which keeps `delay` of them until it is drained.
    held: VecDeque<Frame>,
    delay: usize,
    /// The format that the codec has found, that the application knows, and that it has set up.
    found: Option<u32>,
    told: u32,
    set_up: u32,
    /// Whether the application must set the destination up.
    changing: bool,

    /// The frames that the application still has a right to.
    owed: VecDeque<Frame>,
    /// The newest frame of a drain that has not ended.
    drain: Option<u64>,
    /// Whether a drain has ended, and whether the application has seen its last buffer.
    stopped: Option<bool>,
}

impl Model {
    pub fn new(is_encoder: bool, delay: usize) -> Self {
        let mut session = Session::new(is_encoder);
        assert_eq!(session.begin(!is_encoder), Effect::None);
        Self {
            session,
            is_encoder,
            source_on: false,
            sources: VecDeque::new(),
            newest: Frame {
                number: 0,
                format: 0,
            },
            destination_on: false,
            destinations: 0,
            finished: VecDeque::new(),
            end: End::Open,
            held: VecDeque::new(),
            delay,
            found: is_encoder.then_some(0),
            told: 0,
            set_up: 0,
            changing: false,
            owed: VecDeque::new(),
            drain: None,
            stopped: None,
        }
    }

    fn apply(&mut self, effect: Effect) {
        match effect {
            Effect::None => {}
            Effect::EndStream | Effect::EndFormat => {
                assert!(self.destination_on);
                assert_eq!(self.end, End::Open, "two last buffers in a row");
                self.end = End::Owed;
            }
            Effect::Resume => {
                self.end = End::Open;
                for entry in &mut self.finished {
                    if let Finished::Last { stale } = entry {
                        *stale = true;
                    }
                }
            }
        }
        if effect == Effect::EndStream {
            let newest = self.drain.take().expect("an end with no drain");
            let lost = self.owed.front().filter(|frame| frame.number <= newest);
            assert_eq!(lost, None, "the drain has ended early");
            self.stopped = Some(false);
        }
    }

    fn emit(&mut self) {
        let frame = self.held.pop_front().unwrap();
        assert_eq!(Some(frame), self.owed.pop_front());
        assert_eq!(frame.format, self.set_up, "a picture in the wrong buffer");
        self.destinations -= 1;
        self.finished.push_back(Finished::Picture);
    }

    fn turn(&mut self) {
        let stock = QueueLevels {
            queued: self.newest.number,
            waiting: self.sources.len() as u64,
            has_destination: self.destinations > 0,
            unread: !self.finished.is_empty(),
        };
        let Some(step) = self.session.next(&stock) else {
            return;
        };
        assert!(self.source_on && !self.changing && self.stopped.is_none());
        if matches!(step, Step::Code | Step::Flush) {
            assert!(self.destination_on && self.destinations > 0 && self.end == End::Open);
        }
        match step {
            Step::Announce => {
                assert!(self.held.is_empty() && self.finished.is_empty());
                self.told = self.found.unwrap();
                let effect = self.session.announce(self.told == self.set_up);
                self.changing = !self.destination_on || effect == Effect::EndFormat;
                self.apply(effect);
            }
            Step::Flush if self.held.is_empty() => {
                let effect = self.session.flushed();
                self.apply(effect);
            }
            Step::Flush => self.emit(),
            Step::Probe | Step::Code => {
                assert_eq!(step == Step::Probe, self.found.is_none());
                self.code();
            }
        }
    }

    fn code(&mut self) {
        let frame = self.sources[0];
        assert!(self.drain.is_none_or(|newest| frame.number <= newest));
        if Some(frame.format) == self.found {
            self.held.extend(self.sources.pop_front());
            if self.held.len() > self.delay {
                self.emit();
            }
        } else if self.held.is_empty() {
            self.found = Some(frame.format);
            self.session.found_format();
        } else {
            self.emit();
        }
    }

    fn drop_held(&mut self) {
        self.owed.retain(|frame| !self.held.contains(frame));
        self.held.clear();
    }

    fn is_draining(&self) -> bool {
        self.drain.is_some() || self.stopped == Some(false)
    }

    fn stop(&mut self) {
        let result = self.session.stop(self.newest.number);
        assert_eq!(result.is_err(), self.is_draining());
        let streams = self.source_on && (self.destination_on || self.changing);
        if result.is_ok() && streams && self.stopped.is_none() {
            self.drain = Some(self.newest.number);
        }
    }

    fn start(&mut self) {
        let completes = self.changing && self.destination_on;
        assert_eq!(self.session.awaits_start(), completes);
        let result = self.session.start();
        assert_eq!(result.is_err(), self.is_draining() && !completes);
        if let Ok(effect) = result {
            self.apply(effect);
            self.stopped = None;
        }
        if completes {
            (self.changing, self.set_up) = (false, self.told);
        }
    }

    pub fn act(&mut self, action: Action) {
        match action {
            Action::QueueSource | Action::QueueNewFormat => {
                let changes = matches!(action, Action::QueueNewFormat) && !self.is_encoder;
                self.newest.number += 1;
                self.newest.format += u32::from(changes);
                self.sources.push_back(self.newest);
                self.owed.push_back(self.newest);
            }
            Action::QueueDestination => self.destinations += 1,
            Action::Turn => self.turn(),
            Action::Dequeue => {
                if self.finished.pop_front() == Some(Finished::Last { stale: false }) {
                    self.session.last_taken();
                    self.stopped = self.stopped.and(Some(true));
                }
            }
            Action::Stop => self.stop(),
            Action::Start => self.start(),
            Action::Begin if !self.source_on && !self.is_encoder => {
                (self.found, self.changing, self.set_up) = (None, false, self.told);
                let effect = self.session.begin(true);
                self.apply(effect);
                self.act(Action::SourceOn);
            }
            Action::SourceOn if !self.source_on => {
                (self.source_on, self.stopped) = (true, None);
                let effect = self.session.source_started();
                self.apply(effect);
            }
            Action::SourceOff if self.source_on => {
                self.source_on = false;
                (self.sources, self.held, self.owed) = Default::default();
                let effect = self.session.source_stopped();
                let ends = self.is_encoder && self.drain.is_some();
                assert_eq!(effect == Effect::EndStream, ends);
                self.apply(effect);
                self.drain = None;
            }
            Action::DestinationOn if !self.destination_on => {
                (self.destination_on, self.changing, self.set_up) = (true, false, self.told);
                self.session.destination_started();
            }
            Action::DestinationOff if self.destination_on => {
                (self.destination_on, self.destinations, self.end) = (false, 0, End::Open);
                self.finished.clear();
                self.stopped = None;
                self.drain = self.drain.filter(|_| self.changing);
                if self.is_encoder {
                    self.drop_held();
                }
                self.session.destination_stopped();
            }
            _ => {}
        }
        if self.end == End::Owed && self.destinations > 0 {
            self.destinations -= 1;
            self.end = End::Marked;
            self.finished.push_back(Finished::Last { stale: false });
        }
    }

    /// Acts as an application that follows the specification, until no drain is under way.
    fn complete_drain(&mut self) {
        for _ in 0..2000 {
            if !self.is_draining() {
                return;
            }
            if self.changing && self.finished.is_empty() && self.end != End::Owed {
                self.act(Action::DestinationOff);
                self.act(Action::DestinationOn);
            }
            [Action::QueueDestination, Action::Turn, Action::Dequeue]
                .into_iter()
                .for_each(|action| self.act(action));
        }
        panic!("the drain hangs: {:?}", self.session);
    }

    /// Checks that the application can still get every frame that it has a right to.
    pub fn wind_up(&mut self) {
        self.act(Action::SourceOn);
        self.act(Action::DestinationOn);
        self.complete_drain();
        self.act(Action::Start);
        self.act(Action::Stop);
        self.complete_drain();
        assert_eq!((self.stopped, self.owed.len()), (Some(true), 0));
    }
}
