// SPDX-License-Identifier: GPL-2.0

//! A sensor's hardware, and the stream that keeps it on.

use crate::{
    description::Description,
    sequence::Sequence, //
};
use i2c::{
    Client,
    Registers, //
};
use kernel::{
    prelude::*,
    str::CString,
    sync::atomic::{
        Atomic,
        Relaxed, //
    }, //
};
use power::{
    Hardware,
    On,
    Power, //
};
use v4l2::Node;

/// Begins the node of a chip, with the name that `v4l2_i2c_subdev_init()` would give it.
pub(crate) fn node(client: &Client<'_>, name: &CStr) -> Result<Node> {
    Node::new(&CString::try_from_fmt(fmt!(
        "{} {}",
        name,
        client.device().name()
    ))?)
}

pub(crate) struct Chip {
    pub(crate) registers: Registers,
    sensor: &'static Description,
    sequence: Sequence,
    /// Whether the last `power_on` has succeeded.
    answers: Atomic<bool>,
}

impl Hardware for Chip {
    /// It is for the bridge to stop a stream, and that may go to sleep later.
    const SLEEPS_IN_USE: bool = false;

    fn power_on(&self) -> Result {
        self.sequence.on()?;
        (self.sensor.after_power_on)(&self.registers)?;
        self.answers.store(true, Relaxed);
        Ok(())
    }

    fn power_off(&self) {
        if self.answers.xchg(false, Relaxed) {
            // A failed transfer has been logged, and is no reason to stay on.
            let _ = (self.sensor.before_power_off)(&self.registers);
        }
        self.sequence.off();
    }
}

impl Chip {
    /// Powers the chip, and checks that it is the right one. Also returns the rate of its clock.
    pub(crate) fn probe(
        client: &Client<'_>,
        sensor: &'static Description,
    ) -> Result<(Power<Self>, u64)> {
        let device = client.device();
        let chip = Self {
            registers: Registers::new(client, sensor.addresses)?,
            sensor,
            sequence: Sequence::new(device, sensor.power)?,
            answers: Atomic::new(false),
        };
        let power = Power::new(device, chip)?;
        let chip = power
            .on()
            .inspect_err(|error| dev_err!(device, "cannot power the sensor: {error:?}\n"))?;

        let (register, expected) = sensor.chip_id;
        let id = chip.registers.read(register)?;
        if id != expected {
            dev_err!(
                device,
                "the chip has the ID {id:#x}, and not {expected:#x}\n"
            );
            return Err(ENODEV);
        }
        (sensor.after_probe)(&chip.registers)?;
        Ok((power, chip.sequence.clock_rate))
    }
}

/// A chip that may be sending frames. Dropping this stops it.
pub(crate) struct Running(pub(crate) On<Chip>);

impl Running {
    pub(crate) fn registers(&self) -> &Registers {
        &self.0.registers
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        // A failed transfer has been logged. The stream is over all the same, and the power will
        // go.
        let _ = (self.0.sensor.stop)(self.registers());
    }
}
