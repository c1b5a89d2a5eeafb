// SPDX-License-Identifier: GPL-2.0

//! The HDMI receiver of the manual, on a chip that is only make-believe.

#![forbid(unsafe_code)]

use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*, //
};
use v4l2::{
    dv::{
        Blanking,
        DvTimings,
        Measurement,
        Mode,
        Polarities,
        Ports,
        Range,
        Signal,
        Standards,
        Timings, //
    },
    prelude::*, //
};

/// Stands for the registers of a receiver, whose source sends 720p50 with a slightly slow clock.
#[derive(Default)]
struct Chip {
    /// The lines in a frame that it has been told to expect.
    lines: u32,
    inverts_vsync: bool,
}

impl Chip {
    fn has_5v(&self) -> bool {
        true
    }

    /// With the `analogue` parameter the source sends 1024x768, of which only this is known.
    fn sync_pulses(&self) -> Measurement {
        let mut sync = Measurement::new(795, 47_700, 3, Polarities::VSYNC_POSITIVE);
        sync.aspect = (4, 3);
        sync
    }

    fn measure(&self) -> Option<Mode> {
        if v4l2::compat::parameter(&module_parameters::analogue) != 0 {
            return None;
        }
        let (horizontal, vertical) = (Blanking::new(440, 40, 220), Blanking::new(5, 5, 20));
        let mut mode = Mode::new(Size::new(1280, 720), 74_231_000, horizontal, vertical);
        mode.polarities = Polarities::HSYNC_POSITIVE.union(Polarities::VSYNC_POSITIVE);
        Some(mode)
    }
}

// [range]
const RANGE: Range = Range::new(
    Size::new(640, 480),
    Size::new(1920, 1200),
    25_000_000..=165_000_000,
)
.standards(Standards::CEA861.union(Standards::GTF))
.tolerance(100_000)
.initial(c"CEA_1280X720P50");

struct Receiver {
    chip: Chip,
    ports: Ports,
}

fn probe(device: &Device<Bound>) -> Result<Registration> {
    let mut node = Node::new(c"test-hdmi")?;
    let receiver = Receiver {
        chip: Chip::default(),
        ports: node.dv_inputs(&[(0, RANGE)])?,
    };
    report(&receiver.chip, &receiver.ports)?;

    let registration = Registration::new(device, this_module!())?;
    registration.add_capture(node, receiver)?;
    Ok(registration)
}

// [report]
fn report(chip: &Chip, ports: &Ports) -> Result {
    let measured = chip.measure().and_then(Timings::new);
    let signal = match measured.or_else(|| RANGE.detect(&chip.sync_pulses())) {
        _ if !chip.has_5v() => Signal::Unplugged,
        Some(timings) => Signal::Stable(timings),
        None => Signal::Unstable,
    };
    ports.report_signal(0, signal)
}

// [program]
impl DvTimings for Receiver {
    fn ports(&self) -> &Ports {
        &self.ports
    }

    fn set_timings(&mut self, _input: usize, timings: &Timings) -> Result {
        let polarities = timings.mode().polarities;
        self.chip.inverts_vsync = !polarities.contains(Polarities::VSYNC_POSITIVE);
        self.chip.lines = timings.total_size().height;
        Ok(())
    }
}

// [capture]
impl Capture for Receiver {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = FrameClock;

    const EXTENSIONS: Extensions<Self> = Extensions::NONE.dv_timings();

    fn formats(&mut self) -> &[Format] {
        const LARGEST: Sizes = Sizes::Fixed(Size::new(1920, 1200));
        const { &[Format::new(Fourcc::UYVY, LARGEST)] }
    }

    fn start(&mut self, config: &VideoConfig, queue: CaptureQueue) -> Result<FrameClock> {
        let ports = self.ports.clone();
        FrameClock::start(queue, config.interval(), move |queue| {
            if !ports.is_receiving(0)? {
                queue.skip(1);
            } else if let Some(buffer) = queue.take_due() {
                buffer.plane(0)?.fill(0x80)?;
                buffer.done();
            }
            Ok(())
        })
    }
}

// [end]
v4l2::module_virtual_driver! {
    device: c"test-hdmi",
    probe: probe,
    name: "test_hdmi_receiver",
    authors: ["rust-v4l2 contributors"],
    description: "The HDMI receiver of the rust-v4l2 manual",
    license: "GPL",
    params: {
        analogue: u8 {
            default: 0,
            description: "1 for a signal of which the chip measures only the sync pulses",
        },
    },
}
