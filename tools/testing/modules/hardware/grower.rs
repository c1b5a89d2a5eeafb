// SPDX-License-Identifier: GPL-2.0

//! `grower`, which adds a node each time that it starts. It owns the registration.

use super::panel::{
    self,
    Place, //
};
use kernel::{
    prelude::*,
    str::CString,
    sync::Arc, //
};
use v4l2::prelude::*;

struct Grower {
    registration: Arc<Registration>,
    generation: u32,
}

pub(crate) fn add(registration: &Arc<Registration>) -> Result {
    let grower = Grower {
        registration: registration.clone(),
        generation: 0,
    };
    registration.add_capture(Node::new(c"grower")?, grower)
}

impl Capture for Grower {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = FrameClock;

    fn formats(&mut self) -> &[Format] {
        const RATE: Intervals = Intervals::Fixed(Interval::from_fps(200));
        const { &[Format::new(Fourcc::GREY, Sizes::Fixed(Size::new(16, 16))).intervals(RATE)] }
    }

    fn start(&mut self, config: &VideoConfig, queue: CaptureQueue) -> Result<FrameClock> {
        Place::Start.hold();
        let child = Self {
            registration: self.registration.clone(),
            generation: self.generation + 1,
        };
        let name = CString::try_from_fmt(fmt!("grown{}", child.generation))?;
        self.registration.add_capture(Node::new(&name)?, child)?;
        FrameClock::start(queue, config.interval(), |queue| {
            panel::use_hardware();
            if let Some(buffer) = queue.take_due() {
                buffer.done();
            }
            Ok(())
        })
    }
}
