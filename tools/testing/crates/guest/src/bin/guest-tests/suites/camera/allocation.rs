// SPDX-License-Identifier: GPL-2.0

//! Allocations fail one at a time while an end binds, and at stream on.

use super::board;
use super::pipeline::{pump, restart};
use super::rig::{Bridge, End, Pair, Rig};
use crate::options::Kernel;
use crate::suite::Suite;
use crate::suites::allocation::{spare_nodes, sweep};
use guest::{Errno, Result};

pub fn declare(suite: &mut Suite) {
    let is_all_rust = |pair: &Pair| pair.sensor.is_rust() && pair.bridge == Bridge::Rust;
    for pair in Pair::all().into_iter().filter(is_all_rust) {
        pair.test(suite, "some_allocations_fail", |pair| fail(pair, 10))
            .only(Kernel::Debug)
            .icount()
            .seconds(5.0)
            .slow_unless(pair.sensor.chip.name == "ccs");
        if pair.sensor.chip.name == "imx219" {
            pair.test(suite, "each_allocation_fails", |pair| fail(pair, u32::MAX))
                .only(Kernel::Debug)
                .icount()
                .slow();
        }
    }
}

fn fail(pair: Pair, limit: u32) -> Result {
    let rig = Rig::new(pair)?;
    let _spared = spare_nodes()?;
    for end in [End::Sensor, End::Bridge] {
        sweep(&format!("{end:?}"), limit, |injector| {
            rig.unbind(end)?;
            injector.call(|| match rig.probe(end) {
                Ok(true) => Ok(()),
                _ => Err(Errno::ENOMEM),
            })?;
            rig.bind(end)
        })?;
    }

    // A probe may have got over a failure without a node for a sub-device.
    for end in [End::Sensor, End::Bridge] {
        rig.unbind(end)?;
        rig.bind(end)?;
    }
    let camera = rig.open()?;
    camera.configure_small()?;
    let queue = camera.queue(2)?;
    sweep("STREAMON", limit, |injector| {
        queue.stream_off()?;
        let started = injector.call(|| queue.stream_on())?.is_some();
        assert_eq!(board::is_streaming()?, started);
        Ok(())
    })?;
    restart(&queue)?;
    pump(&queue, 1)?;
    queue.stream_off()?;
    board::wait_until_off()
}
