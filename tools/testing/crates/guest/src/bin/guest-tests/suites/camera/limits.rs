// SPDX-License-Identifier: GPL-2.0

//! The limits of controls follow the mode and the blanking.

use super::board;
use super::pipeline::{pump, Pipeline};
use super::rig::{Pair, Rig};
use crate::options::Kernel;
use crate::suite::Suite;
use guest::uapi::*;
use guest::{Context, Errno, PadFormat, Result, Which};
use std::time::Duration;

pub fn declare(suite: &mut Suite) {
    for pair in Pair::each_sensor() {
        pair.test(suite, "limits_follow", follow)
            .home(Kernel::Stock)
            .icount();
        // The kernel's drivers let a stream's format change under it.
        if pair.sensor.is_rust() {
            pair.test(suite, "stream_holds_the_layout", holds)
                .home(Kernel::Stock)
                .icount()
                .seconds(0.5);
        }
    }
}

/// The chip's frame length and line length.
fn lengths(pair: Pair) -> Result<[i64; 2]> {
    let registers = board::registers()?;
    let byte = |address| registers.get(&address).map_or(0, |&byte| i64::from(byte));
    Ok(pair
        .sensor
        .chip
        .lengths
        .map(|at| 256 * byte(at) + byte(at + 1)))
}

/// How many lines of a frame cannot be exposed.
fn margin(camera: &Pipeline, height: u32) -> Result<i64> {
    let exposure = camera.sensor.query_control(V4L2_CID_EXPOSURE)?;
    assert!(camera.sensor.control(exposure.id)? <= exposure.maximum);
    Ok(i64::from(height) + camera.sensor.control(V4L2_CID_VBLANK)? - exposure.maximum)
}

fn follow(pair: Pair) -> Result {
    let rig = Rig::new(pair)?;
    let camera = rig.open()?;
    let sensor = &camera.sensor;
    let first = margin(&camera, sensor.pad_format(Which::Active, 0)?.height)?;
    assert!((1..100).contains(&first), "{first}");
    let listener = camera.entity.open()?;
    listener.subscribe(V4L2_EVENT_CTRL, V4L2_CID_EXPOSURE, 0)?;

    let modes = camera.modes()?;
    for &mode @ (_, (width, height)) in modes.iter().filter(|mode| mode.0 == modes[0].0) {
        camera.configure(mode)?;
        assert_eq!(margin(&camera, height)?, first, "{mode:?}");
        let vblank = sensor.query_control(V4L2_CID_VBLANK)?;
        assert_eq!(sensor.control(vblank.id)?, vblank.default_value);

        for &(code, size) in &modes {
            sensor.set_pad_format(Which::Try, 0, PadFormat::new(code, size))?;
            assert_eq!(margin(&camera, height)?, first, "after trying {size:?}");
        }

        let queue = camera.queue(1)?;
        queue.stream_on()?;
        for blanking in [vblank.maximum, vblank.minimum, vblank.minimum + 100] {
            while listener.next_event(Duration::ZERO).is_ok() {}
            sensor.set_control(vblank.id, blanking)?;
            assert_eq!(margin(&camera, height)?, first, "{mode:?}, {blanking}");
            let event = listener.next_event(Duration::ZERO).context("no event")?;
            assert_ne!(event.control().0 & V4L2_EVENT_CTRL_CH_RANGE, 0);

            // A shorter frame has cut the exposure short in the chip too.
            let [frame, line] = lengths(pair)?;
            assert!(i64::from(board::state(["exposure"])?[0]) < frame);
            assert_eq!(line, i64::from(width) + sensor.control(V4L2_CID_HBLANK)?);
            // A binning IMX219 counts pairs of lines.
            let lines = i64::from(height) + blanking;
            let is_paired = pair.sensor.chip.name == "imx219" && frame == lines / 2;
            assert!(frame == lines || is_paired, "{frame} for {lines} lines");

            let longest = sensor.set_control(V4L2_CID_EXPOSURE, i32::MAX.into())?;
            assert_eq!(longest, lines - first);
        }
    }
    Ok(())
}

fn holds(pair: Pair) -> Result {
    let rig = Rig::new(pair)?;
    let camera = rig.open()?;
    let sensor = &camera.sensor;
    let (code, size) = camera.configure_small()?;
    let large = PadFormat::new(code, (9999, 9999));

    let queue = camera.start()?;
    for flip in [V4L2_CID_HFLIP, V4L2_CID_VFLIP] {
        let flags = sensor.query_control(flip)?.flags;
        assert_ne!(flags & V4L2_CTRL_FLAG_MODIFY_LAYOUT, 0);
        assert_eq!(sensor.set_control(flip, 1), Err(Errno::EBUSY));
    }
    let refusal = sensor.set_pad_format(Which::Active, 0, large).err();
    assert_eq!(refusal, Some(Errno::EBUSY));
    sensor.set_pad_format(Which::Try, 0, large)?;
    assert_eq!(sensor.pad_format(Which::Active, 0)?.size(), size);
    pump(&queue, 3)?;
    drop(queue);

    // The format follows a flip at once, so that link validation sees the new order.
    camera.set_flips([true, false])?;
    let flipped = sensor.pad_format(Which::Active, 0)?.code;
    assert_ne!(flipped, code);
    assert!(sensor.bus_codes(0)?.contains(&flipped));
    Ok(())
}
