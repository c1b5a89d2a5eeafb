// SPDX-License-Identifier: GPL-2.0

//! `careless-m2m`. The mistake is each file's own, and the hoard is shared.

use super::{
    capture::{
        counter,
        mistakes,
        GOOD, //
    },
    hoard::{
        self,
        Handle,
        Hoard, //
    }, //
};
use kernel::{
    prelude::*,
    sync::Arc,
    time::Delta, //
};
use v4l2::{
    control::{
        Change,
        Control,
        ControlHandler,
        Controls,
        Id,
        Refresh,
        Spec, //
    },
    m2m::{
        Config,
        Coupling,
        Job,
        Mem2Mem, //
    },
    prelude::*, //
};

mistakes! {
    DROP = 1: c"drop",
    FORGET = 2: c"forget",
    HOARD = 3: c"hoard",
    FAIL_START = 4: c"fail start",
    ELSEWHERE = 5: c"finish elsewhere",
}

const FORMATS: &[Format] = &[Format::new(Fourcc::GREY, Sizes::Fixed(Size::new(64, 64)))];

struct Context {
    mistake: Control<u32>,
    spend: Control<()>,
    hoarded: Control<i32>,
    successes: Control<i32>,
    written: i32,
    hoard: Arc<Hoard<Job>>,
}

pub(crate) fn add(registration: &Registration) -> Result {
    registration.add_mem2mem::<Context>(Node::new(c"careless-m2m")?, Hoard::new()?)
}

impl Mem2Mem for Context {
    type Device = Arc<Hoard<Job>>;
    type Allocator = Vmalloc;
    type Stream = (Control<u32>, Arc<Hoard<Job>>);

    const COUPLING: Coupling = Coupling::SameFormat;
    const TIMEOUT: Delta = Delta::from_secs(2);
    const EXTENSIONS: Extensions<Self> = Extensions::NONE.controls();

    fn open(hoard: &mut Self::Device, controls: &mut Controls) -> Result<Self> {
        Ok(Self {
            mistake: controls.add(Spec::menu(Id::custom(0xe000, c"Mistake"), MISTAKES, 0))?,
            spend: controls.add(Spec::button(Id::custom(0xe001, c"Spend Hoard")))?,
            hoarded: controls.add(counter(0xe002, c"Hoarded"))?,
            successes: controls.add(counter(0xe003, c"Successes"))?,
            written: 0,
            hoard: hoard.clone(),
        })
    }

    fn source_formats(&self) -> &[Format] {
        FORMATS
    }

    fn start(&mut self, _config: &Config) -> Result<Self::Stream> {
        if self.mistake.get() == FAIL_START {
            return Err(EIO);
        }
        Ok((self.mistake.clone(), self.hoard.clone()))
    }

    fn run((mistake, hoard): &mut Self::Stream, job: Job) {
        // An error drops the job, which the test sees.
        let _ = match mistake.get() {
            DROP => Err(EIO),
            FORGET => return core::mem::forget(job),
            HOARD => hoard.keep(job),
            ELSEWHERE => hoard::finish_elsewhere(job, GOOD),
            _ => job.fill(GOOD).map(|()| job.done()),
        };
    }
}

impl ControlHandler for Context {
    fn set_control(&mut self, change: &Change<'_>) -> Result {
        if change.concerns(&self.spend) {
            self.written += self.hoard.spend();
        }
        Ok(())
    }

    fn refresh_control(&mut self, refresh: &Refresh<'_>) -> Result {
        refresh.supply(&self.hoarded, || Ok(self.hoard.len()))?;
        refresh.supply(&self.successes, || Ok(self.written))
    }
}
