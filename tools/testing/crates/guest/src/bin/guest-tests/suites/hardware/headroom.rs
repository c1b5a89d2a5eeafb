// SPDX-License-Identifier: GPL-2.0

//! `read()` and `write()` with a format whose buffers have room before the picture.

use super::Hardware;
use crate::suite::Suite;
use guest::uapi::*;
use guest::{BufType, Device, Result};

/// The smaller picture is shorter than the headroom.
const SIDES: [u32; 2] = [32, 8];
/// More than the buffers that `read()` and `write()` use.
const FRAMES: usize = 6;

pub fn declare(suite: &mut Suite) {
    suite
        .test("read_gives_the_picture_without_headroom", read)
        .icount();
    suite
        .test("write_takes_the_picture_without_headroom", write)
        .icount();
}

fn picture(device: &Device, kind: BufType, side: u32) -> Result<Vec<u8>> {
    let format = device.set_picture(kind, V4L2_PIX_FMT_GREY, side, side)?;
    assert_eq!(format.plane_sizes(), [128 + side * side]);
    Ok((0..side * side).map(|n| (n % 251) as u8).collect())
}

fn read() -> Result {
    let hardware = Hardware::load()?;
    for side in SIDES {
        let camera = hardware.open("headroom-cap")?;
        let picture = picture(&camera, BufType::CAPTURE_MPLANE, side)?;
        for _ in 0..FRAMES {
            // The first piece is short, and the second asks for too much.
            let mut data = [0; 4096];
            assert_eq!(camera.read(&mut data[..10])?, 10);
            let rest = camera.read(&mut data[10..])?;
            assert_eq!(data[..10 + rest], picture);
        }
    }
    Ok(())
}

fn write() -> Result {
    let hardware = Hardware::load()?;
    for side in SIDES {
        let display = hardware.open("headroom-out")?;
        let picture = picture(&display, BufType::OUTPUT_MPLANE, side)?;
        for _ in 0..FRAMES {
            assert_eq!(display.write(&picture)?, picture.len());
        }
    }
    assert_eq!(hardware.panel.control("Result")?, 2 * FRAMES as i64);
    assert_eq!(hardware.panel.control("Faults")?, 0);
    Ok(())
}
