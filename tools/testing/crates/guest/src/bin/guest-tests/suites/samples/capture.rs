// SPDX-License-Identifier: GPL-2.0

//! `rust-capture`: colour bars that move four pixels in each frame.

use super::{add, fourccs, rates, MEMORIES};
use crate::options::Kernel;
use crate::suite::Suite;
use guest::uapi::*;
use guest::{ensure, BufType, Context, Errno, Memory, Node, Queue, Result, Tool};
use std::collections::BTreeSet;
use std::time::{Duration, Instant};

const KIND: BufType = BufType::CAPTURE;
const SMALL: (u32, u32) = (320, 240);
const SIZES: [(u32, u32); 3] = [SMALL, (640, 480), (1280, 720)];
const RECORDED_FRAMES: usize = 4;

/// White, yellow, cyan, green, magenta, red, blue and black.
const BARS: [[u8; 3]; 8] = [
    [255, 255, 255],
    [255, 255, 0],
    [0, 255, 255],
    [0, 255, 0],
    [255, 0, 255],
    [255, 0, 0],
    [0, 0, 255],
    [0, 0, 0],
];

pub fn declare(suite: &mut Suite) {
    let mut test = |name, body| {
        add(suite, "capture", name, body).icount().seconds(0.7);
    };
    test("offers_its_sizes_and_rates", offers_its_sizes_and_rates);
    test("draws_each_size", draws_each_size);
    test("fills_each_kind_of_memory", fills_each_kind_of_memory);
    test("read", read);
    test("counts_dropped_frames", counts_dropped_frames);
    test("clears_cache_hints", clears_cache_hints);
    test("priorities", priorities);
    add(suite, "capture", "ffmpeg_records", ffmpeg_records)
        .home(Kernel::Stock)
        .seconds(3.0);
    add(suite, "capture", "gstreamer_records", gstreamer_records)
        .home(Kernel::Stock)
        .seconds(3.0);
}

fn row(width: u32, sequence: u32) -> Vec<u8> {
    let bar = |x| BARS[((x + 4 * sequence) % width * 8 / width) as usize];
    (0..width).flat_map(bar).collect()
}

fn check_frame(frame: &[u8], (width, height): (u32, u32), sequence: u32) -> Result {
    let row = row(width, sequence);
    assert_eq!(frame.len(), row.len() * height as usize);
    let wrong = frame.chunks(row.len()).position(|line| line != row);
    ensure!(
        wrong.is_none(),
        "frame {sequence} is wrong in row {wrong:?}"
    );
    Ok(())
}

/// Checks frames whose sequence numbers are not known: each is a true picture, and they differ.
fn check_recording(data: &[u8]) -> Result {
    let (width, height) = SMALL;
    let size = (width * height * 3) as usize;
    assert_eq!(data.len(), RECORDED_FRAMES * size);
    let mut seen = BTreeSet::new();
    for frame in data.chunks(size) {
        let sequence = (0..width / 4).find(|&n| frame.starts_with(&row(width, n)));
        let sequence = sequence.context("the first row does not show the bars")?;
        check_frame(frame, SMALL, sequence)?;
        seen.insert(sequence);
    }
    ensure!(seen.len() > 1, "the picture does not move");
    Ok(())
}

fn queue(node: &Node, (width, height): (u32, u32), memory: Memory) -> Result<Queue> {
    let device = node.open()?;
    device.set_picture(KIND, V4L2_PIX_FMT_RGB24, width, height)?;
    Queue::new(&device, KIND, memory, 3)
}

/// Streams a few frames, of which each must show the picture for its sequence number.
fn check_stream(queue: &Queue) -> Result {
    queue.enqueue_all()?;
    queue.stream_on()?;
    let mut previous = None;
    for _ in 0..4 {
        let buffer = queue.next()?;
        assert!(!buffer.has(V4L2_BUF_FLAG_ERROR));
        assert!(Some(buffer.sequence) > previous, "{buffer:?}");
        previous = Some(buffer.sequence);
        let frame = queue.payload(&buffer, 0)?;
        check_frame(&frame, queue.format().size(), buffer.sequence)?;
        queue.enqueue(buffer.index)?;
    }
    Ok(())
}

fn offers_its_sizes_and_rates(node: &Node) -> Result {
    let device = node.open()?;
    assert_eq!(fourccs(&device, KIND)?, [V4L2_PIX_FMT_RGB24]);
    assert_eq!(device.format(KIND)?.size(), (640, 480));
    let sizes = device.frame_sizes(V4L2_PIX_FMT_RGB24)?;
    let sizes: BTreeSet<_> = sizes.iter().flat_map(|size| size.bounds()).collect();
    assert_eq!(sizes, SIZES.into());
    assert_eq!(device.interval(KIND)?, (1, 30));
    assert_eq!(rates(&device, KIND)?, [15, 30, 60]);
    assert_eq!(device.set_interval(KIND, (1, 1000))?, (1, 60));
    assert_eq!(device.set_interval(KIND, (1, 1))?, (1, 15));
    Ok(())
}

fn draws_each_size(node: &Node) -> Result {
    SIZES.into_iter().try_for_each(|size| {
        check_stream(&queue(node, size, Memory::Mmap)?).context(format_args!("{size:?}"))
    })
}

fn fills_each_kind_of_memory(node: &Node) -> Result {
    MEMORIES.into_iter().try_for_each(|memory| {
        check_stream(&queue(node, SMALL, memory)?).context(format_args!("{memory:?}"))
    })
}

fn read(node: &Node) -> Result {
    let device = node.open()?;
    let format = device.set_picture(KIND, V4L2_PIX_FMT_RGB24, SMALL.0, SMALL.1)?;
    let mut data = vec![0; RECORDED_FRAMES * format.plane_sizes()[0] as usize];
    let mut filled = 0;
    while filled < data.len() {
        // Pieces that do not end with a frame.
        let end = data.len().min(filled + 100_001);
        let count = device.read(&mut data[filled..end])?;
        ensure!(count > 0, "end of file after {filled} bytes");
        filled += count;
    }
    check_recording(&data)
}

fn counts_dropped_frames(node: &Node) -> Result {
    let queue = queue(node, SMALL, Memory::Mmap)?;
    let start = Instant::now();
    queue.enqueue(0)?;
    queue.stream_on()?;
    let first = queue.next()?;
    // Fifteen frames pass with no buffer to fill.
    std::thread::sleep(Duration::from_millis(500));
    queue.enqueue(0)?;
    let second = queue.next()?;
    let most = (start.elapsed().as_secs_f64() * 30.0) as u32 + 1;
    let numbers = (first.sequence, second.sequence);
    assert!(numbers.0 + 1 < numbers.1, "{numbers:?}");
    assert!(numbers.1 <= most, "{numbers:?} in the time for {most}");
    check_frame(&queue.payload(&second, 0)?, SMALL, second.sequence)
}

fn clears_cache_hints(node: &Node) -> Result {
    let hints = V4L2_BUF_FLAG_NO_CACHE_CLEAN | V4L2_BUF_FLAG_NO_CACHE_INVALIDATE;
    let device = node.open()?;
    let granted = device.request_buffers(KIND, Memory::Mmap, 2, V4L2_MEMORY_FLAG_NON_COHERENT)?;
    assert_eq!(granted.flags, 0);
    assert_eq!(
        granted.capabilities & V4L2_BUF_CAP_SUPPORTS_MMAP_CACHE_HINTS,
        0
    );

    let queue = Queue::new(&device, KIND, Memory::Mmap, 2)?;
    let mut buffer = queue.buffer(0);
    buffer.flags = hints;
    assert_eq!(queue.submit(&buffer)?.flags & hints, 0);
    Ok(())
}

fn priorities(node: &Node) -> Result {
    let (high, low) = (node.open()?, node.open()?);
    let format = low.format(KIND)?;
    assert_eq!(low.get(VIDIOC_G_PRIORITY)?, V4L2_PRIORITY_DEFAULT);

    high.ioctl(VIDIOC_S_PRIORITY, V4L2_PRIORITY_RECORD)?;
    assert_eq!(low.get(VIDIOC_G_PRIORITY)?, V4L2_PRIORITY_RECORD);
    assert_eq!(low.set_format(format).err(), Some(Errno::EBUSY));
    assert_eq!(low.set_interval(KIND, (1, 15)), Err(Errno::EBUSY));
    let raise = low.ioctl(VIDIOC_S_PRIORITY, V4L2_PRIORITY_RECORD);
    assert_eq!(raise, Err(Errno::EBUSY));
    low.try_format(format)?;
    high.set_format(format)?;

    drop(high);
    low.set_format(format)?;
    Ok(())
}

fn ffmpeg_records(node: &Node) -> Result {
    let output = Tool::ffmpeg()
        .args(["-f", "v4l2", "-video_size", "320x240", "-i"])
        .arg(node.path())
        .args(["-frames:v", &RECORDED_FRAMES.to_string()])
        .args(["-fps_mode", "passthrough", "-pix_fmt", "rgb24"])
        .args(["-f", "rawvideo", "-"])
        .run()?;
    check_recording(&output.stdout)
}

fn gstreamer_records(node: &Node) -> Result {
    Tool::gstreamer(&format!(
        "v4l2src device={} num-buffers={RECORDED_FRAMES}
         ! video/x-raw,format=RGB,width=320,height=240 ! filesink location=recording",
        node.path().display()
    ))
    .run()?;
    check_recording(&std::fs::read("recording")?)
}
