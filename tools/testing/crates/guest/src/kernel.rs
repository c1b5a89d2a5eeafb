// SPDX-License-Identifier: GPL-2.0

//! The kernel's own judges and debugging aids: its log, kmemleak and fault injection.

use crate::system::Setting;
use crate::{ensure, Context, Errno, Fork, Installed, Module, Result, PATIENCE};
use std::ffi::CString;
use std::fs::{self, File, OpenOptions};
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::time::{Duration, Instant};

/// The extended regular expressions by which `scripts/vm` judges the log too.
const FAULTS: &str = include_str!("../../../../../scripts/lib/kernel-faults.txt");

/// The first of `lines` of the kernel's log that reports a fault.
pub fn first_report(lines: &[String]) -> Result<Option<usize>> {
    if lines.is_empty() {
        return Ok(None);
    }
    thread_local! {
        static ANY_FAULT: Option<Regex> = {
            let patterns: Vec<_> = FAULTS.lines().filter(|line| !line.starts_with('#')).collect();
            Regex::new(&patterns.join("|"))
        };
    }
    ANY_FAULT.with(|regex| {
        let regex = regex.as_ref().context("kernel-faults.txt has a bad line")?;
        Ok(lines.iter().position(|line| regex.is_in(line)))
    })
}

/// An extended regular expression, as `grep -E` takes it.
struct Regex(Box<libc::regex_t>);

impl Regex {
    fn new(pattern: &str) -> Option<Self> {
        let pattern = CString::new(pattern).ok()?;
        let flags = libc::REG_EXTENDED | libc::REG_NOSUB;
        // SAFETY: The structure is plain numbers and pointers, and `pattern` is a C string.
        unsafe {
            let mut raw = Box::new(std::mem::zeroed());
            (libc::regcomp(&mut *raw, pattern.as_ptr(), flags) == 0).then(|| Self(raw))
        }
    }

    fn is_in(&self, text: &str) -> bool {
        let text = CString::new(text.replace('\0', " ")).unwrap_or_default();
        // SAFETY: The expression is compiled, `text` is a C string, and no match is asked for.
        unsafe { libc::regexec(&*self.0, text.as_ptr(), 0, std::ptr::null_mut(), 0) == 0 }
    }
}

impl Drop for Regex {
    fn drop(&mut self) {
        // SAFETY: The expression is compiled, and is not used again.
        unsafe { libc::regfree(&mut *self.0) };
    }
}

/// Fails if lockdep or DMA debugging has turned itself off, after which it reports nothing.
pub fn checkers_are_on() -> Result {
    let read = |path| fs::read_to_string(path).context(path);
    let locks = read("/proc/lockdep_stats")?;
    let is_on = |line: &str| line.split_whitespace().eq(["debug_locks:", "1"]);
    ensure!(locks.lines().any(is_on), "lockdep has turned itself off");
    let dma = read("/sys/kernel/debug/dma-api/disabled")?;
    ensure!(dma.trim() == "N", "DMA debugging has turned itself off");
    Ok(())
}

/// Whether the kernel has had an oops since it booted.
pub fn has_died() -> bool {
    const TAINT_DIE: u64 = 1 << 7;
    let taint = fs::read_to_string("/proc/sys/kernel/tainted").unwrap_or_default();
    taint.trim().parse().is_ok_and(|t: u64| t & TAINT_DIE != 0)
}

/// The kernel's log from some point on.
#[derive(Debug)]
pub struct Log(File);

impl Log {
    /// Starts at the present end of the log.
    pub fn follow() -> Result<Self> {
        let mut options = OpenOptions::new();
        options.read(true).custom_flags(libc::O_NONBLOCK);
        let mut file = options.open("/dev/kmsg").context("/dev/kmsg")?;
        file.seek(SeekFrom::End(0))?;
        Ok(Self(file))
    }

    /// The lines since the last call.
    pub fn take(&mut self) -> Result<Vec<String>> {
        let mut lines = Vec::new();
        let mut record = [0; 8192];
        loop {
            match self.0.read(&mut record).map_err(Errno::from) {
                Ok(length) => {
                    let record = String::from_utf8_lossy(&record[..length]);
                    let text = record.split_once(';').map_or("", |(_, text)| text);
                    lines.extend(text.lines().next().map(str::to_owned));
                }
                Err(Errno::EAGAIN) => return Ok(lines),
                // Older lines were overwritten. Reading goes on with the oldest that is left.
                Err(Errno::EPIPE) => {}
                Err(other) => return Err(other.into()),
            }
        }
    }
}

/// The name of the process that leaks on purpose.
const CANARY: &str = "leak-canary";

/// Loads and unloads the kernel's own sample of a leaking module, as [`CANARY`].
fn plant_leaks() -> Result {
    let module = Installed::ready("kmemleak_test")?.context("there is no kmemleak_test")?;
    let mut child = Fork::start(|| {
        fs::write("/proc/self/comm", CANARY)?;
        module.insert(&[])?;
        Ok(Module::remove("kmemleak_test")?)
    })?;
    let planted = child.wait(PATIENCE)?.is_some_and(|status| status.success());
    ensure!(planted, "cannot load kmemleak_test");
    Ok(())
}

/// Scans for leaked memory, and returns kmemleak's report of the leaks since the last call.
///
/// It plants leaks of its own first, and fails unless the scan finds those.
pub fn leaks() -> Result<String> {
    const KMEMLEAK: &str = "/sys/kernel/debug/kmemleak";
    const ENTRY: &str = "unreferenced object";
    let command = |word| fs::write(KMEMLEAK, word).context(KMEMLEAK);
    plant_leaks()?;
    // An object counts once it is five seconds old and two scans saw the same contents.
    let start = Instant::now();
    command("scan")?;
    std::thread::sleep(Duration::from_millis(5500).saturating_sub(start.elapsed()));
    command("scan")?;
    let report = fs::read_to_string(KMEMLEAK)?;
    command("clear")?;

    let entries = report.split(ENTRY).skip(1);
    let (planted, real): (Vec<_>, Vec<_>) = entries.partition(|entry| entry.contains(CANARY));
    ensure!(!planted.is_empty(), "kmemleak missed the planted leaks");
    Ok(real.into_iter().flat_map(|entry| [ENTRY, entry]).collect())
}

/// Makes chosen allocations of the calling thread fail. Copies to and from userspace count too.
#[derive(Debug)]
pub struct FailNth(File);

impl FailNth {
    /// Lets slab and page allocations be chosen, and turns the injector's own messages off.
    pub fn new() -> Result<Self> {
        Self::spare_tree_nodes()?;
        for (setting, value) in [
            ("failslab/verbose", "0"),
            ("fail_usercopy/verbose", "0"),
            ("failslab/ignore-gfp-wait", "0"),
            ("fail_page_alloc/verbose", "0"),
            ("fail_page_alloc/ignore-gfp-wait", "0"),
            ("fail_page_alloc/ignore-gfp-highmem", "0"),
            ("fail_page_alloc/min-order", "0"),
        ] {
            fs::write(format!("/sys/kernel/debug/{setting}"), value).context(setting)?;
        }
        let mut options = OpenOptions::new();
        let file = options.read(true).write(true);
        Ok(Self(file.open("/proc/thread-self/fail-nth")?))
    }

    /// DMA debugging keeps its records in a radix tree, and turns itself off for want of a node.
    ///
    /// This goes by cache, because the kernel can [`spare`](Self::spare) only one function.
    fn spare_tree_nodes() -> Result {
        const FILTER: &str = "/sys/kernel/debug/failslab/cache-filter";
        if fs::read_to_string(FILTER).context(FILTER)?.trim() == "Y" {
            return Ok(());
        }
        for cache in fs::read_dir("/sys/kernel/slab")? {
            let cache = cache?.path();
            if !cache.ends_with("radix_tree_node") {
                fs::write(cache.join("failslab"), "1").context(cache.display())?;
            }
        }
        fs::write(FILTER, "Y").context(FILTER)
    }

    /// Lets all allocations succeed that are made inside one function, until the result is dropped.
    pub fn spare(function: &str) -> Result<Vec<Setting>> {
        // The table is sorted by address, so the next symbol is where the function ends.
        let table = BufReader::new(File::open("/proc/kallsyms")?);
        let lines = table.lines().map_while(std::io::Result::ok);
        let mut symbols = lines.skip_while(|line| line.split_whitespace().nth(2) != Some(function));
        let mut settings = Vec::new();
        for setting in ["reject-start", "reject-end"] {
            let symbol = symbols.next();
            let symbol = symbol.context(format_args!("the kernel has no {function}"))?;
            let address = format!("0x{}", symbol.split(' ').next().unwrap_or_default());
            for injector in ["failslab", "fail_page_alloc"] {
                let path = format!("/sys/kernel/debug/{injector}/{setting}");
                settings.push(Setting::new(path, &address)?);
            }
        }
        Ok(settings)
    }

    /// Runs `body` while only those allocations count that are made inside a loaded module.
    pub fn only_in<T>(module: &str, body: impl FnOnce() -> Result<T>) -> Result<T> {
        let table = fs::read_to_string("/proc/modules")?;
        let mut lines = table
            .lines()
            .map(|line| line.split(' ').collect::<Vec<_>>());
        let line = lines.find(|line| line[0] == module).context(module)?;
        let start = u64::from_str_radix(line[5].trim_start_matches("0x"), 16).ok();
        let (start, size) = start
            .zip(line[1].parse::<u64>().ok())
            .context("/proc/modules")?;
        let require = |start: u64, end: u64| -> Result {
            for (setting, address) in [("require-start", start), ("require-end", end)] {
                for injector in ["failslab", "fail_page_alloc"] {
                    let path = format!("/sys/kernel/debug/{injector}/{setting}");
                    fs::write(&path, format!("{address:#x}")).context(&path)?;
                }
            }
            Ok(())
        };
        require(start, start + size)?;
        // The tests after this one share the kernel, also if this one panics.
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(body));
        require(0, u64::MAX)?;
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }

    /// Runs `action` with its `nth` allocation failing, counted from 1.
    ///
    /// Also returns how many allocations it was short of `nth`: 0 if one failed.
    pub fn run<T>(&self, nth: u32, action: impl FnOnce() -> T) -> Result<(T, u32)> {
        let mut text = [0; 16];
        self.0.write_at(nth.to_string().as_bytes(), 0)?;
        let value = action();
        // If the action did not use the failure up, it may hit one of these two calls.
        let length = match self.0.read_at(&mut text, 0).map_err(Errno::from) {
            Err(Errno::EFAULT) => return Ok((value, 1)),
            other => other,
        };
        let disarm = || self.0.write_at(b"0", 0);
        disarm().or_else(|_| disarm())?;
        let left = String::from_utf8_lossy(&text[..length?]).trim().parse();
        Ok((value, left.ok().context("fail-nth holds no number")?))
    }
}

/// How many interrupts the handlers called `name` have had, on all CPUs.
pub fn interrupts(name: &str) -> Result<u64> {
    let table = fs::read_to_string("/proc/interrupts")?;
    let named = |line: &&str| line.split([' ', ',']).any(|word| word == name);
    let line = table.lines().find(named);
    let line = line.context(format_args!("no interrupt {name:?} in\n{table}"))?;
    let counts = line.split_whitespace().skip(1);
    Ok(counts.map_while(|count| count.parse::<u64>().ok()).sum())
}

/// Runs `remove`, which may unbind a device whose buffers are still mapped.
///
/// DMA debugging counts that as one error, but videobuf2 must keep such memory. A second error
/// fails the call, and memory that is left when a module is unloaded is still reported.
pub fn allowing_pending_dma(remove: impl FnOnce() -> Result) -> Result {
    const REPORTS_LEFT: &str = "/sys/kernel/debug/dma-api/num_errors";
    let errors = || fs::read_to_string("/sys/kernel/debug/dma-api/error_count");
    let Ok(before) = errors() else {
        return remove();
    };
    fs::write(REPORTS_LEFT, "0").context(REPORTS_LEFT)?;
    let outcome = remove();
    fs::write(REPORTS_LEFT, "1").context(REPORTS_LEFT)?;
    let count = |text: String| text.trim().parse::<u32>().ok().context("no error count");
    let new = count(errors()?)? - count(before)?;
    ensure!(new <= 1, "DMA debugging found {new} errors in a removal");
    outcome
}

/// What a line of the log about a driver's mistake has after the name of the node.
pub const MISTAKE: &str = ": driver mistake: ";

#[cfg(test)]
mod tests {
    #[test]
    fn faults_are_told_from_other_lines() {
        let first = |line: &str| super::first_report(&["# fine".into(), line.into()]).unwrap();
        for fault in [
            "------------[ cut here ]------------",
            "BUG: KASAN: slab-use-after-free in vb2_buffer_done",
            "rust_kernel: panicked at queue.rs:1:1:",
            "rcu: INFO: rcu_preempt self-detected stall on CPU",
            "ODEBUG: free active (active state 0) object type: work_struct",
            "refcount_t: underflow; use-after-free.",
            "irq 11: nobody cared (try booting with the \"irqpoll\" option)",
        ] {
            assert_eq!(first(fault), Some(1), "{fault}");
        }
        for harmless in [
            "",
            "DEBUG: on",
            "DMA-API: debugging enabled by kernel config",
        ] {
            assert_eq!(first(harmless), None, "{harmless}");
        }
    }
}
