// SPDX-License-Identifier: GPL-2.0

//! What the frames show: the bars in every format, field orders and selections.

use super::card::{bars, counter, luma, Card, BARS, CAMCORDER, HDMI, HDMI_OUTPUT, LOOP, LUMA};
use super::formats::{codes, VENDOR};
use crate::options::Kernel;
use crate::suite::Suite;
use guest::{bail, ensure, uapi::*, Errno, Node, Result, Tool};
use std::fs;

const WIDTH: u32 = 128;
const HEIGHT: u32 = 64;

pub fn declare(suite: &mut Suite) {
    suite
        .test("selection", || selection(&Card::load(&[])?))
        .home(Kernel::Stock)
        .icount()
        .seconds(0.3);
    suite
        .test("loop_converts", loop_converts)
        .home(Kernel::Stock)
        .icount()
        .seconds(0.3);
    suite
        .test("ffmpeg_decodes_every_format", || Card::each(ffmpeg))
        .only(Kernel::Stock)
        .icount()
        .seconds(7.0);
    suite.test("field_orders", field_orders).only(Kernel::Stock);
}

/// FFmpeg's name for a format, and the filter that puts its samples in FFmpeg's order and range.
fn ffmpeg_name(fourcc: u32) -> Result<Option<(&'static str, &'static str)>> {
    Ok(Some(match fourcc {
        V4L2_PIX_FMT_YUYV => ("yuyv422", "null"),
        V4L2_PIX_FMT_UYVY => ("uyvy422", "null"),
        V4L2_PIX_FMT_YVYU => ("yvyu422", "null"),
        V4L2_PIX_FMT_VYUY => ("uyvy422", "swapuv"),
        V4L2_PIX_FMT_NV12 | V4L2_PIX_FMT_NV12M => ("nv12", "null"),
        V4L2_PIX_FMT_NV21 | V4L2_PIX_FMT_NV21M => ("nv21", "null"),
        V4L2_PIX_FMT_NV16 | V4L2_PIX_FMT_NV16M => ("nv16", "null"),
        V4L2_PIX_FMT_NV61 => ("nv16", "format=yuv422p,swapuv"),
        V4L2_PIX_FMT_NV24 => ("nv24", "null"),
        V4L2_PIX_FMT_YUV420 | V4L2_PIX_FMT_YUV420M => ("yuv420p", "null"),
        V4L2_PIX_FMT_YVU420 => ("yuv420p", "swapuv"),
        V4L2_PIX_FMT_YUV422P | V4L2_PIX_FMT_YUV422M => ("yuv422p", "null"),
        V4L2_PIX_FMT_YUV444M | VENDOR => ("yuv444p", "null"),
        V4L2_PIX_FMT_RGB24 => ("rgb24", "null"),
        V4L2_PIX_FMT_BGR24 => ("bgr24", "null"),
        V4L2_PIX_FMT_XRGB32 => ("0rgb", "null"),
        V4L2_PIX_FMT_XBGR32 => ("bgr0", "null"),
        V4L2_PIX_FMT_ARGB32 => ("argb", "null"),
        V4L2_PIX_FMT_ABGR32 => ("bgra", "null"),
        V4L2_PIX_FMT_RGB565 => ("rgb565le", "null"),
        V4L2_PIX_FMT_GREY => ("gray", "null"),
        V4L2_PIX_FMT_Y16 => ("gray16le", "null"),
        V4L2_PIX_FMT_SBGGR8 => ("bayer_bggr8", "null"),
        V4L2_PIX_FMT_SGBRG8 => ("bayer_gbrg8", "null"),
        V4L2_PIX_FMT_SGRBG8 => ("bayer_grbg8", "null"),
        V4L2_PIX_FMT_SRGGB8 => ("bayer_rggb8", "null"),
        V4L2_PIX_FMT_HSV24 | V4L2_PIX_FMT_HSV32 => return Ok(None),
        _ => bail!("no test for format {fourcc:#x}"),
    }))
}

/// Checks the middle of each bar in an RGB24 picture of the usual size.
fn check_rgb(name: &str, picture: &[u8], expected: [[u8; 3]; 8]) -> Result {
    assert_eq!(picture.len() as u32, WIDTH * HEIGHT * 3, "{name}");
    for (bar, colour) in (0..).zip(expected) {
        let pixel = &picture[3 * (8 * WIDTH + (2 * bar + 1) * WIDTH / 16) as usize..][..3];
        let close = pixel.iter().zip(colour).all(|(a, b)| a.abs_diff(b) <= 4);
        ensure!(close, "bar {bar} of {name} is {pixel:?}, not {colour:?}");
    }
    Ok(())
}

/// One run of FFmpeg decodes a frame in each format, and captures one by itself.
fn ffmpeg(card: &Card) -> Result {
    let size = format!("{WIDTH}x{HEIGHT}");
    let mut tool = Tool::ffmpeg();
    let mut inputs = Vec::new();
    for fourcc in codes(&card.cap)? {
        let Some((format, filter)) = ffmpeg_name(fourcc)? else {
            continue;
        };
        let name = fourcc.to_le_bytes().escape_ascii().to_string();
        card.cap.picture(fourcc, WIDTH, HEIGHT)?;
        fs::write(&name, card.cap.grab()?)?;
        tool = tool.args([
            "-f",
            "rawvideo",
            "-pixel_format",
            format,
            "-video_size",
            &size,
        ]);
        tool = tool.args(["-i", &name]);
        inputs.push((name, filter, format.starts_with("gray")));
    }
    let path = Node::find("testcard-cap")?.path();
    tool = tool.args([
        "-f",
        "v4l2",
        "-input_format",
        "yuyv422",
        "-video_size",
        &size,
    ]);
    tool = tool.arg("-i").arg(path);
    inputs.push(("live".to_owned(), "null", false));

    for (index, (name, filter, _)) in inputs.iter().enumerate() {
        tool = tool.args(["-map", &index.to_string(), "-frames:v", "1", "-vf", filter]);
        tool = tool.args([
            "-f",
            "rawvideo",
            "-pix_fmt",
            "rgb24",
            &format!("{name}.rgb"),
        ]);
    }
    tool.run()?;
    let greys = [255, 226, 179, 150, 105, 76, 29, 0].map(|level| [level; 3]);
    for (name, _, grey) in &inputs {
        let picture = fs::read(format!("{name}.rgb"))?;
        check_rgb(name, &picture, if *grey { greys } else { BARS })?;
    }
    println!("{} formats and a live capture", inputs.len() - 1);
    Ok(())
}

/// Each field order holds the lines of the progressive picture, in its own way.
fn field_orders() -> Result {
    const ROW: usize = 180 * 2;
    let card = Card::load(&[])?;
    let cap = &card.cap;
    cap.select(CAMCORDER)?;
    cap.fields(V4L2_FIELD_NONE, (180, 144))?;
    let frame = cap.grab()?;
    let field = |first| {
        frame
            .chunks(ROW)
            .skip(first)
            .step_by(2)
            .collect::<Vec<_>>()
            .concat()
    };
    let (top, bottom) = (field(0), field(1));
    ensure!(top != bottom, "the fields of the picture are alike");
    for (order, expected) in [
        (V4L2_FIELD_INTERLACED, frame.clone()),
        (V4L2_FIELD_INTERLACED_TB, frame.clone()),
        (V4L2_FIELD_INTERLACED_BT, frame.clone()),
        (V4L2_FIELD_SEQ_TB, [&top[..], &bottom].concat()),
        (V4L2_FIELD_SEQ_BT, [&bottom[..], &top].concat()),
        (V4L2_FIELD_ALTERNATE, top.clone()),
        (V4L2_FIELD_TOP, top.clone()),
        (V4L2_FIELD_BOTTOM, bottom.clone()),
    ] {
        let height = (expected.len() / ROW) as u32;
        assert_eq!(cap.fields(order, (180, height))?.field(), order);
        ensure!(
            cap.grab()? == expected,
            "field order {order} has the wrong lines"
        );
    }
    Ok(())
}

fn selection(card: &Card) -> Result {
    const CROP: u32 = V4L2_SEL_TGT_CROP;
    const COMPOSE: u32 = V4L2_SEL_TGT_COMPOSE;
    let cap = &card.cap;
    assert_eq!(
        cap.selection(CROP),
        Err(Errno::ENODATA),
        "a webcam has none"
    );
    cap.select(CAMCORDER)?;
    let format = cap.picture(V4L2_PIX_FMT_YUYV, 360, 288)?;
    assert_eq!(cap.selection(V4L2_SEL_TGT_CROP_BOUNDS)?, [0, 0, 720, 576]);
    assert_eq!(
        cap.selection(V4L2_SEL_TGT_COMPOSE_BOUNDS)?,
        [0, 0, 360, 288]
    );

    assert_eq!(
        cap.set_selection(CROP, [701, 3, 101, 1], 0)?,
        [620, 2, 100, 16]
    );
    assert_eq!(
        cap.set_selection(CROP, [0, 0, 101, 101], V4L2_SEL_FLAG_GE)?,
        [0, 0, 102, 102]
    );
    assert_eq!(
        cap.set_selection(CROP, [0, 0, 8, 8], V4L2_SEL_FLAG_LE),
        Err(Errno::ERANGE)
    );
    assert_eq!(
        cap.set_selection(V4L2_SEL_TGT_CROP_BOUNDS, [0; 4], 0),
        Err(Errno::EINVAL)
    );

    // The yellow and cyan bars, in the right half of the buffer.
    cap.set_selection(CROP, [90, 0, 180, 100], 0)?;
    cap.set_selection(COMPOSE, [180, 0, 180, 288], 0)?;
    let [_, yellow, cyan, .., black] = LUMA;
    assert_eq!(
        bars(&format, &cap.grab()?),
        [black, black, black, black, yellow, yellow, cyan, cyan]
    );
    let queue = cap.start(1)?;
    assert_eq!(
        cap.set_selection(CROP, [0, 0, 720, 576], 0),
        Err(Errno::EBUSY)
    );
    drop(queue);
    cap.picture(V4L2_PIX_FMT_YUYV, 180, 144)?;
    assert_eq!(cap.selection(COMPOSE)?, [0, 0, 180, 144]);
    assert_eq!(cap.selection(CROP)?, [90, 0, 180, 100]);

    // An output crops its buffer, and composes into the signal.
    cap.select(HDMI)?;
    card.out.select(HDMI)?;
    let format = cap.format()?;
    let source = cap.grab()?;
    assert_eq!(counter(&format, &source), 0);
    card.out
        .device
        .set_format(guest::Format::picture(card.out.kind, format.fourcc(), 0, 0))?;
    card.out.set_selection(CROP, [160, 0, 160, 16], 0)?;
    card.out.set_selection(COMPOSE, [640, 16, 160, 16], 0)?;
    let _shown = card.out.show(&source)?;
    cap.device.set_control("HDMI Signal", HDMI_OUTPUT)?;
    let frame = cap.grab()?;
    let probes = [(700, 20), (600, 20), (700, 40)].map(|(x, y)| luma(&format, &frame, x, y));
    assert_eq!(probes, [bars(&format, &source)[1], black, black]);
    Ok(())
}

/// The loop scales and converts what the output shows.
fn loop_converts() -> Result {
    let card = Card::load(&[])?;
    card.cap.device.set_control(V4L2_CID_HFLIP, 1)?;
    card.cap.picture(V4L2_PIX_FMT_NV12, 256, 128)?;
    let mirrored = card.cap.grab()?;
    card.cap.device.set_control(V4L2_CID_HFLIP, 0)?;

    card.out.picture(V4L2_PIX_FMT_NV12, 256, 128)?;
    let shown = card.out.show(&mirrored)?;
    card.cap.select(LOOP)?;
    card.cap.picture(V4L2_PIX_FMT_RGB24, WIDTH, HEIGHT)?;
    let mut reversed = BARS;
    reversed.reverse();
    check_rgb("the loop", &card.cap.grab()?, reversed)?;
    drop(shown);
    check_rgb("the idle loop", &card.cap.grab()?, BARS)
}
