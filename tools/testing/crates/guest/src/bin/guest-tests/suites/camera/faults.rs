// SPDX-License-Identifier: GPL-2.0

//! Each transfer, each supply and the clock fail in turn. Power ends balanced, and the next try works.

use super::board::{self, Traffic};
use super::pipeline::{pump, restart};
use super::rig::{Bridge, End, Pair, Rig};
use crate::options::Kernel;
use crate::suite::{tally, Suite};
use guest::uapi::*;
use guest::{ensure, Context, Errno, Result};

pub fn declare(suite: &mut Suite) {
    for pair in Pair::all() {
        let (rust_sensor, c_bridge) = (pair.sensor.is_rust(), pair.bridge == Bridge::C);
        if c_bridge {
            pair.test(suite, "faults_in_probe", probe)
                .icount()
                .seconds(2.0)
                .slow_unless(rust_sensor);
        }
        pair.test(suite, "faults_at_stream_on", stream_on)
            .home(Kernel::Stock)
            .icount()
            .seconds(3.0)
            .slow_unless(rust_sensor && c_bridge || pair.sensor.module == "test_imx219");
        // After a failed stop, the kernel's drivers count as streaming for good.
        if rust_sensor {
            pair.test(suite, "faults_in_a_stream", in_stream)
                .home(Kernel::Stock)
                .icount()
                .seconds(0.5);
        }
    }
}

/// A file of the board, and the number to write to it.
type Fault = (&'static str, u32);

/// The faults that can hit an action that wakes the chip and makes so many transfers.
fn faults(pair: Pair, transfers: u32) -> Vec<Fault> {
    let counts = [
        ("fail_clock", 1),
        ("fail_supply", pair.sensor.chip.supplies),
        ("fail_transfer", transfers),
    ];
    let each = |(file, count)| (1..=count).map(move |nth| (file, nth));
    counts.into_iter().flat_map(each).collect()
}

/// Runs `action` with a fault, which must happen before the chip is off again.
fn inject<T>((file, nth): Fault, action: impl FnOnce() -> Result<T>) -> Result<T> {
    board::set(file, nth)?;
    let value = action()?;
    board::wait_until_off()?;
    ensure!(board::get(file)? == 0, "the fault did not happen");
    Ok(value)
}

fn probe(pair: Pair) -> Result {
    let rig = Rig::new(pair)?;
    // Each probe sets the delay anew, and waiting for it would take most of the test's time.
    let probe = || {
        let bound = rig.probe(End::Sensor)?;
        if bound {
            rig.set_autosuspend(0)?;
        }
        Ok(bound)
    };
    board::wait_until_off()?;
    rig.unbind(End::Sensor)?;
    let (clean, ()) = Traffic::during(|| {
        ensure!(probe()?, "it did not bind again");
        board::wait_until_off()
    })?;

    let (faults, mut refusals) = (faults(pair, clean.transfers), 0);
    for &fault in &faults {
        rig.unbind(End::Sensor)?;
        let bound = inject(fault, probe).context(format_args!("{fault:?}"))?;
        // A driver may get over a transfer that fails while it switches the chip off.
        ensure!(
            !bound || fault.0 == "fail_transfer",
            "{fault:?} was ignored"
        );
        ensure!(!bound || fault.1 > 1, "it bound without an answer");
        refusals += u32::from(!bound);
        ensure!(probe()?, "it did not bind after {fault:?}");
        board::wait_until_off()?;
    }
    let camera = rig.open()?;
    camera.configure_small()?;
    pump(&camera.start()?, 1)?;
    println!("{refusals} of {} faults made the probe fail", faults.len());
    tally(faults.len(), "faults in a sensor's probe");
    Ok(())
}

fn stream_on(pair: Pair) -> Result {
    let rig = Rig::new(pair)?;
    let open = || -> Result<_> {
        rig.set_autosuspend(0)?;
        let camera = rig.open()?;
        camera.configure_small()?;
        board::wait_until_off()?;
        camera.queue(1)
    };
    let mut queue = open()?;
    let (clean, ()) = Traffic::during(|| Ok(restart(&queue)?))?;
    let registers = board::registers()?;

    let faults = faults(pair, clean.transfers);
    for &fault in &faults {
        queue.stream_off()?;
        board::wait_until_off()?;
        let attempt = || {
            let outcome = restart(&queue);
            ensure!(outcome == Err(Errno::EIO), "STREAMON gave {outcome:?}");
            Ok(())
        };
        inject(fault, attempt).context(format_args!("{fault:?}"))?;

        // Runtime PM remembers a failed resume, and the kernel's drivers never clear that.
        let status = std::fs::read_to_string(rig.path(End::Sensor).join("power/runtime_status"))?;
        if !pair.sensor.is_rust() && status.trim() == "error" {
            drop(queue);
            rig.unbind(End::Sensor)?;
            rig.bind(End::Sensor)?;
            queue = open()?;
        }
        restart(&queue).context(format_args!("after {fault:?}"))?;
        ensure!(board::registers()? == registers, "{fault:?} left its mark");
    }
    pump(&queue, 1)?;
    queue.stream_off()?;
    tally(faults.len(), "faults at a sensor's start");
    board::wait_until_off()
}

fn in_stream(pair: Pair) -> Result {
    let rig = Rig::new(pair)?;
    rig.set_autosuspend(0)?;
    let camera = rig.open()?;
    let sensor = &camera.sensor;
    camera.configure_small()?;
    sensor.set_control(V4L2_CID_EXPOSURE, 100)?;
    let queue = camera.start()?;

    let before = board::state(["exposure"])?[0];
    board::set("fail_transfer", 1)?;
    assert_eq!(sensor.set_control(V4L2_CID_EXPOSURE, 200), Err(Errno::EIO));
    assert_eq!(sensor.control(V4L2_CID_EXPOSURE)?, 100);
    sensor.set_control(V4L2_CID_EXPOSURE, 200)?;
    assert_eq!(board::state(["exposure"])?, [2 * before]);

    let (clean, ()) = Traffic::during(|| {
        queue.stream_off()?;
        board::wait_until_off()
    })?;
    assert_ne!(clean.transfers, 0);
    for nth in 1..=clean.transfers {
        restart(&queue)?;
        inject(("fail_transfer", nth), || Ok(queue.stream_off()?)).context(nth)?;
    }
    restart(&queue)?;
    pump(&queue, 1)
}
