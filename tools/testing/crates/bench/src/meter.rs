// SPDX-License-Identifier: GPL-2.0

//! Measures what a piece of work costs the whole system.

use crate::work::Work;
use guest::{Context, Errno, Result};
use std::collections::BTreeMap;
use std::fs;

/// Reads a CPU clock, in nanoseconds.
fn read(clock: libc::clockid_t) -> Result<u64, Errno> {
    let mut time = libc::timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: `time` is valid for writes.
    Errno::check(unsafe { libc::clock_gettime(clock, &mut time) })?;
    Ok(time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64)
}

/// Returns the CPU time of every other process and kernel thread.
fn others() -> Result<BTreeMap<u32, u64>> {
    let mut times = BTreeMap::new();
    for entry in fs::read_dir("/proc")? {
        let id = entry?.file_name().to_string_lossy().parse::<u32>();
        let Some(id) = id.ok().filter(|&id| id != std::process::id()) else {
            continue;
        };
        let mut clock = 0;
        // SAFETY: `clock` is valid for writes.
        if unsafe { libc::clock_getcpuclockid(id as libc::pid_t, &mut clock) } == 0 {
            // A thread may have ended meanwhile.
            times.extend(read(clock).map(|time| (id, time)));
        }
    }
    Ok(times)
}

/// Returns the CPU time of one step. Work items and kernel threads count, and sleep does not.
fn once(work: &mut Work) -> Result<f64> {
    let before = others()?;
    let start = read(libc::CLOCK_PROCESS_CPUTIME_ID)?;
    work.run()?;
    let mut total = read(libc::CLOCK_PROCESS_CPUTIME_ID)? - start;
    for (id, time) in others()? {
        total += time.saturating_sub(before.get(&id).copied().unwrap_or(0));
    }
    Ok(total as f64 / f64::from(work.units()))
}

/// Returns the least cost of a step in `rounds` runs, after one that warms the caches.
pub fn cost(work: &mut Work, rounds: u32) -> Result<f64> {
    work.run()?;
    let costs: Vec<_> = (0..rounds).map(|_| once(work)).collect::<Result<_>>()?;
    costs.into_iter().reduce(f64::min).context("no round")
}

/// Lets every other task run ahead of this one.
///
/// A job then takes the same task switches each time, which are most of its cost.
pub fn give_way() -> Result {
    let parameters = libc::sched_param { sched_priority: 0 };
    // SAFETY: The call only reads `parameters`.
    Errno::check(unsafe { libc::sched_setscheduler(0, libc::SCHED_IDLE, &parameters) })?;
    Ok(())
}
