// SPDX-License-Identifier: GPL-2.0

//! The way from the producer to one capture node.
//!
//! The producer copies each frame once for each reader, in its own `VIDIOC_QBUF`: into the
//! reader's buffer if the formats agree, else into the reader's [`Conversion`], which the reader's
//! clock then runs with no lock held. So the producer never waits for more than a copy, and no
//! reader sees a buffer that the producer has got back. A reader that has queued no buffer, or
//! whose last frame is still being converted, misses the frame.

use crate::conversion::Conversion;
use kernel::{
    new_mutex,
    prelude::*,
    sync::{
        Arc,
        Mutex, //
    }, //
};
use v4l2::{
    prelude::*,
    Plane,
    Tx, //
};

/// What a producer sends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Source {
    pub(crate) format: ImageFormat,
    pub(crate) interval: Interval,
}

/// What the producer shares with one capture node.
#[pin_data]
pub(crate) struct Outlet {
    #[pin]
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// What the producer sends, while it streams.
    source: Option<Source>,
    /// What the latest producer has sent, if the capture node has not heard of it yet.
    news: Option<Source>,
    /// Whether the producer that streams has sent a frame.
    live: bool,
    sink: Option<Sink>,
}

/// The stream of a reader.
struct Sink {
    queue: CaptureQueue,
    format: ImageFormat,
    /// The conversion that the source needs, unless a job has it.
    conversion: Option<KBox<Conversion>>,
    /// The job that waits for the clock.
    job: Option<Job>,
    /// Whether a job waits or runs.
    busy: bool,
    /// The frames that came meanwhile. They are counted once the job's frame has its number.
    missed: u32,
}

/// A conversion that holds a frame, and the buffer that the frame is for.
struct Job(KBox<Conversion>, CaptureBuffer);

impl Sink {
    fn receive(&mut self, frame: &Plane<'_, Tx>) -> Result {
        if self.busy {
            self.missed = self.missed.saturating_add(1);
            return Ok(());
        }
        let Some(buffer) = self.queue.take_due() else {
            return Ok(());
        };
        if let Some(conversion) = &mut self.conversion {
            conversion.load(frame)?;
        }
        match self.conversion.take() {
            Some(conversion) => {
                self.job = Some(Job(conversion, buffer));
                self.busy = true;
                self.queue.wake_clock();
            }
            None => {
                buffer.plane(0)?.copy_from(0, frame)?;
                buffer.done();
            }
        }
        Ok(())
    }
}

impl Outlet {
    pub(crate) fn new() -> Result<Arc<Self>> {
        Arc::pin_init(
            pin_init!(Self {
                state <- new_mutex!(State::default()),
            }),
            GFP_KERNEL,
        )
    }

    /// Prepares for the frames of a producer. If that fails, it is the reader's stream that fails.
    pub(crate) fn connect(&self, source: &Source) {
        let state = &mut *self.state.lock();
        state.source = Some(*source);
        state.news = Some(*source);
        let Some(sink) = &mut state.sink else { return };
        match Conversion::between(&source.format, &sink.format) {
            Ok(conversion) => sink.conversion = conversion,
            Err(_) => {
                sink.queue.fail();
                state.sink = None;
            }
        }
    }

    /// Passes on a whole frame of the source.
    pub(crate) fn send(&self, frame: &Plane<'_, Tx>) {
        let mut state = self.state.lock();
        state.live = true;
        if let Some(sink) = &mut state.sink {
            // After an error the reader has a damaged buffer, which is no concern of the producer.
            let _ = sink.receive(frame);
        }
    }

    /// Goes back to the placeholder.
    pub(crate) fn disconnect(&self) {
        let mut state = self.state.lock();
        state.source = None;
        state.live = false;
        if let Some(sink) = &mut state.sink {
            sink.conversion = None;
        }
    }

    /// Returns what a producer has started to send since the last call.
    pub(crate) fn take_news(&self) -> Option<Source> {
        self.state.lock().news.take()
    }

    /// Begins to fill the buffers of `queue`, whose clock must call [`Self::tick`].
    pub(crate) fn attach(&self, queue: CaptureQueue, format: &ImageFormat) -> Result {
        let prepare = |source: &Option<Source>| match source {
            Some(source) => Conversion::between(&source.format, format),
            None => Ok(None),
        };
        // Allocate without the lock, which a running producer needs.
        let source = self.state.lock().source;
        let mut conversion = prepare(&source)?;
        let mut state = self.state.lock();
        if state.source != source {
            conversion = prepare(&state.source)?;
        }
        state.sink = Some(Sink {
            queue,
            format: *format,
            conversion,
            job: None,
            busy: false,
            missed: 0,
        });
        Ok(())
    }

    /// Undoes [`Self::attach`], once the clock has stopped.
    pub(crate) fn detach(&self) {
        let sink = self.state.lock().sink.take();
        drop(sink);
    }

    /// Runs the job that waits, or has `placeholder` make a frame if no producer sends any.
    pub(crate) fn tick(&self, placeholder: impl FnOnce() -> Result) -> Result {
        let mut state = self.state.lock();
        let job = state.sink.as_mut().and_then(|sink| sink.job.take());
        let Some(Job(mut conversion, buffer)) = job else {
            // With the lock held, no placeholder comes after a producer's first frame.
            return if state.live { Ok(()) } else { placeholder() };
        };
        drop(state);
        conversion.run(&buffer)?;

        // The reader wakes only when the producer can pass on its next frame.
        let state = &mut *self.state.lock();
        buffer.done();
        if let Some(sink) = &mut state.sink {
            sink.busy = false;
            sink.queue.skip(core::mem::take(&mut sink.missed));
            let source = state.source.as_ref();
            if source.is_some_and(|source| source.format == *conversion.source_format()) {
                sink.conversion = Some(conversion);
            }
        }
        Ok(())
    }
}
