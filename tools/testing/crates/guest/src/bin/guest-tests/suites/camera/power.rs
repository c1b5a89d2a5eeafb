// SPDX-License-Identifier: GPL-2.0

//! A sensor is on only while it is needed, and its stream outlasts a system sleep.

use super::board::{self, Traffic};
use super::pipeline::{pump, restart};
use super::rig::{End, Pair, Rig};
use crate::options::Kernel;
use crate::suite::Suite;
use guest::system::{self, Setting};
use guest::uapi::*;
use guest::Result;
use std::thread;
use std::time::Duration;

pub fn declare(suite: &mut Suite) {
    for pair in Pair::each_sensor().filter(|pair| pair.sensor.module != "test_ov5647") {
        pair.test(suite, "autosuspend", autosuspend)
            .home(Kernel::Stock)
            .icount()
            .seconds(0.5);
    }
    for pair in Pair::all() {
        pair.test(suite, "stream_outlasts_a_sleep", sleep)
            .icount()
            .seconds(2.0)
            .slow_unless(pair.sensor.chip.name == "imx219" && pair.has_rust());
    }
}

fn autosuspend(pair: Pair) -> Result {
    let rig = Rig::new(pair)?;
    board::wait_until_off()?;
    let (idle, camera) = Traffic::during(|| {
        let camera = rig.open()?;
        camera.configure_small()?;
        camera.sensor.set_control(V4L2_CID_EXPOSURE, 100)?;
        Ok(camera)
    })?;
    assert_eq!(idle.lines, [""; 0], "setting up woke the chip");

    // A stream keeps it on, and one that follows at once finds it on.
    let queue = camera.start()?;
    let [wakes, exposure] = board::state(["wakes", "exposure"])?;
    thread::sleep(Duration::from_secs(3));
    queue.stream_off()?;
    thread::sleep(Duration::from_millis(200));
    assert!(!board::is_off()? && !board::is_streaming()?);
    camera.sensor.set_control(V4L2_CID_EXPOSURE, 200)?;
    restart(&queue)?;
    assert_eq!(board::state(["wakes", "exposure"])?, [wakes, 2 * exposure]);
    queue.stream_off()?;
    thread::sleep(Duration::from_secs(3));
    assert!(board::is_off()?);
    assert_eq!(board::state(["released"])?, [0]);

    // The chip has forgotten all.
    restart(&queue)?;
    assert_eq!(
        board::state(["wakes", "exposure"])?,
        [wakes + 1, 2 * exposure]
    );
    pump(&queue, 1)?;
    drop((queue, camera));
    board::wait_until_off()?;

    // Userspace can keep it on, but not beyond its driver.
    let _on = Setting::new(rig.path(End::Sensor).join("power/control"), "on")?;
    assert!(!board::is_off()?);
    rig.unbind(End::Sensor)?;
    assert!(board::is_off()?);
    board::wait_until_off()
}

fn sleep(pair: Pair) -> Result {
    let rig = Rig::new(pair)?;
    let camera = rig.open()?;
    camera.configure_small()?;
    board::wait_until_off()?;
    let queue = camera.start()?;
    camera.sensor.set_control(V4L2_CID_EXPOSURE, 100)?;
    pump(&queue, 1)?;
    let picture = || board::state(["streaming", "width", "height", "exposure", "gain"]);
    let before = picture()?;

    let (traffic, ()) = Traffic::during(|| {
        system::sleep(0)??;
        pump(&queue, queue.indices().count() + 1)
    })?;
    assert!(traffic.writes()?.contains(&pair.sensor.chip.start));
    assert_eq!(picture()?, before);
    // The kernel's drivers leave a chip on whose autosuspend is not yet due.
    assert!(traffic.has("clock 0") || !pair.sensor.is_rust());

    drop(queue);
    board::wait_until_off()?;
    system::sleep(0)??;
    board::wait_until_off()?;
    pump(&camera.start()?, 1)
}
