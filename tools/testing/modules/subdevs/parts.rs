// SPDX-License-Identifier: GPL-2.0

//! The sub-devices that have a sink pad, or no pad.

use crate::Trace;
use kernel::prelude::*;
use v4l2::{
    control::{
        Control,
        Id,
        Spec, //
    },
    media::{
        Function,
        Pad, //
    },
    prelude::*,
    subdev::{
        code,
        Bus,
        BusKind,
        Packets,
        PadFormat,
        PadStream,
        Rectangles,
        Remote,
        Route,
        State,
        Subdev, //
    },
    Field, //
};

const ANY: Sizes = Sizes::Continuous {
    min: Size::new(16, 16),
    max: Size::new(1920, 1080),
};
const GREY: &[PadFormat] = &[PadFormat::new(code::Y8_1X8, ANY)
    .default_size(Size::new(320, 240))
    .fields(&[Field::None, Field::Alternate])];

/// Crops, scales and converts. Its links stay as they are while its switch is on.
struct Scaler {
    source: Remote,
    is_locked: Control<bool>,
}

impl Scaler {
    /// Logs what its source says.
    fn ask(&self) -> Result {
        let source = &self.source;
        match source.query_timings() {
            Ok(timings) => pr_info!("trace: sees {}\n", timings.mode().size),
            Err(ENOTTY) => {
                let (bus, rate) = (source.bus()?, source.interval(0)?.denominator());
                let (hertz, data_type) = (
                    source.link_frequency(8, bus.width)?,
                    source.packets(0)?.data_type,
                );
                pr_info!(
                    "trace: {} lanes, flags {}, {hertz} Hz, type {data_type:#x}, {rate} fps\n",
                    bus.width,
                    bus.flags
                );
            }
            Err(error) => return Err(error),
        }
        Ok(())
    }
}

impl Subdev for Scaler {
    type Stream = Trace;

    const FUNCTION: Function = Function::Scaler;

    fn pads(&self) -> &[Pad] {
        &[Pad::Sink, Pad::Source]
    }

    fn formats(&mut self, pad: u32) -> &[PadFormat] {
        match pad {
            0 => GREY,
            _ => {
                const {
                    &[
                        PadFormat::converted(code::Y8_1X8),
                        PadFormat::converted(code::RGB888_1X24),
                    ]
                }
            }
        }
    }

    fn rectangles(&self, pad: u32) -> Option<Rectangles> {
        let min = Size::new(16, 16);
        (pad == 0).then_some(Rectangles::cropping(min, Size::new(2, 2)).scaling(min))
    }

    fn switch_link(&mut self, _: u32, _: bool) -> Result {
        match self.is_locked.get() {
            true => Err(EPERM),
            false => Ok(()),
        }
    }

    fn start(&mut self, _: &State, source: PadStream) -> Result<Trace> {
        self.ask()?;
        Ok(Trace::new(c"scaler", source.stream))
    }
}

/// Puts two cameras on two channels of one bus.
struct Router;

impl Subdev for Router {
    type Stream = Trace;

    const FUNCTION: Function = Function::Mux;

    fn pads(&self) -> &[Pad] {
        &[Pad::Sink, Pad::Sink, Pad::Source]
    }

    fn formats(&mut self, pad: u32) -> &[PadFormat] {
        match pad {
            2 => &[],
            _ => GREY,
        }
    }

    fn routes(&self) -> &[Route] {
        match *crate::parameters::mistake {
            2 => const { &[Route::new((2, 0), (0, 0))] },
            _ => const { &[Route::new((0, 0), (2, 0)), Route::new((1, 0), (2, 1))] },
        }
    }

    fn allows_routes(&mut self, routes: &[Route]) -> bool {
        routes.len() == 2
    }

    fn bus(&mut self, pad: u32) -> Option<Bus> {
        (pad == 2).then_some(Bus::new(BusKind::Csi2, 2))
    }

    fn label(&mut self, state: &State, source: PadStream, packets: &mut Packets) {
        let route = state.routes().find(|route| route.source == source);
        packets.channel = route.map_or(0, |route| route.sink.pad as u8);
    }

    fn start(&mut self, _: &State, source: PadStream) -> Result<Trace> {
        Ok(Trace::new(c"router", source.stream))
    }
}

struct Display;

impl Subdev for Display {
    type Stream = ();

    const FUNCTION: Function = Function::Converter;

    fn pads(&self) -> &[Pad] {
        &[Pad::Sink]
    }

    fn formats(&mut self, _: u32) -> &[PadFormat] {
        GREY
    }

    fn start(&mut self, _: &State, _: PadStream) -> Result {
        Err(EINVAL)
    }
}

/// Has power while its node is open.
struct Lens(Option<Trace>);

impl Subdev for Lens {
    type Stream = ();

    const FUNCTION: Function = Function::Lens;

    fn pads(&self) -> &[Pad] {
        &[]
    }

    fn start(&mut self, _: &State, _: PadStream) -> Result {
        Err(EINVAL)
    }

    fn opened(&mut self) -> Result {
        self.0 = Some(Trace::new(c"lens", 0));
        Ok(())
    }

    fn closed(&mut self) {
        // It must not wait for the driver to be dropped.
        pr_info!("trace: closed\n");
        self.0 = None;
    }
}

pub(crate) fn add(registration: &Registration) -> Result {
    let mut node = Node::new(c"scaler")?;
    let scaler = Scaler {
        source: node.remote(0)?,
        is_locked: node
            .controls()
            .add(Spec::boolean(Id::custom(0xe000, c"Locked"), false))?,
    };
    registration.add_subdev(node, scaler)?;
    registration.add_subdev(Node::new(c"router")?, Router)?;
    registration.add_subdev(Node::new(c"display")?, Display)?;

    let mut node = Node::new(c"lens")?;
    node.controls()
        .add(Spec::integer(Id::FOCUS_ABSOLUTE, 0..=1023, 0))?;
    registration.add_subdev(node, Lens(None))
}
