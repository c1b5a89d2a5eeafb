// SPDX-License-Identifier: GPL-2.0

//! The guest as a whole: its settings, its sleep, its cgroups and its trace.

use crate::{ensure, wait_until, Context, Errno, Module, Result};
use std::ffi::CStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::thread::{Scope, ScopedJoinHandle};

/// A file in sysfs that has been written. Dropping this puts the old value back.
#[derive(Debug)]
pub struct Setting(PathBuf, String);

impl Setting {
    /// Writes `value` to `path`.
    pub fn new(path: impl Into<PathBuf>, value: &str) -> Result<Self> {
        let path = path.into();
        let old = fs::read_to_string(&path).context(path.display())?;
        fs::write(&path, value).context(path.display())?;
        Ok(Self(path, old))
    }

    /// Makes the drivers that bind from now on give QEMU's `edu` device its pin interrupt.
    pub fn edu_without_msi() -> Result<Self> {
        let is_edu = |path: &PathBuf| {
            fs::read_to_string(path.join("device")).is_ok_and(|id| id.trim() == "0x11e8")
        };
        let devices = fs::read_dir("/sys/bus/pci/devices")?.flatten();
        let edu = devices.map(|entry| entry.path()).find(is_edu);
        Self::new(edu.context("there is no edu device")?.join("msi_bus"), "0")
    }
}

impl Drop for Setting {
    fn drop(&mut self) {
        // A file that took a value takes the one that it had.
        let _ = fs::write(&self.0, &self.1);
    }
}

/// Suspends all devices for `seconds`, and resumes them. A driver's refusal is the inner error.
pub fn sleep(seconds: u32) -> Result<Result<(), Errno>> {
    Module::load("test_awake", &[])?;
    let delay = "/sys/module/suspend/parameters/pm_test_delay";
    let _delay = Setting::new(delay, &seconds.to_string())?;
    let _sync = Setting::new("/sys/power/sync_on_suspend", "0")?;
    fs::write("/sys/power/pm_test", "devices").context("pm_test")?;
    Ok(fs::write("/sys/power/state", "mem").map_err(Errno::from))
}

/// Runs `call` in a thread, and returns once that sleeps in a kernel function with `word` in it.
pub fn spawn_blocked<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    word: &str,
    call: impl FnOnce() -> T + Send + 'scope,
) -> Result<ScopedJoinHandle<'scope, T>> {
    let thread = scope.spawn(call);
    wait_until(format_args!("a thread to sleep in {word}"), || {
        ensure!(!thread.is_finished(), "the call did not block");
        let mut tasks = fs::read_dir("/proc/self/task")?.flatten();
        Ok(tasks.any(|task| {
            fs::read_to_string(task.path().join("wchan")).is_ok_and(|name| name.contains(word))
        }))
    })?;
    Ok(thread)
}

fn mount(kind: &CStr, path: &'static CStr, witness: &str) -> Result<&'static Path> {
    let directory = Path::new(path.to_str().ok().context("a path is not UTF-8")?);
    if !directory.join(witness).exists() {
        let (kind, path) = (kind.as_ptr(), path.as_ptr());
        // SAFETY: The arguments are C strings, and there is no data.
        Errno::check(unsafe { libc::mount(kind, path, kind, 0, std::ptr::null()) })?;
    }
    Ok(directory)
}

/// A memory cgroup that the calling process is in, until this is dropped.
#[derive(Debug)]
pub struct Cgroup(PathBuf);

impl Cgroup {
    /// Moves the process to a new cgroup, which may use `limit` bytes.
    pub fn enter(limit: u64) -> Result<Self> {
        let root = mount(c"cgroup2", c"/sys/fs/cgroup", "cgroup.procs")?;
        fs::write(root.join("cgroup.subtree_control"), "+memory")?;
        let this = Self(root.join(std::process::id().to_string()));
        fs::create_dir(&this.0)?;
        fs::write(this.0.join("memory.max"), limit.to_string())?;
        fs::write(this.0.join("cgroup.procs"), "0")?;
        Ok(this)
    }

    /// The bytes that it is charged for.
    pub fn usage(&self) -> Result<u64> {
        let text = fs::read_to_string(self.0.join("memory.current"))?;
        text.trim().parse().ok().context("memory.current")
    }
}

impl Drop for Cgroup {
    fn drop(&mut self) {
        // An empty cgroup that stays is harmless.
        let _ = fs::write(self.0.with_file_name("cgroup.procs"), "0");
        let _ = fs::remove_dir(&self.0);
    }
}

/// Runs `action`, and returns the lines of one trace event, such as `dma/dma_map_sg`, meanwhile.
pub fn trace(event: &str, action: impl FnOnce() -> Result) -> Result<Vec<String>> {
    let root = mount(c"tracefs", c"/sys/kernel/tracing", "trace")?;
    fs::write(root.join("trace"), "")?;
    let enabled = Setting::new(root.join("events").join(event).join("enable"), "1")?;
    action()?;
    drop(enabled);
    let text = fs::read_to_string(root.join("trace"))?;
    let lines = text.lines().filter(|line| !line.starts_with('#'));
    Ok(lines.map(str::to_owned).collect())
}
