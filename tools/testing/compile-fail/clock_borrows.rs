// SPDX-License-Identifier: GPL-2.0

//! S5: a clock may outlive the function that starts it.

use kernel::prelude::*;
use v4l2::prelude::*;

pub fn clock(queue: CaptureQueue) -> Result<FrameClock> {
    let mut ticks = 0;
    FrameClock::start(queue, Interval::from_fps(1), |_| Ok(ticks += 1))
    //~^ ERROR closure may outlive the current function
}
