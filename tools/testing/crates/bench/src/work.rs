// SPDX-License-Identifier: GPL-2.0

//! The pieces of work. Their loops do next to nothing in userspace.

use guest::uapi::*;
use guest::{ensure, BufType, Device, Format, Ioctl, Memory, Node, Plain, Queue, Result};
use std::fs;

/// A width and a height.
pub type Size = (u32, u32);

pub const FULL_HD: Size = (1920, 1080);

/// Open files, and a step to repeat on them.
pub struct Work {
    step: Box<dyn FnMut() -> Result>,
    steps: u32,
    /// The frames, calls or pixels in a step.
    per_step: u32,
}

impl Work {
    fn new(steps: u32, step: impl FnMut() -> Result + 'static) -> Self {
        Self {
            step: Box::new(step),
            steps,
            per_step: 1,
        }
    }

    /// Spreads the cost of a step over `count` things.
    pub fn per(mut self, count: u32) -> Self {
        self.per_step *= count;
        self
    }

    /// Returns the number of things that a run is spread over.
    pub fn units(&self) -> u32 {
        self.steps * self.per_step
    }

    pub fn run(&mut self) -> Result {
        (0..self.steps).try_for_each(|_| (self.step)())
    }
}

/// A streaming MMAP queue, and the buffer that the application has.
struct Ring {
    device: Device,
    buffer: v4l2_buffer,
    _queue: Queue,
}

impl Ring {
    /// Queues `queued` of `count` buffers, and keeps the next.
    fn start(device: &Device, kind: BufType, count: u32, queued: u32) -> Result<Self> {
        let queue = Queue::new(device, kind, Memory::Mmap, count)?;
        ensure!(queue.indices().count() >= count as usize, "too few buffers");
        (0..queued).try_for_each(|index| queue.enqueue(index).map(drop))?;
        queue.stream_on()?;
        let buffer = v4l2_buffer {
            index: queued,
            type_: kind.0,
            memory: V4L2_MEMORY_MMAP,
            bytesused: queue.format().plane_sizes()[0],
            field: V4L2_FIELD_NONE,
            ..Default::default()
        };
        Ok(Self {
            device: device.clone(),
            buffer,
            _queue: queue,
        })
    }

    #[inline]
    fn queue(&mut self) -> Result {
        // SAFETY: A single-planar MMAP buffer holds no address.
        Ok(unsafe { VIDIOC_QBUF.call_raw(&self.device, &mut self.buffer) }?)
    }

    #[inline]
    fn dequeue(&mut self) -> Result {
        // SAFETY: As above.
        unsafe { VIDIOC_DQBUF.call_raw(&self.device, &mut self.buffer) }?;
        let good = self.buffer.flags & V4L2_BUF_FLAG_ERROR == 0;
        ensure!(good, "a buffer came back as damaged");
        Ok(())
    }
}

/// Queues a buffer in each ring, and then dequeues one from each.
fn cycle(steps: u32, mut rings: Vec<Ring>) -> Work {
    Work::new(steps, move || {
        rings.iter_mut().try_for_each(Ring::queue)?;
        rings.iter_mut().try_for_each(Ring::dequeue)
    })
}

fn open(name: &str) -> Result<Device> {
    Ok(Node::find(name)?.open()?)
}

/// One QBUF and one DQBUF on a capture node, with `buffers` buffers in turn.
pub fn round_trip(name: &str, buffers: u32) -> Result<Work> {
    let ring = Ring::start(&open(name)?, BufType::CAPTURE, buffers, buffers - 1)?;
    Ok(cycle(5000, vec![ring]))
}

fn both_queues(device: &Device) -> Result<[Ring; 2]> {
    Ok([
        Ring::start(device, BufType::CAPTURE, 1, 0)?,
        Ring::start(device, BufType::OUTPUT, 1, 0)?,
    ])
}

/// One job on a mem2mem node, where `files` files have one each at a time.
pub fn job(name: &str, files: u32) -> Result<Work> {
    let mut rings = Vec::new();
    for _ in 0..files {
        rings.extend(both_queues(&open(name)?)?);
    }
    Ok(cycle(2000 / files, rings).per(files))
}

/// One RGB24 frame to YUYV.
pub fn conversion(name: &str, (width, height): Size) -> Result<Work> {
    let device = open(name)?;
    device.set_picture(BufType::OUTPUT, V4L2_PIX_FMT_RGB24, width, height)?;
    device.set_picture(BufType::CAPTURE, V4L2_PIX_FMT_YUYV, width, height)?;
    Ok(cycle(3, both_queues(&device)?.into()))
}

/// One ioctl on a node that is set to 1080p YUYV.
pub fn call<T: Plain + 'static>(name: &str, ioctl: Ioctl<T>, argument: T) -> Result<Work> {
    let device = full_hd(name)?;
    Ok(Work::new(5000, move || {
        Ok(ioctl.call(&device, &mut { argument })?)
    }))
}

pub fn full_hd_format() -> v4l2_format {
    Format::picture(BufType::CAPTURE, V4L2_PIX_FMT_YUYV, FULL_HD.0, FULL_HD.1).0
}

fn full_hd(name: &str) -> Result<Device> {
    let device = open(name)?;
    device.set_picture(BufType::CAPTURE, V4L2_PIX_FMT_YUYV, FULL_HD.0, FULL_HD.1)?;
    Ok(device)
}

/// One 1080p YUYV frame from a pattern generator.
pub fn pattern(name: &str) -> Result<Work> {
    // With only one buffer in use, no frame is made ahead of the measurement.
    let ring = Ring::start(&full_hd(name)?, BufType::CAPTURE, 4, 0)?;
    Ok(cycle(10, vec![ring]))
}

/// One `memcpy()` of a 1080p YUYV frame in the kernel.
pub fn plain_copy() -> Result<Work> {
    let step = || Ok(fs::write("/sys/module/test_bench_c/parameters/copy", "10")?);
    Ok(Work::new(1, step).per(10))
}

/// How a producer hands its frames over.
#[derive(Clone, Copy)]
pub enum Feed {
    Mmap,
    Write,
}

/// One YUYV frame from a producer to all `readers`, which each name a node and a pixel format.
pub fn camera(input: &str, feed: Feed, readers: &[(&str, u32)], size: Size) -> Result<Work> {
    let device = open(input)?;
    device.set_picture(BufType::OUTPUT, V4L2_PIX_FMT_YUYV, size.0, size.1)?;
    let mut send: Box<dyn FnMut() -> Result> = match feed {
        Feed::Mmap => {
            let mut ring = Ring::start(&device, BufType::OUTPUT, 2, 0)?;
            Box::new(move || ring.queue().and_then(|()| ring.dequeue()))
        }
        Feed::Write => {
            let frame = vec![128; (size.0 * size.1 * 2) as usize];
            Box::new(move || {
                ensure!(device.write(&frame)? == frame.len(), "a short write");
                Ok(())
            })
        }
    };
    // After this frame, a reader gets no placeholder.
    send()?;
    let mut rings = Vec::new();
    for &(name, fourcc) in readers {
        let device = open(name)?;
        device.set_picture(BufType::CAPTURE, fourcc, size.0, size.1)?;
        rings.push(Ring::start(&device, BufType::CAPTURE, 2, 0)?);
    }
    Ok(Work::new(5, move || {
        rings.iter_mut().try_for_each(Ring::queue)?;
        send()?;
        rings.iter_mut().try_for_each(Ring::dequeue)
    }))
}
