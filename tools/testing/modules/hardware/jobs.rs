// SPDX-License-Identifier: GPL-2.0

//! `slow-m2m`. Each job counts in the result and takes 50 ms. The first of a stream allocates 4 MiB.

use super::panel::{
    self,
    Place, //
};
use kernel::{
    prelude::*,
    time::{
        delay::fsleep,
        Delta, //
    }, //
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

struct Slow;

pub(crate) fn add(registration: &Registration) -> Result {
    registration.add_mem2mem::<Slow>(Node::new(c"slow-m2m")?, ())
}

impl Mem2Mem for Slow {
    type Device = ();
    type Allocator = Vmalloc;
    type Stream = KVVec<u8>;

    const COUPLING: Coupling = Coupling::SameFormat;

    fn open(_device: &mut (), _controls: &mut Controls) -> Result<Self> {
        Ok(Self)
    }

    fn source_formats(&self) -> &[Format] {
        const { &[Format::new(Fourcc::GREY, Sizes::Fixed(Size::new(16, 16)))] }
    }

    fn start(&mut self, _config: &Config) -> Result<KVVec<u8>> {
        Ok(KVVec::new())
    }

    fn run(memory: &mut KVVec<u8>, job: Job) {
        panel::use_hardware();
        panel::RESULT.add(1);
        Place::Job.hold();
        if Place::JobUntilCancelled.is_chosen() {
            return Place::JobUntilCancelled.hold_until(|| job.is_cancelled());
        }
        fsleep(Delta::from_millis(50));
        panel::use_hardware();
        if memory.reserve(4 << 20, GFP_KERNEL_ACCOUNT).is_ok() {
            job.done();
        }
    }

    fn suspend(_device: &mut ()) -> Result {
        panel::suspend()
    }

    fn resume(_device: &mut ()) -> Result {
        panel::resume()
    }
}
