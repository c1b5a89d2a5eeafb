// SPDX-License-Identifier: GPL-2.0

//! A driver takes the boards that its chip can work on, and no other.

use super::board;
use super::pipeline::pump;
use super::rig::{End, Pair, Rig};
use crate::options::Kernel;
use crate::suite::Suite;
use guest::uapi::*;
use guest::{ensure, kernel::Log, Context, Errno, Result};

pub fn declare(suite: &mut Suite) {
    for pair in Pair::each_sensor() {
        pair.test(suite, "wrong_board_is_refused", refused)
            .home(Kernel::Stock)
            .icount();
        pair.test(suite, "firmware_is_obeyed", obeyed)
            .home(Kernel::Stock)
            .icount();
    }
}

fn refused(pair: Pair) -> Result {
    let mut boards = vec!["chip_id=0x1234", "clock_rate=19200000"];
    // ov5647.c reads its endpoint only from a device tree, and there only the clock's mode.
    if pair.sensor.module != "test_ov5647" {
        boards.extend(["endpoint=0", "lanes=3"]);
    }
    if pair.sensor.chip.name != "ov5647" {
        boards.extend(["lanes=1", "lanes=-1", "link_frequency=123000000"]);
    }
    if pair.sensor.chip.name == "imx219" {
        // This frequency is that of two lanes.
        boards.push("lanes=4");
    }
    for parameter in boards {
        let mut log = Log::follow()?;
        let rig = Rig::with(pair, &[parameter])?;
        ensure!(!rig.is_bound(End::Sensor), "it took {parameter}");
        ensure!(board::is_off()?, "{parameter} left the chip on");

        let lines = log.take()?;
        let is_reason = |line: &&String| line.contains(" 10-00") && !line.contains("probe with");
        let reason = lines.iter().find(is_reason);
        let reason = reason.context(format_args!("the log has no reason for {parameter}"))?;
        println!("{parameter}: {reason}");
    }
    Ok(())
}

fn obeyed(pair: Pair) -> Result {
    let mounting = |parameters: &[&str]| -> Result<_> {
        let rig = Rig::with(pair, parameters)?;
        let sensor = rig.open()?.sensor;
        let controls = [V4L2_CID_CAMERA_SENSOR_ROTATION, V4L2_CID_CAMERA_ORIENTATION];
        Ok(controls.map(|id| sensor.control(id)))
    };
    assert_eq!(
        mounting(&["rotation=180", "orientation=1"])?,
        [Ok(180), Ok(1)]
    );
    assert_eq!(
        mounting(&["rotation=-1", "orientation=-1"])?,
        [Err(Errno::EINVAL); 2]
    );

    // Device trees in use say these things, and the kernel's drivers accept them.
    let boards: &[&[&str]] = match pair.sensor.chip.name {
        "imx219" => &[
            &["noncontinuous=1"],
            &["lanes=4", "link_frequency=363000000"],
        ],
        "ov5647" => &[
            &["noncontinuous=1", "link_frequency=297000000"],
            &["lanes=-1", "link_frequency=-1"],
        ],
        _ => &[&["noncontinuous=1"]],
    };
    for parameters in boards {
        let rig = Rig::with(pair, parameters)?;
        ensure!(rig.is_bound(End::Sensor), "it refused {parameters:?}");
        let camera = rig.open()?;
        camera.configure_small()?;
        let queue = camera.start()?;
        pump(&queue, 1)?;
        if pair.sensor.module == "rust_ov5647" {
            let gates_the_clock = board::registers()?[&0x4800] & 0x20 != 0;
            assert_eq!(gates_the_clock, parameters.contains(&"noncontinuous=1"));
        }
    }
    Ok(())
}
