// SPDX-License-Identifier: GPL-2.0

//! What `test_odd_hardware` says about its own formats and buffers.

use crate::suite::Suite;
use guest::uapi::*;
use guest::{BufType, Buffer, Converter, Device, Format, Memory, Module, Queue, Result};

pub fn declare(suite: &mut Suite) {
    suite.test("labels_of_the_driver", labels);
    suite.test("tiles_and_big_endian", formats);
    suite.test("short_compressed_result", record);
    suite.test("range_across_colour_models", range);
}

fn open(name: &str) -> Result<(Module, Device)> {
    let module = Module::load("test_odd_hardware", &[])?;
    let device = module.node(name)?.open()?;
    Ok((module, device))
}

fn four_buffers(device: &Device) -> Result<Vec<Buffer>> {
    let queue = Queue::new(device, BufType::CAPTURE, Memory::Mmap, 4)?;
    queue.stream_on()?;
    let next = |index| queue.enqueue(index).and_then(|_| queue.next());
    Ok((0..4).map(next).collect::<Result<_, _>>()?)
}

fn labels() -> Result {
    const TOP: u32 = V4L2_FIELD_TOP;
    const BOTTOM: u32 = V4L2_FIELD_BOTTOM;
    let order =
        |buffers: &[Buffer]| -> Vec<_> { buffers.iter().map(|b| (b.sequence, b.field)).collect() };

    let (_module, device) = open("odd-cap")?;
    let buffers = four_buffers(&device)?;
    assert_eq!(
        order(&buffers),
        [(0, TOP), (0, BOTTOM), (1, TOP), (1, BOTTOM)]
    );
    for buffer in &buffers {
        assert!(!buffer.timestamp.is_zero() && buffer.timestamp == buffers[0].timestamp);
        let code = buffer.timecode;
        assert_eq!(
            [code.hours, code.minutes, code.seconds, code.frames],
            [1, 2, 3, 4]
        );
    }

    let item = v4l2_querymenu {
        id: device.query_control("Fields Received")?.id,
        index: 1,
        ..Default::default()
    };
    // SAFETY: All members of the union are plain numbers.
    let value = unsafe { device.ioctl(VIDIOC_QUERYMENU, item)?.__bindgen_anon_1.value };
    assert_eq!(value, 2);
    assert_eq!(device.set_control(V4L2_CID_GAIN, 19)?, 18);
    device.set_control("Fields Received", 0)?;
    assert_eq!(
        order(&four_buffers(&device)?),
        [(0, TOP), (1, TOP), (2, TOP), (3, TOP)]
    );
    Ok(())
}

fn formats() -> Result {
    let (_module, device) = open("odd-cap")?;
    assert_eq!(
        device.format(BufType::CAPTURE)?.fourcc(),
        V4L2_PIX_FMT_Y16_BE
    );
    let tiled = Format::picture(BufType::CAPTURE, u32::from_le_bytes(*b"TILE"), 47, 47);
    let granted = device.try_format(tiled)?;
    assert_eq!(
        (granted.size(), granted.plane_sizes()),
        ((32, 40), vec![32 * 40 * 2])
    );
    Ok(())
}

fn record() -> Result {
    let (_module, device) = open("odd-m2m")?;
    let mut format = device.format(BufType::CAPTURE)?;
    assert_eq!(format.plane_sizes(), [4096]);
    format.pix_mut().sizeimage = 1;
    assert_eq!(device.set_format(format)?.plane_sizes(), [64]);

    let converter = Converter::start(&device, Memory::Mmap)?;
    let mut source = converter.output.buffer(0);
    source.flags |= V4L2_BUF_FLAG_TIMECODE;
    source.timecode = v4l2_timecode {
        type_: V4L2_TC_TYPE_30FPS,
        flags: V4L2_TC_FLAG_DROPFRAME | V4L2_TC_USERBITS_8BITCHARS,
        hours: 10,
        minutes: 11,
        seconds: 12,
        frames: 13,
        userbits: *b"reel",
    };
    let (_, result) = converter.job(&source)?;
    let rest = [V4L2_TC_TYPE_30FPS as u8, 1, 0, V4L2_FIELD_NONE as u8];
    let expected = [[10, 11, 12, 13], *b"reel", rest].concat();
    assert_eq!(converter.capture.payload(&result, 0)?, expected);
    Ok(())
}

/// The destination of `odd-m2m` counts as Y'CbCr, and can be converted to the full range only.
fn range() -> Result {
    const FULL: u32 = V4L2_QUANTIZATION_FULL_RANGE;
    const LIMITED: u32 = V4L2_QUANTIZATION_LIM_RANGE;
    const DEFAULT: u32 = V4L2_QUANTIZATION_DEFAULT;
    const SET: u32 = V4L2_PIX_FMT_FLAG_SET_CSC;
    let (_module, device) = open("odd-m2m")?;
    let set = |kind, fourcc, range, flags| -> Result<u32> {
        let mut format = Format::picture(kind, fourcc, 16, 16);
        let pix = format.pix_mut();
        (pix.colorspace, pix.priv_) = (V4L2_COLORSPACE_SRGB, V4L2_PIX_FMT_PRIV_MAGIC);
        (pix.quantization, pix.flags) = (range, flags);
        Ok(device.set_format(format)?.pix().quantization)
    };
    for (source, given, asked, flags, expected) in [
        (V4L2_PIX_FMT_GREY, LIMITED, FULL, 0, LIMITED),
        (V4L2_PIX_FMT_GREY, LIMITED, FULL, SET, FULL),
        (V4L2_PIX_FMT_RGB24, FULL, FULL, 0, DEFAULT),
        (V4L2_PIX_FMT_RGB24, FULL, DEFAULT, SET, DEFAULT),
        (V4L2_PIX_FMT_RGB24, LIMITED, LIMITED, SET, DEFAULT),
        (V4L2_PIX_FMT_RGB24, LIMITED, FULL, SET, FULL),
        (V4L2_PIX_FMT_RGB24, FULL, FULL, SET, FULL),
    ] {
        assert_eq!(set(BufType::OUTPUT, source, given, 0)?, given);
        let granted = set(BufType::CAPTURE, 0, asked, flags)?;
        assert_eq!(granted, expected, "{given} to {asked} with flags {flags}");
    }
    Ok(())
}
