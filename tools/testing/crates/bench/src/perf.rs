// SPDX-License-Identifier: GPL-2.0

//! Allocation counts and profiles, from the kernel's performance events on all CPUs.

use crate::work::Work;
use guest::{ensure, Context, Errno, Mapping, Result};
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Read;
use std::os::fd::FromRawFd;

/// The first version of `struct perf_event_attr`.
#[repr(C)]
#[derive(Default)]
struct Attributes {
    kind: u32,
    size: u32,
    config: u64,
    sample_period: u64,
    sample_type: u64,
    read_format: u64,
    flags: u64,
    rest: [u64; 2],
}

const PERF_TYPE_SOFTWARE: u32 = 1;
const PERF_TYPE_TRACEPOINT: u32 = 2;
const PERF_COUNT_SW_CPU_CLOCK: u64 = 0;
const PERF_SAMPLE_IP: u64 = 1;
const PERF_RECORD_SAMPLE: u32 = 9;

/// Starts an event on each CPU.
fn open(mut attributes: Attributes) -> Result<Vec<File>> {
    attributes.size = size_of::<Attributes>() as u32;
    let on = |cpu: usize| {
        // SAFETY: The kernel reads `size` bytes of the attributes.
        let fd = unsafe { libc::syscall(libc::SYS_perf_event_open, &attributes, -1, cpu, -1, 0) };
        let fd = Errno::check(fd).context("perf_event_open")?;
        // SAFETY: The call made this descriptor for us.
        Ok(unsafe { File::from_raw_fd(fd as i32) })
    };
    (0..std::thread::available_parallelism()?.get())
        .map(on)
        .collect()
}

/// Returns the fewest slab and page allocations that the system made during one of a few runs.
///
/// The least is taken because the rest of the system allocates now and then too.
pub fn allocations(work: &mut Work) -> Result<u64> {
    let mut counters = Vec::new();
    for name in ["kmalloc", "kmem_cache_alloc", "mm_page_alloc"] {
        let path = format!("/sys/kernel/tracing/events/kmem/{name}/id");
        let id = fs::read_to_string(&path).context(&path)?;
        counters.extend(open(Attributes {
            kind: PERF_TYPE_TRACEPOINT,
            config: id.trim().parse().ok().context(&path)?,
            ..Default::default()
        })?);
    }
    let total = || -> Result<u64> {
        let count = |mut counter: &File| {
            let mut bytes = [0; 8];
            counter.read_exact(&mut bytes)?;
            Ok(u64::from_ne_bytes(bytes))
        };
        counters.iter().map(count).sum()
    };
    let before = total()?;
    drop(File::open("/dev/null")?);
    ensure!(total()? > before, "the counters missed an allocation");

    let mut least = u64::MAX;
    for _ in 0..4 {
        let before = total()?;
        work.run()?;
        least = least.min(total()? - before);
    }
    Ok(least)
}

/// Returns the kernel's functions by address.
fn symbols() -> Result<BTreeMap<u64, String>> {
    let mut symbols = BTreeMap::from([(0, "(userspace)".to_owned())]);
    for line in fs::read_to_string("/proc/kallsyms")?.lines() {
        if let [address, "t" | "T", name, ..] = line.split_whitespace().collect::<Vec<_>>()[..] {
            let address = u64::from_str_radix(address, 16).ok().context(line)?;
            symbols.insert(address, name.to_owned());
        }
    }
    Ok(symbols)
}

/// Returns the addresses at which a timer with this period finds the CPUs, when they are not idle.
fn sample(work: &mut Work, period: u64, at_least: usize) -> Result<Vec<u64>> {
    const PAGE: usize = 4096;
    const DATA_BYTES: usize = 256 * PAGE;
    const DATA_HEAD: usize = 1024;
    const RECORD_BYTES: usize = 16;
    const EXCLUDE_IDLE: u64 = 1 << 7;

    let events = open(Attributes {
        kind: PERF_TYPE_SOFTWARE,
        config: PERF_COUNT_SW_CPU_CLOCK,
        sample_period: period,
        sample_type: PERF_SAMPLE_IP,
        flags: EXCLUDE_IDLE,
        ..Default::default()
    })?;
    let ring = |event| Mapping::shared(event, 0, PAGE + DATA_BYTES);
    let rings = events.iter().map(ring).collect::<Result<Vec<_>, _>>()?;
    let word = |bytes: &[u8]| u64::from_ne_bytes(bytes[..8].try_into().expect("eight bytes"));
    let head = |ring: &Mapping| word(&ring.read(DATA_HEAD, 8)) as usize;
    while rings.iter().map(head).sum::<usize>() < RECORD_BYTES * at_least {
        work.run()?;
    }

    let mut addresses = Vec::new();
    for ring in &rings {
        let data = ring.read(PAGE, head(ring).min(DATA_BYTES));
        let mut records = &data[..];
        while records.len() >= RECORD_BYTES {
            let header = word(records);
            if header as u32 == PERF_RECORD_SAMPLE {
                addresses.push(word(&records[8..]));
            }
            records = records.get((header >> 48) as usize..).unwrap_or_default();
        }
    }
    Ok(addresses)
}

/// Returns each function's share of the samples, the largest first.
///
/// The samples come from a timer, so time with interrupts off goes to what turns them on again.
pub fn profile(work: &mut Work) -> Result<Vec<(String, f64)>> {
    let symbols = symbols()?;
    let mut counts = BTreeMap::<&str, f64>::new();
    // With a counted clock, any one period falls into step with the loop.
    for period in (20_000..).step_by(337).take(20) {
        for address in sample(work, period, 1000)? {
            let (_, name) = symbols.range(..=address).next_back().context("no symbol")?;
            *counts.entry(name).or_default() += 1.0;
        }
    }
    let total: f64 = counts.values().sum();
    let share = |(name, count): (&str, f64)| (name.to_owned(), count / total);
    let mut shares: Vec<_> = counts.into_iter().map(share).collect();
    shares.sort_by(|a, b| b.1.total_cmp(&a.1));
    Ok(shares)
}
