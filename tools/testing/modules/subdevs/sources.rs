// SPDX-License-Identifier: GPL-2.0

//! The sub-devices that have only a source pad.

use crate::Trace;
use kernel::prelude::*;
use v4l2::{
    control::{
        Change,
        Control,
        Id,
        Spec,
        StreamControls, //
    },
    dv::{
        DvTimings,
        Ports,
        Range,
        Signal,
        Timings, //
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
        PadFormat,
        PadStream,
        Rectangles,
        Setting,
        State,
        Subdev, //
    },
    Field,
    LogStatus,
    Rect,
    Standard,
    Standards,
    StatusLog, //
};

const SMALL: Size = Size::new(320, 240);
const LARGE: Size = Size::new(640, 480);
const RATES: &[Interval] = &[Interval::from_fps(30), Interval::from_fps(15)];

/// Refuses its large mode while its gain is 13, and cannot start while that is 14.
struct Camera {
    name: &'static CStr,
    gain: Control<i32>,
    hflip: Control<bool>,
    table: [PadFormat; 3],
}

impl Camera {
    fn add(registration: &Registration, name: &'static CStr) -> Result {
        let mut node = Node::new(name)?;
        let camera = Self {
            name,
            gain: node.controls().add(Spec::integer(Id::GAIN, 0..=20, 1))?,
            hflip: node
                .controls()
                .add(Spec::boolean(Id::HFLIP, false).locked_while_streaming())?,
            table: Self::table(false),
        };
        registration.add_subdev(node, camera)
    }

    fn table(hflip: bool) -> [PadFormat; 3] {
        let bayer = code::flipped(code::SRGGB8_1X8, hflip, false);
        let timed = match *crate::parameters::timed {
            true => {
                Intervals::BySize(|size| Intervals::Discrete(&RATES[usize::from(size == LARGE)..]))
            }
            false => Intervals::None,
        };
        [
            PadFormat::new(code::Y8_1X8, Sizes::Fixed(SMALL)).intervals(timed),
            PadFormat::new(bayer, Sizes::Fixed(SMALL)).intervals(timed),
            PadFormat::new(code::Y8_1X8, Sizes::Fixed(LARGE)).intervals(timed),
        ]
    }
}

impl StreamControls for Camera {
    type Stream = Trace;

    fn update_stream(&mut self, stream: &mut Trace, change: &Change<'_>) -> Result {
        if let Some(gain) = change.get(&self.gain) {
            pr_info!("trace: {} has gain {gain}\n", stream.0);
        }
        Ok(())
    }
}

impl LogStatus for Camera {
    fn log_status(&mut self, log: &StatusLog<'_>) {
        log.line(fmt!("all is well"));
    }
}

impl Subdev for Camera {
    type Stream = Trace;

    const FUNCTION: Function = Function::Sensor;
    const EXTENSIONS: Extensions<Self> = extensions!();

    fn pads(&self) -> &[Pad] {
        &[Pad::Source]
    }

    fn formats(&mut self, _: u32) -> &[PadFormat] {
        self.table = Self::table(self.hflip.get());
        match *crate::parameters::mistake {
            1 => &[],
            _ => &self.table,
        }
    }

    fn rectangles(&self, _: u32) -> Option<Rectangles> {
        let active = Rect {
            left: 8,
            top: 4,
            size: LARGE,
        };
        Some(Rectangles::of_sensor(Size::new(656, 488), active))
    }

    fn changed(&mut self, state: &mut State, at: PadStream, setting: Setting) -> Result {
        let size = state.format(at)?.size;
        if setting == Setting::Format {
            let (left, top) = ((656 - size.width) / 2, (488 - size.height) / 2);
            state.set_crop(at, Rect { left, top, size })?;
        }
        match state.is_active() && size == LARGE && self.gain.get() == 13 {
            true => Err(EIO),
            false => Ok(()),
        }
    }

    fn refresh(&mut self, state: &mut State) {
        if let Some(mut format) = state
            .format(0)
            .ok()
            .filter(|format| format.code != code::Y8_1X8)
        {
            format.code = code::flipped(code::SRGGB8_1X8, self.hflip.get(), false);
            let _ = state.set_format(0, format);
        }
    }

    fn bus(&mut self, _: u32) -> Option<Bus> {
        let mut bus = Bus::new(BusKind::Csi2, 4);
        (bus.flags, bus.link_frequency) = (Bus::NONCONTINUOUS_CLOCK, 300_000_000);
        Some(bus)
    }

    fn start(&mut self, _: &State, source: PadStream) -> Result<Trace> {
        match self.gain.get() {
            14 => Err(ETIMEDOUT),
            _ => Ok(Trace::new(self.name, source.stream)),
        }
    }
}

/// Sees 720p60, and loses that signal while it has no EDID.
struct Hdmi(Ports);

impl Hdmi {
    fn add(registration: &Registration) -> Result {
        const RANGE: Range = Range::new(LARGE, Size::new(1920, 1080), 25_000_000..=150_000_000)
            .interlaced()
            .edid_blocks(2);
        let mut node = Node::new(c"hdmi")?;
        let mut hdmi = Self(node.dv_inputs(&[(0, RANGE)])?);
        hdmi.set_edid(0, &[0])?;
        registration.add_subdev(node, hdmi)
    }
}

impl DvTimings for Hdmi {
    fn ports(&self) -> &Ports {
        &self.0
    }

    fn set_timings(&mut self, _: usize, _: &Timings) -> Result {
        Ok(())
    }

    fn set_edid(&mut self, pad: usize, edid: &[u8]) -> Result {
        let timings = Timings::from_vic(4).filter(|_| !edid.is_empty());
        self.0
            .report_signal(pad, timings.map_or(Signal::Idle, Signal::Stable))
    }
}

const ANY: Sizes = Sizes::Continuous {
    min: Size::new(16, 16),
    max: Size::new(1920, 1080),
};

impl Subdev for Hdmi {
    type Stream = Trace;

    const FUNCTION: Function = Function::DvDecoder;
    const EXTENSIONS: Extensions<Self> = extensions!();

    fn pads(&self) -> &[Pad] {
        &[Pad::Source]
    }

    fn formats(&mut self, _: u32) -> &[PadFormat] {
        const { &[PadFormat::new(code::Y8_1X8, ANY).fields(&[Field::None, Field::Alternate])] }
    }

    fn start(&mut self, _: &State, source: PadStream) -> Result<Trace> {
        Ok(Trace::new(c"hdmi", source.stream))
    }
}

/// Sees NTSC, and nothing while its brightness is zero.
struct Tv(Control<i32>);

impl Standards for Tv {
    fn select_standard(&mut self, _: Standard) -> Result {
        Ok(())
    }

    fn detect_standard(&mut self) -> Option<Standard> {
        (self.0.get() != 0).then_some(Standard::NTSC)
    }

    fn standards(&self, _: usize) -> Option<Standard> {
        Some(Standard::NTSC.union(Standard::PAL))
    }
}

impl Subdev for Tv {
    type Stream = Trace;

    const FUNCTION: Function = Function::AnalogueDecoder;
    const EXTENSIONS: Extensions<Self> = extensions!();

    fn pads(&self) -> &[Pad] {
        &[Pad::Source]
    }

    fn formats(&mut self, _: u32) -> &[PadFormat] {
        const { &[PadFormat::new(code::Y8_1X8, ANY)] }
    }

    fn start(&mut self, _: &State, source: PadStream) -> Result<Trace> {
        Ok(Trace::new(c"tv", source.stream))
    }
}

pub(crate) fn add(registration: &Registration) -> Result {
    let mut node = Node::new(c"tv")?;
    if *crate::parameters::mistake == 3 {
        node = node.min_buffers(3);
    }
    let tv = Tv(node
        .controls()
        .add(Spec::integer(Id::BRIGHTNESS, 0..=255, 128))?);
    registration.add_subdev(node, tv)?;
    for name in [c"camera", c"left", c"right"] {
        Camera::add(registration, name)?;
    }
    Hdmi::add(registration)
}
