// SPDX-License-Identifier: GPL-2.0

//! S6: drivers, streams and clocks are called on any thread.

use kernel::prelude::*;
use v4l2::prelude::*;

pub struct Camera(*mut u8);

impl Capture for Camera {
    //~^ ERROR cannot be sent between threads safely
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = *mut u16; //~ ERROR cannot be sent between threads safely

    fn formats(&mut self) -> &[Format] {
        &[]
    }

    fn start(&mut self, _: &VideoConfig, _: CaptureQueue) -> Result<*mut u16> {
        Err(EIO)
    }
}

pub fn clock(queue: CaptureQueue, state: *mut u32) -> Result<FrameClock> {
    let tick = move |_| Ok(drop(state));
    FrameClock::start(queue, Interval::from_fps(1), tick) //~ ERROR cannot be sent between threads
}
