// SPDX-License-Identifier: GPL-2.0

//! The mistakes of a mem2mem driver.

use super::{assert_good, await_count, make, open};
use crate::suite::Suite;
use guest::{uapi::*, BufType, Converter, Device, Errno, Memory, Queue, Result, Rng};
use std::time::Duration;

const NODE: &str = "careless-m2m";

pub fn declare(suite: &mut Suite) {
    suite.test("s1_dropped_job_comes_back_damaged", dropped);
    suite.test("s1_failed_start_of_a_file", failed_start);
    suite.test("s2_forgotten_job_times_out_for_all_files", forgotten);
    suite.test("s2_hoarded_job_touches_nothing", hoarded);
    suite.test("s2_other_thread_races_the_close", other_thread);
}

fn converts(converter: &Converter) -> Result {
    make(&converter.device, "none")?;
    let (source, result) = converter.job(&converter.output.buffer(0))?;
    assert!(!source.has(V4L2_BUF_FLAG_ERROR));
    assert_good(&converter.capture, &result);
    Ok(())
}

/// Queues a job, in which the driver makes `mistake`.
fn submit(device: &Device, mistake: &str) -> Result<Converter> {
    make(device, mistake)?;
    let converter = Converter::start(device, Memory::Mmap)?;
    converter.capture.enqueue(0)?;
    converter.output.enqueue(0)?;
    Ok(converter)
}

fn fails(converter: &Converter) -> Result {
    assert!(converter.capture.next()?.has(V4L2_BUF_FLAG_ERROR));
    assert!(converter.output.next()?.has(V4L2_BUF_FLAG_ERROR));
    Ok(())
}

fn dropped() -> Result {
    let (_module, device) = open(NODE)?;
    let converter = submit(&device, "drop")?;
    fails(&converter)?;
    converts(&converter)
}

fn failed_start() -> Result {
    let (_module, device) = open(NODE)?;
    make(&device, "fail start")?;
    let output = Queue::new(&device, BufType::OUTPUT, Memory::Mmap, 1)?;
    let capture = Queue::new(&device, BufType::CAPTURE, Memory::Mmap, 1)?;
    output.enqueue(0)?;
    capture.enqueue(0)?;
    output.stream_on()?;
    assert_eq!(capture.stream_on(), Err(Errno::EIO));
    assert!(capture.query(0)?.has(V4L2_BUF_FLAG_QUEUED));

    make(&device, "none")?;
    capture.stream_on()?;
    assert_good(&capture, &capture.next()?);
    Ok(())
}

fn forgotten() -> Result {
    let (module, device) = open(NODE)?;
    let converter = submit(&device, "forget")?;
    converts(&Converter::start(
        &module.node(NODE)?.open()?,
        Memory::Mmap,
    )?)?;
    fails(&converter)?;
    converts(&converter)
}

fn hoarded() -> Result {
    let (module, device) = open(NODE)?;

    // Past close.
    let other = submit(&module.node(NODE)?.open()?, "hoard")?;
    await_count(&device, "Hoarded", 1)?;
    drop(other);

    // Past the stop of one queue. The other one streams on, and gets its buffer back.
    let converter = submit(&device, "hoard")?;
    await_count(&device, "Hoarded", 2)?;
    converter.output.stream_off()?;
    assert!(converter.capture.next()?.has(V4L2_BUF_FLAG_ERROR));
    converter.output.stream_on()?;
    converter.capture.enqueue(0)?;
    device.set_control("Spend Hoard", 1)?;
    assert_eq!(device.control("Successes")?, 0);
    assert!(converter.capture.query(0)?.has(V4L2_BUF_FLAG_QUEUED));

    // A stop with a type that the node lacks must not end the file's turns.
    assert_eq!(
        device.ioctl(VIDIOC_STREAMOFF, BufType::META_CAPTURE.0 as _),
        Err(Errno::EINVAL)
    );
    make(&device, "none")?;
    converter.output.enqueue(0)?;
    assert_good(&converter.capture, &converter.capture.next()?);
    Ok(())
}

fn other_thread() -> Result {
    let (module, device) = open(NODE)?;
    let converter = submit(&device, "finish elsewhere")?;
    assert_good(&converter.capture, &converter.capture.next()?);
    converter.output.next()?;

    let mut rng = Rng::new(3);
    for _ in 0..15 {
        let _files = [
            submit(&module.node(NODE)?.open()?, "finish elsewhere")?,
            submit(&module.node(NODE)?.open()?, "finish elsewhere")?,
        ];
        std::thread::sleep(Duration::from_millis(rng.below(60) as u64));
    }
    converts(&converter)
}
