// SPDX-License-Identifier: GPL-2.0

//! A bridge for a raw camera sensor: a CSI-2 receiver, and a capture node behind a switchable link.
//!
//! It has no hardware to take pictures from, so it fills each buffer with grey.

#![forbid(unsafe_code)]

use kernel::{
    device::Core,
    prelude::*, //
};
use platform::Match;
use v4l2::{
    bridge::{
        BusKind,
        Endpoint,
        Input, //
    },
    media::{
        Function,
        Link,
        Pad,
        Topology, //
    },
    prelude::*,
    subdev::{
        code,
        PadFormat,
        PadStream,
        Remote,
        State,
        Subdev, //
    },
    Colorimetry,
    Colorspace, //
};

const SIZES: Sizes = Sizes::Stepwise {
    min: Size::new(16, 16),
    max: Size::new(4096, 4096),
    step: Size::new(2, 2),
};
const RAW: Colorimetry = Colorimetry::new(Colorspace::Raw);

/// Makes the tables of the receiver and of the node, from each bus code and its pixel format.
macro_rules! tables {
    ($($code:ident => $fourcc:literal,)+) => {
        const CODES: &[PadFormat] = &[$(PadFormat::new(code::$code, SIZES).colorimetry(RAW)),+];
        const FORMATS: &[Format] = &[$(
            Format::new(Fourcc::new($fourcc), SIZES).colorimetry(RAW).mbus_codes(&[code::$code])
        ),+];
    };
}

tables! {
    SRGGB10_1X10 => b"RG10",
    SGRBG10_1X10 => b"BA10",
    SGBRG10_1X10 => b"GB10",
    SBGGR10_1X10 => b"BG10",
    SRGGB8_1X8 => b"RGGB",
    SGRBG8_1X8 => b"GRBG",
    SGBRG8_1X8 => b"GBRG",
    SBGGR8_1X8 => b"BA81",
}

struct Receiver {
    sensor: Remote,
    lanes: u8,
}

impl Subdev for Receiver {
    type Stream = ();

    const FUNCTION: Function = Function::Bridge;
    const EXTENSIONS: Extensions<Self> = extensions!();

    fn pads(&self) -> &[Pad] {
        &[Pad::Sink, Pad::Source]
    }

    fn formats(&mut self, pad: u32) -> &[PadFormat] {
        match pad {
            0 => CODES,
            // The source pad has what the sink pad has.
            _ => &[],
        }
    }

    fn start(&mut self, state: &State, _source: PadStream) -> Result {
        let bits = code::raw_bits(state.format(0)?.code).ok_or(EINVAL)?;
        let frequency = self.sensor.link_frequency(bits, self.lanes)?;
        // A real driver sets up its D-PHY here. The framework starts the sensor afterwards.
        pr_debug!("receiving on {} lanes at {frequency} Hz\n", self.lanes);
        Ok(())
    }
}

struct Dma;

impl Capture for Dma {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = FrameClock;

    const EXTENSIONS: Extensions<Self> = extensions!();

    fn formats(&mut self) -> &[Format] {
        FORMATS
    }

    fn start(&mut self, config: &VideoConfig, queue: CaptureQueue) -> Result<FrameClock> {
        FrameClock::start(queue, config.interval(), |queue| {
            if let Some(buffer) = queue.take_due() {
                buffer.plane(0)?.fill(0x02)?;
                buffer.done();
            }
            Ok(())
        })
    }
}

struct Bridge;

impl platform::Driver for Bridge {
    type Info = ();
    type Data = Registration;

    const MATCHES: &[(Match, ())] = &[(Match::Id(c"rust-bridge"), ())];

    fn probe(device: &platform::Device<Core<'_>>, _info: &()) -> Result<Registration> {
        let endpoint = Endpoint::new(device.as_ref(), 0, BusKind::Csi2)?;
        let registration = Registration::new(device.as_ref(), this_module!())?;

        let mut node = Node::new(c"receiver")?;
        let receiver = Receiver {
            sensor: node.remote(0)?,
            lanes: endpoint.bus().width,
        };
        registration.add_subdev(node, receiver)?;
        registration.add_capture(Node::new(c"rust-bridge")?.media_controlled(), Dma)?;

        let links = [Link::new((c"receiver", 1), (c"rust-bridge", 0)).switchable(true)];
        let inputs = [Input::new(&endpoint, (c"receiver", 0))];
        registration.add_bridge(&Topology::new(c"Sample bridge", &[], &links), &inputs)?;
        Ok(registration)
    }
}

platform::module_driver! {
    type: Bridge,
    name: "rust_v4l2_bridge",
    authors: ["rust-v4l2 contributors"],
    description: "Rust V4L2 bridge sample",
    license: "GPL",
}
