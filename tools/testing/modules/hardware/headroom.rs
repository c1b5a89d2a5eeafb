// SPDX-License-Identifier: GPL-2.0

//! `headroom-cap` and `headroom-out`. Byte `n` of each of their pictures is `n % 251`.

use super::panel;
use kernel::prelude::*;
use v4l2::prelude::*;

const SIZES: Sizes = Sizes::Continuous {
    min: Size::new(4, 4),
    max: Size::new(32, 32),
};
const FORMATS: &[Format] = &[Format::new(Fourcc::GREY, SIZES).headroom(128)];

struct Pattern(KVec<u8>);

impl Pattern {
    fn new(config: &VideoConfig) -> Result<Self> {
        let Size { width, height } = config.format().size();
        let mut bytes = KVec::new();
        for n in 0..width * height {
            bytes.push((n % 251) as u8, GFP_KERNEL)?;
        }
        Ok(Self(bytes))
    }
}

struct Camera;

impl Capture for Camera {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = FrameClock;

    fn formats(&mut self) -> &[Format] {
        FORMATS
    }

    fn start(&mut self, config: &VideoConfig, queue: CaptureQueue) -> Result<FrameClock> {
        let pattern = Pattern::new(config)?;
        FrameClock::start(queue, Interval::from_fps(100), move |queue| {
            if let Some(buffer) = queue.take_due() {
                buffer.plane(0)?.write(0, &pattern.0)?;
                buffer.done();
            }
            Ok(())
        })
    }
}

/// Counts the right pictures in the result, and the wrong ones as faults.
struct Display;

impl Output for Display {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = (OutputQueue, Pattern);

    fn formats(&mut self) -> &[Format] {
        FORMATS
    }

    fn start(&mut self, config: &VideoConfig, queue: OutputQueue) -> Result<Self::Stream> {
        Ok((queue, Pattern::new(config)?))
    }

    fn buffer_queued(&mut self, (queue, pattern): &mut Self::Stream) {
        let Some(buffer) = queue.take() else { return };
        let mut found = [0; 1024];
        let found = &mut found[..pattern.0.len()];
        let read = buffer.plane(0).and_then(|plane| plane.read(0, found));
        let is_right = read.is_ok() && found == pattern.0.as_slice();
        panel::expect(is_right);
        panel::RESULT.add(is_right.into());
        buffer.done();
    }
}

pub(crate) fn add(registration: &Registration) -> Result {
    let node = |name| Node::new(name).map(|node| node.multi_planar(true));
    registration.add_capture(node(c"headroom-cap")?, Camera)?;
    registration.add_output(node(c"headroom-out")?, Display)
}
