// SPDX-License-Identifier: GPL-2.0

//! Makes each allocation fail in turn. The call may fail, and the device must work afterwards.

use crate::driver::Driver;
use crate::options::{rng, Kernel};
use crate::suite::{tally, Suite};
use guest::kernel::FailNth;
use guest::system::Setting;
use guest::{ensure, Context, Errno, Memory, Node, Removal, Result, Stream};
use std::fs::File;
use std::io::Write;

pub fn declare(suite: &mut Suite) {
    // A quick run spreads a limited number of failures over a call that allocates more often.
    suite
        .each_module("probe", |module| probe(module, 40))
        .only(Kernel::Debug)
        .icount();
    suite
        .each_module("open_reqbufs_streamon", |module| file_calls(module, 40))
        .only(Kernel::Debug)
        .icount();
    suite
        .each_module("every_one_in_probe", |module| probe(module, u32::MAX))
        .only(Kernel::Debug)
        .icount()
        .slow();
    suite
        .each_module("every_one_in_file_calls", |m| file_calls(m, u32::MAX))
        .only(Kernel::Debug)
        .icount()
        .slow();
}

/// Runs one call with a failure armed.
pub struct Injector {
    fail: FailNth,
    nth: u32,
    /// How many allocations the call was short of `nth`.
    left: u32,
    refused: u32,
}

impl Injector {
    pub fn call<T>(&mut self, call: impl FnOnce() -> Result<T, Errno>) -> Result<Option<T>> {
        let outcome;
        (outcome, self.left) = self.fail.run(self.nth, call)?;
        match outcome {
            Ok(value) => Ok(Some(value)),
            Err(errno) => {
                ensure!(self.left == 0, "{errno:?} with no failure injected");
                self.refused += 1;
                Ok(None)
            }
        }
    }
}

/// Spares the registration of every node, for a driver with sub-devices.
///
/// When `device_register()` fails for the node of a sub-device, the V4L2 core leaks its name.
pub fn spare_nodes() -> Result<Vec<Setting>> {
    FailNth::spare("device_add")
}

/// Repeats `attempt`, which makes one [`Injector::call`], for up to about `limit` allocations.
pub fn sweep(what: &str, limit: u32, mut attempt: impl FnMut(&mut Injector) -> Result) -> Result {
    const NEVER: u32 = 1 << 30;
    let mut injector = Injector {
        fail: FailNth::new()?,
        nth: NEVER,
        left: 0,
        refused: 0,
    };
    attempt(&mut injector).context(what)?;
    let total = NEVER - injector.left;
    ensure!(total > 0, "{what}: the injector saw no allocation");

    let stride = total.div_ceil(limit);
    let mut injected = 0;
    for nth in (1 + rng().below(stride)..=total).step_by(stride as usize) {
        injector.nth = nth;
        attempt(&mut injector).context(format_args!("{what}, allocation {nth}"))?;
        injected += u32::from(injector.left == 0);
    }
    let refused = injector.refused;
    ensure!(injected > 0, "{what}: no allocation failed");
    // A sample may hit only the allocations of the kernel's checkers.
    ensure!(
        refused > 0 || stride > 1,
        "{what}: no failure reached the caller"
    );
    println!("{what}: failed {injected} of {total} allocations, and the call {refused} times");
    tally(injected, "injected failures");
    Ok(())
}

fn probe(module: &Driver, limit: u32) -> Result {
    let node_count = module.nodes()?.len();
    let limit = (limit / module.parents().len() as u32).max(10);
    for parent in module.parents() {
        let mut _spared = Vec::new();
        if parent.removals().contains(&Removal::PciRemove) {
            // The kernel ignores a failure to make /proc/irq/N/*, and warns when it removes them.
            _spared = FailNth::spare("register_irq_proc")?;
            println!("allocations in the kernel's register_irq_proc() are not failed");
        }
        parent.remove(Removal::Unbind)?;
        let other_nodes = module.nodes()?.len();
        let mut bind = File::options().write(true).open(parent.bind_file())?;
        sweep("probe", limit, |injector| {
            injector.call(|| Ok(bind.write(parent.name())?))?;
            let nodes = module.nodes()?.len();
            if parent.is_bound() {
                ensure!(nodes == node_count, "bound with {nodes} nodes");
                parent.remove(Removal::Unbind)
            } else {
                ensure!(nodes == other_nodes, "a failed probe left nodes");
                Ok(())
            }
        })?;
        parent.restore(Removal::Unbind)?;
    }
    module.nodes()?.iter().try_for_each(Stream::check)
}

fn file_calls(module: &Driver, limit: u32) -> Result {
    let nodes = module.focus()?;
    let limit = (limit / nodes.len() as u32).max(10);
    for node in &nodes {
        sweep(&format!("{node}: open"), limit, |injector| {
            if let Some(device) = injector.call(|| node.open())? {
                device.caps()?;
            }
            Ok(())
        })?;
        if node.has_queue()? {
            reqbufs(node, limit)?;
            streamon(node, limit)?;
        }
        Stream::check(node)?;
    }
    Ok(())
}

fn reqbufs(node: &Node, limit: u32) -> Result {
    let device = node.open()?;
    for kind in device.stream_types()? {
        device.make_cheap(kind)?;
        sweep(&format!("{node}: REQBUFS"), limit, |injector| {
            injector.call(|| device.request_buffers(kind, Memory::Mmap, 2, 0))?;
            device.request_buffers(kind, Memory::Mmap, 0, 0)?;
            Ok(())
        })?;
    }
    Ok(())
}

fn streamon(node: &Node, limit: u32) -> Result {
    let mut stream = Stream::open(node, Memory::Mmap)?;
    sweep(&format!("{node}: STREAMON"), limit, |injector| {
        stream.prime()?;
        let started = injector.call(|| stream.queues().try_for_each(|q| q.stream_on()))?;
        if started.is_none() {
            // S1: a failed start leaves the buffers queued, so a second try needs nothing more.
            stream.queues().try_for_each(|queue| queue.stream_on())?;
            stream.pump(1)?;
        }
        Ok(stream.stop()?)
    })
}
