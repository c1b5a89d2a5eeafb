// SPDX-License-Identifier: GPL-2.0

//! `rust-output`: takes one frame in each interval, and shows its checksum in a control.

use super::{add, adjusted, fourccs, rates, MEMORIES};
use crate::options::{rng, Kernel};
use crate::suite::Suite;
use guest::uapi::*;
use guest::{BufType, Context, Device, Errno, Memory, Node, Queue, Result, Tool, PATIENCE};
use std::time::{Duration, Instant};

const KIND: BufType = BufType::OUTPUT;
const CHECKSUM: &str = "Frame Checksum";
const FORMATS: [u32; 2] = [V4L2_PIX_FMT_RGB24, V4L2_PIX_FMT_YUYV];

pub fn declare(suite: &mut Suite) {
    let mut test = |name, body| {
        add(suite, "output", name, body).icount().seconds(0.7);
    };
    test("offers_its_sizes_and_rates", offers_its_sizes_and_rates);
    test("takes_each_kind_of_memory", takes_each_kind_of_memory);
    test("write", write);
    test("checksum_is_read_only", checksum_is_read_only);
    test("keeps_its_frame_rate", keeps_its_frame_rate);
    add(suite, "output", "ffmpeg_feeds_it", ffmpeg_feeds_it)
        .home(Kernel::Stock)
        .seconds(3.0);
}

fn checksum(frame: &[u8]) -> i64 {
    frame.iter().map(|&byte| i64::from(byte)).sum::<i64>() & 0x7fff_ffff
}

/// Another file, which is told of each new checksum.
fn watcher(node: &Node) -> Result<Device> {
    let device = node.open()?;
    device.subscribe(V4L2_EVENT_CTRL, device.query_control(CHECKSUM)?.id, 0)?;
    Ok(device)
}

fn expect_frame(watcher: &Device, frame: &[u8]) -> Result {
    let event = watcher.next_event(PATIENCE).context("no control event")?;
    assert_eq!(event.control(), (V4L2_EVENT_CTRL_CH_VALUE, checksum(frame)));
    assert_eq!(watcher.control(CHECKSUM)?, checksum(frame));
    Ok(())
}

fn offers_its_sizes_and_rates(node: &Node) -> Result {
    let device = node.open()?;
    assert_eq!(fourccs(&device, KIND)?, FORMATS);
    assert_eq!(device.format(KIND)?.size(), (640, 480));
    for fourcc in FORMATS {
        assert_eq!(adjusted(&device, KIND, fourcc, (0, 0))?, (16, 16));
        assert_eq!(adjusted(&device, KIND, fourcc, (!0, !0))?, (1920, 1080));
    }
    assert_eq!(device.interval(KIND)?, (1, 30));
    assert_eq!(rates(&device, KIND)?, [15, 30, 60]);
    Ok(())
}

fn takes_each_kind_of_memory(node: &Node) -> Result {
    let (watcher, mut rng) = (watcher(node)?, rng());
    for (memory, fourcc) in MEMORIES.into_iter().zip(FORMATS.into_iter().cycle()) {
        let device = node.open()?;
        let size = device.set_picture(KIND, fourcc, 64, 48)?.plane_sizes()[0];
        let queue = Queue::new(&device, KIND, memory, 2)?;
        queue.stream_on()?;
        for index in [0, 1, 0] {
            let frame = rng.bytes(size as usize);
            queue.send(index, &frame)?;
            expect_frame(&watcher, &frame).context(format_args!("{memory:?}"))?;
            assert!(!queue.next()?.has(V4L2_BUF_FLAG_ERROR));
        }
    }
    Ok(())
}

fn write(node: &Node) -> Result {
    let (device, watcher, mut rng) = (node.open()?, watcher(node)?, rng());
    device.set_picture(KIND, V4L2_PIX_FMT_YUYV, 64, 48)?;
    for _ in 0..4 {
        let frame = rng.bytes(64 * 48 * 2);
        for piece in frame.chunks(4000) {
            assert_eq!(device.write(piece)?, piece.len());
        }
        expect_frame(&watcher, &frame)?;
    }
    Ok(())
}

fn checksum_is_read_only(node: &Node) -> Result {
    let device = node.open()?;
    assert_eq!(device.set_control(CHECKSUM, 1), Err(Errno::EACCES));
    Ok(())
}

fn keeps_its_frame_rate(node: &Node) -> Result {
    const FRAMES: u32 = 8;
    let device = node.open()?;
    device.set_picture(KIND, V4L2_PIX_FMT_YUYV, 16, 16)?;
    for rate in [15, 60] {
        assert_eq!(device.set_interval(KIND, (1, rate))?, (1, rate));
        let queue = Queue::new(&device, KIND, Memory::Mmap, FRAMES)?;
        queue.enqueue_all()?;
        let start = Instant::now();
        queue.stream_on()?;
        for index in 0..FRAMES {
            assert_eq!(queue.next()?.index, index);
        }
        let (took, least) = (
            start.elapsed(),
            Duration::from_secs(1) * (FRAMES - 1) / rate,
        );
        assert!(took >= least, "{FRAMES} frames at {rate} fps took {took:?}");
    }
    Ok(())
}

fn ffmpeg_feeds_it(node: &Node) -> Result {
    // FFmpeg closes the node without waiting for its last frames, so all are the same.
    let (watcher, frame) = (watcher(node)?, rng().bytes(64 * 48 * 2));
    std::fs::write("frames", frame.repeat(12))?;
    Tool::ffmpeg()
        .args(["-f", "rawvideo", "-pix_fmt", "yuyv422", "-s", "64x48"])
        .args(["-i", "frames", "-f", "v4l2"])
        .arg(node.path())
        .run()?;
    assert_eq!(watcher.format(KIND)?.size(), (64, 48));
    expect_frame(&watcher, &frame)
}
