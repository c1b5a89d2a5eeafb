// SPDX-License-Identifier: GPL-2.0

//! A camera with ioctls, an event and status lines of its own, and with hardware timestamps.

#![forbid(unsafe_code)]

use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc, //
    },
    time::Delta, //
};
use v4l2::{
    prelude::*,
    private::{
        Command,
        Ioctl,
        PrivateEvent,
        PrivateIoctls, //
    },
    Dispatch,
    LogStatus,
    StatusLog,
    Timestamp,
    TimestampSource, //
};

const FORMAT: Format = Format::new(Fourcc::GREY, Sizes::Fixed(Size::new(320, 240)))
    .intervals(Intervals::Fixed(Interval::from_fps(30)));

#[derive(FromBytes, IntoBytes)]
#[repr(C)]
struct Register {
    address: u32,
    value: u32,
}

/// `_IOWR('V', BASE_VIDIOC_PRIVATE + 0, struct register)`
const PEEK: Command<Register> = Command::read_write::<0>();
/// `_IOW('V', BASE_VIDIOC_PRIVATE + 1, struct register)`
const POKE: Command<Register> = Command::write::<1>();
/// `_IOR('V', BASE_VIDIOC_PRIVATE + 2, __u32)`
const COUNT_FRAMES: Command<u32> = Command::read::<2>();
/// `_IO('V', BASE_VIDIOC_PRIVATE + 3)`
const RESET: Command<()> = Command::none::<3>();

/// The payload of the event `V4L2_EVENT_PRIVATE_START + 1`.
#[derive(IntoBytes)]
#[repr(C)]
struct Filled {
    /// The `index` of the buffer.
    index: u32,
    sequence: u32,
    /// The time at which the last pixel arrived, in nanoseconds of `CLOCK_MONOTONIC`.
    end: u64,
}

/// Stands for the registers of a chip.
struct Chip([Atomic<u32>; 3]);

impl Chip {
    const GREY: usize = 0;
    const FRAMES: usize = 1;
    /// The microseconds that its own clock has counted since the exposure began.
    const AGE: usize = 2;

    fn reset(&self) {
        for (register, value) in self.0.iter().zip([0x80, 0, 10_000]) {
            register.store(value, Relaxed);
        }
    }

    fn read(&self, register: usize) -> u32 {
        self.0[register].load(Relaxed)
    }

    fn register(&self, address: u32) -> Result<&Atomic<u32>> {
        self.0.get(address as usize).ok_or(EINVAL)
    }
}

struct Camera {
    chip: Arc<Chip>,
    filled: PrivateEvent<Filled>,
}

impl PrivateIoctls for Camera {
    fn private_ioctl(&mut self, ioctl: &mut Ioctl<'_>) -> Result {
        ioctl.answer(PEEK, |register| {
            register.value = self.chip.register(register.address)?.load(Relaxed);
            Ok(())
        })?;
        ioctl.answer(POKE, |Register { address, value }| {
            self.chip.register(*address)?.store(*value, Relaxed);
            Ok(())
        })?;
        ioctl.answer(COUNT_FRAMES, |count| {
            *count = self.chip.read(Chip::FRAMES);
            Ok(())
        })?;
        ioctl.answer(RESET, |()| {
            self.chip.reset();
            Ok(())
        })
    }
}

impl LogStatus for Camera {
    fn log_status(&mut self, log: &StatusLog<'_>) {
        let frames = self.chip.read(Chip::FRAMES);
        log.line(fmt!("{frames} frames of {}", FORMAT.fourcc()));
    }
}

impl Capture for Camera {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = FrameClock;

    const EXTENSIONS: Extensions<Self> = extensions!();

    fn formats(&mut self) -> &[Format] {
        &[FORMAT]
    }

    fn start(&mut self, config: &VideoConfig, queue: CaptureQueue) -> Result<FrameClock> {
        let (chip, filled) = (self.chip.clone(), self.filled.clone());
        FrameClock::start(queue, config.interval(), move |queue| {
            let Some(mut buffer) = queue.take_due() else {
                return Ok(());
            };
            buffer.plane(0)?.fill(chip.read(Chip::GREY) as u8)?;
            chip.0[Chip::FRAMES].add(1, Relaxed);

            let (now, age) = (Timestamp::now(), chip.read(Chip::AGE));
            buffer.set_timestamp(now - Delta::from_micros(age.into()));

            filled.send(Filled {
                index: buffer.index(),
                sequence: queue.sequence(),
                end: now.as_nanos(),
            });
            buffer.done();
            Ok(())
        })
    }
}

/// Adds a capture node of any kind, with what all nodes of this device have in common.
fn add<T: Capture<Kind: Dispatch>>(registration: &Registration, node: Node, driver: T) -> Result {
    let node = node.timestamp_source(TimestampSource::StartOfExposure);
    registration.add_capture(node, driver)
}

fn probe(device: &Device<Bound>) -> Result<Registration> {
    let chip = Arc::new(Chip([const { Atomic::new(0) }; 3]), GFP_KERNEL)?;
    chip.reset();
    let mut node = Node::new(c"rust-private")?;
    let filled = node.private_event(1)?;

    let registration = Registration::new(device, this_module!())?;
    add(&registration, node, Camera { chip, filled })?;
    Ok(registration)
}

v4l2::module_virtual_driver! {
    device: c"rust-private",
    probe: probe,
    name: "rust_v4l2_private",
    authors: ["rust-v4l2 contributors"],
    description: "Rust V4L2 sample of private ioctls and events",
    license: "GPL",
}
