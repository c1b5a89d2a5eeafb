// SPDX-License-Identifier: GPL-2.0

//! The HDMI sample: a crop without scaling, and formats that limit the timings.

use super::{get, presets, set, Timings, HD_1080I60, HD_1080P60, HD_720P60};
use crate::{options::Kernel, suite::Suite};
use guest::{
    uapi::*, BufType, Context, Device, Errno, Format, Memory, Module, Node, Queue, Rect, Result,
    Tool,
};

const CAPTURE: BufType = BufType::CAPTURE;

pub fn declare(suite: &mut Suite) {
    suite
        .test("sample_crops_without_scaling", crops)
        .icount()
        .seconds(2.0);
    suite
        .test("sample_formats_limit_the_timings", limits)
        .icount();
    suite
        .test("sample_gives_ffmpeg_the_crop", ffmpeg)
        .home(Kernel::Stock)
        .icount()
        .seconds(4.0);
}

fn load() -> Result<(Module, Node, Device)> {
    let module = Module::load("rust_v4l2_hdmi", &[])?;
    let node = module.node("rust-hdmi")?;
    let device = node.open()?;
    Ok((module, node, device))
}

fn crop(device: &Device, rect: Rect) -> Result<Rect, Errno> {
    device.set_selection(CAPTURE, V4L2_SEL_TGT_CROP, rect, 0)
}

/// What the source sends in a rectangle, with the first `bytes` of each pixel.
fn expected([left, top, width, height]: Rect, bytes: usize) -> Vec<u8> {
    let places = (top..top + height).flat_map(|y| (left..left + width).map(move |x| x + 4 * y));
    let pixel = |place: u32| {
        [128, place as u8, ((place >> 8) << 4) as u8]
            .into_iter()
            .take(bytes)
    };
    places.flat_map(pixel).collect()
}

fn frame(queue: &Queue) -> Result<Vec<u8>> {
    queue.enqueue_all()?;
    queue.stream_on()?;
    Ok(queue.payload(&queue.next()?, 0)?)
}

fn crops() -> Result {
    let (_module, _, device) = load()?;
    assert_eq!(device.format(CAPTURE)?.size(), (1280, 720));
    assert_eq!(
        device.selection(CAPTURE, V4L2_SEL_TGT_COMPOSE),
        Err(Errno::EINVAL)
    );

    let rect = [101, 50, 640, 360];
    assert_eq!(crop(&device, rect)?, rect);
    assert_eq!(device.format(CAPTURE)?.plane_sizes(), [640 * 360 * 3]);
    let sizes = device.frame_sizes(V4L2_PIX_FMT_RGB24)?;
    assert_eq!(
        sizes.iter().map(|s| s.bounds()).collect::<Vec<_>>(),
        [[(640, 360); 2]]
    );

    // The last request has priority, and the rectangle moves only as far as it must.
    for ((width, height), expected) in [
        ((640, 360), rect),
        ((1, 1), [101, 50, 64, 32]),
        ((1200, 600), [80, 50, 1200, 600]),
        ((4000, 4000), [0, 0, 1280, 720]),
    ] {
        let wanted = Format::picture(CAPTURE, V4L2_PIX_FMT_RGB24, width, height);
        assert_eq!(
            device.try_format(wanted)?.size(),
            (expected[2], expected[3])
        );
        assert_eq!(
            device.set_format(wanted)?.size(),
            (expected[2], expected[3])
        );
        assert_eq!(device.selection(CAPTURE, V4L2_SEL_TGT_CROP)?, expected);
    }
    crop(&device, rect)?;

    let queue = Queue::new(&device, CAPTURE, Memory::Mmap, 2)?;
    assert!(frame(&queue)? == expected(rect, 3), "wrong pixels");
    assert_eq!(crop(&device, [0, 0, 640, 360]), Err(Errno::EBUSY));
    queue.stream_off()?;
    // The buffers stay valid if the rectangle only moves.
    assert_eq!(crop(&device, [0, 0, 320, 360]), Err(Errno::EBUSY));
    assert_eq!(device.selection(CAPTURE, V4L2_SEL_TGT_CROP)?, rect);
    let moved = crop(&device, [9999, 9999, 640, 360])?;
    assert_eq!(moved, [640, 360, 640, 360]);
    assert!(
        frame(&queue)? == expected(moved, 3),
        "wrong pixels after a move"
    );
    drop(queue);

    // The rectangle keeps to whole chroma samples.
    crop(&device, [7, 7, 101, 33])?;
    let wanted = Format::picture(CAPTURE, V4L2_PIX_FMT_UYVY, 101, 33);
    assert_eq!(device.set_format(wanted)?.size(), (100, 33));
    let rect = device.selection(CAPTURE, V4L2_SEL_TGT_CROP)?;
    assert_eq!(rect, [6, 7, 100, 33]);
    assert_eq!(crop(&device, [6, 7, 101, 33])?, rect);
    let queue = Queue::new(&device, CAPTURE, Memory::Mmap, 2)?;
    assert!(frame(&queue)? == expected(rect, 2), "wrong pixels in UYVY");
    drop(queue);

    set(&device, preset(&device, HD_1080P60)?)?;
    assert_eq!(
        device.selection(CAPTURE, V4L2_SEL_TGT_CROP)?,
        [0, 0, 1920, 1080]
    );
    assert_eq!(device.format(CAPTURE)?.size(), (1920, 1080));
    Ok(())
}

fn preset(device: &Device, vic: u8) -> Result<Timings> {
    let mut presets = presets(device)?.into_iter();
    presets
        .find(|preset| preset.cea861_vic == vic)
        .context("no such preset")
}

fn limits() -> Result {
    const BOTH: &[u32] = &[V4L2_PIX_FMT_RGB24, V4L2_PIX_FMT_UYVY];
    let (_module, _, device) = load()?;
    let all = presets(&device)?;
    assert_eq!(all.iter().map(|preset| preset.height).max(), Some(1080));

    for (timings, formats, field) in [
        (preset(&device, HD_1080P60)?, &BOTH[1..], V4L2_FIELD_NONE),
        (preset(&device, HD_720P60)?, BOTH, V4L2_FIELD_NONE),
        (
            preset(&device, HD_1080I60)?,
            &BOTH[1..],
            V4L2_FIELD_INTERLACED,
        ),
    ] {
        set(&device, timings)?;
        let listed: Vec<_> = device
            .formats(CAPTURE)?
            .iter()
            .map(|f| f.pixelformat)
            .collect();
        assert_eq!(listed, formats);
        let current = device.format(CAPTURE)?;
        assert_eq!(current.fourcc(), V4L2_PIX_FMT_UYVY);
        assert_eq!(
            (current.size(), current.field()),
            ((timings.width, timings.height), field)
        );
        let wanted = Format::picture(CAPTURE, V4L2_PIX_FMT_RGB24, 0, 0);
        assert_eq!(device.try_format(wanted)?.fourcc(), formats[0]);
    }

    // The range has V4L2_DV_BT_DMT_1600X1200P60, and no format does.
    let tall = Timings {
        width: 1600,
        height: 1200,
        polarities: V4L2_DV_VSYNC_POS_POL | V4L2_DV_HSYNC_POS_POL,
        pixelclock: 162_000_000,
        hfrontporch: 64,
        hsync: 192,
        hbackporch: 304,
        vfrontporch: 1,
        vsync: 3,
        vbackporch: 46,
        ..Default::default()
    };
    assert_eq!(set(&device, tall).err(), Some(Errno::EINVAL));
    assert_eq!(get(&device)?.cea861_vic, HD_1080I60);
    Ok(())
}

fn ffmpeg() -> Result {
    let (_module, node, device) = load()?;
    let rect = crop(&device, [320, 180, 640, 360])?;
    Tool::ffmpeg()
        .args(["-f", "v4l2", "-input_format", "rgb24", "-i"])
        .arg(node.path())
        .args(["-frames:v", "1", "-f", "rawvideo", "frame.rgb"])
        .run()?;
    assert!(
        std::fs::read("frame.rgb")? == expected(rect, 3),
        "wrong pixels"
    );
    Ok(())
}
