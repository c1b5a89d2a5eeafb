// SPDX-License-Identifier: GPL-2.0

//! `careless-cap`.

use super::hoard::{
    self,
    Hoard, //
};
use core::mem::forget;
use kernel::{
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Full,
            Relaxed, //
        },
        Arc, //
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
    prelude::*,
    Overrides,
    Proposal, //
};

/// The byte that fills a good frame.
pub(crate) const GOOD: u8 = 0x5a;

/// Declares the items of a "Mistake" menu, as constants and as names.
macro_rules! mistakes {
    ($($constant:ident = $index:literal: $name:literal,)+) => {
        $(const $constant: u32 = $index;)+
        const MISTAKES: &[&CStr] = &[c"none", $($name,)+];
    };
}
pub(crate) use mistakes;

mistakes! {
    DROP = 1: c"drop",
    FORGET = 2: c"forget",
    HOARD = 3: c"hoard",
    FAIL_START = 4: c"fail start",
    ELSEWHERE = 5: c"finish elsewhere",
    OVERSTATE = 6: c"overstate",
    FAIL_QUEUE = 7: c"fail queue",
    KEEP_QUEUE = 8: c"keep queue",
    FORGET_CLOCK = 9: c"forget clock",
    EMPTY_SIZE = 10: c"empty size",
    HUGE_SIZE = 11: c"huge size",
    SHORT_STRIDE = 12: c"short stride",
    HUGE_PLANE = 13: c"huge plane",
    BUFFER_COUNT = 14: c"buffer count",
    NO_FORMATS = 15: c"no formats",
    BAD_FORMATS = 16: c"bad formats",
    DAWDLE = 17: c"dawdle",
}

const SIZES: Sizes = Sizes::Continuous {
    min: Size::new(16, 16),
    max: Size::new(1024, 1024),
};
const RATE: Intervals = Intervals::Fixed(Interval::from_fps(100));
const FORMATS: &[Format] = &[Format::new(Fourcc::YUYV, SIZES)
    .default_size(Size::new(64, 64))
    .intervals(RATE)];

const BAD: &[Format] = &[
    Format::new(Fourcc::new(b"\xff\0\n?"), SIZES),
    Format::new(Fourcc::GREY, Sizes::Discrete(&[])),
    Format::new(Fourcc::RGB24, Sizes::Fixed(Size::new(u32::MAX, u32::MAX))),
    Format::new(Fourcc::BGR24, Sizes::Fixed(Size::new(0, 0))),
    Format::new(Fourcc::NV12M, SIZES),
    Format::new(Fourcc::NV12, SIZES).stride(u32::MAX, u32::MAX),
    Format::new(
        Fourcc::UYVY,
        Sizes::Stepwise {
            min: Size::new(9, 9),
            max: Size::new(1, 1),
            step: Size::new(0, 0),
        },
    ),
];

/// What the callbacks count.
struct Counts {
    ticks: Atomic<i32>,
    /// The misuses that the framework let through.
    successes: Atomic<i32>,
    inside: Atomic<i32>,
    /// How often a callback found another one running.
    overlaps: Atomic<i32>,
}

impl Counts {
    fn attempt(&self, succeeded: bool) {
        self.successes.add(succeeded.into(), Relaxed);
    }
}

struct Camera {
    mistake: Control<u32>,
    spend: Control<()>,
    hoarded: Control<i32>,
    successes: Control<i32>,
    overlaps: Control<i32>,
    ticks: Control<i32>,
    counts: Arc<Counts>,
    hoard: Arc<Hoard<CaptureBuffer>>,
    old_queue: Option<CaptureQueue>,
}

pub(crate) const fn counter(offset: u16, name: &'static CStr) -> Spec<i32> {
    Spec::integer(Id::custom(offset, name), 0..=i32::MAX, 0).volatile()
}

pub(crate) fn add(registration: &Registration) -> Result {
    let mut node = Node::new(c"careless-cap")?;
    let controls = node.controls();
    let camera = Camera {
        mistake: controls.add(Spec::menu(Id::custom(0xe000, c"Mistake"), MISTAKES, 0))?,
        spend: controls.add(Spec::button(Id::custom(0xe001, c"Spend Hoard")))?,
        hoarded: controls.add(counter(0xe002, c"Hoarded"))?,
        successes: controls.add(counter(0xe003, c"Successes"))?,
        overlaps: controls.add(counter(0xe004, c"Overlaps"))?,
        ticks: controls.add(counter(0xe005, c"Ticks"))?,
        counts: Arc::new(
            Counts {
                ticks: Atomic::new(0),
                successes: Atomic::new(0),
                inside: Atomic::new(0),
                overlaps: Atomic::new(0),
            },
            GFP_KERNEL,
        )?,
        hoard: Hoard::new()?,
        old_queue: None,
    };
    for wrong in [
        Spec::menu(Id::custom(0xe000, c"Taken"), MISTAKES, 0),
        Spec::menu(Id::custom(0xe010, c"Empty"), &[], 0),
        Spec::menu(Id::BRIGHTNESS, MISTAKES, 0),
        Spec::standard_menu(Id::POWER_LINE_FREQUENCY, &[0, 200], 0),
        Spec::standard_menu(Id::standard(0x12345), &[0], 0),
    ] {
        camera.counts.attempt(controls.add(wrong).is_ok());
    }
    let twice = [camera.mistake.id(), camera.mistake.id()];
    camera.counts.attempt(controls.cluster(&twice).is_ok());
    registration.add_capture(node, camera)
}

impl Camera {
    /// Lingers in a callback, and notices if another one runs meanwhile.
    fn dawdle(&mut self) {
        if self.mistake.get() == DAWDLE {
            let others = self.counts.inside.fetch_add(1, Full);
            self.counts.overlaps.add(others, Relaxed);
            fsleep(Delta::from_millis(1));
            self.counts.inside.fetch_sub(1, Full);
        }
    }

    /// Finishes a buffer, drops one, forgets one and keeps one, and then gives up.
    fn fail_start(&self, queue: CaptureQueue) -> Result<Option<FrameClock>> {
        queue.take().ok_or(EINVAL)?.done();
        drop(queue.take());
        forget(queue.take());
        self.hoard.keep(queue.take().ok_or(EINVAL)?)?;
        forget(FrameClock::start(queue, Interval::from_fps(1000), |_| {
            Ok(())
        })?);
        Err(EIO)
    }
}

/// Claims more than a buffer holds, and reaches past its end.
fn overstate(buffer: &mut CaptureBuffer, format: &ImageFormat, counts: &Counts) -> Result {
    let length = buffer.plane(0)?.len();
    counts.attempt(buffer.set_payload(0, length + 1).is_ok());
    counts.attempt(buffer.set_payload(0, usize::MAX).is_ok());
    counts.attempt(buffer.set_payload(1, 1).is_ok());
    counts.attempt(buffer.plane(usize::MAX).is_ok());
    let plane = buffer.plane(0)?;
    counts.attempt(plane.write(length - 1, &[0; 2]).is_ok());
    counts.attempt(plane.write(usize::MAX, &[0; 2]).is_ok());
    counts.attempt(plane.read(length, &mut [0]).is_ok());
    counts.attempt(plane.part(1, length).is_ok());
    counts.attempt(plane.copy_from(1, &plane).is_ok());
    let image = buffer.image(format)?;
    counts.attempt(image.row(0, format.size().height).is_ok());
    counts.attempt(image.row(1, 0).is_ok());
    Ok(())
}

impl Capture for Camera {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = Option<FrameClock>;

    const EXTENSIONS: Extensions<Self> = Extensions::NONE.controls().overrides();

    fn formats(&mut self) -> &[Format] {
        self.dawdle();
        match self.mistake.get() {
            NO_FORMATS => &[],
            BAD_FORMATS => BAD,
            _ => FORMATS,
        }
    }

    fn start(&mut self, config: &VideoConfig, queue: CaptureQueue) -> Result<Option<FrameClock>> {
        self.dawdle();
        let (mistake, format) = (self.mistake.get(), *config.format());
        if mistake == FAIL_START {
            return self.fail_start(queue);
        }
        if let Some(old) = self
            .old_queue
            .replace(queue)
            .filter(|_| mistake == KEEP_QUEUE)
        {
            old.skip(1000);
            old.fail();
            self.counts.attempt(old.take().is_some());
            self.counts
                .attempt(FrameClock::start(old, config.interval(), |_| Ok(())).is_ok());
        }

        let (counts, hoard) = (self.counts.clone(), self.hoard.clone());
        let clock = FrameClock::start(queue, config.interval(), move |queue| {
            counts.ticks.add(1, Relaxed);
            let Some(mut buffer) = queue.take() else {
                return Ok(());
            };
            buffer.plane(0)?.fill(GOOD)?;
            match mistake {
                DROP => drop(buffer),
                FORGET => forget(buffer),
                HOARD => hoard.keep(buffer)?,
                ELSEWHERE => hoard::finish_elsewhere(buffer, GOOD)?,
                FAIL_QUEUE => {
                    forget(buffer);
                    return Err(EIO);
                }
                OVERSTATE => {
                    overstate(&mut buffer, &format, &counts)?;
                    buffer.done();
                }
                _ => buffer.done(),
            }
            Ok(())
        })?;
        self.counts
            .attempt(FrameClock::start(queue, config.interval(), |_| Ok(())).is_ok());
        if mistake == FORGET_CLOCK {
            forget(clock);
            return Ok(None);
        }
        Ok(Some(clock))
    }

    fn buffer_queued(&mut self, _stream: &mut Option<FrameClock>) {
        self.dawdle();
    }
}

impl Overrides for Camera {
    fn amend_format(&mut self, _fourcc: Fourcc, proposal: &mut Proposal) {
        match self.mistake.get() {
            EMPTY_SIZE => proposal.size.width = 0,
            HUGE_SIZE => proposal.size = Size::new(u32::MAX - 1, u32::MAX - 1),
            SHORT_STRIDE => (proposal.strides, proposal.plane_sizes) = ([1; 4], [1; 4]),
            HUGE_PLANE => proposal.plane_sizes = [u32::MAX; 4],
            _ => {}
        }
    }

    fn buffer_count(&mut self, wanted: u32) -> u32 {
        self.dawdle();
        match self.mistake.get() {
            BUFFER_COUNT if wanted % 2 == 0 => 0,
            BUFFER_COUNT => u32::MAX,
            _ => wanted,
        }
    }
}

impl ControlHandler for Camera {
    fn set_control(&mut self, change: &Change<'_>) -> Result {
        self.dawdle();
        if change.concerns(&self.spend) {
            self.counts.successes.add(self.hoard.spend(), Relaxed);
        }
        if change.concerns(&self.mistake) {
            self.counts.attempt(self.mistake.set(0).is_ok());
        }
        Ok(())
    }

    fn refresh_control(&mut self, refresh: &Refresh<'_>) -> Result {
        self.dawdle();
        refresh.supply(&self.hoarded, || Ok(self.hoard.len()))?;
        refresh.supply(&self.successes, || Ok(self.counts.successes.load(Relaxed)))?;
        refresh.supply(&self.overlaps, || Ok(self.counts.overlaps.load(Relaxed)))?;
        refresh.supply(&self.ticks, || Ok(self.counts.ticks.load(Relaxed)))
    }
}
