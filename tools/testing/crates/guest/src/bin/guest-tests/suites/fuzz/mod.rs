// SPDX-License-Identifier: GPL-2.0

//! S7: a seeded fuzzer that knows the structures, with several threads on several files.
//!
//! The seed fixes each thread's random choices. How the threads interleave is up to the scheduler.

mod arguments;
mod target;
mod worker;

use crate::driver::Driver;
use crate::options::{rng, Kernel};
use crate::suite::{soak_share, tally, Suite};
use guest::{ensure, Context, Node, Result, Rng, PATIENCE};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Instant;
use target::Target;
use worker::Worker;

const THREADS: usize = 3;

pub fn declare(suite: &mut Suite) {
    suite
        .each_module("s7_ioctls", |module| fuzz(module, 3000))
        .only(Kernel::Debug);
    suite
        .each_module("s7_soak", |module| fuzz(module, soak_share(1_000_000)))
        .slow();
}

fn fuzz(module: &Driver, ioctls: u32) -> Result {
    let mut rng = rng();
    let nodes = module.focus()?;
    let share = ioctls.div_ceil(nodes.len() as u32).max(600);
    let targets: Vec<_> = nodes.iter().map(Target::new).collect::<Result<_>>()?;
    for (number, (node, target)) in nodes.iter().zip(&targets).enumerate() {
        // Nodes of one device share state, so one thread works on the next node meanwhile.
        let neighbour = &targets[(number + 1) % targets.len()];
        session(node, target, neighbour, share, &mut rng).context(node)?;
    }
    let (mut made, mut succeeded) = (0, 0);
    for (node, target) in nodes.iter().zip(&targets) {
        let [calls, good, buffers] = target.counts();
        let percent = 100.0 * f64::from(good) / f64::from(calls);
        println!("{node}: {calls} ioctls, {percent:.0}% succeeded, {buffers} buffers dequeued");
        (made, succeeded) = (made + calls, succeeded + good);
    }
    tally(made, "fuzzed ioctls");
    tally(succeeded, "fuzzed ioctls that succeeded");
    Ok(())
}

fn session(node: &Node, target: &Target, neighbour: &Target, share: u32, rng: &mut Rng) -> Result {
    let streamed = || !target.streams || target.counts()[2] > 0;
    let start = Instant::now();
    let failed = AtomicBool::new(false);
    let work = |subject, rng| {
        let mut worker = Worker::new(subject, rng)?;
        while target.counts()[0] < share || (!streamed() && start.elapsed() < 2 * PATIENCE) {
            if failed.load(Relaxed) {
                break;
            }
            worker.step()?;
        }
        Ok(())
    };
    thread::scope(|scope| {
        let subjects = [target; THREADS].into_iter().chain([neighbour]);
        let threads: Vec<_> = subjects
            .map(|subject| {
                let (rng, work, failed) = (rng.split(), &work, &failed);
                scope.spawn(move || work(subject, rng).inspect_err(|_| failed.store(true, Relaxed)))
            })
            .collect();
        let mut endings = threads.into_iter().map(|thread| thread.join().ok());
        endings.try_for_each(|ending| -> Result { ending.context("a thread panicked")? })
    })?;
    ensure!(streamed(), "the fuzzer never got a buffer back");

    target.close();
    neighbour.close();
    node.open()?.caps()?;
    Ok(())
}
