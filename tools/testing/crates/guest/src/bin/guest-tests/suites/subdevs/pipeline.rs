// SPDX-License-Identifier: GPL-2.0

//! Links, their validation, and the order in which a pipeline starts and stops.

use super::pads::{rate, select};
use super::{queue, Bench};
use crate::suite::Suite;
use guest::uapi::*;
use guest::Which::{Active, Try};
use guest::{system, BufType, Errno, Format, Memory, PadFormat, Queue, Result};

pub fn declare(suite: &mut Suite) {
    suite.test("starts_from_the_node_up", order).icount();
    suite.test("two_nodes_share_a_source", shared).icount();
    suite.test("a_failed_start_is_undone", failure).icount();
    suite.test("a_wrong_link_is_named", validation).icount();
    suite.test("one_link_feeds_a_sink", links).icount();
    suite.test("routes_pick_the_source", routes).icount();
    suite.test("a_sleep_stops_the_sources", sleep).seconds(3.0);
}

/// What the scaler learns from the camera.
const ASKED: &str = "4 lanes, flags 1, 300000000 Hz, type 0x2a, 30 fps";
const START: [&str; 4] = ["+scaled/0", ASKED, "+scaler/0", "+camera/0"];
const STOP: [&str; 3] = ["-camera/0", "-scaler/0", "-scaled/0"];

fn grey(size: (u32, u32)) -> PadFormat {
    PadFormat::new(MEDIA_BUS_FMT_Y8_1X8, size)
}

fn order() -> Result {
    let mut bench = Bench::new()?;
    let (camera, scaler) = (bench.open("camera")?, bench.open("scaler")?);
    let queue = bench.queue("scaled")?;
    camera.set_control(V4L2_CID_GAIN, 2)?;
    queue.stream_on()?;
    queue.next()?;
    assert_eq!(bench.trace()?, START);

    camera.set_control(V4L2_CID_GAIN, 3)?;
    assert_eq!(bench.trace()?, ["camera has gain 3"]);
    let refusals = [
        camera.set_pad_format(Active, 0, grey((640, 480))).err(),
        camera.set_control(V4L2_CID_HFLIP, 1).err(),
        rate(&camera, Some(15)).err(),
        select(&scaler, Active, V4L2_SEL_TGT_CROP, (0, 0, 32, 32)).err(),
        bench.link("camera", "scaler", false)?.err(),
    ];
    assert_eq!(refusals, [Some(Errno::EBUSY); 5]);
    camera.set_pad_format(Active, 0, grey((320, 240)))?;
    camera.set_pad_format(Try, 0, grey((640, 480)))?;

    queue.stream_off()?;
    assert_eq!(bench.trace()?, STOP);
    camera.set_control(V4L2_CID_HFLIP, 1)?;
    Ok(bench.link("camera", "scaler", false)??)
}

fn shared() -> Result {
    let mut bench = Bench::new()?;
    let (first, second) = (bench.queue("scaled")?, bench.queue("twin")?);
    first.stream_on()?;
    assert_eq!(bench.trace()?, START);
    second.stream_on()?;
    first.stream_off()?;
    second.next()?;
    assert_eq!(bench.trace()?, ["+twin/0", "-scaled/0"]);
    assert_eq!(bench.link("camera", "scaler", false)?, Err(Errno::EBUSY));
    second.stream_off()?;
    assert_eq!(bench.trace()?, ["-camera/0", "-scaler/0", "-twin/0"]);
    Ok(bench.link("camera", "scaler", false)??)
}

fn failure() -> Result {
    let mut bench = Bench::new()?;
    let (camera, queue) = (bench.open("camera")?, bench.queue("scaled")?);
    camera.set_control(V4L2_CID_GAIN, 14)?;
    assert_eq!(queue.stream_on(), Err(Errno::ETIMEDOUT));
    assert_eq!(bench.trace()?, [&START[..3], &STOP[1..]].concat());
    // Nothing stays locked.
    camera.set_control(V4L2_CID_HFLIP, 1)?;
    for is_enabled in [false, true] {
        bench.link("camera", "scaler", is_enabled)??;
    }
    camera.set_control(V4L2_CID_GAIN, 1)?;
    queue.stream_on()?;
    queue.next()?;
    assert_eq!(bench.trace()?, START);
    Ok(())
}

fn validation() -> Result {
    let mut bench = Bench::new()?;
    let (camera, scaler) = (bench.open("camera")?, bench.open("scaler")?);
    let capture = bench.queue("scaled")?;
    camera.set_pad_format(Active, 0, grey((640, 480)))?;
    assert_eq!(capture.stream_on(), Err(Errno::EPIPE));
    assert_eq!(
        bench.trace()?,
        ["'camera':0 -> 'scaler':0: the source sends 640x480, and the sink expects 320x240"]
    );

    scaler.set_pad_format(Active, 0, grey((640, 480)))?;
    select(&scaler, Active, V4L2_SEL_TGT_COMPOSE, (0, 0, 320, 240))?;
    let rgb = PadFormat::new(MEDIA_BUS_FMT_RGB888_1X24, (320, 240));
    scaler.set_pad_format(Active, 1, rgb)?;
    assert_eq!(capture.stream_on(), Err(Errno::EPIPE));
    assert_eq!(
        bench.trace()?,
        ["'scaler':1 -> 'scaled':0: the source sends the bus code 0x100a, and the sink expects 0x2001"]
    );
    scaler.set_pad_format(Active, 1, grey((320, 240)))?;
    capture.stream_on()?;
    capture.next()?;
    bench.trace()?;

    let display = bench.open("display")?;
    let output = Queue::new(&bench.open("player")?, BufType::OUTPUT, Memory::Mmap, 4)?;
    output.enqueue_all()?;
    display.set_pad_format(Active, 0, grey((64, 48)))?;
    assert_eq!(output.stream_on(), Err(Errno::EPIPE));
    let told = bench.trace()?;
    let start = "'player':0 -> 'display':0: the source sends 320x240";
    assert!(told.len() == 1 && told[0].starts_with(start), "{told:?}");
    display.set_pad_format(Active, 0, grey((320, 240)))?;
    output.stream_on()?;
    Ok(output.next().map(drop)?)
}

fn links() -> Result {
    let mut bench = Bench::new()?;
    let (scaler, node) = (bench.open("scaler")?, bench.open("scaled")?);
    assert_eq!(bench.link("hdmi", "scaler", true)?, Err(Errno::EBUSY));
    assert_eq!(bench.link("scaler", "twin", false)?, Err(Errno::EINVAL));
    scaler.set_control("Locked", 1)?;
    assert_eq!(bench.link("camera", "scaler", false)?, Err(Errno::EPERM));
    scaler.set_control("Locked", 0)?;

    for (source, sink, pad) in [
        ("scaler", "scaled", "'scaled':0"),
        ("camera", "scaler", "'scaler':0"),
    ] {
        bench.link(source, sink, false)??;
        assert_eq!(queue(&node)?.stream_on(), Err(Errno::ENOLINK), "{sink}");
        let told = bench.trace()?;
        assert!(told.iter().any(|line| line.starts_with(pad)), "{told:?}");
        bench.link(source, sink, true)??;
    }

    bench.link("camera", "scaler", false)??;
    bench.link("hdmi", "scaler", true)??;
    let (width, height) = bench.open("hdmi")?.pad_format(Active, 0)?.size();
    scaler.set_pad_format(Active, 0, grey((width, height)))?;
    node.set_format(Format::picture(
        BufType::CAPTURE,
        V4L2_PIX_FMT_GREY,
        width,
        height,
    ))?;
    let queue = queue(&node)?;
    queue.stream_on()?;
    assert_eq!(
        bench.trace()?,
        ["+scaled/0", "sees 1280x720", "+scaler/0", "+hdmi/0"]
    );
    Ok(())
}

fn routes() -> Result {
    let mut bench = Bench::new()?;
    let node = bench.open("routed")?;
    let error = |errno: Errno| format!("error -{}", errno.0);
    for (channel, camera) in [(0, "left"), (1, "right")] {
        node.set_control("Camera", channel)?;
        let queue = queue(&node)?;
        queue.stream_on()?;
        assert_eq!(node.set_control("Camera", 1 - channel), Err(Errno::EIO));
        queue.stream_off()?;
        let told = format!("channel {channel}, and 320x240 on the other");
        let (on, off) = (format!("+{camera}/0"), format!("-{camera}/0"));
        assert_eq!(
            bench.trace()?,
            [
                &told,
                "+routed/0",
                "+router/0",
                &on,
                &error(Errno::EBUSY),
                &off,
                "-router/0",
                "-routed/0"
            ]
        );
    }
    // A route from a source pad, and a table that the hardware cannot have.
    for wrong in [2, 3] {
        assert_eq!(node.set_control("Camera", wrong), Err(Errno::EIO));
    }
    assert_eq!(bench.trace()?, [Errno::EINVAL, Errno::ENXIO].map(error));
    Ok(())
}

fn sleep() -> Result {
    let mut bench = Bench::new()?;
    let queue = bench.queue("scaled")?;
    queue.stream_on()?;
    queue.enqueue(queue.next()?.index)?;
    bench.trace()?;
    system::sleep(0)??;
    // The node's own stream has only a clock, so it stays.
    assert_eq!(bench.trace()?, [&STOP[..2], &START[1..]].concat());
    for _ in 0..8 {
        queue.enqueue(queue.next()?.index)?;
    }
    Ok(())
}
