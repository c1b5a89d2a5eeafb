// SPDX-License-Identifier: GPL-2.0

//! The cable from an output node to its capture node, for all but video.

use kernel::{
    prelude::*,
    sync::{
        new_mutex,
        Arc,
        Mutex, //
    }, //
};
use v4l2::{
    prelude::*,
    Buffer,
    Direction,
    Queue, //
};

/// The frames that can be under way. The two ends have a clock each, and this evens them out.
const DEPTH: usize = 4;

/// What a receiver finds on a wire.
pub(crate) enum Signal<'a> {
    /// No output runs, or its settings differ from the receiver's.
    Absent,
    /// The output has sent nothing new.
    Silent,
    Frame(&'a [u8]),
}

struct Frames<T> {
    /// The settings of the output, while it runs.
    settings: Option<T>,
    slots: [KVec<u8>; DEPTH],
    oldest: usize,
    count: usize,
}

/// Carries frames between two ends whose settings, of type `T`, agree.
#[pin_data]
pub(crate) struct Wire<T> {
    #[pin]
    frames: Mutex<Frames<T>>,
}

impl<T: Copy + PartialEq + Unpin> Wire<T> {
    pub(crate) fn new() -> Result<Arc<Self>> {
        let frames = Frames {
            settings: None,
            slots: Default::default(),
            oldest: 0,
            count: 0,
        };
        Arc::pin_init(pin_init!(Self { frames <- new_mutex!(frames) }), GFP_KERNEL)
    }

    /// Starts a signal whose frames have `bytes` bytes. It lasts as long as the result.
    pub(crate) fn connect(wire: &Arc<Self>, settings: T, bytes: usize) -> Result<Carrier<T>> {
        let mut frames = wire.frames.lock();
        for slot in &mut frames.slots {
            *slot = KVec::from_elem(0, bytes, GFP_KERNEL)?;
        }
        frames.settings = Some(settings);
        Ok(Carrier(wire.clone()))
    }

    /// Returns the settings of the output, if it runs.
    pub(crate) fn settings(&self) -> Option<T> {
        self.frames.lock().settings
    }

    /// Changes the settings of the output, if it runs.
    pub(crate) fn adjust(&self, change: impl FnOnce(&mut T)) {
        self.frames.lock().settings.as_mut().map(change);
    }

    /// Forgets the frames that were sent while nothing listened.
    pub(crate) fn flush(&self) {
        self.frames.lock().count = 0;
    }

    /// Sends a frame, which `fill` gets as all zeros. A full wire loses its oldest one.
    pub(crate) fn send(&self, fill: impl FnOnce(&mut [u8]) -> Result) -> Result {
        let frames = &mut *self.frames.lock();
        if frames.count == DEPTH {
            frames.oldest = (frames.oldest + 1) % DEPTH;
            frames.count -= 1;
        }
        let slot = &mut frames.slots[(frames.oldest + frames.count) % DEPTH];
        slot.fill(0);
        fill(slot)?;
        frames.count += 1;
        Ok(())
    }

    /// Sends the bytes of a buffer, as far as they fit, and `padding` for those that it lacks.
    pub(crate) fn send_buffer(&self, buffer: &OutputBuffer, padding: u8) -> Result {
        let plane = buffer.plane(0)?;
        self.send(|frame| {
            let (data, rest) = frame.split_at_mut(plane.len().min(frame.len()));
            rest.fill(padding);
            plane.read(0, data)
        })
    }

    /// Takes the oldest frame, and shows it to `take`.
    pub(crate) fn receive(&self, settings: T, take: impl FnOnce(Signal<'_>) -> Result) -> Result {
        let frames = &mut *self.frames.lock();
        if frames.settings != Some(settings) {
            frames.count = 0;
            return take(Signal::Absent);
        }
        if frames.count == 0 {
            return take(Signal::Silent);
        }
        let slot = &frames.slots[frames.oldest % DEPTH];
        frames.oldest = (frames.oldest + 1) % DEPTH;
        frames.count -= 1;
        take(Signal::Frame(slot))
    }
}

/// The signal of a running output.
pub(crate) struct Carrier<T: Unpin>(Arc<Wire<T>>);

impl<T: Unpin> Drop for Carrier<T> {
    fn drop(&mut self) {
        let mut frames = self.0.frames.lock();
        frames.settings = None;
        frames.count = 0;
    }
}

/// Calls `transfer` on each buffer of `queue` when it is due, and finishes the buffer.
pub(crate) fn pace<D: Direction>(
    queue: Queue<D>,
    interval: Interval,
    mut transfer: impl FnMut(&Buffer<D>) -> Result + Send + 'static,
) -> Result<FrameClock> {
    FrameClock::start(queue, interval, move |queue| {
        if let Some(buffer) = queue.take_due() {
            transfer(&buffer)?;
            buffer.done();
        }
        Ok(())
    })
}
