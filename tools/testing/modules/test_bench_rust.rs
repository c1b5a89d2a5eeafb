// SPDX-License-Identifier: GPL-2.0

//! The twin of `test_bench_c.c`: nodes that finish every buffer at once, and touch no pixel.

#![forbid(unsafe_code)]

use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*, //
};
use v4l2::{
    control::Controls,
    m2m::{
        Config,
        Coupling,
        Job,
        Mem2Mem, //
    },
    prelude::*, //
};

const FORMATS: &[Format] = &[Format::new(Fourcc::GREY, Sizes::Fixed(Size::new(16, 16)))];

struct Instant;

impl Capture for Instant {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = CaptureQueue;

    fn formats(&mut self) -> &[Format] {
        FORMATS
    }

    fn start(&mut self, _config: &VideoConfig, queue: CaptureQueue) -> Result<CaptureQueue> {
        while let Some(buffer) = queue.take() {
            buffer.done();
        }
        Ok(queue)
    }

    fn buffer_queued(&mut self, queue: &mut CaptureQueue) {
        if let Some(buffer) = queue.take() {
            buffer.done();
        }
    }
}

impl Mem2Mem for Instant {
    type Device = ();
    type Allocator = Vmalloc;
    type Stream = ();

    const COUPLING: Coupling = Coupling::SameFormat;

    fn open(_device: &mut (), _controls: &mut Controls) -> Result<Self> {
        Ok(Self)
    }

    fn source_formats(&self) -> &[Format] {
        FORMATS
    }

    fn start(&mut self, _config: &Config) -> Result {
        Ok(())
    }

    fn run(_stream: &mut (), job: Job) {
        job.done();
    }
}

fn probe(device: &Device<Bound>) -> Result<Registration> {
    let registration = Registration::new(device, this_module!())?;
    registration.add_capture(Node::new(c"bench-rust-cap")?, Instant)?;
    registration.add_mem2mem::<Instant>(Node::new(c"bench-rust-m2m")?, ())?;
    Ok(registration)
}

v4l2::module_virtual_driver! {
    device: c"bench-rust",
    probe: probe,
    name: "test_bench_rust",
    authors: ["rust-v4l2 contributors"],
    description: "Rust twin of the benchmark's references",
    license: "GPL",
}
