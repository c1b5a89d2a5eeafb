// SPDX-License-Identifier: GPL-2.0

//! `careless-out`, which trusts the framework to have checked what applications queue.
//!
//! It is multi-planar, starts only with two buffers, and reads each buffer as soon as it is queued.

use kernel::prelude::*;
use v4l2::{
    control::{
        Control,
        Id,
        Spec, //
    },
    prelude::*,
    Candidate,
    Overrides,
    Proposal, //
};

const FORMATS: &[Format] = &[Format::new(Fourcc::NV12M, Sizes::Fixed(Size::new(64, 64)))
    .multi_planar()
    .headroom(64)];

struct Display {
    /// The last byte of the last plane that has been read.
    last_byte: Control<i32>,
}

pub(crate) fn add(registration: &Registration) -> Result {
    let mut node = Node::new(c"careless-out")?
        .multi_planar(true)
        .min_queued_buffers(2)
        .min_buffers(3);
    let spec = Spec::integer(Id::custom(0xe000, c"Last Byte"), 0..=255, 0).read_only();
    let last_byte = node.controls().add(spec)?;
    registration.add_output(node, Display { last_byte })
}

impl Display {
    fn show(&self, queue: &OutputQueue) -> Result {
        while let Some(buffer) = queue.take() {
            let plane = buffer.plane(1)?;
            let mut byte = [0];
            plane.read(plane.len().saturating_sub(1), &mut byte)?;
            self.last_byte.set(byte[0].into())?;
            buffer.done();
        }
        Ok(())
    }
}

impl Output for Display {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = OutputQueue;

    const EXTENSIONS: Extensions<Self> = Extensions::NONE.overrides();

    fn formats(&mut self) -> &[Format] {
        FORMATS
    }

    fn start(&mut self, _config: &VideoConfig, queue: OutputQueue) -> Result<OutputQueue> {
        self.show(&queue)?;
        Ok(queue)
    }

    fn buffer_queued(&mut self, queue: &mut OutputQueue) {
        if self.show(queue).is_err() {
            queue.fail();
        }
    }
}

impl Overrides for Display {
    fn amend_format(&mut self, _fourcc: Fourcc, proposal: &mut Proposal) {
        proposal.strides[1] = 96;
        proposal.plane_sizes[0] = 8192;
    }

    fn check_buffer(&mut self, buffer: &Candidate<'_>) -> Result {
        if buffer.planes().any(|(offset, _)| offset % 16 != 0) {
            return Err(ERANGE);
        }
        Ok(())
    }
}
