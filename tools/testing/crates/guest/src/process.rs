// SPDX-License-Identifier: GPL-2.0

//! Other processes, always with a time limit.

use crate::{bail, device::poll, ensure, Context, Errno, Result};
use std::ffi::OsStr;
use std::fs::{File, OpenOptions};
use std::io::{self, Read, Seek, Write};
use std::os::fd::{FromRawFd, OwnedFd};
use std::os::unix::fs::OpenOptionsExt;
use std::os::unix::process::ExitStatusExt;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Duration;

/// Waits for a child to end, without reaping it. Tells whether it did.
fn ends_within(pid: libc::pid_t, timeout: Duration) -> Result<bool, Errno> {
    // SAFETY: `pidfd_open` takes only integers.
    let fd = Errno::check(unsafe { libc::syscall(libc::SYS_pidfd_open, pid, 0) })?;
    // SAFETY: The call made this descriptor for us.
    let fd = unsafe { OwnedFd::from_raw_fd(fd as i32) };
    Ok(poll(fd, libc::POLLIN, timeout)? != 0)
}

fn unnamed_file() -> io::Result<File> {
    OpenOptions::new()
        .read(true)
        .write(true)
        .custom_flags(libc::O_TMPFILE)
        .open(std::env::temp_dir())
}

fn contents(mut file: &File) -> io::Result<Vec<u8>> {
    let mut data = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut data)?;
    Ok(data)
}

/// Reads a program and its libraries into the guest's cache, unless that has been done since boot.
///
/// The clock of a guest with `--icount` leaps while it waits for a file of the host. A program that
/// did so in a stream would lose frames.
pub fn preload(program: impl AsRef<Path>) -> Result {
    let program = program.as_ref();
    let name = program.file_name().unwrap_or_default().to_string_lossy();
    let stamp = std::env::temp_dir().join(format!("guest-preloaded.{name}"));
    if !stamp.exists() {
        let loader = Tool::new(program).env("LD_TRACE_LOADED_OBJECTS", "1");
        let listing = loader.run()?.text();
        let libraries = listing
            .split_whitespace()
            .filter(|word| word.starts_with('/'));
        let path = std::env::var_os("PATH").unwrap_or_default();
        let mut places = std::env::split_paths(&path).map(|folder| folder.join(program));
        let itself = places.find(|file| file.exists()).context(&name)?;
        for file in libraries.map(Path::new).chain([&*itself]) {
            io::copy(
                &mut File::open(file).context(file.display())?,
                &mut io::sink(),
            )?;
        }
        File::create(stamp)?;
    }
    Ok(())
}

/// A program to run.
#[derive(Debug)]
pub struct Tool {
    command: Command,
    timeout: Duration,
}

/// What a [`Tool`] did.
#[derive(Debug)]
pub struct Output {
    /// The exit status.
    pub status: ExitStatus,
    /// Standard output.
    pub stdout: Vec<u8>,
    /// Standard error.
    pub stderr: String,
}

impl Output {
    /// Standard output as text.
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.stdout).into_owned()
    }

    /// Standard error, and standard output if that is text.
    fn transcript(&self) -> String {
        let stdout = std::str::from_utf8(&self.stdout).unwrap_or_default();
        format!("{stdout}{}", self.stderr)
    }
}

impl Tool {
    /// A program on the `PATH`, with four minutes to run.
    pub fn new(program: impl AsRef<OsStr>) -> Self {
        Self {
            command: Command::new(program),
            timeout: Duration::from_secs(240),
        }
    }

    /// FFmpeg, which prints only errors and overwrites its output.
    pub fn ffmpeg() -> Self {
        Self::new("ffmpeg").args(["-nostdin", "-y", "-loglevel", "error"])
    }

    /// A GStreamer pipeline, whose words are separated by white space.
    pub fn gstreamer(pipeline: &str) -> Self {
        let words = pipeline.split_whitespace();
        Self::new("gst-launch-1.0").arg("--quiet").args(words)
    }

    /// Adds an argument.
    pub fn arg(self, argument: impl AsRef<OsStr>) -> Self {
        self.args([argument])
    }

    /// Adds arguments.
    pub fn args(mut self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        self.command.args(arguments);
        self
    }

    /// Sets an environment variable.
    pub fn env(mut self, name: &str, value: impl AsRef<OsStr>) -> Self {
        self.command.env(name, value);
        self
    }

    /// Sets the time limit.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Starts the program in the background.
    pub fn spawn(mut self) -> Result<Running> {
        let (stdout, stderr) = (unnamed_file()?, unnamed_file()?);
        let command = &mut self.command;
        command.stdin(Stdio::null());
        command.stdout(stdout.try_clone()?);
        command.stderr(stderr.try_clone()?);
        Ok(Running {
            child: command.spawn().context(format_args!("{command:?}"))?,
            tool: self,
            stdout,
            stderr,
        })
    }

    /// Runs the program, and fails with its output unless it succeeds.
    pub fn run(self) -> Result<Output> {
        self.spawn()?.finish()
    }
}

/// A [`Tool`] that was started. Dropping it kills the program.
#[derive(Debug)]
pub struct Running {
    tool: Tool,
    child: Child,
    stdout: File,
    stderr: File,
}

impl Running {
    /// Waits for the program to end with any status.
    pub fn wait(&mut self) -> Result<Output> {
        let ended = ends_within(self.child.id() as _, self.tool.timeout)?;
        if !ended {
            self.child.kill()?;
        }
        let output = Output {
            status: self.child.wait()?,
            stdout: contents(&self.stdout)?,
            stderr: String::from_utf8_lossy(&contents(&self.stderr)?).into_owned(),
        };
        let Tool { command, timeout } = &self.tool;
        ensure!(
            ended,
            "{command:?} did not end in {timeout:?}\n{}",
            output.transcript()
        );
        Ok(output)
    }

    /// Waits for the program, and fails with its output unless it succeeds.
    pub fn finish(mut self) -> Result<Output> {
        let output = self.wait()?;
        if !output.status.success() {
            let command = &self.tool.command;
            bail!("{command:?}: {}\n{}", output.status, output.transcript());
        }
        Ok(output)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if self.child.kill().is_ok() {
            let _ = self.child.wait();
        }
    }
}

/// A closure that runs in a child process. Dropping it kills the child.
#[derive(Debug)]
pub struct Fork {
    pid: libc::pid_t,
    status: Option<ExitStatus>,
}

impl Fork {
    /// Starts the child. It exits with 0 if `body` succeeds, and otherwise prints why not.
    ///
    /// The calling process must have one thread.
    pub fn start(body: impl FnOnce() -> Result) -> Result<Self> {
        let threads = std::fs::read_dir("/proc/self/task")?.count();
        ensure!(threads == 1, "cannot fork with {threads} threads");
        io::stdout().flush()?;
        // SAFETY: There is no other thread, so no lock is held in the child.
        let pid = Errno::check(unsafe { libc::fork() })?;
        if pid != 0 {
            return Ok(Self { pid, status: None });
        }
        let outcome = panic::catch_unwind(AssertUnwindSafe(body));
        let _ = io::stdout().flush();
        if let Ok(Err(error)) = &outcome {
            eprintln!("{error}");
        }
        // SAFETY: Ending the process is always sound. The parent's destructors must not run here.
        unsafe { libc::_exit(i32::from(!matches!(outcome, Ok(Ok(()))))) }
    }

    /// The child's process ID.
    pub fn id(&self) -> libc::pid_t {
        self.pid
    }

    /// The child's exit status, or `None` if it still runs after `timeout`.
    pub fn wait(&mut self, timeout: Duration) -> Result<Option<ExitStatus>, Errno> {
        if self.status.is_none() && ends_within(self.pid, timeout)? {
            let mut status = 0;
            // SAFETY: `status` is a valid place for the result.
            Errno::check(unsafe { libc::waitpid(self.pid, &mut status, 0) })?;
            self.status = Some(ExitStatus::from_raw(status));
        }
        Ok(self.status)
    }

    /// Sends `SIGKILL`.
    pub fn kill(&self) {
        if self.status.is_none() {
            // SAFETY: `kill` takes only integers. The child is not reaped, so the ID is still its.
            unsafe { libc::kill(self.pid, libc::SIGKILL) };
        }
    }
}

impl Drop for Fork {
    fn drop(&mut self) {
        self.kill();
        let _ = self.wait(Duration::from_secs(1));
    }
}
