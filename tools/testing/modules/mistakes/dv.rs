// SPDX-License-Identifier: GPL-2.0

//! Mistakes with DV timings.

use crate::{
    case,
    mistakes::capture::Plain,
    node, //
};
use kernel::prelude::*;
use v4l2::{
    dv::{
        DvTimings,
        Ports,
        Range,
        Signal,
        Timings, //
    },
    prelude::*, //
};

const RANGE: Range = Range::new(
    Size::new(640, 480),
    Size::new(1280, 720),
    25_000_000..=75_000_000,
);

struct Receiver(Ports);

impl DvTimings for Receiver {
    fn ports(&self) -> &Ports {
        &self.0
    }

    fn set_timings(&mut self, _: usize, _: &Timings) -> Result {
        Ok(())
    }
}

impl Capture for Receiver {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = ();

    const EXTENSIONS: Extensions<Self> = extensions!();

    fn formats(&mut self) -> &[Format] {
        const fn up_to(width: u32, height: u32) -> Format {
            let (min, max) = (Size::new(16, 16), Size::new(width, height));
            Format::new(Fourcc::GREY, Sizes::Continuous { min, max })
        }
        match case() {
            b"dv/placeholder" => {
                const { &[Format::new(Fourcc::GREY, Sizes::Fixed(Size::new(640, 480)))] }
            }
            b"dv/small-table" => const { &[up_to(320, 240)] },
            _ => const { &[up_to(1280, 720)] },
        }
    }

    fn start(&mut self, _: &VideoConfig, _: CaptureQueue) -> Result {
        Ok(())
    }
}

pub(crate) fn add(registration: &Registration) -> Result {
    let mut wrong = node()?;
    let range = match case() {
        b"dv/name" => RANGE.initial(c"720p"),
        b"dv/outside" => RANGE.initial(c"CEA_1920X1080P60"),
        b"dv/megahertz" => Range::new(Size::new(640, 480), Size::new(1280, 720), 25..=75),
        b"dv/edid" => RANGE.edid_blocks(2),
        _ => RANGE,
    };
    let ports = match case() {
        b"dv/two-ports" => wrong.dv_inputs(&[(0, range), (1, range)]),
        b"dv/same-port" => wrong.dv_inputs(&[(0, range), (0, range)]),
        b"dv/no-port" => wrong.dv_inputs(&[]),
        b"dv/direction" => wrong.dv_outputs(&[(0, range)]),
        b"dv/other-node" => node()?.dv_inputs(&[(0, range)]),
        _ => wrong.dv_inputs(&[(0, range)]),
    }?;
    match case() {
        b"dv/no-trait" => return registration.add_capture(wrong, Plain),
        b"dv/report" => ports.report_signal(1, Signal::Idle)?,
        _ => {}
    }
    registration.add_capture(wrong, Receiver(ports))
}
