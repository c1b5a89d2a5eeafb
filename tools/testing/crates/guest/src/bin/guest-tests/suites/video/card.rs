// SPDX-License-Identifier: GPL-2.0

//! The video nodes of the test card, and how to read its picture.

use guest::{uapi::*, BufType, Buffer, Device, Errno, Format, Memory, Module, Queue, Result};

pub const WEBCAM: u32 = 0;
pub const HDMI: u32 = 1;
pub const CAMCORDER: u32 = 2;
pub const LOOP: u32 = 3;
pub const MICROSCOPE: u32 = 4;

// The items of the "HDMI Signal" menu.
pub const FOLLOW: i64 = 0;
pub const NO_SIGNAL: i64 = 1;
pub const NO_LOCK: i64 = 2;
pub const OUT_OF_RANGE: i64 = 3;
pub const OTHER_MODE: i64 = 4;
pub const HDMI_OUTPUT: i64 = 5;

/// The bars as R'G'B'.
pub const BARS: [[u8; 3]; 8] = [
    [255, 255, 255],
    [255, 255, 0],
    [0, 255, 255],
    [0, 255, 0],
    [255, 0, 255],
    [255, 0, 0],
    [0, 0, 255],
    [0, 0, 0],
];

/// The luma of the bars in limited-range BT.601.
pub const LUMA: [u8; 8] = [235, 210, 170, 145, 106, 81, 41, 16];

/// The loaded module, with both video nodes open.
pub struct Card {
    pub cap: End,
    pub out: End,
    _module: Module,
}

/// One of the two nodes.
pub struct End {
    pub device: Device,
    pub kind: BufType,
}

impl Card {
    pub fn load(parameters: &[&str]) -> Result<Self> {
        let module = Module::load("rust_testcard", parameters)?;
        let open = |name| -> Result<End> {
            let device = module.node(name)?.open()?;
            let kind = device.buf_types()?[0];
            Ok(End { device, kind })
        };
        Ok(Self {
            cap: open("testcard-cap")?,
            out: open("testcard-out")?,
            _module: module,
        })
    }

    /// Runs `test` on a single-planar card, and then on a multi-planar one.
    pub fn each(test: fn(&Self) -> Result) -> Result {
        for parameter in ["mplane=0", "mplane=1"] {
            println!("{parameter}");
            test(&Self::load(&[parameter])?)?;
        }
        Ok(())
    }
}

impl End {
    /// `S_INPUT` or `S_OUTPUT`.
    pub fn select(&self, index: u32) -> Result<(), Errno> {
        let ioctl = match self.kind.is_output() {
            true => VIDIOC_S_OUTPUT,
            false => VIDIOC_S_INPUT,
        };
        self.device.ioctl(ioctl, index).map(drop)
    }

    pub fn format(&self) -> Result<Format, Errno> {
        self.device.format(self.kind)
    }

    pub fn picture(&self, fourcc: u32, width: u32, height: u32) -> Result<Format> {
        self.device.set_picture(self.kind, fourcc, width, height)
    }

    /// Asks for a field order, and for the size that is nearest to `size`.
    pub fn fields(&self, field: u32, size: (u32, u32)) -> Result<Format, Errno> {
        let mut format = Format::picture(self.kind, V4L2_PIX_FMT_YUYV, size.0, size.1);
        format.pix_mut().field = field;
        self.device.set_format(format)
    }

    pub fn queue(&self, memory: Memory, count: u32) -> Result<Queue> {
        Queue::new(&self.device, self.kind, memory, count)
    }

    /// Starts a stream with `count` buffers queued, so that its first frames cannot be dropped.
    pub fn start(&self, count: u32) -> Result<Queue> {
        let queue = self.queue(Memory::Mmap, count)?;
        queue.enqueue_all()?;
        queue.stream_on()?;
        Ok(queue)
    }

    /// The first `count` buffers of a new stream.
    pub fn burst(&self, count: u32) -> Result<Vec<Buffer>> {
        let queue = self.start(count)?;
        (0..count).map(|_| Ok(queue.next()?)).collect()
    }

    /// The planes of the first frame of a new stream, one after another.
    pub fn grab(&self) -> Result<Vec<u8>> {
        let queue = self.queue(Memory::Mmap, 1)?;
        queue.enqueue(0)?;
        queue.stream_on()?;
        payload(&queue, &queue.next()?)
    }

    /// Starts an output stream, and returns once it has shown `data`.
    pub fn show(&self, data: &[u8]) -> Result<Queue> {
        let queue = self.queue(Memory::Mmap, 1)?;
        queue.send(0, data)?;
        queue.stream_on()?;
        queue.dequeue()?;
        Ok(queue)
    }

    /// `G_SELECTION`, as left, top, width and height.
    pub fn selection(&self, target: u32) -> Result<[u32; 4], Errno> {
        self.device.selection(self.kind, target)
    }

    /// `S_SELECTION`.
    pub fn set_selection(
        &self,
        target: u32,
        rect: [u32; 4],
        flags: u32,
    ) -> Result<[u32; 4], Errno> {
        self.device.set_selection(self.kind, target, rect, flags)
    }
}

/// The planes of a buffer, one after another.
pub fn payload(queue: &Queue, buffer: &Buffer) -> Result<Vec<u8>> {
    let planes = (0..buffer.num_planes).map(|plane| queue.payload(buffer, plane));
    Ok(planes.collect::<Result<Vec<_>, _>>()?.concat())
}

/// The luma of a pixel in YUYV, or in a format that begins with a plane of luma.
pub fn luma(format: &Format, data: &[u8], x: u32, y: u32) -> u8 {
    let step = 1 + u32::from(format.fourcc() == V4L2_PIX_FMT_YUYV);
    data[(y * format.stride(0) + x * step) as usize]
}

/// The luma in the middle of each eighth of the first line.
pub fn bars(format: &Format, data: &[u8]) -> [u8; 8] {
    std::array::from_fn(|bar| luma(format, data, (2 * bar as u32 + 1) * format.size().0 / 16, 0))
}

/// The frame number in the strip at the bottom of the picture.
pub fn counter(format: &Format, data: &[u8]) -> u32 {
    let (width, height) = format.size();
    let bit = |i: u32| luma(format, data, (2 * i + 1) * width / 64, height - height / 16) > 128;
    (0..32).fold(0, |number, i| (number << 1) | u32::from(bit(i)))
}

/// Bytes that look like no test pattern.
pub fn noise(length: u32, seed: u32) -> Vec<u8> {
    (0..length)
        .map(|i| ((i + seed).wrapping_mul(2_654_435_761) >> 24) as u8)
        .collect()
}
