// SPDX-License-Identifier: GPL-2.0

//! What the fuzzer's threads know and share about one node.

use guest::uapi::*;
use guest::{clip, BufType, Control, Device, Errno, Node, Result};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering::Relaxed};
use std::sync::Mutex;

pub const FILES: usize = 3;

pub struct Target {
    node: Node,
    pub streams: bool,
    pub m2m: bool,
    pub kinds: Vec<BufType>,
    pub fourccs: Vec<u32>,
    pub controls: Vec<Control>,
    /// Valid input, if the node is a decoder.
    pub clip: Vec<u8>,
    files: [Mutex<Option<Device>>; FILES],
    /// The memory type of the last successful `REQBUFS` on each file.
    pub memory: [AtomicU32; FILES],
    /// The file that last got buffers.
    pub owner: AtomicUsize,
    /// Set while a thread waits for the first buffers of a stream. The others then let it run.
    pub truce: AtomicBool,
    calls: AtomicU32,
    succeeded: AtomicU32,
    dequeued: AtomicU32,
}

impl Target {
    pub fn new(node: &Node) -> Result<Self> {
        let device = node.open()?;
        let kinds = device.buf_types()?;
        let mut fourccs = vec![0];
        for &kind in &kinds {
            fourccs.extend(device.formats(kind)?.iter().map(|f| f.pixelformat));
        }
        Ok(Self {
            node: node.clone(),
            streams: node.has_queue()?,
            m2m: device.is_m2m()?,
            kinds,
            fourccs,
            controls: device.controls()?,
            clip: match device.decodes()? {
                Some(fourcc) => std::fs::read(clip::path(fourcc)?)?,
                None => Vec::new(),
            },
            files: Default::default(),
            memory: [V4L2_MEMORY_MMAP; FILES].map(AtomicU32::new),
            owner: AtomicUsize::new(0),
            truce: AtomicBool::new(false),
            calls: AtomicU32::new(0),
            succeeded: AtomicU32::new(0),
            dequeued: AtomicU32::new(0),
        })
    }

    /// The file in a slot, opened if need be. It never blocks, so no call can wait for ever.
    pub fn file(&self, slot: usize) -> Result<Device, Errno> {
        let mut file = self.files[slot].lock().unwrap();
        if let Some(device) = &*file {
            return Ok(device.clone());
        }
        let device = self.node.open()?;
        device.set_nonblocking(true)?;
        Ok(file.insert(device).clone())
    }

    /// Empties a slot. The file closes when its last call and mapping have ended.
    pub fn close_slot(&self, slot: usize) {
        let file = self.files[slot].lock().unwrap().take();
        drop(file);
    }

    pub fn close(&self) {
        (0..FILES).for_each(|slot| self.close_slot(slot));
    }

    pub fn count(&self, ioctl: u32, succeeded: bool) {
        self.calls.fetch_add(1, Relaxed);
        self.succeeded.fetch_add(succeeded.into(), Relaxed);
        let dequeued = succeeded && ioctl == VIDIOC_DQBUF.number;
        self.dequeued.fetch_add(dequeued.into(), Relaxed);
    }

    /// Ioctls made, ioctls that succeeded, and buffers dequeued.
    pub fn counts(&self) -> [u32; 3] {
        [&self.calls, &self.succeeded, &self.dequeued].map(|count| count.load(Relaxed))
    }
}
