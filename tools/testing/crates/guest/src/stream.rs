// SPDX-License-Identifier: GPL-2.0

//! Keeps data moving through a node of any kind.

use crate::{bail, clip, ensure, uapi::*};
use crate::{BufType, Context, Device, Errno, Memory, Node, Queue, Result, PATIENCE};
use std::collections::BTreeSet;
use std::time::{Duration, Instant};

/// The queues of one open file, with cheap formats and with input that the node accepts.
///
/// It checks on the way that only queued buffers come back, and that their sizes make sense.
pub struct Stream {
    /// Output first.
    sides: Vec<Side>,
    device: Device,
    memory: Memory,
    spare: u32,
    /// The coded stream, for a decoder.
    clip: Option<Vec<u8>>,
}

struct Side {
    queue: Queue,
    queued: BTreeSet<u32>,
}

impl Device {
    /// The types that stream together: both sides of a mem2mem node, or the first that the node
    /// has a format for. A node without a queue has none.
    pub fn stream_types(&self) -> Result<Vec<BufType>, Errno> {
        let mut kinds = self.buf_types()?;
        if self.caps()? & V4L2_CAP_STREAMING == 0 {
            kinds.clear();
        } else if !self.is_m2m()? {
            let usable = kinds.iter().position(|&kind| self.format(kind).is_ok());
            kinds = kinds
                .into_iter()
                .skip(usable.unwrap_or(0))
                .take(1)
                .collect();
        }
        Ok(kinds)
    }

    /// The coded format that the node takes, if it is a decoder.
    pub fn decodes(&self) -> Result<Option<u32>, Errno> {
        if !self.is_m2m()? {
            return Ok(None);
        }
        let kind = self.buf_types()?[0];
        let current = self.format(kind)?.fourcc();
        let coded = self.formats(kind)?.iter().any(|format| {
            format.pixelformat == current && format.flags & V4L2_FMT_FLAG_COMPRESSED != 0
        });
        Ok(coded.then_some(current))
    }
}

impl Stream {
    /// Opens `node` in non-blocking mode and allocates buffers. Nothing is queued yet.
    pub fn open(node: &Node, memory: Memory) -> Result<Self> {
        Self::with_spare(node, memory, 0)
    }

    /// Like [`open`](Self::open), with `spare` more buffers in each queue that are never queued.
    pub fn with_spare(node: &Node, memory: Memory, spare: u32) -> Result<Self> {
        let device = node.open()?;
        device.set_nonblocking(true)?;
        let kinds = device.stream_types()?;
        ensure!(!kinds.is_empty(), "{node} has no queue");
        let clip = match device.decodes()? {
            Some(fourcc) => {
                let (width, height) = clip::SIZE;
                device.set_format(crate::Format::picture(kinds[0], fourcc, width, height))?;
                device.subscribe(V4L2_EVENT_SOURCE_CHANGE, 0, 0)?;
                Some(std::fs::read(clip::path(fourcc)?)?)
            }
            None => {
                for &kind in &kinds {
                    device.make_cheap(kind)?;
                }
                None
            }
        };
        let mut stream = Self {
            sides: Vec::new(),
            device,
            memory,
            spare,
            clip,
        };
        for kind in kinds {
            stream.add_side(kind)?;
        }
        Ok(stream)
    }

    fn add_side(&mut self, kind: BufType) -> Result {
        let mut count = 2;
        if self.spare > 0 {
            // The driver raises the count to what it needs, and the spare ones come on top.
            let granted = self.device.request_buffers(kind, self.memory, count, 0)?;
            count = granted.count + self.spare;
        }
        self.sides.push(Side {
            queue: Queue::new(&self.device, kind, self.memory, count)?,
            queued: BTreeSet::new(),
        });
        Ok(())
    }

    /// The open file.
    pub fn device(&self) -> &Device {
        &self.device
    }

    /// The queues, output first.
    pub fn queues(&self) -> impl Iterator<Item = &Queue> {
        self.sides.iter().map(|side| &side.queue)
    }

    /// The queue at the end of the data's way: capture if there is one.
    pub fn last_queue(&self) -> &Queue {
        &self.sides[self.sides.len() - 1].queue
    }

    fn enqueue(&mut self, side: usize, index: u32) -> Result<(), Errno> {
        let side = &mut self.sides[side];
        match &self.clip {
            Some(clip) if side.queue.kind().is_output() => side.queue.send(index, clip)?,
            _ => side.queue.enqueue(index)?,
        };
        side.queued.insert(index);
        Ok(())
    }

    fn prime_side(&mut self, side: usize) -> Result<(), Errno> {
        let Side { queue, queued } = &self.sides[side];
        let in_use = queue.indices().skip(self.spare as usize);
        let idle: Vec<_> = in_use.filter(|index| !queued.contains(index)).collect();
        idle.into_iter().try_for_each(|i| self.enqueue(side, i))
    }

    /// Queues the buffers that are not queued.
    pub fn prime(&mut self) -> Result<(), Errno> {
        (0..self.sides.len()).try_for_each(|side| self.prime_side(side))
    }

    /// Queues the buffers and starts all queues.
    pub fn start(&mut self) -> Result<(), Errno> {
        self.prime()?;
        self.queues().try_for_each(Queue::stream_on)
    }

    /// Stops all queues.
    pub fn stop(&mut self) -> Result<(), Errno> {
        self.sides.iter_mut().try_for_each(|side| {
            side.queued.clear();
            side.queue.stream_off()
        })
    }

    /// Sets a decoder's capture queue up for the size that it found.
    fn follow_source_change(&mut self) -> Result {
        let old = self.sides.pop().context("no capture queue")?;
        let kind = old.queue.kind();
        drop(old);
        self.add_side(kind)?;
        self.prime_side(1)?;
        Ok(self.last_queue().stream_on()?)
    }

    /// Takes a finished buffer, if there is one, and queues it again. Tells if it was a good one.
    fn recycle(&mut self, side: usize) -> Result<Option<bool>> {
        let Side { queue, queued } = &mut self.sides[side];
        let buffer = match queue.dequeue() {
            Err(Errno::EAGAIN) => return Ok(None),
            // The capture queue of a decoder ends at a source change.
            Err(Errno::EPIPE) if self.clip.is_some() => return Ok(None),
            other => other?,
        };
        let index = buffer.index;
        ensure!(queued.remove(&index), "buffer {index} was not queued");
        for plane in &buffer.planes[..buffer.num_planes] {
            if plane.bytesused > plane.length || plane.data_offset > plane.bytesused {
                bail!("buffer {index} came back with {plane:?}");
            }
        }
        self.enqueue(side, index)?;
        let damaged = buffer.has(V4L2_BUF_FLAG_ERROR);
        Ok(Some(!damaged && buffer.planes[0].bytesused > 0))
    }

    /// Runs a started stream until `frames` good buffers have left its last queue.
    pub fn pump(&mut self, frames: usize) -> Result {
        let events = self.queues().map(|queue| queue.kind().poll_event());
        let events = events.fold(libc::POLLPRI, |all, event| all | event);
        let (mut good, mut bad) = (0, 0);
        let mut progress = Instant::now();
        while good < frames {
            ensure!(
                progress.elapsed() < PATIENCE,
                "the stream stalled after {good} good buffers and {bad} damaged or empty ones"
            );
            let ready = self.device.poll(events, PATIENCE)?;
            if self.clip.is_some() && ready & libc::POLLPRI != 0 {
                self.device.get(VIDIOC_DQEVENT)?;
                self.follow_source_change()?;
            }
            let mut idle = true;
            for side in 0..self.sides.len() {
                let outcome = self.recycle(side)?;
                idle &= outcome.is_none();
                match outcome.filter(|_| side == self.sides.len() - 1) {
                    Some(true) => (good, progress) = (good + 1, Instant::now()),
                    Some(false) => bad += 1,
                    None => {}
                }
            }
            if idle {
                // An output queue with spare buffers always polls as ready.
                std::thread::sleep(Duration::from_millis(5));
            }
        }
        Ok(())
    }

    /// Checks that `node` works: it answers, and streams if it has a queue.
    pub fn check(node: &Node) -> Result {
        if node.has_queue()? {
            let mut stream = Self::open(node, Memory::Mmap).context(node)?;
            stream.start().context(node)?;
            stream.pump(1).context(node)?;
        }
        Ok(())
    }
}
