// SPDX-License-Identifier: GPL-2.0
// Needs: rust_platform

//! Does with the resources of `test_soc` what no driver should, and logs what comes of it.
//!
//! The only `unsafe` is that of the global lock, in which handles outlive their device's binding.

use core::mem;
use kernel::{
    clk::Hertz,
    device::Core,
    irq::{
        IrqReturn,
        ThreadedIrqReturn, //
    },
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        global_lock, //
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
    Input,
    On,
    Output,
    Power,
    Reset,
    Supplies, //
};

/// Logs the value of an expression.
macro_rules! show {
    ($name:literal, $value:expr) => {
        pr_info!("{}: {:?}\n", $name, $value)
    };
}

/// Hardware that never switches anything off.
pub(crate) struct Engine {
    registers: Registers,
    supplies: Supplies,
    clock: Clock,
    enable: Output,
    ready: Input,
    reset: Reset,
    #[cfg(CONFIG_RUST_FW_LOADER_ABSTRACTIONS)]
    firmware: power::Firmware,
}

impl Hardware for Engine {
    fn power_on(&self) -> Result {
        for _ in 0..2 {
            self.supplies.enable()?;
            self.clock.enable()?;
        }
        Ok(())
    }

    fn power_off(&self) {}
}

struct Nothing;

impl Hardware for Nothing {
    fn power_on(&self) -> Result {
        Ok(())
    }

    fn power_off(&self) {}
}

static PROBES: Atomic<u32> = Atomic::new(0);

global_lock! {
    // SAFETY: The first probe of the engine initialises it.
    unsafe(uninit) static KEPT: Mutex<Option<(Power<Engine>, On<Engine>)>> = None;
}

fn touch(engine: &Engine) {
    show!("read", engine.registers.read32(0).map(|id| id & 0xff));
    show!("supplies", engine.supplies.enable());
    show!("clock", engine.clock.enable());
    show!("set", engine.enable.set(true));
    show!("ready", engine.ready.value());
    show!("pulse", engine.reset.pulse());
    #[cfg(CONFIG_RUST_FW_LOADER_ABSTRACTIONS)]
    show!("firmware", engine.firmware.load().map(|file| file.size()));
}

fn misuse(device: &platform::Device<Core<'_>>, engine: &Engine) -> Result {
    let generic = device.as_ref();
    show!("outside", engine.registers.read32(0x1000));
    show!("unaligned", engine.registers.write32(0, 2));
    engine.registers.write64(0x0102_0304_0506, 0x80)?;
    show!("wide", engine.registers.read64(0x80));
    show!("mapped twice", Registers::map(device, 0).err());
    show!("no registers", Registers::map(device, 1).err());
    show!("no line", Output::get(generic, c"other", true).err());
    show!(
        "optional line",
        Output::optional(generic, c"other", true)?.set(false)
    );
    show!("no reset", Reset::get(generic, Some(c"other")).err());
    show!("no interrupt", Interrupt::by_index(device, 1).err());
    show!("second power", Power::new(generic, Nothing).err());
    engine.clock.set_rate(Hertz(5000))?;
    show!("rate", engine.clock.rate()?.as_hz());

    let interrupt = Interrupt::by_index(device, 0)?.one_shot();
    let hard = || ThreadedIrqReturn::None;
    interrupt.request_threaded(c"test_resources", hard, || IrqReturn::None)?;
    let second = Interrupt::by_index(device, 0)?.request(c"second", || IrqReturn::None);
    show!("second interrupt", second);
    Ok(())
}

struct Driver;

impl platform::Driver for Driver {
    type Info = &'static str;
    type Data = ();

    const MATCHES: &[(Match, &str)] = &[
        (Match::Of(c"test,engine"), "device tree"),
        (Match::Id(c"test-other"), "another name"),
        (Match::Acpi(c"QEMU0002"), "ACPI"),
        (Match::Id(c"test-engine"), "name"),
    ];

    fn probe(device: &platform::Device<Core<'_>>, info: &&str) -> Result {
        let generic = device.as_ref();
        show!("matched", info);
        if *info != "name" {
            show!("no clock", Clock::get(generic, None).err());
            show!("optional clock", Clock::optional(generic, None)?.enable());
            return Ok(());
        }
        match PROBES.fetch_add(1, Relaxed) {
            // SAFETY: This is the first probe of the one engine.
            0 => unsafe { KEPT.init() },
            _ => {
                if let Some((power, engine)) = KEPT.lock().take() {
                    show!("on", power.on().err());
                    show!("if on", power.if_on().is_some());
                    touch(&engine);
                }
                return Ok(());
            }
        }

        let engine = Engine {
            registers: Registers::map_by_name(device, c"engine")?,
            supplies: Supplies::get(generic, &[c"core", c"io"])?,
            clock: Clock::get(generic, None)?,
            enable: Output::get(generic, c"enable", false)?,
            ready: Input::get(generic, c"ready")?,
            reset: Reset::get(generic, None)?,
            #[cfg(CONFIG_RUST_FW_LOADER_ABSTRACTIONS)]
            firmware: power::Firmware::new(generic, c"test-engine.bin")?,
        };
        engine.clock.disable();
        engine.supplies.disable();
        show!("ready at first", engine.ready.value());

        let power = Power::new(generic, engine)?;
        show!("if on", power.if_on().is_some());
        let engine = power.on()?;
        touch(&engine);
        misuse(device, &engine)?;
        match *parameters::forget {
            true => mem::forget((power.on()?, power.if_on(), engine, power)),
            false => *KEPT.lock() = Some((power, engine)),
        }
        Ok(())
    }
}

platform::module_driver! {
    type: Driver,
    name: "test_resources",
    authors: ["rust-v4l2 contributors"],
    description: "A careless driver for a platform device",
    license: "GPL",
}

v4l2::module_parameters! {
    forget: bool {
        default: false,
        description: "Forget the guards, and do not keep them for the next probe",
    },
}
