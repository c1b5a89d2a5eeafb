// SPDX-License-Identifier: GPL-2.0

//! Jobs that end while the driver keeps a buffer.

use super::{open, FILTER};
use crate::suite::Suite;
use guest::uapi::*;
use guest::{Converter, Device, Errno, Memory, Result};
use std::time::Duration;

/// Several times what the driver allows a job.
const PAST_TIMEOUT: Duration = Duration::from_millis(400);

/// The driver never finishes a job with this source.
const LOST: u8 = 0xff;

pub fn declare(suite: &mut Suite) {
    suite.test("reference_frame_outlives_its_job", reference);
    suite.test("s2_time_out_takes_only_the_jobs_buffers", lost);
    suite.test("files_take_turns_in_order", turns).seconds(2.0);
}

fn submit(filter: &Converter, index: u32, value: u8) -> Result {
    filter.capture.enqueue(index)?;
    filter.output.send(index, &[value; 256])?;
    Ok(())
}

/// Sends a flat frame in source `index`, and returns the value of the result.
fn blend(filter: &Converter, index: u32, value: u8) -> Result<u8> {
    submit(filter, index, value)?;
    let result = filter.capture.next()?;
    assert!(!result.has(V4L2_BUF_FLAG_ERROR));
    let pixels = filter.capture.payload(&result, 0)?;
    assert_eq!(pixels, [pixels[0]; 256]);
    Ok(pixels[0])
}

/// Returns the index of the next source to come back, and whether it is damaged.
fn source(filter: &Converter) -> Result<(u32, bool)> {
    let buffer = filter.output.next()?;
    Ok((buffer.index, buffer.has(V4L2_BUF_FLAG_ERROR)))
}

fn start(device: &Device) -> Result<Converter> {
    Converter::start(device, Memory::Mmap)
}

fn reference() -> Result {
    let (module, device) = open(FILTER)?;
    let (first, second) = (start(&device)?, start(&module.node(FILTER)?.open()?)?);
    assert_eq!(blend(&first, 0, 40)?, 40);
    assert_eq!(blend(&second, 0, 200)?, 200);
    assert_eq!(
        first.output.next_within(PAST_TIMEOUT).err(),
        Some(Errno::ETIMEDOUT)
    );

    assert_eq!(blend(&first, 1, 80)?, 60);
    assert_eq!(source(&first)?, (0, false));
    assert_eq!(blend(&second, 1, 100)?, 150);
    assert_eq!(blend(&first, 0, 20)?, 50);
    assert_eq!(source(&first)?, (1, false));

    // The end of the stream brings the reference back.
    first.capture.stream_off()?;
    assert_eq!(source(&first)?.0, 0);
    first.capture.stream_on()?;
    assert_eq!(blend(&first, 0, 90)?, 90);
    Ok(())
}

fn lost() -> Result {
    let (_module, device) = open(FILTER)?;
    let filter = start(&device)?;
    assert_eq!(blend(&filter, 0, 40)?, 40);
    submit(&filter, 1, LOST)?;
    assert!(filter.capture.next()?.has(V4L2_BUF_FLAG_ERROR));
    assert_eq!(source(&filter)?, (1, true));
    assert_eq!(blend(&filter, 1, 80)?, 60);
    assert_eq!(source(&filter)?, (0, false));
    Ok(())
}

/// Each lost job has the device for a whole time-out, so the others line up behind the first.
fn turns() -> Result {
    let (module, _) = open(FILTER)?;
    let node = module.node(FILTER)?;
    // The head of the line leaves it, the middle, and the end.
    for leaver in 1..4 {
        let mut files = (0..5)
            .map(|_| start(&node.open()?))
            .collect::<Result<Vec<_>>>()?;
        let late = files.pop().unwrap();
        files.iter().try_for_each(|file| submit(file, 0, LOST))?;
        drop(files.remove(leaver));
        assert_eq!(blend(&late, 0, 10)?, 10);
        for file in &files {
            let damaged = file.capture.next_within(Duration::ZERO)?;
            assert!(damaged.has(V4L2_BUF_FLAG_ERROR));
        }
    }
    Ok(())
}
