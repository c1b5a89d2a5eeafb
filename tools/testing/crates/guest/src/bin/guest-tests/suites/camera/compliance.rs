// SPDX-License-Identifier: GPL-2.0

//! `v4l2-compliance -m` on the whole graph.

use super::board;
use super::rig::{Bridge, Pair, Rig};
use crate::options::Kernel;
use crate::suite::Suite;
use guest::{Compliance, Result};

/// What the kernel's drivers get for both states, because their modes fix the crop. Their own runs
/// show that.
const FIXED_CROP: &str =
    "VIDIOC_SUBDEV_G_SELECTION is supported for target 0 but not VIDIOC_SUBDEV_S_SELECTION";

pub fn declare(suite: &mut Suite) {
    for pair in Pair::all() {
        let quick = match pair.sensor.chip.name {
            "imx219" => true,
            _ => pair.sensor.is_rust() && pair.bridge == Bridge::C,
        };
        pair.test(suite, "compliance", complies)
            .home(Kernel::Stock)
            .icount()
            .seconds(2.0)
            .slow_unless(quick);
    }
}

fn complies(pair: Pair) -> Result {
    let rig = Rig::new(pair)?;
    rig.open()?.configure_small()?;
    let tests = Compliance::media(&rig.media_device()?)
        .like_reference(FIXED_CROP, if pair.sensor.is_rust() { 0 } else { 2 })
        .run()?;
    println!("{tests} tests");
    board::wait_until_off()
}
