// SPDX-License-Identifier: GPL-2.0

//! Runs each test in a child process, and checks the kernel afterwards.

use crate::options::{options, Kernel};
use crate::report::{BEGIN, DRIVER};
use crate::subject::FRAMEWORK;
use crate::suite::{suite_of, Test, TALLY};
use guest::kernel::{self, Log};
use guest::{bail, ensure, Context, Errno, Fork, Module, Result, PATIENCE};
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::os::fd::AsRawFd;
use std::path::Path;
use std::sync::OnceLock;
use std::time::{Duration, Instant};
use std::{env, thread};

/// The kernel's own modules that tests load.
const HELPER_MODULES: &[&str] = &["vivid", "vim2m", "vicodec"];

/// The most lines of the kernel's log that a failure shows.
const LOG_LINES: usize = 120;

/// Whether this is the guest that `scripts/vm` boots.
fn in_guest() -> bool {
    let mounts = fs::read_to_string("/proc/mounts").unwrap_or_default();
    mounts.lines().any(|m| m.starts_with("toolchain /usr 9p "))
}

struct Runner {
    log: Log,
    tallies: BTreeMap<String, u64>,
    failed: usize,
}

/// Runs `tests`, and tells whether all passed.
pub fn run(tests: &[&Test]) -> Result<bool> {
    ensure!(
        in_guest(),
        "the tests load modules and remove devices, so they run only under scripts/vm"
    );
    let pattern = &options().pattern;
    ensure!(!tests.is_empty(), "no test's name contains {pattern:?}");
    guest::preload(env::current_exe()?)?;
    let mut runner = Runner {
        log: Log::follow()?,
        tallies: BTreeMap::new(),
        failed: 0,
    };
    let alike = |a: &&Test, b: &&Test| suite_of(&a.name) == suite_of(&b.name);
    let mut suites = tests.chunk_by(alike).peekable();
    while let Some(tests) = suites.next() {
        for test in tests {
            runner.step(&test.name, test.icount, |output| isolated(test, output))?;
        }
        // Leak scans are slow, so a quick run has only one.
        if options().slow || suites.peek().is_none() {
            let scope = options().slow.then(|| suite_of(&tests[0].name));
            let name = format!("{}::cleanup", scope.unwrap_or("all"));
            runner.step(&name, tests[0].icount, |_| nothing_is_left())?;
        }
    }
    for (what, count) in &runner.tallies {
        println!("total: {count} {what}");
    }
    Ok(runner.failed == 0)
}

impl Runner {
    /// Runs and reports one step, which may add to the output that is shown below its name.
    fn step(
        &mut self,
        name: &str,
        icount: bool,
        step: impl FnOnce(&mut String) -> Result,
    ) -> Result {
        let for_host = options().job.is_some();
        if for_host {
            println!("{BEGIN}{name}");
        }
        let start = Instant::now();
        let mut output = String::new();
        let mut faults = Vec::new();
        faults.extend(step(&mut output).err().map(|error| error.to_string()));
        faults.extend(unload_drivers().err().map(|error| error.to_string()));

        let log = self.log.take()?;
        let report = kernel::first_report(&log)?;
        if let Some(first) = report {
            faults.push(format!("the kernel reported: {}", log[first]));
        }

        let (drivers, output): (Vec<_>, Vec<_>) =
            output.lines().partition(|line| line.starts_with(DRIVER));
        if let Some(line) = drivers.first().filter(|_| for_host) {
            println!("{line}");
        }
        let verdict = if faults.is_empty() { "PASS" } else { "FAIL" };
        println!("{verdict} {name} ({:.1} s)", start.elapsed().as_secs_f32());
        for line in output {
            self.add_up(line);
            println!("    {line}");
        }
        if !faults.is_empty() {
            self.failed += 1;
            for line in faults.iter().flat_map(|fault| fault.lines()) {
                println!("    {line}");
            }
            let first = report.unwrap_or(log.len()).saturating_sub(10);
            for line in log.iter().skip(first).take(LOG_LINES) {
                println!("    kernel: {line}");
            }
            let pattern = if name.ends_with("::cleanup") {
                &options().pattern
            } else {
                name
            };
            println!("    replay: {}", options().replay(pattern, icount));
        }
        Ok(())
    }

    fn add_up(&mut self, line: &str) -> Option<()> {
        let (count, what) = line.strip_prefix(TALLY)?.split_once(' ')?;
        let count: u64 = count.parse().ok()?;
        *self.tallies.entry(what.to_owned()).or_default() += count;
        Some(())
    }
}

fn isolated(test: &Test, output: &mut String) -> Result {
    let body = || {
        let mut log = Log::follow()?;
        let outcome = (test.body)().and_then(|()| no_mistake(&log.take()?));
        // The time goes to the first driver that the test has loaded.
        let is_driver = |name: &String| options().subjects.iter().any(|s| s.module == *name);
        if let Some(driver) = Module::history().into_iter().find(is_driver) {
            println!("{DRIVER}{driver}");
        }
        outcome
    };
    run_in_child(&body, test.timeout(), output)
}

static PROVOKED: OnceLock<&str> = OnceLock::new();

/// Says that this test makes a driver fail on purpose, so the log must have a mistake with `words`.
pub fn provokes(words: &'static str) {
    PROVOKED.get_or_init(|| words);
}

/// Only test modules make mistakes, unless the test [`provokes`] one.
fn no_mistake(log: &[String]) -> Result {
    let is_allowed = Module::history()
        .iter()
        .any(|name| name.starts_with("test_"));
    let lines = log.iter().filter(|line| line.contains(kernel::MISTAKE));
    let (provoked, others): (Vec<_>, Vec<_>) =
        lines.partition(|line| PROVOKED.get().is_some_and(|words| line.contains(words)));
    match (others.first(), PROVOKED.get()) {
        (Some(line), _) if !is_allowed => bail!("{line}"),
        (_, Some(words)) if provoked.is_empty() => bail!("the log has no '{words}'"),
        _ => Ok(()),
    }
}

/// Runs `body` in a process group and a directory of its own, and collects what it prints.
pub fn run_in_child(body: &dyn Fn() -> Result, timeout: Duration, output: &mut String) -> Result {
    let directory = env::temp_dir().join(format!("guest-tests.{}", std::process::id()));
    let transcript = directory.with_extension(format!("{}.out", std::process::id()));
    fs::create_dir(&directory).context(directory.display())?;
    let file = File::create(&transcript)?;

    let mut child = Fork::start(|| {
        // SAFETY: These calls take only integers, and nothing else owns descriptors 1 and 2.
        unsafe {
            Errno::check(libc::setpgid(0, 0))?;
            Errno::check(libc::dup2(file.as_raw_fd(), libc::STDOUT_FILENO))?;
            Errno::check(libc::dup2(file.as_raw_fd(), libc::STDERR_FILENO))?;
        }
        env::set_current_dir(&directory)?;
        body()
    })?;
    let start = Instant::now();
    let mut status = None;
    while status.is_none() && start.elapsed() < timeout {
        status = child.wait(timeout.min(2 * PATIENCE))?;
        // An oops often leaves a lock held, and then there is nothing to wait for.
        if kernel::has_died() {
            break;
        }
    }
    let waited = start.elapsed();
    let stacks = status.is_none().then(|| kernel_stacks(child.id()));
    // SAFETY: `kill` takes only integers. The group holds the test and what it started.
    unsafe { libc::kill(-child.id(), libc::SIGKILL) };
    child.wait(PATIENCE)?;

    *output += &String::from_utf8_lossy(&fs::read(&transcript)?);
    fs::remove_file(transcript)?;
    fs::remove_dir_all(directory)?;
    match status {
        Some(status) if status.success() => Ok(()),
        Some(status) => bail!("{status}"),
        None => bail!("hung for {waited:.0?}\n{}", stacks.unwrap_or_default()),
    }
}

/// Where in the kernel each thread of a process is.
fn kernel_stacks(pid: libc::pid_t) -> String {
    let tasks = fs::read_dir(format!("/proc/{pid}/task"));
    let stack = |task: &Path| fs::read_to_string(task.join("stack")).ok();
    let tasks = tasks.into_iter().flatten().flatten();
    let stacks: Vec<_> = tasks.filter_map(|task| stack(&task.path())).collect();
    stacks.join("--\n")
}

/// The modules of the crates, each before those that it needs. They stay loaded between tests.
const CRATES: [&str; 5] = [
    "rust_sensor",
    "rust_i2c",
    "rust_platform",
    "rust_power",
    FRAMEWORK,
];

/// Unloads what a test left, and fails if a module will not go although nothing uses it.
fn unload_drivers() -> Result {
    // The newest comes first, and so before what it depends on.
    for line in fs::read_to_string("/proc/modules")?.lines() {
        let name = line.split(' ').next().unwrap_or_default();
        let named = options().subjects.iter().any(|s| s.module == name);
        let ours =
            (name.starts_with("rust_") || name.starts_with("test_")) && !CRATES.contains(&name);
        if ours || named || HELPER_MODULES.contains(&name) {
            unload(name)?;
        }
    }
    Ok(())
}

fn unload(name: &str) -> Result {
    // Processes that were just killed may still be closing their files.
    for _ in 0..50 {
        if Module::remove(name) != Err(Errno::EAGAIN) {
            break;
        }
        thread::sleep(Duration::from_millis(100));
    }
    ensure!(!Module::is_loaded(name), "{name} cannot be unloaded");
    Ok(())
}

/// The framework unloads, and kmemleak then finds nothing.
fn nothing_is_left() -> Result {
    CRATES.into_iter().try_for_each(unload)?;
    if options().kernel() == Kernel::Debug {
        kernel::checkers_are_on()?;
        let leaks = kernel::leaks()?;
        ensure!(leaks.is_empty(), "kmemleak found:\n{leaks}");
    }
    Ok(())
}
