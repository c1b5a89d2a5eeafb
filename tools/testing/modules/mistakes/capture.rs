// SPDX-License-Identifier: GPL-2.0

//! Mistakes in the optional traits, the settings and the stream of a capture node.

use crate::{
    case,
    node, //
};
use kernel::prelude::*;
use v4l2::{
    control::{
        Change,
        ControlHandler,
        Id,
        Spec,
        StreamControls, //
    },
    prelude::*,
    Compression,
    Connector,
    Connectors,
    EncoderIndex,
    Event,
    EventKind,
    Events,
    Overrides,
    Proposal,
    Selection,
    SelectionLimits, //
};

const SIZES: Sizes = Sizes::Fixed(Size::new(64, 32));

/// Implements `Capture` for a type whose streams do nothing.
macro_rules! idle {
    ($type:ty, $extensions:expr) => {
        impl Capture for $type {
            type Kind = Video;
            type Allocator = Vmalloc;
            type Stream = ();

            const EXTENSIONS: Extensions<Self> = $extensions;

            fn formats(&mut self) -> &[Format] {
                const { &[Format::new(Fourcc::GREY, SIZES)] }
            }

            fn start(&mut self, _: &VideoConfig, _: CaptureQueue) -> Result {
                Ok(())
            }
        }
    };
}

pub(crate) struct Plain;

idle!(Plain, Extensions::NONE);

struct Unlisted;

impl ControlHandler for Unlisted {}

idle!(Unlisted, Extensions::NONE);

struct OtherStream;

impl StreamControls for OtherStream {
    type Stream = u8;

    fn update_stream(&mut self, _: &mut u8, _: &Change<'_>) -> Result {
        Ok(())
    }
}

idle!(OtherStream, extensions!());

struct Odd;

impl Connectors for Odd {
    fn connectors(&self) -> &[Connector] {
        match case() {
            b"capture/odd-connectors" => &[],
            _ => const { &[Connector::new(c"Only")] },
        }
    }
}

impl Selection for Odd {
    fn selection_limits(&self) -> Option<SelectionLimits> {
        let limits = SelectionLimits::new(Size::new(2, 2), Size::new(1, 1));
        match case() {
            b"capture/odd-no-rectangle" => Some(limits),
            b"capture/odd-compose" => Some(limits.compose().without_scaling()),
            b"capture/odd-no-bounds" => Some(limits.crop().without_scaling()),
            _ => None,
        }
    }
}

impl Overrides for Odd {
    fn amend_format(&mut self, _: Fourcc, proposal: &mut Proposal) {
        if case() == b"capture/odd-amendment" {
            proposal.size.width = 0;
        }
    }
}

idle!(Odd, extensions!());

struct Clocked(Events);

impl Capture for Clocked {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = Option<FrameClock>;

    fn formats(&mut self) -> &[Format] {
        match case() {
            b"capture/clock-payload" => {
                const { &[Format::new(Fourcc::MJPEG, SIZES).compressed(Compression::new(|_| 4096))] }
            }
            _ => const { &[Format::new(Fourcc::GREY, SIZES)] },
        }
    }

    fn start(&mut self, config: &VideoConfig, queue: CaptureQueue) -> Result<Self::Stream> {
        let events = self.0.clone();
        let clock = FrameClock::start(queue, config.interval(), move |queue| {
            if case() == b"capture/clock-event" {
                events.send(Event::FrameSync(0));
            }
            if let Some(buffer) = queue.take_due() {
                buffer.plane((case() == b"capture/clock-error").into())?;
                buffer.done();
            }
            Ok(())
        })?;
        match case() {
            b"capture/clock-dropped" => Ok(None),
            b"capture/clock-twice" => {
                FrameClock::start(queue, config.interval(), |_| Ok(())).map(Some)
            }
            _ => Ok(Some(clock)),
        }
    }
}

pub(crate) fn add(registration: &Registration) -> Result {
    let mut node = node()?;
    match case() {
        b"capture/unlisted" => return registration.add_capture(node, Unlisted),
        b"capture/other-stream" => return registration.add_capture(node, OtherStream),
        b"capture/volatile" => drop(
            node.controls()
                .add(Spec::integer(Id::GAIN, 0..=9, 0).volatile())?,
        ),
        b"capture/button" => drop(
            node.controls()
                .add(Spec::button(Id::custom(0xe000, c"Go")))?,
        ),
        b"capture/buffers" => node = node.min_buffers(33),
        b"capture/index" => drop(EncoderIndex::new(0)?),
        b"capture/private-twice" => {
            node.private_event::<u32>(7)?;
            node.private_event::<u8>(7)?;
        }
        odd if odd.starts_with(b"capture/odd-") => return registration.add_capture(node, Odd),
        clock if clock.starts_with(b"capture/clock-") => {
            let events = node.events(&[EventKind::EndOfStream]);
            return registration.add_capture(node, Clocked(events));
        }
        _ => {}
    }
    registration.add_capture(node, Plain)
}
