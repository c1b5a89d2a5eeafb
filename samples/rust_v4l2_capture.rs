// SPDX-License-Identifier: GPL-2.0

//! A camera that sees moving colour bars.

#![forbid(unsafe_code)]

use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*, //
};
use v4l2::prelude::*;

const SIZES: &[Size] = &[
    Size::new(320, 240),
    Size::new(640, 480),
    Size::new(1280, 720),
];
const RATES: &[Interval] = &[
    Interval::from_fps(30),
    Interval::from_fps(60),
    Interval::from_fps(15),
];
const FORMATS: &[Format] =
    &[Format::new(Fourcc::RGB24, Sizes::Discrete(SIZES)).intervals(Intervals::Discrete(RATES))];

/// White, yellow, cyan, green, magenta, red, blue and black, as `0xRRGGBB`.
const BARS: [u32; 8] = [
    0xffffff, 0xffff00, 0x00ffff, 0x00ff00, 0xff00ff, 0xff0000, 0x0000ff, 0x000000,
];

struct Camera;

impl Capture for Camera {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = FrameClock;

    const EXTENSIONS: Extensions<Self> = extensions!();

    fn formats(&mut self) -> &[Format] {
        FORMATS
    }

    fn start(&mut self, config: &VideoConfig, queue: CaptureQueue) -> Result<FrameClock> {
        let format = *config.format();
        let width = format.size().width as usize;

        // The bars twice over, so that any shift of them is one slice.
        let mut bars = KVVec::from_elem(0, 2 * width * 3, GFP_KERNEL)?;
        for (x, pixel) in bars.chunks_exact_mut(3).enumerate() {
            pixel.copy_from_slice(&BARS[x % width * 8 / width].to_be_bytes()[1..]);
        }

        FrameClock::start(queue, config.interval(), move |queue| {
            let Some(buffer) = queue.take_due() else {
                return Ok(());
            };
            let shift = queue.sequence() as usize * 4 % width.max(1);
            let image = buffer.image(&format)?;
            for y in 0..format.size().height {
                image.row(0, y)?.write(0, &bars[shift * 3..][..width * 3])?;
            }
            buffer.done();
            Ok(())
        })
    }
}

fn probe(device: &Device<Bound>) -> Result<Registration> {
    let registration = Registration::new(device, this_module!())?;
    registration.add_capture(Node::new(c"rust-capture")?, Camera)?;
    Ok(registration)
}

v4l2::module_virtual_driver! {
    device: c"rust-capture",
    probe: probe,
    name: "rust_v4l2_capture",
    authors: ["rust-v4l2 contributors"],
    description: "Rust V4L2 capture sample",
    license: "GPL",
}
