// SPDX-License-Identifier: GPL-2.0

//! The controls of the test card, and what they do.

use super::card::{bars, counter, payload, Card, LUMA};
use crate::options::Kernel;
use crate::suite::Suite;
use guest::{ensure, uapi::*, Errno, Result, PATIENCE};

pub fn declare(suite: &mut Suite) {
    suite
        .test("controls_change_the_picture", picture)
        .home(Kernel::Stock)
        .icount()
        .seconds(0.3);
    suite.test("controls_have_flags", flags).only(Kernel::Stock);
}

fn picture() -> Result {
    let card = Card::load(&[])?;
    let (cap, device) = (&card.cap, &card.cap.device);
    let format = cap.picture(V4L2_PIX_FMT_NV12, 128, 64)?;
    let plain = cap.grab()?;
    assert_eq!(bars(&format, &plain), LUMA);

    device.set_control("First Frame Number", 0xfedc_ba98)?;
    assert_eq!(counter(&format, &cap.grab()?), 0xfedc_ba98);
    device.set_control("First Frame Number", 0)?;
    device.set_control(V4L2_CID_TEST_PATTERN, 1)?;
    ensure!(cap.grab()? != plain, "there is no box");
    device.set_control(V4L2_CID_TEST_PATTERN, 0)?;

    // Black rises by 51 of 255 steps, which is 44 of 219.
    device.set_control(V4L2_CID_BRIGHTNESS, 128 + 51)?;
    assert_eq!(bars(&format, &cap.grab()?)[7], 16 + 44);

    // The automatic gain makes up for that, and the manual one starts where it left off.
    device.set_control(V4L2_CID_AUTOGAIN, 1)?;
    let automatic = V4L2_CTRL_FLAG_INACTIVE | V4L2_CTRL_FLAG_VOLATILE;
    assert_eq!(
        device.query_control(V4L2_CID_GAIN)?.flags & automatic,
        automatic
    );
    assert_eq!(device.control(V4L2_CID_GAIN)?, 128 - 51);
    ensure!(cap.grab()? == plain, "the automatic gain is wrong");
    device.set_control(V4L2_CID_AUTOGAIN, 0)?;
    assert_eq!(device.query_control(V4L2_CID_GAIN)?.flags & automatic, 0);
    ensure!(cap.grab()? == plain, "the manual gain has jumped");

    // A running stream follows too.
    let queue = cap.queue(guest::Memory::Mmap, 1)?;
    queue.stream_on()?;
    device.set_control(V4L2_CID_HFLIP, 1)?;
    queue.enqueue(0)?;
    let mut mirrored = bars(&format, &payload(&queue, &queue.next()?)?);
    mirrored.reverse();
    assert_eq!(mirrored, LUMA);
    Ok(())
}

fn flags() -> Result {
    let card = Card::load(&[])?;
    let device = &card.cap.device;
    let controls = device.controls()?;
    for kind in [
        V4L2_CTRL_TYPE_INTEGER,
        V4L2_CTRL_TYPE_INTEGER64,
        V4L2_CTRL_TYPE_BOOLEAN,
        V4L2_CTRL_TYPE_MENU,
        V4L2_CTRL_TYPE_BUTTON,
        V4L2_CTRL_TYPE_BITMASK,
        V4L2_CTRL_TYPE_STRING,
        V4L2_CTRL_TYPE_U8,
    ] {
        ensure!(
            controls.iter().any(|c| c.type_ == kind),
            "no control has type {kind}"
        );
    }
    assert_eq!(device.set_control(V4L2_CID_BRIGHTNESS, 999)?, 255);
    assert_eq!(device.set_control("Timecode Flags", 0xff)?, 3);
    assert_eq!(device.set_control("Timecode Rate", 6), Err(Errno::ERANGE));
    assert_eq!(device.set_control("Buffers Filled", 1), Err(Errno::EACCES));

    let rate = device.query_control("Timecode Rate")?.id;
    device.subscribe(V4L2_EVENT_CTRL, rate, 0)?;
    card.cap.picture(V4L2_PIX_FMT_GREY, 16, 16)?;
    let queue = card.cap.start(5)?;
    assert_eq!(
        device.next_event(PATIENCE)?.control().0,
        V4L2_EVENT_CTRL_CH_FLAGS
    );
    assert_eq!(device.set_control(rate, 1), Err(Errno::EBUSY));
    assert_eq!(
        device.set_control_bytes("Timecode User Text", b"A\0"),
        Err(Errno::EBUSY)
    );
    (0..5).try_for_each(|_| queue.next().map(drop))?;
    assert_eq!(device.control("Buffers Filled")?, 5);
    drop(queue);
    assert_eq!(device.set_control(rate, 1)?, 1);
    Ok(())
}
