// SPDX-License-Identifier: GPL-2.0

//! Controls that reach a running stream, and nodes without DV timings that cannot scale.

use crate::suite::Suite;
use guest::{
    kernel, uapi::*, wait_until, BufType, Converter, Device, Errno, Format, Ioctl, Memory, Module,
    Queue, Result,
};
use std::time::Duration;

pub fn declare(suite: &mut Suite) {
    suite
        .test("a_control_reaches_a_capture_stream", capture)
        .icount();
    suite.test("a_control_waits_for_a_job", job);
    suite.test("rectangles_dictate_the_size", unscaled).icount();
    suite
        .test("a_long_private_argument", long_argument)
        .icount();
}

/// The level that the streams refuse.
const FORBIDDEN: i64 = 13;

fn open(name: &str) -> Result<(Module, Device)> {
    let mut log = kernel::Log::follow()?;
    let module = Module::load("test_live", &[])?;
    let log = log.take()?;
    assert!(
        !log.iter().any(|line| line.contains(kernel::MISTAKE)),
        "{log:?}"
    );
    let device = module.node(name)?.open()?;
    Ok((module, device))
}

fn capture() -> Result {
    let (_module, device) = open("live-cap")?;
    // There is no stream to refuse it.
    device.set_control(V4L2_CID_BRIGHTNESS, FORBIDDEN)?;
    let queue = Queue::new(&device, BufType::CAPTURE, Memory::Mmap, 4)?;
    queue.stream_on()?;
    let level = |index: u32| -> Result<u8> {
        queue.enqueue(index)?;
        let buffer = queue.next()?;
        assert_eq!(buffer.timestamp, Duration::from_secs(u64::from(index) + 1));
        Ok(queue.payload(&buffer, 0)?[0])
    };
    assert_eq!(level(3)?, 13);
    device.set_control(V4L2_CID_BRIGHTNESS, 200)?;
    assert_eq!(level(0)?, 200);
    assert_eq!(
        device.set_control(V4L2_CID_BRIGHTNESS, FORBIDDEN),
        Err(Errno::EIO)
    );
    assert_eq!(
        (device.control(V4L2_CID_BRIGHTNESS)?, level(1)?),
        (200, 200)
    );
    Ok(())
}

/// A job counts up when it begins and when it ends, which needs the lock of the controls.
fn job() -> Result {
    let (_module, device) = open("live-m2m")?;
    let converter = Converter::start(&device, Memory::Mmap)?;
    let mut met = 0;
    for round in 0..8 {
        converter.capture.enqueue(0)?;
        converter.output.submit(&converter.output.buffer(0))?;
        let mut jobs = 0;
        wait_until("the job begins", || {
            jobs = device.control("Jobs")?;
            Ok(jobs > 2 * round)
        })?;
        met += jobs % 2;
        device.set_control(V4L2_CID_BRIGHTNESS, round + 2)?;
        assert_eq!(device.control("Jobs")?, 2 * round + 2);
        let buffer = converter.capture.next()?;
        assert_eq!(
            i64::from(converter.capture.payload(&buffer, 0)?[0]),
            round + 1
        );
        converter.output.next()?;
    }
    assert!(met > 0, "no control was set during a job");
    assert_eq!(
        device.set_control(V4L2_CID_BRIGHTNESS, FORBIDDEN),
        Err(Errno::EIO)
    );
    Ok(())
}

fn unscaled() -> Result {
    let (module, _) = open("live-cap")?;
    let (capture, output) = (BufType::CAPTURE, BufType::OUTPUT);
    for (name, kind, target, sized, whole) in [
        ("live-cap", capture, V4L2_SEL_TGT_CROP, capture, (160, 120)),
        ("live-out", output, V4L2_SEL_TGT_COMPOSE, output, (160, 120)),
        ("live-m2m", output, V4L2_SEL_TGT_CROP, capture, (320, 240)),
    ] {
        let device = module.node(name)?.open()?;
        assert_eq!(device.format(sized)?.size(), whole, "{name}");
        assert_eq!(
            device.set_selection(kind, target, [8, 4, 33, 21], 0)?,
            [8, 4, 33, 21]
        );
        assert_eq!(device.format(sized)?.size(), (33, 21), "{name}");
        let wanted = Format::picture(sized, V4L2_PIX_FMT_NV12, 33, 21);
        assert_eq!(device.set_format(wanted)?.size(), (32, 20), "{name}");
        let _buffers = Queue::new(&device, sized, Memory::Mmap, 1)?;
        assert_eq!(
            device.set_selection(kind, target, [0, 0, 64, 64], 0),
            Err(Errno::EBUSY)
        );
    }
    Ok(())
}

fn long_argument() -> Result {
    const REVERSE: Ioctl<[u64; 100]> = Ioctl::new("REVERSE", 0xc320_56ff);
    let (module, filter) = open("live-m2m")?;
    let mut words = std::array::from_fn(|index| index as u64);
    // SAFETY: The array has the size that the number says.
    let mut reverse = |device: &Device| unsafe { REVERSE.call_raw(device, &mut words) };
    // The display implements the trait, and leaves it out of its list.
    assert_eq!(
        reverse(&module.node("live-out")?.open()?),
        Err(Errno::ENOTTY)
    );
    reverse(&filter)?;
    assert!(words.into_iter().eq((0..100).rev()));
    Ok(())
}
