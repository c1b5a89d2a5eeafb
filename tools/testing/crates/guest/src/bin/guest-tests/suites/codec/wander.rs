// SPDX-License-Identifier: GPL-2.0

//! An application that makes any calls on `mpeg2-dec`, and must still be able to play a stream.

use super::client::{joined, Size};
use super::decoder::encode;
use super::{on, same};
use crate::suite::Suite;
use guest::{bail, ensure, uapi::*};
use guest::{BufType, Context, Device, Errno, Memory, Node, Queue, Result, Rng, PATIENCE};
use std::ops::Range;
use std::time::{Duration, Instant};

const SIZES: [Size; 3] = [(16, 16), (32, 16), (32, 48)];
const FRAMES: u64 = 2;

pub fn declare(suite: &mut Suite) {
    let on = |seeds: Range<u64>| on("mpeg2-dec", move |node| wander(node, seeds.clone()));
    suite
        .test("any_calls_leave_the_decoder_usable", on(0..25))
        .seconds(4.0);
    suite.test("long_run_of_any_calls", on(25..1500)).slow();
}

struct Application<'a> {
    device: Device,
    output: Queue,
    capture: Queue,
    is_capturing: bool,
    /// Whether the capture has ever started, or an event has said that it can.
    knows_format: bool,
    /// Whether an event has come since the capture was last started.
    changing: bool,
    clips: &'a [Vec<u8>],
    /// The number of clips that have been queued, and of the pictures that the newest has given.
    sent: u64,
    received: u64,
}

/// Returns the buffers that the application has.
fn free(queue: &Queue) -> Result<Vec<u32>> {
    let mut free = Vec::new();
    for index in queue.indices() {
        if queue.query(index)?.flags & (V4L2_BUF_FLAG_QUEUED | V4L2_BUF_FLAG_DONE) == 0 {
            free.push(index);
        }
    }
    Ok(free)
}

/// Passes over the error that the specification has for a call at the wrong moment.
fn unless<T>(expected: Errno, result: Result<T, Errno>) -> Result<Option<T>> {
    match result {
        Err(error) if error == expected => Ok(None),
        other => Ok(Some(other?)),
    }
}

impl<'a> Application<'a> {
    fn new(node: &Node, guess: Size, clips: &'a [Vec<u8>]) -> Result<Self> {
        let device = node.open()?;
        device.set_nonblocking(true)?;
        device.subscribe(V4L2_EVENT_SOURCE_CHANGE, 0, 0)?;
        let (width, height) = guess;
        device.set_picture(BufType::OUTPUT, V4L2_PIX_FMT_MPEG2, width, height)?;
        Ok(Self {
            output: Queue::new(&device, BufType::OUTPUT, Memory::Mmap, 2)?,
            capture: Queue::new(&device, BufType::CAPTURE, Memory::Mmap, 2)?,
            device,
            is_capturing: false,
            knows_format: false,
            changing: false,
            clips,
            sent: 0,
            received: 0,
        })
    }

    /// Queues a clip if a buffer is free. The timestamp is its number and which clip it is.
    fn send(&mut self, clip: usize) -> Result<bool> {
        while self.output.dequeue().is_ok() {}
        let Some(&index) = free(&self.output)?.first() else {
            return Ok(false);
        };
        (self.sent, self.received) = (self.sent + 1, 0);
        let mut buffer = self.output.buffer(index);
        self.output.fill(index, 0, &self.clips[clip])?;
        buffer.planes[0].bytesused = self.clips[clip].len() as u32;
        buffer.timestamp = Duration::new(self.sent, 1000 * clip as u32);
        self.output.submit(&buffer)?;
        Ok(true)
    }

    fn give_buffers(&self) -> Result {
        for index in free(&self.capture)? {
            self.capture.enqueue(index).context("a capture buffer")?;
        }
        Ok(())
    }

    fn take_event(&mut self) -> Result {
        let event = unless(Errno::ENOENT, self.device.get(VIDIOC_DQEVENT))?;
        self.changing |= event.is_some();
        self.knows_format |= event.is_some();
        Ok(())
    }

    /// Dequeues a capture buffer if there is one, and returns whether the decoder has stopped.
    fn receive(&mut self) -> Result<bool> {
        let buffer = match self.capture.dequeue() {
            Err(Errno::EPIPE) => return Ok(true),
            Err(Errno::EAGAIN) => return Ok(false),
            Err(Errno::EINVAL) if !self.is_capturing => return Ok(false),
            other => other?,
        };
        ensure!(!buffer.has(V4L2_BUF_FLAG_ERROR), "a buffer is damaged");
        if !buffer.has(V4L2_BUF_FLAG_LAST) {
            let (width, height) = SIZES[buffer.timestamp.subsec_micros() as usize];
            same!(buffer.planes[0].bytesused, width * height * 3 / 2);
            self.received += u64::from(buffer.timestamp.as_secs() == self.sent);
        }
        Ok(false)
    }

    fn stop_capture(&mut self) -> Result {
        self.is_capturing = false;
        Ok(self.capture.stream_off()?)
    }

    fn start_capture(&mut self) -> Result {
        self.changing &= self.is_capturing;
        (self.is_capturing, self.knows_format) = (true, true);
        Ok(self.capture.stream_on()?)
    }

    fn replace_buffers(&mut self) -> Result {
        self.stop_capture()?;
        // Dropping the old queue frees all buffers, so the new ones come after that.
        self.capture = Queue::new(&self.device, BufType::CAPTURE, Memory::Mmap, 0)?;
        loop {
            let format = self.device.format(BufType::CAPTURE)?;
            match self.capture.create(2, format) {
                // The decoder has found another format in the meantime.
                Err(_) if self.device.format(BufType::CAPTURE)?.size() != format.size() => {}
                other => return other.map(drop),
            }
        }
    }

    fn command(&self, command: u32) -> Result {
        unless(Errno::EBUSY, self.device.decoder_command(command)).map(drop)
    }

    fn act(&mut self, rng: &mut Rng) -> Result {
        match rng.below(22) {
            0..=2 => drop(self.send(rng.below(SIZES.len() as u32) as usize)?),
            3..=4 => self.give_buffers()?,
            5..=7 => drop(self.receive()?),
            8..=9 => self.take_event()?,
            10 => drop(self.device.format(BufType::CAPTURE)?),
            11 => self.command(V4L2_DEC_CMD_STOP)?,
            12 => self.command(V4L2_DEC_CMD_START)?,
            13 => self.output.stream_off()?,
            14..=16 => self.output.stream_on()?,
            17 => self.stop_capture()?,
            18..=19 => self.start_capture()?,
            20 => self.replace_buffers()?,
            _ => rng.nap(20),
        }
        Ok(())
    }

    /// Follows the specification until one more clip has come out whole, and a drain has ended.
    fn play(&mut self, clip: usize) -> Result {
        self.output.stream_on()?;
        let (began, mut is_queued) = (Instant::now(), false);
        while began.elapsed() < PATIENCE {
            is_queued = is_queued || self.send(clip)?;
            let has_stopped = self.receive()?;
            self.take_event()?;
            if has_stopped && is_queued && self.received == FRAMES {
                return Ok(());
            }
            if self.changing && (has_stopped || !self.is_capturing) {
                self.replace_buffers()?;
            } else if has_stopped {
                self.device.decoder_command(V4L2_DEC_CMD_START)?;
            }
            if self.knows_format {
                self.give_buffers()?;
                self.start_capture()?;
            }
            if is_queued {
                self.command(V4L2_DEC_CMD_STOP)?;
            }
            let events = libc::POLLIN | libc::POLLPRI;
            self.device.poll(events, Duration::from_millis(10))?;
        }
        bail!("the decoder has stalled after {} pictures", self.received)
    }
}

fn wander(node: &Node, seeds: Range<u64>) -> Result {
    let clip = |&size| Ok(joined(&encode(size, 0..FRAMES)?));
    let clips = SIZES.iter().map(clip).collect::<Result<Vec<_>>>()?;
    for seed in seeds {
        let rng = &mut Rng::new(seed);
        let mut application = Application::new(node, rng.pick(&SIZES), &clips)?;
        (0..rng.below(60))
            .try_for_each(|_| application.act(rng))
            .and_then(|()| application.play(rng.below(SIZES.len() as u32) as usize))
            .context(format_args!("seed {seed}"))?;
    }
    Ok(())
}
