// SPDX-License-Identifier: GPL-2.0

//! The controls of `test_controls`.

use super::{items, words};
use crate::suite::Suite;
use guest::{uapi::*, BufType, Device, Module, Result, PATIENCE};
use std::thread;

const NODE: &str = "controls-cap";

pub fn declare(suite: &mut Suite) {
    suite
        .test("ranges_of_every_kind_change", ranges)
        .seconds(0.3);
    suite.test("watch_sees_only_presses", presses).seconds(0.3);
    suite
        .test("dynamic_array_survives_a_wait", waiting)
        .seconds(1.5);
}

fn open() -> Result<(Module, Device)> {
    let module = Module::load("test_controls", &[])?;
    let device = module.node(NODE)?.open()?;
    Ok((module, device))
}

fn ranges() -> Result {
    let (_module, device) = open()?;
    assert_eq!(items(&device, V4L2_CID_EXPOSURE_AUTO), [1, 3]);
    assert_eq!(
        items(&device, V4L2_CID_MPEG_VIDEO_VPX_NUM_PARTITIONS),
        [0, 1, 2, 3]
    );
    assert_eq!(device.control(V4L2_CID_MPEG_VIDEO_VPX_NUM_PARTITIONS)?, 2);
    // No handler looks at this one.
    assert_eq!(
        words(&device, VIDIOC_G_EXT_CTRLS, "Window", &[9; 4])?,
        [0, 0, 3, 4]
    );
    assert_eq!(
        words(&device, VIDIOC_S_EXT_CTRLS, "Window", &[-1, 2, 3, 4])?,
        [0, 2, 3, 4]
    );

    // The exposure is automatic, and so volatile.
    device.subscribe(V4L2_EVENT_CTRL, V4L2_CID_EXPOSURE_ABSOLUTE, 0)?;
    device.set_control("Limit", 2)?;
    assert_eq!(
        device.next_event(PATIENCE)?.control(),
        (V4L2_EVENT_CTRL_CH_RANGE, 200)
    );
    assert_eq!(device.query_control(V4L2_CID_EXPOSURE_ABSOLUTE)?.step, 10);
    assert_eq!(device.control(V4L2_CID_PIXEL_RATE)?, 2 << 32);
    assert_eq!(items(&device, V4L2_CID_LINK_FREQ), [0, 1]);
    assert_eq!(device.control(V4L2_CID_LINK_FREQ)?, 0);
    Ok(())
}

fn presses() -> Result {
    let (_module, device) = open()?;
    assert_eq!(device.control("Presses")?, 0);
    // The button is in the cluster of this control.
    device.set_control("Limit", 1)?;
    assert_eq!(device.control("Presses")?, 0);
    for _ in 0..2 {
        device.set_control("Button", 0)?;
        device.set_control("Button", 0)?;
        assert_eq!(
            [device.control("Presses")?, device.control("Presses")?],
            [1, 0]
        );
    }
    Ok(())
}

/// While one call waits for the driver, another gives the array a new length and new memory.
fn waiting() -> Result {
    let (module, camera) = open()?;
    let path = format!("node={}", module.node(NODE)?.path().display());
    let bridge = Module::load("test_bridge", &[&path])?;
    let inherited = bridge.node("c-bridge")?.open()?;
    let id = inherited.query_control("List")?.id;
    let set = |first: i32| -> Result {
        for length in (first..=64).step_by(2) {
            let list = vec![length; length as usize];
            assert_eq!(words(&inherited, VIDIOC_S_EXT_CTRLS, id, &list)?, list);
        }
        Ok(())
    };
    let format = camera.format(BufType::CAPTURE)?;
    thread::scope(|scope| {
        let setters = [scope.spawn(|| set(1)), scope.spawn(|| set(2))];
        while !setters.iter().all(|setter| setter.is_finished()) {
            camera.try_format(format)?;
        }
        setters
            .into_iter()
            .try_for_each(|setter| setter.join().unwrap())
    })
}
