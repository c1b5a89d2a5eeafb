// SPDX-License-Identifier: GPL-2.0

//! `probed-filter`: each destination is the mean of its source and the source before.

use crate::Alive;
use kernel::{
    prelude::*,
    time::Delta, //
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

const SIDE: u32 = 16;
const LENGTH: usize = (SIDE * SIDE) as usize;

/// The first byte of a source whose job the hardware never finishes.
const LOST: u8 = 0xff;

struct Filter(Alive);

pub(crate) fn add(registration: &Registration) -> Result {
    registration.add_mem2mem::<Filter>(Node::new(c"probed-filter")?.min_buffers(2), ())
}

fn blend(reference: &mut Option<OutputBuffer>, job: Job) -> Result {
    let (mut new, mut old) = ([0; LENGTH], [0; LENGTH]);
    job.source().plane(0)?.read(0, &mut new)?;
    if new[0] == LOST {
        core::mem::forget(job);
        return Ok(());
    }
    reference
        .as_ref()
        .unwrap_or(job.source())
        .plane(0)?
        .read(0, &mut old)?;
    for (new, old) in new.iter_mut().zip(old) {
        *new = *new / 2 + old / 2;
    }
    job.destination().plane(0)?.write(0, &new)?;

    let (source, destination) = job.into_buffers();
    destination.done();
    if let Some(previous) = reference.replace(source) {
        previous.done();
    }
    Ok(())
}

impl Mem2Mem for Filter {
    type Device = ();
    type Allocator = Vmalloc;
    /// The reference frame.
    type Stream = Option<OutputBuffer>;

    const COUPLING: Coupling = Coupling::SameFormat;
    const TIMEOUT: Delta = Delta::from_millis(100);

    fn open(_device: &mut (), _controls: &mut Controls) -> Result<Self> {
        Ok(Self(Alive::new()))
    }

    fn source_formats(&self) -> &[Format] {
        const {
            &[Format::new(
                Fourcc::GREY,
                Sizes::Fixed(Size::new(SIDE, SIDE)),
            )]
        }
    }

    fn start(&mut self, _config: &Config) -> Result<Self::Stream> {
        Ok(None)
    }

    fn run(reference: &mut Self::Stream, job: Job) {
        // An error drops the job, which the test sees.
        let _ = blend(reference, job);
    }
}
