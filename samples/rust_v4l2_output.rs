// SPDX-License-Identifier: GPL-2.0

//! A display that takes one frame in each interval, and shows its checksum in a control.

#![forbid(unsafe_code)]

use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*, //
};
use v4l2::{
    control::{
        Control,
        Id,
        Spec, //
    },
    prelude::*, //
};

const SIZES: Sizes = Sizes::Continuous {
    min: Size::new(16, 16),
    max: Size::new(1920, 1080),
};
const RATES: Intervals = Intervals::Discrete(&[
    Interval::from_fps(30),
    Interval::from_fps(60),
    Interval::from_fps(15),
]);
const FORMATS: &[Format] = &[
    Format::new(Fourcc::RGB24, SIZES).intervals(RATES),
    Format::new(Fourcc::YUYV, SIZES).intervals(RATES),
];

/// The low 31 bits of the sum of the bytes of the last frame.
const CHECKSUM: Spec<i32> =
    Spec::integer(Id::custom(0xe000, c"Frame Checksum"), 0..=i32::MAX, 0).read_only();

struct Display {
    checksum: Control<i32>,
}

impl Output for Display {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = FrameClock;

    const EXTENSIONS: Extensions<Self> = extensions!();

    fn formats(&mut self) -> &[Format] {
        FORMATS
    }

    fn start(&mut self, config: &VideoConfig, queue: OutputQueue) -> Result<FrameClock> {
        let format = *config.format();
        let checksum = self.checksum.clone();
        let mut row = KVVec::from_elem(0, format.components()[0].row_bytes as usize, GFP_KERNEL)?;

        FrameClock::start(queue, config.interval(), move |queue| {
            // With no buffer, a display shows the last frame again.
            let Some(buffer) = queue.take_due() else {
                return Ok(());
            };
            let image = buffer.image(&format)?;
            let mut sum = 0i32;
            for y in 0..format.size().height {
                image.row(0, y)?.read(0, &mut row)?;
                sum = row
                    .iter()
                    .fold(sum, |sum, &byte| sum.wrapping_add(byte.into()));
            }
            checksum.set(sum & i32::MAX)?;
            buffer.done();
            Ok(())
        })
    }
}

fn probe(device: &Device<Bound>) -> Result<Registration> {
    let mut node = Node::new(c"rust-output")?;
    let checksum = node.controls().add(CHECKSUM)?;
    let registration = Registration::new(device, this_module!())?;
    registration.add_output(node, Display { checksum })?;
    Ok(registration)
}

v4l2::module_virtual_driver! {
    device: c"rust-output",
    probe: probe,
    name: "rust_v4l2_output",
    authors: ["rust-v4l2 contributors"],
    description: "Rust V4L2 output sample",
    license: "GPL",
}
