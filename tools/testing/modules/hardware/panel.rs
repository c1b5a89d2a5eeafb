// SPDX-License-Identifier: GPL-2.0

//! `hardware-panel`: numbers that the other nodes share with a test. Counters outlive an unbind.
//!
//! Its own stream is one that a driver stops and starts itself in a system sleep.

use kernel::{
    prelude::*,
    sync::atomic::{
        Atomic,
        Full, //
    },
    time::{
        delay::fsleep,
        Delta, //
    }, //
};
use v4l2::{
    control::{
        Change,
        Control,
        ControlHandler,
        Id,
        Refresh,
        Spec, //
    },
    prelude::*, //
};

pub(crate) struct Number(Atomic<i32>);

impl Number {
    const fn new() -> Self {
        Self(Atomic::new(0))
    }

    pub(crate) fn get(&self) -> i32 {
        self.0.fetch_add(0, Full)
    }

    pub(crate) fn set(&self, value: i32) {
        self.0.xchg(value, Full);
    }

    pub(crate) fn add(&self, value: i32) {
        self.0.fetch_add(value, Full);
    }
}

/// Which [`Place`] keeps its callers, if any.
static HOLD: Number = Number::new();
/// Which of `suspend` (1) and `resume` (2) fails.
static REFUSE: Number = Number::new();
/// The callers that are being kept.
static HELD: Number = Number::new();
/// How often a promise of the framework was broken.
pub(crate) static FAULTS: Number = Number::new();
/// Whatever the test at hand counts.
pub(crate) static RESULT: Number = Number::new();
/// The nodes that are between `suspend` and `resume`, and how often `resume` was called.
static ASLEEP: Number = Number::new();
static RESUMES: Number = Number::new();

const SETTINGS: [&CStr; 2] = [c"Hold", c"Refuse"];
const COUNTERS: [&CStr; 4] = [c"Held", c"Faults", c"Result", c"Resumes"];

/// Where a test can keep a caller.
#[derive(Clone, Copy)]
pub(crate) enum Place {
    NewData = 1,
    WithData,
    Start,
    Job,
    JobUntilCancelled,
}

impl Place {
    pub(crate) fn is_chosen(self) -> bool {
        HOLD.get() == self as i32
    }

    /// Sleeps while this place is chosen, and `is_over` does not hold.
    pub(crate) fn hold_until(self, is_over: impl Fn() -> bool) {
        HELD.add(1);
        while self.is_chosen() && !is_over() {
            fsleep(Delta::from_millis(5));
        }
        HELD.add(-1);
    }

    pub(crate) fn hold(self) {
        if self.is_chosen() {
            self.hold_until(|| false);
        }
    }
}

/// Counts a fault unless `promise` holds.
pub(crate) fn expect(promise: bool) {
    FAULTS.add((!promise).into());
}

/// Hardware must only be used while no part of it is suspended.
pub(crate) fn use_hardware() {
    expect(ASLEEP.get() == 0);
}

pub(crate) fn suspend() -> Result {
    if REFUSE.get() == 1 {
        return Err(EBUSY);
    }
    ASLEEP.add(1);
    Ok(())
}

pub(crate) fn resume() -> Result {
    ASLEEP.add(-1);
    RESUMES.add(1);
    (REFUSE.get() != 2).then_some(()).ok_or(EIO)
}

struct Panel {
    settings: KVec<Control<i32>>,
    counters: KVec<Control<i32>>,
}

struct Stream {
    queue: CaptureQueue,
    /// Each frame is filled with the number of sleeps that the stream has been through.
    sleeps: u8,
}

pub(crate) fn add(registration: &Registration) -> Result {
    let mut node = Node::new(c"hardware-panel")?;
    let (mut settings, mut counters) = (KVec::new(), KVec::new());
    let spec = |offset, name| Spec::integer(Id::custom(offset, name), 0..=i32::MAX, 0);
    for (offset, name) in (0xe000..).zip(SETTINGS) {
        settings.push(node.controls().add(spec(offset, name))?, GFP_KERNEL)?;
    }
    for (offset, name) in (0xe010..).zip(COUNTERS) {
        let counter = node.controls().add(spec(offset, name).volatile())?;
        counters.push(counter, GFP_KERNEL)?;
    }
    registration.add_capture(node, Panel { settings, counters })
}

impl Capture for Panel {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = Stream;

    const EXTENSIONS: Extensions<Self> = Extensions::NONE.controls();
    const KEEPS_STREAM_IN_SLEEP: bool = true;

    fn formats(&mut self) -> &[Format] {
        const { &[Format::new(Fourcc::GREY, Sizes::Fixed(Size::new(16, 16)))] }
    }

    fn start(&mut self, _config: &VideoConfig, queue: CaptureQueue) -> Result<Stream> {
        Ok(Stream { queue, sleeps: 0 })
    }

    fn buffer_queued(&mut self, stream: &mut Stream) {
        if let Some(buffer) = stream.queue.take() {
            if buffer.plane(0).and_then(|plane| plane.fill(stream.sleeps)) == Ok(()) {
                buffer.done();
            }
        }
    }

    fn suspend(&mut self, _stream: Option<&mut Stream>) -> Result {
        suspend()
    }

    fn resume(&mut self, stream: Option<&mut Stream>) -> Result {
        if let Some(stream) = stream {
            stream.sleeps += 1;
        }
        resume()
    }
}

impl ControlHandler for Panel {
    fn set_control(&mut self, change: &Change<'_>) -> Result {
        for (control, number) in self.settings.iter().zip([&HOLD, &REFUSE]) {
            if let Some(value) = change.get(control) {
                number.set(value);
            }
        }
        Ok(())
    }

    fn refresh_control(&mut self, refresh: &Refresh<'_>) -> Result {
        let mut counters = self
            .counters
            .iter()
            .zip([&HELD, &FAULTS, &RESULT, &RESUMES]);
        counters.try_for_each(|(control, number)| refresh.supply(control, || Ok(number.get())))
    }
}
