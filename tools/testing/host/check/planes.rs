// SPDX-License-Identifier: GPL-2.0

//! A camera for the tests of `make check`, with parameters, padded planes and a media device.
//!
//! Its picture has the colour that the parameters give in its bottom right quarter, and is black
//! elsewhere.

#![forbid(unsafe_code)]

use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*, //
};
use v4l2::{
    media::Topology,
    parameter::{
        List,
        Text, //
    },
    prelude::*,
    Colorimetry,
    Colorspace, //
};

v4l2::module_parameters! {
    label: Text<32> {
        default: Text::new(c"planes"),
        description: "The name of the node",
    },
    y_cb_cr: List<u8, 3> {
        default: List::new(&[16, 128, 128]),
        description: "The colour",
    },
}

const FORMAT: Format = Format::new(Fourcc::YUV420M, Sizes::Fixed(Size::new(40, 16)))
    .colorimetry(Colorimetry::new(Colorspace::Rec709))
    .multi_planar()
    .stride(64, 64);

struct Camera;

impl Capture for Camera {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = FrameClock;

    fn formats(&mut self) -> &[Format] {
        &[FORMAT]
    }

    fn start(&mut self, config: &VideoConfig, queue: CaptureQueue) -> Result<FrameClock> {
        let format = *config.format();
        FrameClock::start(queue, config.interval(), move |queue| {
            let Some(buffer) = queue.take_due() else {
                return Ok(());
            };
            let image = buffer.image(&format)?;
            let colours = parameters::y_cb_cr.iter().zip([16, 128, 128]);
            for (index, (&colour, black)) in colours.enumerate() {
                buffer.plane(index)?.fill(black)?;
                let rows = format.components()[index].rows;
                for y in rows / 2..rows {
                    let row = image.row(index, y)?;
                    row.part(row.len() / 2, row.len() / 2)?.fill(colour)?;
                }
            }
            buffer.done();
            Ok(())
        })
    }
}

fn probe(device: &Device<Bound>) -> Result<Registration> {
    let registration = Registration::new(device, this_module!())?;
    registration.add_capture(Node::new(&parameters::label)?.multi_planar(true), Camera)?;
    registration.add_media_device(&const { Topology::new(c"Planes", &[], &[]) })?;
    Ok(registration)
}

v4l2::module_virtual_driver! {
    device: c"planes",
    probe: probe,
    name: "planes",
    description: "A camera with three memory planes",
    license: "GPL",
}
