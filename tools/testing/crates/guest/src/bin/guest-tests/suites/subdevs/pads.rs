// SPDX-License-Identifier: GPL-2.0

//! Formats, rectangles and intervals, in the active state and in that of a file.

use super::Bench;
use crate::options::Kernel;
use crate::suite::Suite;
use guest::uapi::*;
use guest::Which::{Active, Try};
use guest::{Device, Errno, PadFormat, Result, Which};

pub fn declare(suite: &mut Suite) {
    suite
        .test("a_source_follows_its_table", source)
        .home(Kernel::Stock)
        .icount();
    suite
        .test("a_change_reaches_the_source_pad", sink)
        .home(Kernel::Stock)
        .icount();
}

const GREY: u32 = MEDIA_BUS_FMT_Y8_1X8;
const SMALL: (u32, u32) = (320, 240);
const LARGE: (u32, u32) = (640, 480);

/// Sets a rectangle of pad 0, and returns the one that the driver chose.
pub fn select(
    device: &Device,
    which: Which,
    target: u32,
    (left, top, width, height): (i32, i32, u32, u32),
) -> Result<(i32, i32, u32, u32), Errno> {
    let request = v4l2_subdev_selection {
        which: which as u32,
        target,
        r: v4l2_rect {
            left,
            top,
            width,
            height,
        },
        ..Default::default()
    };
    let r = device.ioctl(VIDIOC_SUBDEV_S_SELECTION, request)?.r;
    Ok((r.left, r.top, r.width, r.height))
}

/// Returns the frame rate of pad 0, after asking for `wanted` if there is any.
pub fn rate(device: &Device, wanted: Option<u32>) -> Result<u32, Errno> {
    let request = v4l2_subdev_frame_interval {
        which: Active as u32,
        interval: v4l2_fract {
            numerator: 1,
            denominator: wanted.unwrap_or(0),
        },
        ..Default::default()
    };
    let ioctl = match wanted {
        Some(_) => VIDIOC_SUBDEV_S_FRAME_INTERVAL,
        None => VIDIOC_SUBDEV_G_FRAME_INTERVAL,
    };
    let interval = device.ioctl(ioctl, request)?.interval;
    Ok(interval.denominator / interval.numerator)
}

fn source() -> Result {
    let bench = Bench::new()?;
    let (camera, other) = (bench.open("camera")?, bench.open("camera")?);
    let crop = |which| camera.pad_selection(which, 0, V4L2_SEL_TGT_CROP);
    assert_eq!(camera.bus_codes(0)?, [GREY, MEDIA_BUS_FMT_SRGGB8_1X8]);
    assert_eq!(camera.pad_sizes(0, GREY)?, [[SMALL; 2], [LARGE; 2]]);
    assert_eq!(camera.pad_format(Active, 1).err(), Some(Errno::EINVAL));
    for (target, rect) in [
        (V4L2_SEL_TGT_NATIVE_SIZE, (0, 0, 656, 488)),
        (V4L2_SEL_TGT_CROP_DEFAULT, (8, 4, 640, 480)),
        (V4L2_SEL_TGT_CROP, (168, 124, 320, 240)),
    ] {
        assert_eq!(camera.pad_selection(Active, 0, target)?, rect);
    }

    // A try belongs to its file.
    let large = PadFormat::new(GREY, (600, 500));
    assert_eq!(camera.set_pad_format(Try, 0, large)?.size(), LARGE);
    assert_eq!((crop(Try)?.0, crop(Active)?.0), (8, 168));
    assert_eq!(other.pad_format(Try, 0)?.size(), SMALL);

    // The driver's refusal undoes all of a change.
    camera.set_control(V4L2_CID_GAIN, 13)?;
    let refusal = camera.set_pad_format(Active, 0, large).err();
    assert_eq!(refusal, Some(Errno::EIO));
    assert_eq!(other.pad_format(Active, 0)?.size(), SMALL);
    assert_eq!((crop(Active)?.0, rate(&camera, None)?), (168, 30));
    camera.set_control(V4L2_CID_GAIN, 1)?;

    for ((width, height), rates) in [(SMALL, &[30, 15][..]), (LARGE, &[15])] {
        let query = |index| v4l2_subdev_frame_interval_enum {
            index,
            code: GREY,
            width,
            height,
            ..Default::default()
        };
        let listed = camera.enumerate(VIDIOC_SUBDEV_ENUM_FRAME_INTERVAL, query)?;
        let listed: Vec<_> = listed
            .iter()
            .map(|entry| entry.interval.denominator)
            .collect();
        assert_eq!(listed, rates);
    }
    assert_eq!((rate(&camera, Some(16))?, rate(&other, None)?), (15, 15));
    assert_eq!(rate(&camera, Some(100))?, 30);
    camera.set_pad_format(Active, 0, large)?;
    assert_eq!((rate(&other, None)?, rate(&camera, Some(30))?), (15, 15));

    camera.set_pad_format(Active, 0, PadFormat::new(MEDIA_BUS_FMT_SRGGB8_1X8, SMALL))?;
    camera.set_control(V4L2_CID_HFLIP, 1)?;
    assert_eq!(other.pad_format(Active, 0)?.code, MEDIA_BUS_FMT_SGRBG8_1X8);
    Ok(())
}

fn sink() -> Result {
    let bench = Bench::new()?;
    let scaler = bench.open("scaler")?;
    let (crop, compose) = (V4L2_SEL_TGT_CROP, V4L2_SEL_TGT_COMPOSE);
    for (which, untouched) in [(Try, Some(Active)), (Active, None)] {
        let sent = || scaler.pad_format(which, 1).map(|format| format.size());
        scaler.set_pad_format(which, 0, PadFormat::new(GREY, LARGE))?;
        assert_eq!(sent()?, LARGE);
        let rect = select(&scaler, which, crop, (600, 10, 200, 100))?;
        assert_eq!((rect, sent()?), ((440, 10, 200, 100), (200, 100)));
        let rect = select(&scaler, which, compose, (5, 5, 100, 1))?;
        assert_eq!((rect, sent()?), ((0, 0, 100, 16), (100, 16)));

        // The source pad chooses the code, and not the size.
        let rgb = PadFormat::new(MEDIA_BUS_FMT_RGB888_1X24, SMALL);
        let chosen = scaler.set_pad_format(which, 1, rgb)?;
        assert_eq!((chosen.code, chosen.size()), (rgb.code, (100, 16)));
        if let Some(other) = untouched {
            assert_eq!(scaler.pad_format(other, 1)?.size(), SMALL);
        }

        scaler.set_pad_format(which, 0, PadFormat::new(GREY, (64, 48)))?;
        for target in [crop, compose] {
            assert_eq!(scaler.pad_selection(which, 0, target)?, (0, 0, 64, 48));
        }
        assert_eq!(scaler.pad_selection(which, 1, crop), Err(Errno::EINVAL));
    }
    assert_eq!(rate(&scaler, None), Err(Errno::ENOTTY));
    Ok(())
}
