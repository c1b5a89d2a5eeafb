// SPDX-License-Identifier: GPL-2.0

//! `testcard-meta-cap` and `testcard-meta-out`: metadata.
//!
//! With no output in the same format, each line begins with the sequence number and its own index,
//! as a byte each. A block counts as one line.

use crate::wire::{
    pace,
    Carrier,
    Signal,
    Wire, //
};
use kernel::{
    prelude::*,
    sync::Arc, //
};
use v4l2::{
    meta::{
        LinePacking,
        Meta,
        MetaConfig,
        MetaFormat, //
    },
    prelude::*, //
};

const INTERVAL: Interval = Interval::from_fps(30);
const SIZES: Sizes = Sizes::Continuous {
    min: Size::new(16, 1),
    max: Size::new(512, 8),
};

/// `MEDIA_BUS_FMT_META_8` and `MEDIA_BUS_FMT_META_10`.
const BUS_8: u32 = 0x8001;
const BUS_10: u32 = 0x8002;

const FORMATS: &[MetaFormat] = &[
    MetaFormat::new(Fourcc::new(b"RTCM"), 256).description("Test card metadata"),
    MetaFormat::lines(LinePacking::Plain, SIZES).mbus_codes(&[BUS_8]),
    MetaFormat::lines(LinePacking::Csi10, SIZES)
        .stride_align(16)
        .mbus_codes(&[BUS_10]),
];

/// What both ends of the wire must agree on.
type Shape = (Fourcc, Option<Size>);

fn shape(config: &MetaConfig) -> Shape {
    (config.fourcc(), config.size())
}

struct Receiver(Arc<Wire<Shape>>);

impl Capture for Receiver {
    type Kind = Meta;
    type Allocator = Vmalloc;
    type Stream = FrameClock;

    fn formats(&mut self) -> &[MetaFormat] {
        FORMATS
    }

    fn start(&mut self, &config: &MetaConfig, queue: CaptureQueue) -> Result<FrameClock> {
        let wire = self.0.clone();
        wire.flush();
        pace(queue, INTERVAL, move |buffer| {
            let plane = buffer.plane(0)?;
            plane.fill(0)?;
            wire.receive(shape(&config), |signal| match signal {
                Signal::Absent => {
                    (0..config.size().map_or(1, |size| size.height)).try_for_each(|y| {
                        plane.write(
                            y as usize * config.stride(),
                            &[queue.sequence() as u8, y as u8],
                        )
                    })
                }
                Signal::Silent => Ok(()),
                Signal::Frame(frame) => plane.write(0, frame),
            })
        })
    }
}

struct Transmitter(Arc<Wire<Shape>>);

impl Output for Transmitter {
    type Kind = Meta;
    type Allocator = Vmalloc;
    type Stream = (FrameClock, Carrier<Shape>);

    fn formats(&mut self) -> &[MetaFormat] {
        FORMATS
    }

    fn start(&mut self, config: &MetaConfig, queue: OutputQueue) -> Result<Self::Stream> {
        let wire = self.0.clone();
        let carrier = Wire::connect(&wire, shape(config), config.buffer_size())?;
        let clock = pace(queue, INTERVAL, move |buffer| wire.send_buffer(buffer, 0))?;
        Ok((clock, carrier))
    }
}

pub(crate) fn register(registration: &Registration) -> Result {
    let wire = Wire::new()?;
    registration.add_output(Node::new(c"testcard-meta-out")?, Transmitter(wire.clone()))?;
    let node = Node::new(c"testcard-meta-cap")?;
    #[cfg(CONFIG_MEDIA_CONTROLLER)]
    let node = node.media_controlled();
    registration.add_capture(node, Receiver(wire))
}
