// SPDX-License-Identifier: GPL-2.0

//! `rust-m2m`: mirrors a picture, under a control that belongs to the open file.

use super::{add, adjusted, fourccs, MEMORIES};
use crate::options::{rng, Kernel};
use crate::suite::Suite;
use guest::uapi::*;
use guest::{BufType, Converter, Errno, Memory, Node, Result, Tool, PATIENCE};
use std::time::Duration;

const FORMATS: [u32; 2] = [V4L2_PIX_FMT_RGB24, V4L2_PIX_FMT_GREY];

pub fn declare(suite: &mut Suite) {
    let mut test = |name, body| {
        add(suite, "m2m", name, body).icount().seconds(0.7);
    };
    test("capture_format_follows_output", capture_follows_output);
    test("files_are_independent", files_are_independent);
    test("copies_timestamps_and_timecodes", copies_times);
    test("control_events", control_events);
    add(suite, "m2m", "equals_ffmpeg_hflip", equals_ffmpeg_hflip)
        .home(Kernel::Stock)
        .icount()
        .seconds(4.0);
}

fn converter(node: &Node, fourcc: u32, size: (u32, u32), memory: Memory) -> Result<Converter> {
    let device = node.open()?;
    device.set_picture(BufType::OUTPUT, fourcc, size.0, size.1)?;
    Converter::start(&device, memory)
}

fn capture_follows_output(node: &Node) -> Result {
    let device = node.open()?;
    assert_eq!(fourccs(&device, BufType::OUTPUT)?, FORMATS);
    assert_eq!(device.format(BufType::OUTPUT)?.size(), (640, 480));
    for fourcc in FORMATS {
        let adjusted = |size| adjusted(&device, BufType::OUTPUT, fourcc, size);
        assert_eq!(adjusted((0, 0))?, (16, 16));
        assert_eq!(adjusted((!0, !0))?, (1920, 1080));

        let output = device.set_picture(BufType::OUTPUT, fourcc, 853, 17)?;
        let capture = device.format(BufType::CAPTURE)?;
        assert_eq!((capture.fourcc(), capture.size()), (fourcc, (853, 17)));
        assert_eq!(capture.plane_sizes(), output.plane_sizes());
    }
    Ok(())
}

fn equals_ffmpeg_hflip(node: &Node) -> Result {
    let mut rng = rng();
    // The odd width has a middle column, and the long rows span pages.
    for (fourcc, name, bytes, (width, height)) in [
        (V4L2_PIX_FMT_RGB24, "rgb24", 3, (1919, 17)),
        (V4L2_PIX_FMT_GREY, "gray", 1, (320, 240)),
    ] {
        let frame = rng.bytes((width * height * bytes) as usize);
        std::fs::write("frame", &frame)?;
        let mirrored = Tool::ffmpeg()
            .args(["-f", "rawvideo", "-pix_fmt", name])
            .args(["-s", &format!("{width}x{height}"), "-i", "frame"])
            .args(["-vf", "hflip", "-f", "rawvideo", "-"])
            .run()?
            .stdout;
        for memory in MEMORIES {
            let mirror = converter(node, fourcc, (width, height), memory)?;
            assert!(mirror.convert(&frame)? == mirrored, "{name}, {memory:?}");
            mirror.device.set_control(V4L2_CID_HFLIP, 0)?;
            assert!(mirror.convert(&frame)? == frame, "{name}, {memory:?}, off");
        }
    }
    Ok(())
}

fn files_are_independent(node: &Node) -> Result {
    let mut rng = rng();
    let mirror = converter(node, V4L2_PIX_FMT_GREY, (17, 16), Memory::Mmap)?;
    let copier = converter(node, V4L2_PIX_FMT_RGB24, (32, 20), Memory::Mmap)?;
    copier.device.set_control(V4L2_CID_HFLIP, 0)?;
    assert_eq!(mirror.device.control(V4L2_CID_HFLIP)?, 1);

    let (grey, colour) = (rng.bytes(17 * 16), rng.bytes(32 * 20 * 3));
    let rows = grey.chunks(17);
    let mirrored: Vec<_> = rows.flat_map(|row| row.iter().rev().copied()).collect();
    for _ in 0..2 {
        assert_eq!(mirror.convert(&grey)?, mirrored);
        assert_eq!(copier.convert(&colour)?, colour);
    }
    drop(copier);
    assert_eq!(mirror.convert(&grey)?, mirrored);
    Ok(())
}

fn copies_times(node: &Node) -> Result {
    let mirror = converter(node, V4L2_PIX_FMT_GREY, (16, 16), Memory::Mmap)?;
    let copied = V4L2_BUF_FLAG_TIMECODE | V4L2_BUF_FLAG_TSTAMP_SRC_MASK;
    for (number, flags) in [
        (1, V4L2_BUF_FLAG_TIMECODE | V4L2_BUF_FLAG_TSTAMP_SRC_SOE),
        (2, V4L2_BUF_FLAG_TIMECODE),
        (3, 0),
    ] {
        let mut sent = mirror.output.buffer(0);
        sent.flags = flags;
        sent.timestamp = Duration::from_micros(1_234_567_891 * u64::from(number));
        sent.timecode = v4l2_timecode {
            type_: V4L2_TC_TYPE_25FPS,
            flags: V4L2_TC_FLAG_COLORFRAME,
            frames: number,
            seconds: 59,
            minutes: 58,
            hours: 23,
            userbits: [1, 2, 3, number],
        };
        let (_, got) = mirror.job(&sent)?;
        assert_eq!(got.timestamp, sent.timestamp);
        assert_eq!(got.flags & copied, flags);
        let kind = got.flags & V4L2_BUF_FLAG_TIMESTAMP_MASK;
        assert_eq!(kind, V4L2_BUF_FLAG_TIMESTAMP_COPY);
        if sent.has(V4L2_BUF_FLAG_TIMECODE) {
            assert_eq!(
                format!("{:?}", got.timecode),
                format!("{:?}", sent.timecode)
            );
        }
    }
    Ok(())
}

fn control_events(node: &Node) -> Result {
    let (device, other) = (node.open()?, node.open()?);
    let flags = V4L2_EVENT_SUB_FL_SEND_INITIAL | V4L2_EVENT_SUB_FL_ALLOW_FEEDBACK;
    device.subscribe(V4L2_EVENT_CTRL, V4L2_CID_HFLIP, flags)?;
    other.subscribe(V4L2_EVENT_CTRL, V4L2_CID_HFLIP, 0)?;
    assert_eq!(device.next_event(PATIENCE)?.control().1, 1);

    device.set_control(V4L2_CID_HFLIP, 0)?;
    let event = device.next_event(PATIENCE)?;
    assert_eq!(event.id, V4L2_CID_HFLIP);
    assert_eq!(event.control(), (V4L2_EVENT_CTRL_CH_VALUE, 0));

    // No change, no event; and the other file has a control of its own.
    device.set_control(V4L2_CID_HFLIP, 0)?;
    for file in [device, other] {
        assert_eq!(
            file.next_event(Duration::ZERO).err(),
            Some(Errno::ETIMEDOUT)
        );
    }
    Ok(())
}
