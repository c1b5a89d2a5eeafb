// SPDX-License-Identifier: GPL-2.0

//! An open device node.

use crate::{ensure, uapi::*, BufType, Errno, Ioctl, Plain, Result};
use std::fmt::Display;
use std::fs::{File, OpenOptions};
use std::io::{Read, Write};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How long to wait for something that must happen, in an emulator on a busy machine.
pub const PATIENCE: Duration = Duration::from_secs(30);

/// Asks `done` again and again, and fails unless it says yes within [`PATIENCE`].
pub fn wait_until(what: impl Display, mut done: impl FnMut() -> Result<bool>) -> Result {
    let start = Instant::now();
    while !done()? {
        ensure!(start.elapsed() < PATIENCE, "waited in vain for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
    Ok(())
}

/// An open file of a device node. Clones share the file, and the last one closes it.
#[derive(Clone, Debug)]
pub struct Device(Arc<File>);

impl AsFd for Device {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

/// Waits for `events` on `file`. Returns those that happened: none after `timeout`.
pub(crate) fn poll(file: impl AsFd, events: i16, timeout: Duration) -> Result<i16, Errno> {
    let mut entry = libc::pollfd {
        fd: file.as_fd().as_raw_fd(),
        events,
        revents: 0,
    };
    let milliseconds = timeout.as_millis().try_into().unwrap_or(-1);
    // SAFETY: `entry` is one valid `pollfd`.
    Errno::check(unsafe { libc::poll(&mut entry, 1, milliseconds) })?;
    Ok(entry.revents)
}

impl Device {
    /// Opens a node in blocking mode.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Errno> {
        let file = OpenOptions::new().read(true).write(true).open(path)?;
        Ok(Self(Arc::new(file)))
    }

    /// Sets or clears `O_NONBLOCK`.
    pub fn set_nonblocking(&self, nonblocking: bool) -> Result<(), Errno> {
        let flags = if nonblocking { libc::O_NONBLOCK } else { 0 };
        // SAFETY: `F_SETFL` takes an integer.
        Errno::check(unsafe { libc::fcntl(self.0.as_raw_fd(), libc::F_SETFL, flags) }).map(drop)
    }

    /// Makes an ioctl and returns the kernel's answer. See also [`Ioctl::call`].
    pub fn ioctl<T: Plain>(&self, ioctl: Ioctl<T>, mut argument: T) -> Result<T, Errno> {
        ioctl.call(self, &mut argument)?;
        Ok(argument)
    }

    /// Makes an ioctl with a zeroed argument.
    pub fn get<T: Plain>(&self, ioctl: Ioctl<T>) -> Result<T, Errno> {
        self.ioctl(ioctl, T::default())
    }

    /// Makes an ioctl for index 0, 1, … until it gives `EINVAL`. `ENOTTY` is an empty list.
    pub fn enumerate<T: Plain>(
        &self,
        ioctl: Ioctl<T>,
        argument: impl Fn(u32) -> T,
    ) -> Result<Vec<T>, Errno> {
        let mut list = Vec::new();
        for index in 0..=u16::MAX.into() {
            match self.ioctl(ioctl, argument(index)) {
                Ok(entry) => list.push(entry),
                Err(Errno::EINVAL | Errno::ENOTTY) => return Ok(list),
                Err(other) => return Err(other),
            }
        }
        Err(Errno::E2BIG)
    }

    /// The node's `V4L2_CAP_*` flags.
    pub fn caps(&self) -> Result<u32, Errno> {
        Ok(self.get(VIDIOC_QUERYCAP)?.device_caps)
    }

    /// The buffer types with a queue that the node's capabilities name, output first.
    pub fn buf_types(&self) -> Result<Vec<BufType>, Errno> {
        Ok(BufType::from_caps(self.caps()?))
    }

    /// Whether the node is a mem2mem device.
    pub fn is_m2m(&self) -> Result<bool, Errno> {
        Ok(self.caps()? & (V4L2_CAP_VIDEO_M2M | V4L2_CAP_VIDEO_M2M_MPLANE) != 0)
    }

    /// One `read()`.
    pub fn read(&self, data: &mut [u8]) -> Result<usize, Errno> {
        Ok((&*self.0).read(data)?)
    }

    /// One `write()`.
    pub fn write(&self, data: &[u8]) -> Result<usize, Errno> {
        Ok((&*self.0).write(data)?)
    }

    /// Waits for the `libc::POLL*` `events`. Returns those that happened: none after `timeout`.
    pub fn poll(&self, events: i16, timeout: Duration) -> Result<i16, Errno> {
        poll(self, events, timeout)
    }

    /// Subscribes to the `V4L2_EVENT_*` of type `kind`, for a control, input or pad `id`.
    pub fn subscribe(&self, kind: u32, id: u32, flags: u32) -> Result<(), Errno> {
        let subscription = v4l2_event_subscription {
            type_: kind,
            id,
            flags,
            ..Default::default()
        };
        self.ioctl(VIDIOC_SUBSCRIBE_EVENT, subscription).map(drop)
    }

    /// The next event, or `ETIMEDOUT`.
    pub fn next_event(&self, timeout: Duration) -> Result<v4l2_event, Errno> {
        if self.poll(libc::POLLPRI, timeout)? == 0 {
            return Err(Errno::ETIMEDOUT);
        }
        self.get(VIDIOC_DQEVENT)
    }

    /// Sends a `V4L2_ENC_CMD_*`.
    pub fn encoder_command(&self, cmd: u32) -> Result<(), Errno> {
        let command = v4l2_encoder_cmd {
            cmd,
            ..Default::default()
        };
        self.ioctl(VIDIOC_ENCODER_CMD, command).map(drop)
    }

    /// Sends a `V4L2_DEC_CMD_*`.
    pub fn decoder_command(&self, cmd: u32) -> Result<(), Errno> {
        let command = v4l2_decoder_cmd {
            cmd,
            ..Default::default()
        };
        self.ioctl(VIDIOC_DECODER_CMD, command).map(drop)
    }
}

impl v4l2_event {
    /// The `changes` and the value of a `V4L2_EVENT_CTRL`.
    pub fn control(&self) -> (u32, i64) {
        // SAFETY: All members of both unions are plain numbers.
        unsafe {
            let control = self.u.ctrl;
            let value = match control.type_ {
                V4L2_CTRL_TYPE_INTEGER64 => control.__bindgen_anon_1.value64,
                _ => control.__bindgen_anon_1.value.into(),
            };
            (control.changes, value)
        }
    }

    /// The `changes` of a `V4L2_EVENT_SOURCE_CHANGE`.
    pub fn source_changes(&self) -> u32 {
        // SAFETY: All members of the union are plain numbers.
        unsafe { self.u.src_change.changes }
    }
}
