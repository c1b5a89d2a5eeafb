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
        Mode,
        Polarities,
        Ports,
        Range,
        Signal,
        Timings, //
    },
    prelude::*, //
};

/// Stands for the registers of a receiver, whose source sends 720p50 with a slightly slow clock.
struct Chip {
    /// The lines in a frame that it has been told to expect.
    lines: u32,
}

impl Chip {
    fn has_5v(&self) -> bool {
        true
    }

    fn measure(&self) -> Option<Mode> {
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
.tolerance(100_000)
.initial(c"CEA_1280X720P50");

struct Receiver {
    chip: Chip,
    ports: Ports,
}

fn probe(device: &Device<Bound>) -> Result<Registration> {
    let mut node = Node::new(c"test-hdmi")?;
    let receiver = Receiver {
        chip: Chip { lines: 0 },
        ports: node.dv_inputs(&[(0, RANGE)])?,
    };
    report(&receiver.chip, &receiver.ports)?;

    let registration = Registration::new(device, &THIS_MODULE)?;
    registration.add_capture(node, receiver)?;
    Ok(registration)
}

// [report]
fn report(chip: &Chip, ports: &Ports) -> Result {
    let signal = match chip.measure().and_then(Timings::new) {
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
struct TestHdmiReceiver {
    _device: VirtualDevice,
}

impl kernel::Module for TestHdmiReceiver {
    fn init(module: &'static ThisModule) -> Result<Self> {
        let _device = VirtualDevice::new(module, c"test-hdmi", probe)?;
        Ok(Self { _device })
    }
}

module! {
    type: TestHdmiReceiver,
    name: "test_hdmi_receiver",
    authors: ["rust-v4l2 contributors"],
    description: "The HDMI receiver of the rust-v4l2 manual",
    license: "GPL",
}
