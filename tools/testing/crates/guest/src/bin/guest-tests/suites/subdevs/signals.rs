// SPDX-License-Identifier: GPL-2.0

//! Sub-devices that receive an analogue or a digital signal, and a node that stands for one.

use super::{queue, Bench};
use crate::options::Kernel;
use crate::suite::Suite;
use guest::uapi::*;
use guest::Which::Active;
use guest::{BufType, Device, Errno, Result, Tool, PATIENCE};

pub fn declare(suite: &mut Suite) {
    suite
        .test("a_standard_sets_the_frame", standard)
        .home(Kernel::Stock)
        .icount();
    suite
        .test("a_node_inherits_controls", controls)
        .home(Kernel::Stock)
        .icount();
    suite
        .test("timings_set_the_frame", timings)
        .home(Kernel::Stock)
        .icount();
}

/// The values of `V4L2_STD_NTSC`, `V4L2_STD_PAL` and `V4L2_STD_SECAM`.
const NTSC: u64 = 0xb000;
const PAL: u64 = 0xff;
const SECAM: u64 = 0xff_0000;

fn standard() -> Result {
    let mut bench = Bench::new()?;
    let (node, decoder) = (bench.open("television")?, bench.open("tv")?);
    let frame = |node: &Device| -> Result<_> {
        let format = node.format(BufType::CAPTURE)?;
        Ok((
            format.size(),
            format.field(),
            node.interval(BufType::CAPTURE)?,
        ))
    };
    assert_eq!(node.get(VIDIOC_G_STD)?, PAL);
    assert_eq!(frame(&node)?, ((720, 576), V4L2_FIELD_INTERLACED, (1, 25)));
    assert_eq!(node.ioctl(VIDIOC_S_STD, SECAM), Err(Errno::EINVAL));

    node.ioctl(VIDIOC_S_STD, node.get(VIDIOC_QUERYSTD)?)?;
    assert_eq!(
        frame(&node)?,
        ((720, 480), V4L2_FIELD_INTERLACED, (1001, 30000))
    );
    assert_eq!(decoder.get(VIDIOC_SUBDEV_G_STD)?, NTSC);
    assert_eq!(decoder.pad_format(Active, 0)?.size(), (720, 480));

    let running = queue(&node)?;
    running.stream_on()?;
    running.next()?;
    assert_eq!(
        bench.trace()?,
        ["720x480 Interlaced, NTSC true", "+television/0", "+tv/0"]
    );
    assert_eq!(node.ioctl(VIDIOC_S_STD, PAL), Err(Errno::EBUSY));
    assert_eq!(decoder.ioctl(VIDIOC_SUBDEV_S_STD, PAL), Err(Errno::EBUSY));
    node.ioctl(VIDIOC_S_STD, NTSC | PAL)?;
    drop(running);

    decoder.set_control(V4L2_CID_BRIGHTNESS, 0)?;
    assert_eq!(node.get(VIDIOC_QUERYSTD)?, 0);

    node.ioctl(VIDIOC_S_INPUT, 1)?;
    assert_eq!(node.get(VIDIOC_G_STD), Err(Errno::ENODATA));
    assert_eq!(node.ioctl(VIDIOC_S_STD, PAL), Err(Errno::ENODATA));
    Ok(())
}

fn controls() -> Result {
    let bench = Bench::new()?;
    let (node, decoder) = (bench.open("television")?, bench.open("tv")?);
    decoder.subscribe(V4L2_EVENT_CTRL, V4L2_CID_BRIGHTNESS, 0)?;
    node.set_control(V4L2_CID_BRIGHTNESS, 7)?;
    assert_eq!(decoder.control(V4L2_CID_BRIGHTNESS)?, 7);
    assert_eq!(decoder.next_event(PATIENCE)?.control().1, 7);
    let other = bench.open("scaled")?.control(V4L2_CID_BRIGHTNESS);
    assert!(
        other.is_err(),
        "a node has controls that it did not ask for"
    );
    Ok(())
}

fn timings() -> Result {
    let bench = Bench::new()?;
    let (receiver, path) = (bench.open("hdmi")?, bench.entity("hdmi")?.path()?);
    let control = |argument: &str| {
        Tool::new("v4l2-ctl")
            .arg("-d")
            .arg(&path)
            .arg(argument)
            .run()
    };
    let size = || receiver.pad_format(Active, 0).map(|format| format.size());
    receiver.subscribe(V4L2_EVENT_SOURCE_CHANGE, 0, 0)?;

    let presets = receiver.enumerate(VIDIOC_SUBDEV_ENUM_DV_TIMINGS, |index| {
        v4l2_enum_dv_timings {
            index,
            ..Default::default()
        }
    })?;
    receiver.ioctl(VIDIOC_SUBDEV_S_DV_TIMINGS, presets[0].timings)?;
    assert_eq!(size()?, (640, 480));
    receiver.ioctl(
        VIDIOC_SUBDEV_S_DV_TIMINGS,
        receiver.get(VIDIOC_SUBDEV_QUERY_DV_TIMINGS)?,
    )?;
    assert_eq!(size()?, (1280, 720));

    control("--set-edid=type=hdmi")?;
    assert!(control("--get-edid")?
        .text()
        .contains("00 ff ff ff ff ff ff 00"));
    control("--clear-edid=0")?;
    assert_eq!(
        receiver.next_event(PATIENCE)?.type_,
        V4L2_EVENT_SOURCE_CHANGE
    );
    assert!(receiver.get(VIDIOC_SUBDEV_QUERY_DV_TIMINGS).is_err());
    Ok(())
}
