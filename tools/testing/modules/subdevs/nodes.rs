// SPDX-License-Identifier: GPL-2.0

//! The video nodes.

use crate::Trace;
use kernel::prelude::*;
use v4l2::{
    control::{
        Change,
        Control,
        ControlHandler,
        Id,
        Spec, //
    },
    prelude::*,
    subdev::{
        code,
        BusFormat,
        Remote,
        Route, //
    },
    Connector,
    Connectors,
    Field,
    Standard,
    Standards, //
};

const ANY: Sizes = Sizes::Continuous {
    min: Size::new(16, 16),
    max: Size::new(1920, 1080),
};
const FORMATS: &[Format] = &[
    (Format::new(Fourcc::GREY, ANY).default_size(Size::new(320, 240)))
        .fields(&[Field::None, Field::Interlaced])
        .mbus_codes(&[code::Y8_1X8]),
    Format::new(Fourcc::RGB24, ANY).mbus_codes(&[code::RGB888_1X24]),
];

fn run(
    name: &'static CStr,
    config: &VideoConfig,
    queue: CaptureQueue,
) -> Result<(FrameClock, Trace)> {
    let clock = FrameClock::start(queue, config.interval(), |queue| {
        if let Some(buffer) = queue.take_due() {
            buffer.done();
        }
        Ok(())
    })?;
    Ok((clock, Trace::new(name, 0)))
}

/// Implements `Capture` for a type whose field `name` is what its streams log.
macro_rules! capture {
    ($type:ty, |$this:ident| $prepare:expr) => {
        impl Capture for $type {
            type Kind = Video;
            type Allocator = Vmalloc;
            type Stream = (FrameClock, Trace);

            const EXTENSIONS: Extensions<Self> = extensions!();

            fn formats(&mut self) -> &[Format] {
                FORMATS
            }

            fn start(&mut self, config: &VideoConfig, queue: CaptureQueue) -> Result<Self::Stream> {
                let $this = (&*self, config);
                let () = $prepare;
                run(self.name, config, queue)
            }
        }
    };
}

struct Plain {
    name: &'static CStr,
}

capture!(Plain, |_this| ());

/// Has an analogue input, whose standard is that of its decoder, and a digital one.
struct Television {
    name: &'static CStr,
    decoder: Remote,
}

impl Connectors for Television {
    fn connectors(&self) -> &[Connector] {
        const { &[Connector::new(c"Composite"), Connector::new(c"Webcam")] }
    }
}

impl Standards for Television {
    fn select_standard(&mut self, standard: Standard) -> Result {
        match self.decoder.is_linked() {
            true => self.decoder.set_standard(standard),
            // The decoder starts with the same standard.
            false => Ok(()),
        }
    }

    fn detect_standard(&mut self) -> Option<Standard> {
        self.decoder.detect_standard().ok()?
    }

    fn standards(&self, connector: usize) -> Option<Standard> {
        (connector == 0).then_some(Standard::NTSC.union(Standard::PAL))
    }
}

capture!(Television, |this| {
    let (sent, is_ntsc) = (
        this.0.decoder.format(0)?,
        this.1.standard() == Some(Standard::NTSC),
    );
    pr_info!("trace: {} {:?}, NTSC {is_ntsc}\n", sent.size, sent.field)
});

/// Takes stream 0 of the router. Its control picks the camera of that, or asks for wrong routes.
struct Routed {
    name: &'static CStr,
    router: Remote,
    camera: Control<i32>,
}

impl ControlHandler for Routed {
    fn set_control(&mut self, change: &Change<'_>) -> Result {
        let camera = change.get(&self.camera).unwrap_or(0) as u32;
        let routes = [
            Route::new((camera % 3, 0), (2, 0)),
            Route::new(((camera + 1) % 2, 0), (2, 1)),
        ];
        if !self.router.is_linked() {
            return Ok(());
        }
        let routes = &routes[..if camera == 3 { 1 } else { 2 }];
        self.router.set_routes(routes).map_err(|error| {
            pr_info!("trace: error {}\n", error.to_errno());
            EIO
        })
    }
}

capture!(Routed, |this| {
    let router = &this.0.router;
    let format = router.set_format(1, BusFormat::new(0, Size::new(1, 1)))?;
    pr_info!(
        "trace: channel {}, and {} on the other\n",
        router.packets(0)?.channel,
        format.size
    )
});

struct Player;

impl Output for Player {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = FrameClock;

    fn formats(&mut self) -> &[Format] {
        FORMATS
    }

    fn start(&mut self, config: &VideoConfig, queue: OutputQueue) -> Result<FrameClock> {
        FrameClock::start(queue, config.interval(), |queue| {
            if let Some(buffer) = queue.take_due() {
                buffer.done();
            }
            Ok(())
        })
    }
}

pub(crate) fn add(registration: &Registration) -> Result {
    for name in [c"scaled", c"twin"] {
        registration.add_capture(Node::new(name)?.media_controlled(), Plain { name })?;
    }
    registration.add_output(Node::new(c"player")?.media_controlled(), Player)?;

    let name = c"television";
    let mut node = Node::new(name)?.inherit_controls();
    let decoder = node.remote(0)?;
    registration.add_capture(node, Television { name, decoder })?;

    let name = c"routed";
    let mut node = Node::new(name)?.media_controlled();
    let camera = node
        .controls()
        .add(Spec::integer(Id::custom(0xe001, c"Camera"), 0..=3, 0))?;
    let router = node.remote(0)?;
    registration.add_capture(
        node,
        Routed {
            name,
            router,
            camera,
        },
    )
}
