// SPDX-License-Identifier: GPL-2.0
// Needs: rust_platform vmalloc

//! A mem2mem driver for the platform device of `test_soc`.
//!
//! The engine computes the factorial of a frame's first byte, and interrupts. The factorial begins
//! the frame that comes back.

#![forbid(unsafe_code)]

use kernel::{
    device::Core,
    irq::{
        IrqReturn,
        ThreadedIrqReturn, //
    },
    prelude::*,
    sync::Arc,
    time::{
        delay::fsleep,
        Delta, //
    }, //
};
use platform::{
    Interrupt,
    Match,
    Registers, //
};
use power::{
    Clock,
    Hardware,
    On,
    Output,
    Power,
    Reset,
    Supplies, //
};
use v4l2::{
    control::Controls,
    m2m::{
        Config,
        Coupling,
        Job,
        Mem2Mem, //
    },
    new_irq_lock,
    prelude::*,
    IrqLock, //
};

const FACTORIAL: usize = 0x08;
const STATUS: usize = 0x20;
const IRQ_STATUS: usize = 0x24;
const IRQ_ACKNOWLEDGE: usize = 0x64;

/// The bits of `STATUS`.
const BUSY: u32 = 1 << 0;
const INTERRUPT: u32 = 1 << 7;

struct Engine {
    registers: Registers,
    supplies: Supplies,
    clock: Clock,
    enable: Output,
    reset: Reset,
}

impl Engine {
    /// Returns whether the interrupt was this device's.
    fn acknowledge(&self) -> Result<bool> {
        let status = self.registers.read32(IRQ_STATUS)?;
        self.registers.write32(status, IRQ_ACKNOWLEDGE)?;
        Ok(status != 0)
    }
}

impl Hardware for Engine {
    const AUTOSUSPEND: Delta = Delta::from_millis(500);

    fn power_on(&self) -> Result {
        self.supplies.enable()?;
        self.clock.enable()?;
        self.enable.set(true)?;
        self.reset.deassert()?;
        self.registers.write32(INTERRUPT, STATUS)
    }

    fn power_off(&self) {
        let _ = self.reset.assert();
        let _ = self.enable.set(false);
        self.clock.disable();
        self.supplies.disable();
    }
}

/// What the files and the interrupt handlers share.
#[pin_data]
struct Shared {
    power: Power<Engine>,
    #[pin]
    job: IrqLock<Option<Job>>,
}

impl Shared {
    fn acknowledge(&self) -> bool {
        let engine = self.power.if_on();
        engine.is_some_and(|engine| engine.acknowledge() == Ok(true))
    }

    fn result(&self) -> Result<(Job, u32)> {
        let job = self.job.with(Option::take).ok_or(ENOENT)?;
        let engine = self.power.if_on().ok_or(EIO)?;
        Ok((job, engine.registers.read32(FACTORIAL)?))
    }

    fn finish(&self) -> Result {
        let (job, result) = self.result()?;
        job.destination()
            .plane(0)?
            .write(0, &result.to_le_bytes())?;
        job.done();
        Ok(())
    }
}

struct Context(Arc<Shared>);

struct Stream {
    shared: Arc<Shared>,
    engine: On<Engine>,
}

impl Mem2Mem for Context {
    type Device = Arc<Shared>;
    type Allocator = Vmalloc;
    type Stream = Stream;

    const COUPLING: Coupling = Coupling::SameFormat;

    fn open(shared: &mut Arc<Shared>, _controls: &mut Controls) -> Result<Self> {
        Ok(Self(shared.clone()))
    }

    fn source_formats(&self) -> &[Format] {
        const { &[Format::new(Fourcc::GREY, Sizes::Fixed(Size::new(16, 16)))] }
    }

    fn start(&mut self, _config: &Config) -> Result<Stream> {
        Ok(Stream {
            shared: self.0.clone(),
            engine: self.0.power.on()?,
        })
    }

    fn run(stream: &mut Stream, job: Job) {
        let mut number = [0];
        let source = job.source().plane(0);
        if source.and_then(|plane| plane.read(0, &mut number)).is_ok() {
            stream.shared.job.with(|current| {
                let started = stream.engine.registers.write32(number[0].into(), FACTORIAL);
                *current = started.ok().map(|()| job);
            });
        }
    }

    fn abort(stream: &mut Stream) {
        let _job = stream.shared.job.with(Option::take);
        let registers = &stream.engine.registers;
        while registers.read32(STATUS).is_ok_and(|bits| bits & BUSY != 0) {
            fsleep(Delta::from_millis(1));
        }
        let _ = stream.engine.acknowledge();
    }
}

fn request_interrupt(device: &platform::Device<Core<'_>>, shared: &Arc<Shared>) -> Result {
    let (hard, thread) = (shared.clone(), shared.clone());
    if !*parameters::threaded {
        let interrupt = Interrupt::by_index(device, 0)?.shared();
        return interrupt.request(c"test_platform", move || match hard.acknowledge() {
            true => {
                // A job that is dropped fails.
                let _ = hard.finish();
                IrqReturn::Handled
            }
            false => IrqReturn::None,
        });
    }
    let interrupt = Interrupt::by_name(device, c"done")?.shared();
    interrupt.request_threaded(
        c"test_platform",
        move || match hard.acknowledge() {
            true => ThreadedIrqReturn::WakeThread,
            false => ThreadedIrqReturn::None,
        },
        move || {
            fsleep(Delta::from_millis(1));
            // A job that is dropped fails.
            let _ = thread.finish();
            IrqReturn::Handled
        },
    )
}

struct Driver;

impl platform::Driver for Driver {
    type Info = ();
    type Data = Registration;

    const MATCHES: &[(Match, ())] = &[(Match::Id(c"test-engine"), ())];

    fn probe(device: &platform::Device<Core<'_>>, _info: &()) -> Result<Registration> {
        let generic = device.as_ref();
        let engine = Engine {
            registers: Registers::map(device, 0)?,
            supplies: Supplies::get(generic, &[c"core", c"io"])?,
            clock: Clock::external(generic, None)?,
            enable: Output::optional(generic, c"enable", false)?,
            reset: Reset::optional(generic, None)?,
        };
        dev_info!(generic, "clock: {} Hz\n", engine.clock.rate()?.as_hz());
        let power = Power::new(generic, engine)?;
        let shared = pin_init!(Shared { power, job <- new_irq_lock!(None) });
        let shared = Arc::pin_init(shared, GFP_KERNEL)?;
        request_interrupt(device, &shared)?;

        let registration = Registration::new(generic, this_module!())?;
        registration.add_mem2mem::<Context>(Node::new(c"platform-m2m")?, shared)?;
        Ok(registration)
    }
}

platform::module_driver! {
    type: Driver,
    name: "test_platform",
    authors: ["rust-v4l2 contributors"],
    description: "A mem2mem driver for a platform device",
    license: "GPL",
}

v4l2::module_parameters! {
    threaded: bool {
        default: false,
        description: "Finish jobs in a threaded handler",
    },
}
