// SPDX-License-Identifier: GPL-2.0

//! An application that follows the specification of stateful codecs.

use super::same;
use guest::{bail, ensure, uapi::*};
use guest::{BufType, Buffer, Context, Device, Errno, Memory, Node, Queue, Result, PATIENCE};
use std::time::{Duration, Instant};

pub type Size = (u32, u32);

/// A capture buffer that was not a last one.
pub struct Picture {
    pub buffer: Buffer,
    pub size: Size,
    pub data: Vec<u8>,
}

impl Picture {
    pub fn stamp(&self) -> u64 {
        self.buffer.timestamp.as_micros() as u64
    }

    pub fn is_damaged(&self) -> bool {
        self.buffer.has(V4L2_BUF_FLAG_ERROR)
    }
}

/// `I`, `P` or `B`, as the flags of a buffer say.
pub fn flagged_type(buffer: &Buffer) -> char {
    match buffer.flags & (V4L2_BUF_FLAG_KEYFRAME | V4L2_BUF_FLAG_PFRAME | V4L2_BUF_FLAG_BFRAME) {
        V4L2_BUF_FLAG_KEYFRAME => 'I',
        V4L2_BUF_FLAG_PFRAME => 'P',
        V4L2_BUF_FLAG_BFRAME => 'B',
        _ => '?',
    }
}

/// A frame in YUV420 of smooth ramps that move with `number`.
pub fn frame((width, height): Size, number: u64) -> Vec<u8> {
    let ramp = |at: u32| 40 + ((at + 3 * number as u32) % 128).abs_diff(64) as u8 * 2;
    let luma = (0..width * height).map(|i| ramp(i % width + i / width));
    let chroma = (0..width * height / 2).map(|i| ramp(i % (width / 2) + 2 * (i / (width / 2))));
    luma.chain(chroma).collect()
}

pub struct Client {
    pub output: Queue,
    pub capture: Option<Queue>,
    pub device: Device,
    pub pictures: Vec<Picture>,
    /// The number of source change events.
    pub changes: usize,
    /// The timestamps of the output buffers that have come back flagged.
    pub rejected: Vec<u64>,
    /// The pixel format to ask a decoder for.
    pub raw: u32,
    free: Vec<u32>,
    changing: bool,
    has_eos: bool,
    ended: bool,
}

impl Client {
    /// Starts the output queue of a file whose formats are set.
    fn new(device: Device) -> Result<Self> {
        device.set_nonblocking(true)?;
        device.subscribe(V4L2_EVENT_EOS, 0, 0)?;
        let output = Queue::new(&device, BufType::OUTPUT, Memory::Mmap, 4)?;
        output.stream_on()?;
        Ok(Self {
            free: output.indices().collect(),
            output,
            capture: None,
            device,
            pictures: Vec::new(),
            changes: 0,
            rejected: Vec::new(),
            raw: V4L2_PIX_FMT_YUV420,
            changing: false,
            has_eos: false,
            ended: false,
        })
    }

    /// Starts an encoder of YUV420 at 25 frames a second, after `configure`.
    pub fn encoder(node: &Node, size: Size, configure: impl Fn(&Device) -> Result) -> Result<Self> {
        let device = node.open()?;
        device.set_picture(BufType::OUTPUT, V4L2_PIX_FMT_YUV420, size.0, size.1)?;
        device.set_interval(BufType::OUTPUT, (1, 25))?;
        configure(&device)?;
        let mut client = Self::new(device)?;
        client.restart_capture()?;
        Ok(client)
    }

    pub fn decoder(node: &Node) -> Result<Self> {
        let device = node.open()?;
        device.subscribe(V4L2_EVENT_SOURCE_CHANGE, 0, 0)?;
        Self::new(device)
    }

    /// Starts a decoder that is told the size of the stream in advance.
    pub fn decoder_of(node: &Node, (width, height): Size) -> Result<Self> {
        let device = node.open()?;
        device.subscribe(V4L2_EVENT_SOURCE_CHANGE, 0, 0)?;
        device.set_picture(BufType::OUTPUT, V4L2_PIX_FMT_MPEG2, width, height)?;
        Self::new(device)
    }

    /// Stops the capture queue, and starts it with new buffers.
    pub fn restart_capture(&mut self) -> Result {
        self.capture = None;
        if self.changing {
            let (width, height) = self.device.format(BufType::CAPTURE)?.size();
            self.device
                .set_picture(BufType::CAPTURE, self.raw, width, height)?;
        }
        let capture = Queue::new(&self.device, BufType::CAPTURE, Memory::Mmap, 3)?;
        capture.enqueue_all()?;
        capture.stream_on()?;
        (self.capture, self.changing, self.ended) = (Some(capture), false, false);
        Ok(())
    }

    /// Stops and starts the output queue, which makes a decoder seek.
    ///
    /// That aborts a source change, so what has come of one is dropped.
    pub fn restart_output(&mut self) -> Result {
        self.output.stream_off()?;
        if let Some(capture) = &self.capture {
            while let Ok(buffer) = capture.dequeue() {
                capture.enqueue(buffer.index)?;
            }
        }
        self.take_events()?;
        (self.changing, self.has_eos) = (false, false);
        self.output.stream_on()?;
        (self.free, self.ended) = (self.output.indices().collect(), false);
        Ok(())
    }

    fn take_events(&mut self) -> Result {
        loop {
            match self.device.get(VIDIOC_DQEVENT) {
                Ok(event) if event.type_ == V4L2_EVENT_EOS => self.has_eos = true,
                Ok(event) => {
                    same!(event.source_changes(), V4L2_EVENT_SRC_CH_RESOLUTION);
                    self.changes += 1;
                    self.changing = true;
                }
                Err(Errno::ENOENT) => return Ok(()),
                Err(error) => return Err(error.into()),
            }
        }
    }

    /// Handles what has come, and returns whether that was a buffer.
    fn turn(&mut self) -> Result<bool> {
        let before = self.free.len();
        if let Ok(buffer) = self.output.dequeue() {
            self.free.push(buffer.index);
            if buffer.has(V4L2_BUF_FLAG_ERROR) {
                self.rejected.push(buffer.timestamp.as_micros() as u64);
            }
        }
        let next = self.capture.as_ref().map(Queue::dequeue);
        self.take_events()?;
        let (Some(capture), Some(next)) = (&self.capture, next) else {
            if self.changing {
                self.restart_capture()?;
            }
            return Ok(self.free.len() > before);
        };
        let buffer = match next {
            Err(Errno::EAGAIN) => return Ok(self.free.len() > before),
            Err(Errno::EPIPE) if self.ended => return Ok(self.free.len() > before),
            other => other?,
        };
        let (size, data) = (capture.format().size(), capture.payload(&buffer, 0)?);
        if !buffer.has(V4L2_BUF_FLAG_LAST) {
            capture.enqueue(buffer.index)?;
            self.pictures.push(Picture { buffer, size, data });
            return Ok(true);
        }
        same!(data.len(), 0);
        same!(capture.dequeue().err(), Some(Errno::EPIPE));
        if self.changing {
            self.restart_capture()?;
        } else {
            ensure!(
                std::mem::take(&mut self.has_eos),
                "a last buffer with no event"
            );
            capture.enqueue(buffer.index)?;
            self.ended = true;
        }
        Ok(true)
    }

    pub fn has_all_sources(&self) -> bool {
        self.free.len() == self.output.indices().count()
    }

    /// Handles buffers and events until `done`.
    pub fn until(&mut self, done: impl Fn(&Self) -> bool) -> Result {
        let mut progress = Instant::now();
        while !done(self) {
            if self.turn()? {
                progress = Instant::now();
            } else if progress.elapsed() > PATIENCE {
                bail!(
                    "the codec has stalled after {} pictures",
                    self.pictures.len()
                );
            } else {
                let events = libc::POLLIN | libc::POLLOUT | libc::POLLPRI;
                self.device.poll(events, Duration::from_millis(100))?;
            }
        }
        Ok(())
    }

    /// Queues `data` with a timestamp in microseconds, and a timecode and source made from that.
    pub fn send(&mut self, data: &[u8], stamp: u64) -> Result {
        self.until(|client| !client.free.is_empty())?;
        let mut buffer = self.output.buffer(self.free.pop().context("no buffer")?);
        self.output.fill(buffer.index, 0, data)?;
        buffer.planes[0].bytesused = data.len() as u32;
        buffer.timestamp = Duration::from_micros(stamp);
        buffer.flags = origin_flags(stamp);
        buffer.timecode.type_ = V4L2_TC_TYPE_25FPS;
        buffer.timecode.userbits = (stamp as u32).to_le_bytes();
        self.output.submit(&buffer)?;
        Ok(())
    }

    /// Queues a [`frame`] for each number, which is also its timestamp.
    pub fn send_frames(&mut self, numbers: std::ops::Range<u64>) -> Result {
        let size = self.output.format().size();
        numbers
            .into_iter()
            .try_for_each(|number| self.send(&frame(size, number), number))
    }

    pub fn command(&self, start: bool) -> Result<(), Errno> {
        match (self.device.decodes()?.is_some(), start) {
            (true, true) => self.device.decoder_command(V4L2_DEC_CMD_START),
            (true, false) => self.device.decoder_command(V4L2_DEC_CMD_STOP),
            (false, true) => self.device.encoder_command(V4L2_ENC_CMD_START),
            (false, false) => self.device.encoder_command(V4L2_ENC_CMD_STOP),
        }
    }

    /// Goes on after a drain.
    pub fn resume(&mut self) -> Result {
        self.ended = false;
        Ok(self.command(true)?)
    }

    pub fn begin_drain(&mut self) -> Result {
        self.until(|client| client.capture.is_some())?;
        Ok(self.command(false)?)
    }

    /// Waits for the last buffer, checks timestamps, and returns the pictures so far.
    pub fn end_drain(&mut self) -> Result<Vec<Picture>> {
        self.until(|client| client.ended)?;
        for picture in &self.pictures {
            let Buffer {
                flags, timecode, ..
            } = picture.buffer;
            let mask = V4L2_BUF_FLAG_TIMECODE | V4L2_BUF_FLAG_TSTAMP_SRC_MASK;
            same!(flags & mask, origin_flags(picture.stamp()));
            if flags & V4L2_BUF_FLAG_TIMECODE != 0 {
                same!(timecode.userbits, (picture.stamp() as u32).to_le_bytes());
            }
        }
        Ok(std::mem::take(&mut self.pictures))
    }

    pub fn drain(&mut self) -> Result<Vec<Picture>> {
        self.begin_drain()?;
        self.end_drain()
    }
}

fn origin_flags(stamp: u64) -> u32 {
    [0, V4L2_BUF_FLAG_TIMECODE][(stamp % 3 > 0) as usize]
        | [0, V4L2_BUF_FLAG_TSTAMP_SRC_SOE][stamp as usize % 2]
}

pub fn stamps(pictures: &[Picture]) -> Vec<u64> {
    pictures.iter().map(Picture::stamp).collect()
}

pub fn joined(pictures: &[Picture]) -> Vec<u8> {
    pictures
        .iter()
        .flat_map(|picture| picture.data.iter().copied())
        .collect()
}
