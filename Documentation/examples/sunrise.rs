// SPDX-License-Identifier: GPL-2.0

//! A camera that sees a sunrise.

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

const SIZE: Size = Size::new(320, 256);
const RATE: Intervals = Intervals::Fixed(Interval::from_fps(25));
const FORMATS: &[Format] = &[Format::new(Fourcc::RGB24, Sizes::Fixed(SIZE)).intervals(RATE)];

struct Camera {
    brightness: Control<i32>,
}

impl Capture for Camera {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = FrameClock;

    fn formats(&mut self) -> &[Format] {
        FORMATS
    }

    fn start(&mut self, config: &VideoConfig, queue: CaptureQueue) -> Result<FrameClock> {
        let format = *config.format();
        let brightness = self.brightness.clone();
        let mut row = KVec::from_elem([0; 3], SIZE.width as usize, GFP_KERNEL)?;

        FrameClock::start(queue, config.interval(), move |queue| {
            let Some(buffer) = queue.take_due() else {
                return Ok(());
            };
            let image = buffer.image(&format)?;
            let green = u8::try_from(brightness.get())?;
            for y in 0..=u8::MAX {
                row.fill([y, green, u8::MAX - y]);
                image.row(0, y.into())?.write(0, row.as_flattened())?;
            }
            buffer.done();
            Ok(())
        })
    }
}

fn probe(device: &Device<Bound>) -> Result<Registration> {
    let mut node = Node::new(c"sunrise")?;
    let brightness = Spec::integer(Id::BRIGHTNESS, 0..=255, 64);
    let brightness = node.controls().add(brightness)?;

    let registration = Registration::new(device, this_module!())?;
    registration.add_capture(node, Camera { brightness })?;
    Ok(registration)
}

v4l2::module_virtual_driver! {
    device: c"sunrise",
    probe: probe,
    name: "sunrise",
    description: "V4L2 capture driver",
    license: "GPL",
}
