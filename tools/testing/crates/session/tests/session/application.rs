// SPDX-License-Identifier: GPL-2.0

//! An application that makes any calls, and then follows the specification from what it has seen.

use crate::model::{Errno, Event, Finished, Format, Model};

#[derive(Clone, Copy, Debug)]
pub enum Action {
    /// The file gets this many turns on the device.
    Turns(u8),
    /// Queues a frame in the format of the one before it.
    QueueSource,
    /// Queues one in another format, or in one that the decoder does not support.
    QueueNewFormat(Option<Format>),
    QueueDestination,
    Dequeue,
    DequeueEvent,
    ReadFormat,
    FreeDestinations,
    ReplaceDestinations,
    /// Replaces the source buffers of a decoder, and says what format the next stream has.
    ReplaceSources(Format),
    Stop,
    Start,
    SourceOn,
    SourceOff,
    DestinationOn,
    DestinationOff,
}

pub struct Application {
    file: Model,
    format: Option<Format>,
    /// Whether it leaves the destination off until an event comes.
    awaits_event: bool,
    /// The events that it has dequeued, and has not acted on.
    has_change: bool,
    has_end: bool,
}

impl Application {
    pub fn new(is_encoder: bool, delay: usize, guess: Format) -> Self {
        Self {
            file: Model::new(is_encoder, delay, guess),
            format: Some(guess),
            awaits_event: !is_encoder,
            has_change: false,
            has_end: false,
        }
    }

    /// Makes a call, whose errors are the model's to check.
    pub fn act(&mut self, action: Action) {
        let file = &mut self.file;
        match action {
            Action::Turns(count) => (0..count).for_each(|_| file.turn()),
            Action::QueueSource => drop(file.queue_source(self.format)),
            Action::QueueNewFormat(format) => {
                self.format = format;
                self.act(Action::QueueSource);
            }
            Action::QueueDestination => file.queue_destination(),
            Action::Dequeue => drop(file.dequeue()),
            Action::DequeueEvent => drop(self.take_event()),
            Action::ReadFormat => file.read_format(),
            Action::FreeDestinations => file.request_destinations(false),
            Action::ReplaceDestinations => file.request_destinations(true),
            Action::ReplaceSources(guess) => {
                if file.request_sources(guess).is_ok() {
                    self.awaits_event = !file.destination_on;
                }
            }
            Action::Stop => drop(file.stop()),
            Action::Start => drop(file.start()),
            Action::SourceOn => {
                // A change that a seek aborts is forgotten.
                let was_changing = file.changing;
                file.start_source();
                if was_changing && !file.changing {
                    (self.has_change, self.awaits_event) = (false, !file.destination_on);
                }
            }
            Action::SourceOff => file.stop_source(),
            Action::DestinationOn => {
                if !file.destination_on && file.start_destination().is_ok() {
                    (self.has_change, self.awaits_event) = (false, false);
                }
            }
            Action::DestinationOff => file.stop_destination(),
        }
    }

    fn take_event(&mut self) -> bool {
        match self.file.dequeue_event() {
            Some(Event::SourceChange) => self.has_change = true,
            Some(Event::EndOfStream) => self.has_end = true,
            None => return false,
        }
        true
    }

    /// The specification's "Capture Setup".
    fn set_up(&mut self) {
        use Action::*;
        [
            DestinationOff,
            ReadFormat,
            ReplaceDestinations,
            DestinationOn,
        ]
        .into_iter()
        .for_each(|action| self.act(action));
    }

    /// Queues one more frame, drains, and returns once it has had that frame and a last buffer.
    ///
    /// It sends `STOP` only once, unless the end of an earlier drain comes in between.
    fn play(&mut self, format: Format) -> Result<(), Errno> {
        self.act(Action::SourceOn);
        let newest = self.file.queue_source(Some(format))?;
        let (mut has_newest, mut has_asked) = (false, false);
        for _ in 0..2000 {
            while self.take_event() {}
            if !self.file.destination_on && (self.has_change || !self.awaits_event) {
                self.set_up();
            }
            if !std::mem::replace(&mut has_asked, true) && self.file.stop() == Err(Errno::Io) {
                return Err(Errno::Io);
            }
            self.act(Action::QueueDestination);
            self.file.turn();
            match self.file.dequeue() {
                Ok(buffer) => has_newest |= buffer == Finished::Picture(newest),
                Err(Errno::Again) => {}
                Err(Errno::Pipe) => {
                    while self.take_event() {}
                    assert!(self.has_change || self.has_end, "a last buffer, no event");
                    if has_newest {
                        assert!(self.has_end && self.file.owes_nothing());
                        return Ok(());
                    }
                    has_asked &= !std::mem::take(&mut self.has_end);
                    if self.has_change {
                        self.set_up();
                    } else {
                        assert_eq!(self.file.start(), Ok(()));
                    }
                }
                Err(other) => return Err(other),
            }
        }
        panic!("the application waits for ever: {:?}", self.file.session);
    }

    /// Checks that the application gets its frames, or else an error that it can recover from.
    pub fn wind_up(&mut self, format: Format) {
        if let Err(error) = self.play(format) {
            assert_eq!(error, Errno::Io);
            self.act(Action::SourceOff);
            self.act(Action::DestinationOff);
            assert_eq!(self.play(format), Ok(()));
        }
    }
}
