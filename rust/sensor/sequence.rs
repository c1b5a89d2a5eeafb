// SPDX-License-Identifier: GPL-2.0

//! The order in which a chip gets its power.

use kernel::{
    device::{
        Core,
        Device, //
    },
    prelude::*,
    time::{
        delay::fsleep,
        Delta, //
    }, //
};
use power::{
    Clock,
    Output,
    Reset,
    Supplies, //
};

/// One step towards a chip that answers. Powering it down undoes the steps in reverse, with no
/// waits.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Step {
    /// Enables the regulators with these names, in order.
    Supplies(&'static [&'static CStr]),
    /// Enables the [external clock](Clock::external) with this name, or else the first. The probe
    /// fails unless it has one of these rates, in Hz.
    Clock(Option<&'static CStr>, &'static [u64]),
    /// Gives the GPIO line with this name, if the board has it, this logical value.
    Gpio(&'static CStr, bool),
    /// Deasserts the reset with this name, or else the first, if the board has it.
    Reset(Option<&'static CStr>),
    /// Sleeps for at least this long.
    Wait(Delta),
}

/// A step with its resource.
enum Part {
    Supplies(Supplies),
    Clock(Clock),
    Gpio(Output, bool),
    Reset(Reset),
    Wait(Delta),
}

pub(crate) struct Sequence {
    parts: KVec<Part>,
    pub(crate) clock_rate: u64,
}

impl Sequence {
    /// Gets the resources, and leaves the chip off.
    pub(crate) fn new(device: &Device<Core<'_>>, steps: &[Step]) -> Result<Self> {
        let (mut parts, mut clock_rate) = (KVec::new(), 0);
        for &step in steps {
            let part = match step {
                Step::Supplies(names) => Part::Supplies(Supplies::get(device, names)?),
                Step::Clock(name, rates) => {
                    let clock = Clock::external(device, name)?;
                    clock_rate = clock.rate()?.as_hz() as u64;
                    if !rates.contains(&clock_rate) {
                        dev_err!(
                            device,
                            "the clock has {clock_rate} Hz, and must have one of {rates:?}\n"
                        );
                        return Err(EINVAL);
                    }
                    Part::Clock(clock)
                }
                Step::Gpio(name, runs) => Part::Gpio(Output::optional(device, name, !runs)?, runs),
                Step::Reset(name) => {
                    let reset = Reset::optional(device, name)?;
                    reset.assert()?;
                    Part::Reset(reset)
                }
                Step::Wait(time) => Part::Wait(time),
            };
            parts.push(part, GFP_KERNEL)?;
        }
        Ok(Self { parts, clock_rate })
    }

    pub(crate) fn on(&self) -> Result {
        self.parts.iter().try_for_each(|part| match part {
            Part::Supplies(supplies) => supplies.enable(),
            Part::Clock(clock) => clock.enable(),
            Part::Gpio(line, runs) => line.set(*runs),
            Part::Reset(reset) => reset.deassert(),
            Part::Wait(time) => {
                fsleep(*time);
                Ok(())
            }
        })
    }

    /// Works after any part of [`Sequence::on`]. A line that fails does not keep the rest on.
    pub(crate) fn off(&self) {
        for part in self.parts.iter().rev() {
            match part {
                Part::Supplies(supplies) => supplies.disable(),
                Part::Clock(clock) => clock.disable(),
                Part::Gpio(line, runs) => line.set(!runs).unwrap_or(()),
                Part::Reset(reset) => reset.assert().unwrap_or(()),
                Part::Wait(_) => {}
            }
        }
    }
}
