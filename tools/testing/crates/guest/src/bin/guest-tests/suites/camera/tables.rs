// SPDX-License-Identifier: GPL-2.0

//! What follows from the tables of `test_sensor`, on boards that allow different parts of them.

use super::board;
use super::pipeline::pump;
use super::rig::{Bridge, Pair, Rig, Sensor, CCS};
use crate::options::{options, Kernel};
use crate::suite::Suite;
use guest::uapi::*;
use guest::{Errno, PadFormat, Result, Which};

pub fn declare(suite: &mut Suite) {
    if options()
        .subjects
        .iter()
        .all(|s| s.module != "rust_v4l2_sensor")
    {
        return;
    }
    for (name, body) in [
        ("board_picks_links_and_modes", links as fn() -> Result),
        ("values_reach_their_targets", targets),
    ] {
        suite
            .test(name, body)
            .home(Kernel::Stock)
            .icount()
            .seconds(0.5);
    }
}

fn rig(parameters: &[&str]) -> Result<Rig> {
    let (module, chip, bridge) = ("test_sensor", &CCS, Bridge::C);
    let sensor = Sensor { module, chip };
    Rig::with(
        Pair { sensor, bridge },
        &[parameters, &["id=test-sensor"]].concat(),
    )
}

fn links() -> Result {
    let (small, large) = ((640, 480), (1280, 960));
    for (board, sizes, bit_rate) in [
        (
            "link_frequency=480000000",
            &[large, small][..],
            1_920_000_000,
        ),
        // These lack the default mode.
        ("link_frequency=240000000", &[small], 960_000_000),
        ("lanes=4", &[small], 1_920_000_000),
    ] {
        let rig = rig(&[board])?;
        let camera = rig.open()?;
        let sensor = &camera.sensor;
        assert_eq!(sensor.pad_format(Which::Active, 0)?.size(), sizes[0]);
        for (code, bits) in [(MEDIA_BUS_FMT_SRGGB10_1X10, 10), (MEDIA_BUS_FMT_Y8_1X8, 8)] {
            let modes = camera.modes()?.into_iter().filter(|mode| mode.0 == code);
            assert_eq!(modes.map(|mode| mode.1).collect::<Vec<_>>(), sizes);
            sensor.set_pad_format(Which::Active, 0, PadFormat::new(code, small))?;
            assert_eq!(
                sensor.control(V4L2_CID_PIXEL_RATE)?,
                bit_rate / bits,
                "{board}"
            );
        }
    }
    Ok(())
}

fn targets() -> Result {
    let rig = rig(&["clock_rate=19200000"])?;
    let camera = rig.open()?;
    let sensor = &camera.sensor;
    camera.configure((MEDIA_BUS_FMT_SRGGB10_1X10, (640, 480)))?;
    assert_eq!(sensor.control(V4L2_CID_HFLIP), Err(Errno::EINVAL));
    assert_eq!(sensor.control(V4L2_CID_EXPOSURE)?, 496);
    for (id, value) in [(V4L2_CID_HBLANK, 60), (V4L2_CID_CONTRAST, 9)] {
        assert_eq!(sensor.control(id)?, value);
        assert_eq!(sensor.set_control(id, value), Err(Errno::EACCES));
    }

    let queue = camera.start()?;
    pump(&queue, 1)?;
    let own = || -> Result<Vec<u8>> {
        Ok(board::registers()?
            .split_off(&0x3000)
            .into_values()
            .collect())
    };
    assert_eq!(own()?, [0xff, 0xfe, 0xeb, 1, 19, 24]);
    sensor.set_control(V4L2_CID_BRIGHTNESS, 258)?;
    sensor.set_control(V4L2_CID_SHARPNESS, 2)?;
    assert_eq!(own()?[..3], [1, 2, 0xd3]);
    assert!(!board::registers()?.contains_key(&0x0342));
    Ok(())
}
