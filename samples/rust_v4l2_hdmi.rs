// SPDX-License-Identifier: GPL-2.0

//! An HDMI receiver that can crop and cannot scale. Its source sends 720p60 with slanted stripes.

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
        DvTimings,
        Ports,
        Range,
        Signal,
        Timings, //
    },
    prelude::*,
    Field,
    Selection,
    SelectionLimits, //
};

const RANGE: Range = Range::new(
    Size::new(640, 480),
    Size::new(1920, 1200),
    25_000_000..=165_000_000,
)
.interlaced()
.initial(c"CEA_1280X720P60");

const fn up_to(width: u32, height: u32) -> Sizes {
    Sizes::Continuous {
        min: Size::new(640, 480),
        max: Size::new(width, height),
    }
}

// The bus is too slow for RGB above 720p, and for anything above 1080 lines.
const FORMATS: &[Format] = &[
    Format::new(Fourcc::RGB24, up_to(1280, 720)),
    Format::new(Fourcc::UYVY, up_to(1920, 1080)).fields(&[Field::None, Field::Interlaced]),
];

struct Receiver {
    ports: Ports,
}

impl DvTimings for Receiver {
    fn ports(&self) -> &Ports {
        &self.ports
    }

    fn set_timings(&mut self, _input: usize, _timings: &Timings) -> Result {
        // Program the chip here.
        Ok(())
    }
}

impl Selection for Receiver {
    fn selection_limits(&self) -> Option<SelectionLimits> {
        let limits = SelectionLimits::new(Size::new(64, 32), Size::new(1, 1));
        Some(limits.crop().without_scaling())
    }
}

impl Capture for Receiver {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = FrameClock;

    const EXTENSIONS: Extensions<Self> = extensions!();

    fn formats(&mut self) -> &[Format] {
        FORMATS
    }

    fn start(&mut self, config: &VideoConfig, queue: CaptureQueue) -> Result<FrameClock> {
        let (ports, format, crop) = (self.ports.clone(), *config.format(), config.crop());
        let (stripes, pixel_bytes) = stripes(format.fourcc(), config.signal_size())?;

        FrameClock::start(queue, config.interval(), move |queue| {
            if !ports.is_receiving(0)? {
                // The buffers wait until the signal is back.
                queue.skip(1);
            } else if let Some(buffer) = queue.take_due() {
                let image = buffer.image(&format)?;
                for y in 0..crop.size.height {
                    let start = (crop.left + 4 * (crop.top + y)) as usize * pixel_bytes;
                    let length = crop.size.width as usize * pixel_bytes;
                    image.row(0, y)?.write(0, &stripes[start..][..length])?;
                }
                buffer.done();
            }
            Ok(())
        })
    }
}

/// Makes the row in which pixel `x + 4 * y` is that at (x, y) of the signal, and the length of a pixel.
fn stripes(fourcc: Fourcc, signal: Size) -> Result<(KVVec<u8>, usize)> {
    let pixel_bytes = if fourcc == Fourcc::RGB24 { 3 } else { 2 };
    let mut row = KVVec::new();
    for index in 0..signal.width + 4 * signal.height {
        let pixel = [128, index as u8, (index / 256 * 16) as u8];
        row.extend_from_slice(&pixel[..pixel_bytes], GFP_KERNEL)?;
    }
    Ok((row, pixel_bytes))
}

fn probe(device: &Device<Bound>) -> Result<Registration> {
    let mut node = Node::new(c"rust-hdmi")?;
    let ports = node.dv_inputs(&[(0, RANGE)])?;

    // A real driver reports what the chip has measured, here and whenever that changes.
    let measured = Timings::from_vic(4).ok_or(EINVAL)?;
    ports.report_signal(0, Signal::Stable(measured))?;

    let registration = Registration::new(device, this_module!())?;
    registration.add_capture(node, Receiver { ports })?;
    Ok(registration)
}

v4l2::module_virtual_driver! {
    device: c"rust-hdmi",
    probe: probe,
    name: "rust_v4l2_hdmi",
    authors: ["rust-v4l2 contributors"],
    description: "Rust V4L2 HDMI receiver sample",
    license: "GPL",
}
