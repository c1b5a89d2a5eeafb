// SPDX-License-Identifier: GPL-2.0

//! The rotator: a destination that follows from the source, the crop and a control.

use super::add;
use crate::{options::Kernel, suite::Suite};
use guest::{
    uapi::*, BufType, Converter, Device, Errno, Format, Memory, Node, Queue, Result, Rng, Tool,
};
use std::fs;

const SOURCE: BufType = BufType::OUTPUT;
const DESTINATION: BufType = BufType::CAPTURE;

pub fn declare(suite: &mut Suite) {
    add(suite, "rotator", "destination_follows", follows).icount();
    add(suite, "rotator", "buffers_hold_the_angle", holds).icount();
    add(suite, "rotator", "turns_like_ffmpeg", pixels)
        .home(Kernel::Stock)
        .icount()
        .seconds(4.0);
}

fn open(node: &Node) -> Result<Device> {
    let device = node.open()?;
    device.set_format(Format::picture(SOURCE, V4L2_PIX_FMT_RGB24, 64, 32))?;
    Ok(device)
}

fn follows(node: &Node) -> Result {
    let (device, other) = (open(node)?, open(node)?);
    for (degrees, size) in [
        (90, (32, 64)),
        (180, (64, 32)),
        (270, (32, 64)),
        (0, (64, 32)),
        (90, (32, 64)),
    ] {
        device.set_control(V4L2_CID_ROTATE, degrees)?;
        let format = device.format(DESTINATION)?;
        assert_eq!((format.size(), format.stride(0)), (size, size.0 * 3));
        let wanted = Format::picture(DESTINATION, V4L2_PIX_FMT_GREY, 100, 100);
        assert_eq!(device.try_format(wanted)?.size(), size);
        assert_eq!(other.format(DESTINATION)?.size(), (64, 32));
    }
    device.set_selection(SOURCE, V4L2_SEL_TGT_CROP, [3, 5, 40, 20], 0)?;
    assert_eq!(device.format(DESTINATION)?.size(), (20, 40));
    device.set_format(Format::picture(SOURCE, V4L2_PIX_FMT_GREY, 48, 16))?;
    let format = device.format(DESTINATION)?;
    assert_eq!(
        (format.fourcc(), format.size()),
        (V4L2_PIX_FMT_GREY, (16, 48))
    );

    // No other call comes between the control and the allocation.
    device.set_selection(SOURCE, V4L2_SEL_TGT_CROP, [0, 0, 32, 16], 0)?;
    device.set_control(V4L2_CID_ROTATE, 0)?;
    device.request_buffers(DESTINATION, Memory::Mmap, 1, 0)?;
    assert_eq!(device.format(DESTINATION)?.size(), (32, 16));
    Ok(())
}

fn holds(node: &Node) -> Result {
    let device = open(node)?;
    let _sources = Queue::new(&device, SOURCE, Memory::Mmap, 1)?;
    device.set_control(V4L2_CID_ROTATE, 90)?;

    let mut queue = Queue::new(&device, DESTINATION, Memory::Mmap, 1)?;
    let is_held = || -> Result<bool> {
        let grabbed = device.query_control(V4L2_CID_ROTATE)?.flags & V4L2_CTRL_FLAG_GRABBED != 0;
        let expected = if grabbed { Err(Errno::EBUSY) } else { Ok(270) };
        assert_eq!(device.set_control(V4L2_CID_ROTATE, 270), expected);
        Ok(grabbed)
    };
    assert!(is_held()?);
    let crop = |rect| device.set_selection(SOURCE, V4L2_SEL_TGT_CROP, rect, 0);
    assert_eq!(crop([0, 0, 32, 32]), Err(Errno::EBUSY));
    assert_eq!(device.selection(SOURCE, V4L2_SEL_TGT_CROP)?, [0, 0, 64, 32]);
    assert_eq!(device.format(DESTINATION)?.size(), (32, 64));

    device.request_buffers(DESTINATION, Memory::Mmap, 0, 0)?;
    assert!(!is_held()?);
    queue.create(1, device.format(DESTINATION)?)?;
    assert!(is_held()?);
    drop(queue);
    assert!(!is_held()?);
    Ok(())
}

fn pixels(node: &Node) -> Result {
    const CASES: [(i64, &str); 4] = [
        (0, "null"),
        (90, "transpose=clock"),
        (180, "hflip,vflip"),
        (270, "transpose=cclock"),
    ];
    let frame = Rng::new(14).bytes(64 * 32 * 3);
    fs::write("source.rgb", &frame)?;
    let mut ffmpeg =
        Tool::ffmpeg().args("-f rawvideo -pix_fmt rgb24 -s 64x32 -i source.rgb".split(' '));
    for (degrees, filter) in CASES {
        for (hflip, last) in ["null", "hflip"].iter().enumerate() {
            let filters = format!("crop=41:19:7:5,{filter},{last}");
            ffmpeg = ffmpeg.args([
                "-vf",
                &filters,
                "-f",
                "rawvideo",
                &format!("{degrees}-{hflip}.rgb"),
            ]);
        }
    }
    ffmpeg.run()?;

    for (degrees, _) in CASES {
        let device = open(node)?;
        device.set_selection(SOURCE, V4L2_SEL_TGT_CROP, [7, 5, 41, 19], 0)?;
        device.set_control(V4L2_CID_ROTATE, degrees)?;
        let converter = Converter::start(&device, Memory::Mmap)?;
        for hflip in [0, 1, 0] {
            device.set_control(V4L2_CID_HFLIP, hflip)?;
            let expected = fs::read(format!("{degrees}-{hflip}.rgb"))?;
            assert!(
                converter.convert(&frame)? == expected,
                "{degrees} degrees, flip {hflip}"
            );
        }
    }
    Ok(())
}
