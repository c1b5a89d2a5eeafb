// SPDX-License-Identifier: GPL-2.0

//! `testcard-cap`.

use super::{
    faults::{
        Faults,
        Gaps, //
    },
    formats,
    hdmi::{
        self,
        Cable,
        Socket, //
    },
    picture::{
        Knobs,
        Painter, //
    },
    screen::{
        Screen,
        Viewer,
        Wire, //
    },
    sensor::Sensor,
    timecode, //
};
use kernel::{
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc, //
    }, //
};
use v4l2::{
    control::{
        Change,
        Control,
        ControlHandler,
        Id,
        Refresh,
        Spec,
        Trial, //
    },
    dv::{
        DvTimings,
        Ports,
        Timings, //
    },
    prelude::*,
    Connector,
    Connectors,
    Event,
    EventKind,
    Events,
    Selection,
    SelectionLimits, //
};

const INPUTS: &[Connector] = &[
    Connector::new(c"Webcam"),
    Connector::new(c"HDMI"),
    Connector::new(c"Camcorder"),
    Connector::new(c"Loop"),
    Connector::new(c"Microscope"),
];
const HDMI: usize = hdmi::CONNECTOR;
const CAMCORDER: usize = 2;
const LOOP: usize = 3;
const MICROSCOPE: usize = 4;

const FIRST_FRAME: Spec<i64> = Spec::integer64(
    Id::custom(0xe000, c"First Frame Number"),
    0..=u32::MAX as i64,
    0,
)
.locked_while_streaming();
const FILLED: Spec<i64> =
    Spec::integer64(Id::custom(0xe001, c"Buffers Filled"), 0..=i64::MAX, 0).volatile();

/// The larger parts are boxed, because the driver passes through the stack when its node is added.
struct Camera {
    input: usize,
    sensor: KBox<Sensor>,
    knobs: KBox<Knobs>,
    timecode: KBox<timecode::Settings>,
    first_frame: Control<i64>,
    filled: Control<i64>,
    /// The value of `filled`.
    count: Arc<Atomic<i64>>,
    faults: KBox<Faults>,
    gaps: KBox<Gaps>,
    socket: Socket,
    screen: Arc<Screen>,
    events: Events,
}

#[inline(never)]
pub(super) fn add(
    registration: &Registration,
    mut node: Node,
    cable: &Arc<Cable>,
    screen: &Arc<Screen>,
) -> Result {
    let camera = Camera::new(&mut node, cable, screen)?;
    registration.add_capture(node, camera)
}

/// Tells applications of the sensor behind an input.
fn identify(sensor: &Sensor, input: usize) -> Result {
    match input {
        HDMI | LOOP => sensor.identify(c"None", None),
        // PAL pixels are wider than they are high.
        CAMCORDER => sensor.identify(c"TC-576", Some(Size::new(6400, 6000))),
        MICROSCOPE => sensor.identify(c"TC-Micro", Some(Size::new(1400, 1400))),
        _ => sensor.identify(c"TC-Web", None),
    }
}

impl Camera {
    #[inline(never)]
    fn new(node: &mut Node, cable: &Arc<Cable>, screen: &Arc<Screen>) -> Result<Self> {
        let sensor = Sensor::new(node.controls())?;
        identify(&sensor, 0)?;
        Ok(Self {
            input: 0,
            knobs: KBox::new(Knobs::new(node, &sensor)?, GFP_KERNEL)?,
            sensor,
            timecode: KBox::new(timecode::Settings::new(node)?, GFP_KERNEL)?,
            first_frame: node.controls().add(FIRST_FRAME)?,
            filled: node.controls().add(FILLED)?,
            count: Arc::new(Atomic::new(0), GFP_KERNEL)?,
            faults: KBox::new(Faults::new(node.controls())?, GFP_KERNEL)?,
            gaps: KBox::new(Gaps::new(node.controls())?, GFP_KERNEL)?,
            socket: Socket::new(node, cable)?,
            screen: screen.clone(),
            events: node.events(&[EventKind::FrameSync]),
        })
    }
}

impl Capture for Camera {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = FrameClock;

    const EXTENSIONS: Extensions<Self> = extensions!();

    fn formats(&mut self) -> &[Format] {
        match self.input {
            HDMI => formats::HDMI,
            CAMCORDER => formats::CAMCORDER,
            LOOP => formats::LOOP,
            MICROSCOPE => formats::MICROSCOPE,
            _ => formats::WEBCAM,
        }
    }

    fn all_formats(&mut self) -> Option<&[Format]> {
        Some(formats::WEBCAM)
    }

    fn start(&mut self, config: &VideoConfig, queue: CaptureQueue) -> Result<FrameClock> {
        let mut feed = Feed {
            format: *config.format(),
            painter: Painter::new(&self.knobs, config)?,
            viewer: match self.input {
                HDMI => Some(Viewer::new(&self.screen, Wire::Hdmi, config)?),
                LOOP => Some(Viewer::new(&self.screen, Wire::Loop, config)?),
                _ => None,
            },
            cable: (self.input == HDMI).then(|| self.socket.cable.clone()),
            timecode: self.timecode.generator(),
            first_frame: self.first_frame.get().try_into()?,
            announced: None,
            count: self.count.clone(),
            faults: self.faults.for_stream(),
            gaps: self.gaps.clone(),
            events: self.events.clone(),
        };
        self.count.store(0, Relaxed);
        FrameClock::start(queue, config.interval(), move |queue| feed.tick(queue))
    }
}

/// Fills the buffers of one stream.
struct Feed {
    format: ImageFormat,
    painter: KBox<Painter>,
    viewer: Option<KBox<Viewer>>,
    /// The cable, on the HDMI input.
    cable: Option<Arc<Cable>>,
    timecode: Option<timecode::Generator>,
    first_frame: u32,
    /// The last frame that applications got an event for.
    announced: Option<u32>,
    count: Arc<Atomic<i64>>,
    faults: Faults,
    gaps: Gaps,
    events: Events,
}

impl Feed {
    fn tick(&mut self, queue: CaptureQueue) -> Result {
        let mut looped = true;
        if let Some(cable) = &self.cable {
            if !cable.input.is_receiving(HDMI)? {
                queue.skip(1);
                return Ok(());
            }
            looped = cable.is_looped();
        }

        let (sequence, field) = (queue.sequence(), queue.field());
        let buffer = if self.gaps.contain(sequence) {
            queue.skip(1);
            None
        } else {
            self.faults.take_due(queue)
        };
        if self.announced.replace(sequence) != Some(sequence) {
            self.events.send(Event::FrameSync(sequence));
        }
        let Some(mut buffer) = buffer else {
            return Ok(());
        };

        let number = self.first_frame.wrapping_add(sequence);
        let mut timecode = self.timecode.map(|generator| generator.at(number));
        let mut image = buffer.image(&self.format)?;
        let mut copied = false;
        if let Some(viewer) = self.viewer.as_mut().filter(|_| looped) {
            copied = viewer.copy(&mut image)?;
            timecode = viewer.timecode().filter(|_| copied).or(timecode);
        }
        if !copied {
            self.painter.draw(&mut image, number, field)?;
        }
        if let Some(timecode) = timecode {
            buffer.set_timecode(timecode);
        }
        self.count.add(1, Relaxed);
        buffer.done();
        Ok(())
    }
}

impl Connectors for Camera {
    fn connectors(&self) -> &[Connector] {
        INPUTS
    }

    fn select_connector(&mut self, index: usize) -> Result {
        identify(&self.sensor, index)?;
        self.input = index;
        Ok(())
    }
}

impl Selection for Camera {
    fn selection_limits(&self) -> Option<SelectionLimits> {
        let limits = SelectionLimits::new(Size::new(16, 16), Size::new(2, 2));
        match self.input {
            HDMI => Some(limits.crop().compose()),
            CAMCORDER => Some(limits.crop().compose().signal_size(formats::SENSOR)),
            _ => None,
        }
    }
}

impl ControlHandler for Camera {
    fn try_control(&self, trial: &mut Trial<'_>) -> Result {
        self.sensor.try_control(trial)?;
        self.knobs.zoom.try_control(trial)?;
        self.gaps.try_control(trial)
    }

    fn set_control(&mut self, change: &Change<'_>) -> Result {
        self.sensor.set_control(change)?;
        self.timecode.set_control(change)?;
        self.socket.set_control(change)
    }

    fn refresh_control(&mut self, refresh: &Refresh<'_>) -> Result {
        refresh.supply(&self.filled, || Ok(self.count.load(Relaxed)))?;
        self.knobs.refresh(refresh)
    }
}

impl DvTimings for Camera {
    fn ports(&self) -> &Ports {
        &self.socket.cable.input
    }

    fn set_timings(&mut self, _: usize, timings: &Timings) -> Result {
        self.socket.cable.expect(timings)
    }

    fn set_edid(&mut self, _: usize, edid: &[u8]) -> Result {
        self.socket.set_edid(edid)
    }
}
