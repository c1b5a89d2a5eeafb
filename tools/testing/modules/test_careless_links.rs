// SPDX-License-Identifier: GPL-2.0
// Needs: vmalloc subdev rust_platform

//! Safe and careless drivers for the test board: a bridge without sub-devices of its own, and a relay
//! that sits between that and the sensor.
//!
//! Both call their source from every place that they can, also after they have been dropped.

#![forbid(unsafe_code)]

use kernel::{
    device::Core,
    prelude::*,
    time::{
        delay::fsleep,
        Delta, //
    },
    workqueue, //
};
use platform::Match;
use v4l2::{
    bridge::{
        BusKind,
        Endpoint,
        Input, //
    },
    control::{
        Change,
        ControlHandler,
        Id,
        Spec, //
    },
    media::{
        Function,
        Pad,
        Topology, //
    },
    prelude::*,
    subdev::{
        code,
        AsyncSubdev,
        PadFormat,
        PadStream,
        Remote,
        State,
        Subdev, //
    }, //
};

v4l2::module_parameters! {
    forget: bool {
        default: false,
        description: "Whether the drivers forget what they have registered",
    },
}

const SIZES: Sizes = Sizes::Continuous {
    min: Size::new(16, 16),
    max: Size::new(4096, 4096),
};

/// Calls its source when it is dropped.
#[derive(Clone)]
struct Pest(Remote);

impl Pest {
    fn pester(&self) {
        if let Ok(format) = self.0.format(0) {
            let _ = self.0.link_frequency(10, 2);
            let _ = self.0.sizes(format.code, 0);
        }
        let _ = (self.0.bus(), self.0.packets(0), self.0.set_routes(&[]));
    }

    /// Goes on for a while on a workqueue.
    fn linger(&self) {
        let pest = self.clone();
        pr_info!("pest: begins\n");
        let _ = workqueue::system_long().try_spawn(GFP_KERNEL, move || {
            for _ in 0..20 {
                pest.pester();
                fsleep(Delta::from_millis(1));
            }
            drop(pest);
            pr_info!("pest: ends\n");
        });
    }
}

impl Drop for Pest {
    fn drop(&mut self) {
        self.pester();
    }
}

/// The driver of both devices.
struct Careless(Pest);

impl Careless {
    fn new(node: &mut Node, control: u16) -> Result<Self> {
        node.controls()
            .add(Spec::button(Id::custom(control, c"Pester")))?;
        Ok(Self(Pest(node.remote(0)?)))
    }
}

impl Drop for Careless {
    fn drop(&mut self) {
        self.0.linger();
    }
}

impl ControlHandler for Careless {
    fn set_control(&mut self, _: &Change<'_>) -> Result {
        self.0.pester();
        Ok(())
    }
}

impl Subdev for Careless {
    type Stream = Pest;

    const FUNCTION: Function = Function::Bridge;
    const EXTENSIONS: Extensions<Self> = extensions!();

    fn pads(&self) -> &[Pad] {
        &[Pad::Sink, Pad::Source]
    }

    fn formats(&mut self, pad: u32) -> &[PadFormat] {
        self.0.pester();
        match pad {
            0 => const { &[PadFormat::new(code::SRGGB10_1X10, SIZES)] },
            _ => &[],
        }
    }

    fn switch_link(&mut self, _: u32, _: bool) -> Result {
        self.0.pester();
        Ok(())
    }

    fn start(&mut self, _: &State, _: PadStream) -> Result<Pest> {
        self.0.pester();
        Ok(self.0.clone())
    }

    fn closed(&mut self) {
        self.0.pester();
    }
}

impl Capture for Careless {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = FrameClock;

    const EXTENSIONS: Extensions<Self> = extensions!();

    fn formats(&mut self) -> &[Format] {
        self.0.pester();
        const {
            &[
                Format::new(Fourcc::new(b"RG10"), SIZES).mbus_codes(&[code::SRGGB10_1X10]),
                Format::new(Fourcc::new(b"RGGB"), SIZES).mbus_codes(&[code::SRGGB8_1X8]),
            ]
        }
    }

    fn start(&mut self, config: &VideoConfig, queue: CaptureQueue) -> Result<FrameClock> {
        let (pest, source) = (self.0.clone(), &self.0 .0);
        let mut index = 0;
        while let Some(code) = source.code(index)? {
            if let Some(Sizes::Fixed(size)) = source.sizes(code, 0)? {
                pr_info!("pest: {code:#x} in {size}\n");
            }
            index += 1;
        }
        FrameClock::start(queue, config.interval(), move |queue| {
            pest.pester();
            if let Some(buffer) = queue.take_due() {
                buffer.done();
            }
            Ok(())
        })
    }
}

struct Driver;

impl platform::Driver for Driver {
    /// Whether it is the relay.
    type Info = bool;
    type Data = Option<(Option<AsyncSubdev>, Option<Registration>)>;

    const MATCHES: &[(Match, bool)] = &[
        (Match::Id(c"test-relay"), true),
        (Match::Id(c"careless-bridge"), false),
    ];

    fn probe(device: &platform::Device<Core<'_>>, &is_relay: &bool) -> Result<Self::Data> {
        let device = device.as_ref();
        let endpoint = Endpoint::new(device, 0, BusKind::Csi2)?;
        let name = if is_relay { c"relay" } else { c"careless" };
        let inputs = [Input::new(&endpoint, (name, 0))];
        let mut node = Node::new(name)?;
        let driver = Careless::new(&mut node, 0xe000 + u16::from(is_relay))?;
        driver.0.linger();

        let data = if is_relay {
            let relay = AsyncSubdev::with_inputs(device, this_module!(), node, driver, &inputs)?;
            (Some(relay), None)
        } else {
            let registration = Registration::new(device, this_module!())?;
            registration.add_capture(node.inherit_controls(), driver)?;
            registration.add_bridge(&Topology::new(c"Careless bridge", &[], &[]), &inputs)?;
            (None, Some(registration))
        };
        if *parameters::forget {
            core::mem::forget(data);
            return Ok(None);
        }
        Ok(Some(data))
    }
}

platform::module_driver! {
    type: Driver,
    name: "test_careless_links",
    authors: ["rust-v4l2 contributors"],
    description: "A careless bridge, and a careless chip before it",
    license: "GPL",
}
