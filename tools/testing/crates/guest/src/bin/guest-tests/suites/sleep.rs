// SPDX-License-Identifier: GPL-2.0

//! Streams and jobs across a system sleep.

use super::hardware::Hardware;
use crate::driver::Driver;
use crate::options::{rng, Kernel};
use crate::suite::Suite;
use guest::system::{self, Setting};
use guest::uapi::*;
use guest::{BufType, Context, Errno, Memory, Module, Queue, Result, Stream};

pub fn declare(suite: &mut Suite) {
    suite
        .each_module("streams_go_on", streams_go_on)
        .home(Kernel::Stock)
        .icount();
    for (name, has_msi) in [("msi", true), ("pin", false)] {
        suite
            .test(&format!("edu_frames_stay_whole::{name}"), move || {
                edu(has_msi)
            })
            .icount();
    }
    suite
        .test("hardware_rests_between_the_hooks", rests)
        .icount();
    suite.test("dma_stream_starts_again", restarts).icount();
    suite
        .test("encoder_commands_outlast_a_restart", commands)
        .icount();
    suite.test("hooks_can_fail", refusals).icount();
}

fn started(module: &Module, name: &str) -> Result<Stream> {
    let mut stream = Stream::open(&module.node(name)?, Memory::Mmap)?;
    stream.start()?;
    Ok(stream)
}

fn streams_go_on(driver: &Driver) -> Result {
    let mut streams = Vec::new();
    for node in driver.streaming_nodes()? {
        let mut stream = Stream::open(&node, Memory::Mmap).context(&node)?;
        stream.start().context(&node)?;
        stream.pump(1).context(&node)?;
        streams.push((node, stream));
    }
    system::sleep(0)??;
    // The buffers that were finished before the sleep prove nothing. The streams take turns, because
    // one may feed another.
    let counts = streams
        .iter()
        .map(|(_, s)| s.last_queue().indices().count());
    for _ in 0..=counts.max().unwrap_or(0) {
        for (node, stream) in &mut streams {
            stream.pump(1).context(&node)?;
        }
    }
    Ok(())
}

fn edu(has_msi: bool) -> Result {
    let _pin = (!has_msi).then(Setting::edu_without_msi).transpose()?;
    let module = Module::load("rust_edu", &[])?;
    let device = module.node("edu-m2m")?.open()?;
    device.set_picture(BufType::OUTPUT, V4L2_PIX_FMT_GREY, 128, 128)?;
    let output = Queue::new(&device, BufType::OUTPUT, Memory::Mmap, 5)?;
    let capture = Queue::new(&device, BufType::CAPTURE, Memory::Mmap, 5)?;
    let mut rng = rng();
    let frames: Vec<_> = (0..5).map(|_| rng.bytes(128 * 128)).collect();
    for (index, frame) in (0..).zip(&frames) {
        output.send(index, frame)?;
    }
    capture.enqueue_all()?;
    output.stream_on()?;
    capture.stream_on()?;

    // A job takes 0.8 s.
    system::sleep(1)??;
    assert!(capture.query(4)?.has(V4L2_BUF_FLAG_QUEUED));
    for frame in &frames {
        let buffer = capture.next()?;
        assert!(!buffer.has(V4L2_BUF_FLAG_ERROR), "{buffer:?}");
        assert!(capture.payload(&buffer, 0)? == *frame, "{buffer:?}");
    }
    Ok(())
}

fn rests() -> Result {
    let hardware = Hardware::load()?;
    let kept = Queue::new(&hardware.panel, BufType::CAPTURE, Memory::Mmap, 1)?;
    kept.stream_on()?;
    let mut clocked = started(&hardware.module, "grower")?;
    // There are jobs for two seconds.
    let device = hardware.open("slow-m2m")?;
    let jobs = [BufType::OUTPUT, BufType::CAPTURE].map(|kind| -> Result<Queue> {
        let queue = Queue::new(&device, kind, Memory::Mmap, 40)?;
        queue.enqueue_all()?;
        queue.stream_on()?;
        Ok(queue)
    });
    let [_sources, results] = jobs;
    let results = results?;

    system::sleep(1)??;
    assert!(results.query(39)?.has(V4L2_BUF_FLAG_QUEUED));
    for _ in results.indices() {
        assert!(!results.next()?.has(V4L2_BUF_FLAG_ERROR));
    }
    clocked.pump(10)?;
    kept.enqueue(0)?;
    assert_eq!(kept.payload(&kept.next()?, 0)?, [1; 256]);
    assert_eq!(hardware.panel.control("Resumes")?, 3);
    assert_eq!(hardware.panel.control("Faults")?, 0);
    Ok(())
}

/// The driver finishes a buffer when the next is queued, and needs one to start.
fn restarts() -> Result {
    let hardware = Hardware::load()?;
    let starts = || hardware.panel.control("Result");
    let camera = hardware.open("dma-cap")?;
    let queue = Queue::new(&camera, BufType::CAPTURE_MPLANE, Memory::Mmap, 4)?;
    let next = || -> Result<_> {
        let buffer = queue.next()?;
        Ok((
            buffer.index,
            buffer.sequence,
            buffer.has(V4L2_BUF_FLAG_ERROR),
        ))
    };
    queue.enqueue(0)?;
    queue.enqueue(1)?;
    queue.stream_on()?;

    // The frame that was under way is damaged, and the buffer that waited starts the hardware.
    system::sleep(0)??;
    assert_eq!((next()?, starts()?), ((0, 0, true), 2));
    queue.enqueue(2)?;
    assert_eq!(next()?, (1, 1, false));

    // Now none waits.
    system::sleep(0)??;
    assert_eq!((next()?, starts()?), ((2, 2, true), 2));
    queue.enqueue(3)?;
    queue.enqueue(0)?;
    assert_eq!((next()?, starts()?), ((3, 3, false), 3));
    assert_eq!(hardware.panel.control("Faults")?, 0);
    Ok(())
}

/// The driver adds 1 to the result for a start, 100 for a pause, and 1000 for a stop.
fn commands() -> Result {
    let hardware = Hardware::load()?;
    let camera = hardware.open("dma-cap")?;
    let queue = Queue::new(&camera, BufType::CAPTURE_MPLANE, Memory::Mmap, 4)?;
    queue.enqueue_all()?;
    queue.stream_on()?;
    for (command, expected) in [
        (V4L2_ENC_CMD_PAUSE, 101),
        (V4L2_ENC_CMD_RESUME, 1),
        (V4L2_ENC_CMD_STOP, 1001),
    ] {
        camera.encoder_command(command)?;
        let before = hardware.panel.control("Result")?;
        system::sleep(0)??;
        assert_eq!(hardware.panel.control("Result")? - before, expected);
    }
    Ok(())
}

fn refusals() -> Result {
    let hardware = Hardware::load()?;
    let mut streams = Vec::new();
    for name in ["dma-cap", "slow-m2m"] {
        streams.push(started(&hardware.module, name)?);
    }
    let mut clocked = started(&hardware.module, "grower")?;

    hardware.panel.set_control("Refuse", 1)?;
    assert_eq!(system::sleep(0)?, Err(Errno::EBUSY));
    clocked.pump(10)?;
    streams[1].pump(4)?;

    hardware.panel.set_control("Refuse", 2)?;
    system::sleep(0)??;
    for stream in &mut streams {
        guest::wait_until("EIO", || {
            Ok(stream.last_queue().dequeue().err() == Some(Errno::EIO))
        })?;
        stream.stop()?;
        stream.start()?;
    }
    streams[1].pump(1)?;
    assert_eq!(hardware.panel.control("Faults")?, 0);
    Ok(())
}
