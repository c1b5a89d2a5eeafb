// SPDX-License-Identifier: GPL-2.0

//! One thread of the fuzzer: what it does next, and how it makes a call.

use super::target::{Target, FILES};
use guest::uapi::*;
use guest::{BufType, Device, DmaBuf, Errno, Format, Ioctl, Mapping, Result, Rng};
use std::collections::VecDeque;
use std::mem::{offset_of, size_of};
use std::os::fd::{AsFd, AsRawFd, FromRawFd, OwnedFd};
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

/// The memory behind USERPTR buffers, `read()`, `write()` and control payloads.
const ARENA: usize = 2 << 20;
const HEAP_BUFFER: usize = 256 << 10;
/// The most bytes that one call may ask the kernel for, beyond a queue's minimum of buffers.
const BUDGET: u32 = 4 << 20;
/// How many mappings and exported buffers a thread keeps.
const KEPT: usize = 3;

#[rustfmt::skip]
const BOUNDARIES: &[u32] = &[
    0, 1, 2, 3, 7, 8, 9, 15, 16, 17, 31, 32, 33, 63, 64, 255, 256, 853, 4095, 4096, 4097, 0x7fff,
    0x8000, 0xffff, 0x1_0000, 0x1_0001, 0x4000_0000, 0x5555_5556, 0x7fff_ffff, 0x8000_0000,
    0x8000_0001, 0xffff_f000, 0xffff_fffe, 0xffff_ffff,
];

/// An argument as 32-bit words, with room for any ioctl and any array that a count can name.
#[repr(align(8))]
pub struct Words(pub [u32; 6144]);

impl Words {
    pub fn put<T: Copy>(&mut self, word: usize, value: T) {
        let words = &mut self.0[word..][..size_of::<T>().div_ceil(4)];
        // SAFETY: `words` has room for a `T`. The barrier makes the compiler treat the bytes that
        // were padding as written, whatever they hold.
        unsafe {
            words.as_mut_ptr().cast::<T>().write_unaligned(value);
            std::arch::asm!("/* {} */", in(reg) words.as_mut_ptr(), options(nostack));
        }
    }

    /// # Safety
    ///
    /// `T` is valid for any bits.
    unsafe fn get<T: Copy>(&self) -> T {
        assert!(size_of::<T>() <= size_of::<Self>());
        // SAFETY: There is room for a `T`, and the caller vouches for the bits.
        unsafe { self.0.as_ptr().cast::<T>().read_unaligned() }
    }
}

pub struct Worker<'a> {
    pub target: &'a Target,
    pub rng: Rng,
    pub device: Device,
    pub slot: usize,
    /// Whether this step damages its arguments.
    pub hostile: bool,
    pub arena: Mapping,
    /// The planes or controls that an argument points to.
    pub array: Box<Words>,
    argument: Box<Words>,
    heap_buffer: DmaBuf,
    exported: VecDeque<DmaBuf>,
    mappings: VecDeque<Mapping>,
}

fn keep<T>(list: &mut VecDeque<T>, item: T) {
    list.push_front(item);
    list.truncate(KEPT);
}

impl<'a> Worker<'a> {
    pub fn new(target: &'a Target, mut rng: Rng) -> Result<Self> {
        let arena = Mapping::anonymous(ARENA)?;
        arena.write(0, &rng.bytes(8192));
        arena.write(0, &target.clip);
        Ok(Self {
            target,
            rng,
            device: target.file(0)?,
            slot: 0,
            hostile: false,
            arena,
            array: Box::new(Words([0; 6144])),
            argument: Box::new(Words([0; 6144])),
            heap_buffer: DmaBuf::allocate(HEAP_BUFFER)?,
            exported: VecDeque::new(),
            mappings: VecDeque::new(),
        })
    }

    /// Does one thing. Any call may fail, except `open()`.
    pub fn step(&mut self) -> Result {
        // A queue belongs to one file, so most steps use that one.
        self.slot = match self.rng.below(4 * FILES as u32) as usize {
            slot @ ..FILES => slot,
            _ => self.target.owner.load(Relaxed),
        };
        self.device = self.target.file(self.slot)?;
        self.hostile = false;
        let truce = self.target.truce.load(Relaxed);
        match self.rng.below(200) {
            0 if !truce => self.close(),
            1..=5 if !truce => self.restart(),
            6..=7 => self.read_or_write(),
            8..=11 => self.map(),
            12..=15 => drop(self.mappings.pop_back()),
            16..=39 => self.cycle(Duration::from_millis(8)),
            other => {
                self.hostile = self.rng.percent(30);
                let ioctl = if other < 110 {
                    self.rng.pick(ALL_VIDIOC)
                } else {
                    self.rng.pick(super::arguments::STATEFUL)
                };
                let ends_stream = [VIDIOC_STREAMOFF.number, VIDIOC_S_PRIORITY.number];
                if !(truce && ends_stream.contains(&ioctl.number)) {
                    self.ioctl(ioctl);
                }
            }
        }
        Ok(())
    }

    /// Gives the present file up, with the mappings that would keep it open.
    pub fn close(&mut self) {
        self.mappings.clear();
        self.target.close_slot(self.slot);
    }

    pub fn boundary(&mut self) -> u32 {
        if self.rng.percent(85) {
            self.rng.pick(BOUNDARIES)
        } else {
            self.rng.bits() as u32
        }
    }

    /// In a hostile step, the index and new value of one of `words` words.
    pub fn damage(&mut self, words: usize) -> Option<(usize, u32)> {
        // The fields that matter come first.
        let reach = self.rng.pick(&[words.min(8), words.min(24), words]);
        (self.hostile && words > 0)
            .then(|| (self.rng.below(reach as u32) as usize, self.boundary()))
    }

    /// Makes a call, after damaging its argument if the step is hostile.
    pub fn call<A, T: Copy>(&mut self, ioctl: Ioctl<A>, argument: T) -> Result<T, Errno> {
        let (ioctl, words) = (ioctl.untyped(), ioctl.size() / 4);
        self.argument.0[..words].fill(0);
        self.argument.put(0, argument);
        for _ in 0..=self.rng.below(3) {
            if let Some((word, value)) = self.damage(words) {
                if !holds_address(ioctl.number, word) {
                    self.argument.0[word] = value;
                }
            }
        }
        self.bound_memory(ioctl.number);

        let mut address = self.argument.0.as_mut_ptr().cast();
        if self.hostile && self.rng.percent(2) {
            address = std::ptr::null_mut();
        }
        // SAFETY: Addresses in the argument are never damaged. They name `array` and `arena`,
        // which have room for the largest count that the kernel accepts, or no memory at all.
        let outcome = unsafe { ioctl.call_raw(&self.device, address) };
        self.target.count(ioctl.number, outcome.is_ok());
        outcome?;
        // SAFETY: `T` is a structure of the V4L2 header or plain numbers. `EXPBUF` made its
        // descriptor for us.
        unsafe {
            if ioctl.number == VIDIOC_EXPBUF.number {
                let fd = self.argument.get::<v4l2_exportbuffer>().fd;
                keep(&mut self.exported, OwnedFd::from_raw_fd(fd).into());
            }
            Ok(self.argument.get())
        }
    }

    /// Keeps the guest from running out of memory. `TRY_FMT` still sees every size.
    fn bound_memory(&mut self, ioctl: u32) {
        let words = &mut self.argument;
        // SAFETY: These three structures are valid for any bits.
        let (format, request, create) = unsafe { (words.get(), words.get(), words.get()) };
        let affordable = |format: &Format| {
            let sizes = format.plane_sizes().into_iter();
            BUDGET / sizes.fold(4096, u32::saturating_add)
        };
        if ioctl == VIDIOC_S_FMT.number {
            words.put(0, bounded(Format(format)).0);
        } else if ioctl == VIDIOC_REQBUFS.number {
            let request: v4l2_requestbuffers = request;
            let format = self.device.format(BufType(request.type_));
            let most = format.map_or(1, |format| affordable(&format));
            let count = request.count.min(most.max(1));
            words.put(0, v4l2_requestbuffers { count, ..request });
        } else if ioctl == VIDIOC_CREATE_BUFS.number {
            let mut create: v4l2_create_buffers = create;
            create.count = create.count.min(affordable(&Format(create.format)).min(4));
            words.put(0, create);
        }
    }

    /// A dma-buf to import: often one that is on another queue too.
    pub fn dma_buf(&mut self) -> i32 {
        let exported = self.exported.get(self.rng.below(2 * KEPT as u32) as usize);
        exported.unwrap_or(&self.heap_buffer).as_fd().as_raw_fd()
    }

    fn read_or_write(&mut self) {
        let length = self.boundary() as usize % ARENA;
        let _ = if self.kind().is_output() {
            self.device.write(&self.arena.read(0, length))
        } else {
            self.device.read(&mut vec![0; length])
        };
    }

    fn map(&mut self) {
        let (kind, index) = (self.kind(), self.rng.below(4));
        let Some((mut offset, mut length)) = self.locate(kind, index) else {
            return;
        };
        if self.rng.percent(20) {
            (offset, length) = (self.boundary() & !0xfff, self.boundary() % BUDGET);
        }
        if let Ok(mapping) = Mapping::shared(&self.device, offset, length as usize) {
            mapping.write(0, &self.arena.read(0, mapping.length().min(8192)));
            keep(&mut self.mappings, mapping);
        }
    }

    /// Goes the whole way to a running stream, which random calls seldom do.
    fn restart(&mut self) {
        // Half of the time the other threads are free to wreck it.
        let truce = self.rng.percent(50) && !self.target.truce.swap(true, Relaxed);
        let kinds = if self.target.m2m {
            self.target.kinds.clone()
        } else {
            vec![self.kind()]
        };
        let memory = self.any_memory();
        if !kinds.iter().all(|&kind| self.start(kind, memory)) {
            // `read()` or another file holds the queue, and only closing ends that.
            self.mappings.clear();
            self.target.close();
        } else if truce {
            (0..4).for_each(|_| self.cycle(Duration::from_millis(100)));
        }
        if truce {
            self.target.truce.store(false, Relaxed);
        }
    }

    /// Starts one queue. Tells whether it got buffers.
    fn start(&mut self, kind: BufType, memory: u32) -> bool {
        let _ = self.call(VIDIOC_STREAMOFF, kind.0);
        if self.rng.percent(50) {
            self.request(kind, memory, 0);
            // A receiver gives no frame while its timings are not those of its signal.
            if let Ok(timings) = self.device.get(VIDIOC_QUERY_DV_TIMINGS) {
                let _ = self.call(VIDIOC_S_DV_TIMINGS, timings);
            }
            let format = self.format(kind);
            let _ = self.call(VIDIOC_S_FMT, format.0);
        }
        let count = self.request(kind, memory, 3);
        for index in 0..count.min(4) {
            self.buffer_call(VIDIOC_QBUF, kind, index);
        }
        let _ = self.call(VIDIOC_STREAMON, kind.0);
        count > 0
    }

    /// `REQBUFS`. Returns the number of buffers.
    pub fn request(&mut self, kind: BufType, memory: u32, count: u32) -> u32 {
        let request = v4l2_requestbuffers {
            count,
            type_: kind.0,
            memory,
            flags: self.rng.below(2) as u8,
            ..Default::default()
        };
        self.call(VIDIOC_REQBUFS, request).map_or(0, |granted| {
            self.target.memory[self.slot].store(granted.memory, Relaxed);
            if granted.count > 0 {
                self.target.owner.store(self.slot, Relaxed);
            }
            granted.count
        })
    }

    /// Waits a little for a buffer, and hands it back.
    fn cycle(&mut self, wait: Duration) {
        let kind = self.kind();
        let _ = self.device.poll(kind.poll_event(), wait);
        if let Some(buffer) = self.buffer_call(VIDIOC_DQBUF, kind, 0) {
            self.buffer_call(VIDIOC_QBUF, kind, buffer.index);
        }
    }
}

/// Whether a word of an ioctl's argument is part of an address.
fn holds_address(ioctl: u32, word: usize) -> bool {
    let buffer = [
        VIDIOC_QUERYBUF,
        VIDIOC_PREPARE_BUF,
        VIDIOC_QBUF,
        VIDIOC_DQBUF,
    ];
    let controls = [VIDIOC_G_EXT_CTRLS, VIDIOC_S_EXT_CTRLS, VIDIOC_TRY_EXT_CTRLS];
    let offset = if buffer.iter().any(|i| i.number == ioctl) {
        offset_of!(v4l2_buffer, m)
    } else if controls.iter().any(|i| i.number == ioctl) {
        offset_of!(v4l2_ext_controls, controls)
    } else if [VIDIOC_G_EDID.number, VIDIOC_S_EDID.number].contains(&ioctl) {
        offset_of!(v4l2_edid, edid)
    } else {
        return false;
    };
    word / 2 == offset / 8
}

/// Cuts the sizes in a format down to what the guest can afford.
fn bounded(mut format: Format) -> Format {
    let (side, stride, size) = (512, 4096, 1 << 20);
    if format.kind().is_video() {
        let pix = format.pix_mut();
        (pix.width, pix.height) = (pix.width.min(side), pix.height.min(side));
    }
    match format.kind() {
        BufType::CAPTURE | BufType::OUTPUT => {
            let pix = format.pix_mut();
            pix.bytesperline = pix.bytesperline.min(stride);
            pix.sizeimage = pix.sizeimage.min(size);
        }
        BufType::CAPTURE_MPLANE | BufType::OUTPUT_MPLANE => {
            for plane in &mut format.pix_mp_mut().plane_fmt {
                plane.bytesperline = { plane.bytesperline }.min(stride);
                plane.sizeimage = { plane.sizeimage }.min(size);
            }
        }
        _ => {}
    }
    format
}
