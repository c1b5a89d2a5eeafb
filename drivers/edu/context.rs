// SPDX-License-Identifier: GPL-2.0

//! An open file of `edu-m2m`.

use crate::{
    engine::Engine,
    memory::Memory, //
};
use kernel::{
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc, //
    },
    time::Delta, //
};
use v4l2::{
    control::{
        Change,
        Control,
        ControlHandler,
        Controls,
        Id,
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

/// Frames are small, because each 4096 bytes take 200 ms.
const SIZES: Sizes = Sizes::Continuous {
    min: Size::new(16, 16),
    max: Size::new(128, 128),
};
const FORMATS: &[Format] = &[Format::new(Fourcc::GREY, SIZES).default_size(Size::new(32, 32))];

pub(crate) struct Context<M: Memory> {
    engine: Arc<Engine<M>>,
    lose_interrupt: Control<()>,
    /// Whether the next job of this file goes without its interrupt.
    silent: Arc<Atomic<bool>>,
}

pub(crate) struct Stream<M: Memory> {
    engine: Arc<Engine<M>>,
    silent: Arc<Atomic<bool>>,
    frame_length: u32,
}

impl<M: Memory> Mem2Mem for Context<M> {
    type Device = Arc<Engine<M>>;
    type Allocator = M;
    type Stream = Stream<M>;

    const COUPLING: Coupling = Coupling::SameFormat;
    /// The largest frame takes 1.8 s, if neither buffer is aligned to a page.
    const TIMEOUT: Delta = Delta::from_secs(4);
    const EXTENSIONS: Extensions<Self> = extensions!();

    fn open(engine: &mut Arc<Engine<M>>, controls: &mut Controls) -> Result<Self> {
        Ok(Self {
            engine: engine.clone(),
            lose_interrupt: controls
                .add(Spec::button(Id::custom(0xe000, c"Lose Next Interrupt")))?,
            silent: Arc::new(Atomic::new(false), GFP_KERNEL)?,
        })
    }

    fn source_formats(&self) -> &[Format] {
        FORMATS
    }

    fn start(&mut self, config: &Config) -> Result<Stream<M>> {
        Ok(Stream {
            engine: self.engine.clone(),
            silent: self.silent.clone(),
            frame_length: config.source().plane_sizes()[0],
        })
    }

    fn run(stream: &mut Stream<M>, job: Job<M>) {
        let silent = stream.silent.xchg(false, Relaxed);
        stream.engine.start(job, stream.frame_length, silent);
    }

    fn abort(stream: &mut Stream<M>) {
        stream.engine.halt();
    }

    /// After a hibernation, the engine is as the kernel that read the image has left it.
    fn resume(engine: &mut Arc<Engine<M>>) -> Result {
        engine.halt();
        Ok(())
    }
}

impl<M: Memory> ControlHandler for Context<M> {
    fn set_control(&mut self, change: &Change<'_>) -> Result {
        if change.concerns(&self.lose_interrupt) {
            self.silent.store(true, Relaxed);
        }
        Ok(())
    }
}
