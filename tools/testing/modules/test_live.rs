// SPDX-License-Identifier: GPL-2.0

//! Nodes whose controls reach their streams, and nodes without DV timings that cannot scale.

#![forbid(unsafe_code)]

use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*,
    time::{
        delay::fsleep,
        Delta, //
    }, //
};
use v4l2::{
    control::{
        Change,
        Control,
        Controls,
        Id,
        Spec,
        StreamControls, //
    },
    m2m::{
        Config,
        Coupling,
        Job,
        Mem2Mem, //
    },
    prelude::*,
    private::{
        Command,
        Ioctl,
        PrivateIoctls, //
    },
    Selection,
    SelectionLimits,
    Timestamp, //
};

const SIZES: Sizes = Sizes::Continuous {
    min: Size::new(16, 16),
    max: Size::new(320, 240),
};
const FORMATS: &[Format] = &[
    Format::new(Fourcc::GREY, SIZES),
    Format::new(Fourcc::NV12, SIZES),
];
const LIMITS: SelectionLimits =
    SelectionLimits::new(Size::new(16, 16), Size::new(1, 1)).without_scaling();

/// The level that a stream refuses.
const FORBIDDEN: i32 = 13;

/// Longer than what the V4L2 core has on its stack.
const REVERSE: Command<[u64; 100]> = Command::read_write::<63>();

struct Level(Control<i32>);

impl Level {
    fn new(controls: &mut Controls) -> Result<Self> {
        controls
            .add(Spec::integer(Id::BRIGHTNESS, 0..=255, 1))
            .map(Self)
    }

    fn update(&self, level: &mut u8, change: &Change<'_>) -> Result {
        match change.get(&self.0) {
            Some(FORBIDDEN) => return Err(EIO),
            Some(new) => *level = new as u8,
            None => {}
        }
        Ok(())
    }
}

/// Fills each buffer with its level at once, and stamps it one second after its index.
struct Camera(Level);

impl StreamControls for Camera {
    type Stream = (CaptureQueue, u8);

    fn update_stream(&mut self, (_, level): &mut Self::Stream, change: &Change<'_>) -> Result {
        self.0.update(level, change)
    }
}

impl Selection for Camera {
    fn selection_limits(&self) -> Option<SelectionLimits> {
        Some(LIMITS.crop().signal_size(Size::new(160, 120)))
    }
}

impl Capture for Camera {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = (CaptureQueue, u8);

    const EXTENSIONS: Extensions<Self> = extensions!();

    fn formats(&mut self) -> &[Format] {
        FORMATS
    }

    fn start(&mut self, _: &VideoConfig, queue: CaptureQueue) -> Result<(CaptureQueue, u8)> {
        Ok((queue, self.0 .0.get() as u8))
    }

    fn buffer_queued(&mut self, (queue, level): &mut (CaptureQueue, u8)) {
        while let Some(mut buffer) = queue.take() {
            let nanos = u64::from(buffer.index()) * 1_000_000_000;
            buffer.set_timestamp(Timestamp::from_nanos(nanos) + Delta::from_secs(1));
            if buffer.plane(0).and_then(|plane| plane.fill(*level)).is_ok() {
                buffer.done();
            }
        }
    }
}

/// Has the traits of two roles, and lists one for this.
struct Display;

impl Selection for Display {
    fn selection_limits(&self) -> Option<SelectionLimits> {
        Some(LIMITS.compose().signal_size(Size::new(160, 120)))
    }
}

impl PrivateIoctls for Display {
    fn private_ioctl(&mut self, _: &mut Ioctl<'_>) -> Result {
        Err(EIO)
    }
}

impl Output for Display {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = ();

    const EXTENSIONS: Extensions<Self> = Extensions::NONE.selection().and_no_others();

    fn formats(&mut self) -> &[Format] {
        FORMATS
    }

    fn start(&mut self, _: &VideoConfig, _: OutputQueue) -> Result {
        Ok(())
    }
}

/// Fills each destination with its level. A job sets a control while it has the stream.
struct Filter {
    level: Level,
    jobs: Control<i32>,
}

impl StreamControls for Filter {
    type Stream = (Control<i32>, u8);

    fn update_stream(&mut self, (_, level): &mut Self::Stream, change: &Change<'_>) -> Result {
        self.level.update(level, change)
    }
}

impl Selection for Filter {
    fn selection_limits(&self) -> Option<SelectionLimits> {
        Some(LIMITS.crop())
    }
}

impl PrivateIoctls for Filter {
    fn private_ioctl(&mut self, ioctl: &mut Ioctl<'_>) -> Result {
        ioctl.answer(REVERSE, |words| {
            words.reverse();
            Ok(())
        })
    }
}

impl Mem2Mem for Filter {
    type Device = ();
    type Allocator = Vmalloc;
    type Stream = (Control<i32>, u8);

    const COUPLING: Coupling = Coupling::Free;
    const EXTENSIONS: Extensions<Self> = extensions!();

    fn open((): &mut (), controls: &mut Controls) -> Result<Self> {
        let jobs = Spec::integer(Id::custom(0xe000, c"Jobs"), 0..=i32::MAX, 0).read_only();
        Ok(Self {
            level: Level::new(controls)?,
            jobs: controls.add(jobs)?,
        })
    }

    fn source_formats(&self) -> &[Format] {
        FORMATS
    }

    fn start(&mut self, _: &Config) -> Result<(Control<i32>, u8)> {
        Ok((self.jobs.clone(), self.level.0.get() as u8))
    }

    fn run((jobs, level): &mut (Control<i32>, u8), job: Job) {
        let begun = jobs.set(jobs.get() + 1);
        fsleep(Delta::from_millis(50));
        let filled = job
            .destination()
            .plane(0)
            .and_then(|plane| plane.fill(*level));
        if begun.and(filled).and(jobs.set(jobs.get() + 1)).is_ok() {
            job.done();
        }
    }
}

fn probe(device: &Device<Bound>) -> Result<Registration> {
    let registration = Registration::new(device, this_module!())?;
    let mut node = Node::new(c"live-cap")?;
    let camera = Camera(Level::new(node.controls())?);
    registration.add_capture(node, camera)?;
    registration.add_output(Node::new(c"live-out")?, Display)?;
    registration.add_mem2mem::<Filter>(Node::new(c"live-m2m")?, ())?;
    Ok(registration)
}

v4l2::module_virtual_driver! {
    device: c"test-live",
    probe: probe,
    name: "test_live",
    authors: ["rust-v4l2 contributors"],
    description: "Controls that reach a stream, and devices that cannot scale",
    license: "GPL",
}
