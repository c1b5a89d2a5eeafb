// SPDX-License-Identifier: GPL-2.0

//! The virtual camera.

mod applications;
mod browser;
mod configfs;
mod frames;

pub use configfs::Directory;

use crate::suite::Suite;
use guest::uapi::*;
use guest::{ensure, BufType, Buffer, Device, Memory, Module, Node, Queue, Result};
use std::time::{Duration, Instant};

pub fn declare(suite: &mut Suite) {
    frames::declare(suite);
    configfs::declare(suite);
    applications::declare(suite);
    browser::declare(suite);
}

fn load() -> Result<Module> {
    Module::load("rust_vcam", &[])
}

/// A pixel format, a width and a height.
type Picture = (u32, u32, u32);

const RED: [u8; 3] = [255, 0, 0];
const GREEN: [u8; 3] = [0, 255, 0];
const BLUE: [u8; 3] = [0, 0, 255];

fn open(name: &str, kind: BufType, (fourcc, width, height): Picture) -> Result<Device> {
    let device = Node::find(name)?.open()?;
    device.set_picture(kind, fourcc, width, height)?;
    Ok(device)
}

/// A stream into an output node.
struct Producer(Queue);

impl Producer {
    fn start(name: &str, picture: Picture, memory: Memory) -> Result<Self> {
        let device = open(name, BufType::OUTPUT, picture)?;
        let queue = Queue::new(&device, BufType::OUTPUT, memory, 2)?;
        queue.stream_on()?;
        Ok(Self(queue))
    }

    /// Sends a frame, and waits for its buffer to come back.
    fn send(&self, frame: &[u8]) -> Result {
        self.0.send(0, frame)?;
        let refused = self.0.dequeue()?.has(V4L2_BUF_FLAG_ERROR);
        ensure!(!refused, "the frame came back as damaged");
        Ok(())
    }
}

/// A stream from a capture node.
struct Reader(Queue);

impl Reader {
    fn start(name: &str, picture: Picture) -> Result<Self> {
        let device = open(name, BufType::CAPTURE, picture)?;
        let queue = Queue::new(&device, BufType::CAPTURE, Memory::Mmap, 4)?;
        queue.enqueue_all()?;
        queue.stream_on()?;
        Ok(Self(queue))
    }

    /// Starts a reader of small R'G'B' pictures, for the methods that look at colours.
    fn rgb(name: &str) -> Result<Self> {
        Self::start(name, (V4L2_PIX_FMT_RGB24, 64, 48))
    }

    /// Takes the next frame, and queues its buffer again.
    fn next(&self) -> Result<(Buffer, Vec<u8>)> {
        let buffer = self.0.next()?;
        ensure!(!buffer.has(V4L2_BUF_FLAG_ERROR), "a damaged frame");
        let frame = self.0.payload(&buffer, 0)?;
        self.0.enqueue(buffer.index)?;
        Ok((buffer, frame))
    }

    /// Reads until a frame is `wanted`. The limit allows for the start of a large program.
    fn wait_for(&self, what: &str, wanted: impl Fn(&[u8]) -> bool) -> Result {
        let start = Instant::now();
        loop {
            let frame = self.next()?.1;
            if wanted(&frame) {
                return Ok(());
            }
            let in_time = start.elapsed() < Duration::from_secs(240);
            ensure!(in_time, "no {what} came, but {:?}", &frame[..12]);
        }
    }

    fn wait_for_colour(&self, colour: [u8; 3]) -> Result {
        self.wait_for(&format!("{colour:?}"), |frame| is_all(frame, colour))
    }

    fn wait_for_placeholder(&self) -> Result {
        self.wait_for("placeholder", is_placeholder)
    }
}

/// Whether all R'G'B' pixels are within a rounding error of `colour`.
fn is_all(frame: &[u8], colour: [u8; 3]) -> bool {
    let mut samples = frame.iter().zip(colour.iter().cycle());
    !frame.is_empty() && samples.all(|(&a, &b)| a.abs_diff(b) <= 4)
}

/// Whether a frame of [`Reader::rgb`] begins with a white, a yellow and a cyan bar.
fn is_placeholder(frame: &[u8]) -> bool {
    let bars = [[255, 255, 255], [255, 255, 0], [0, 255, 255]];
    frame.len() == 64 * 48 * 3
        && (frame.chunks(8 * 3).zip(bars)).all(|(bar, colour)| is_all(bar, colour))
}
