// SPDX-License-Identifier: GPL-2.0

//! Device nodes, their files, and the dispatch of their calls to a role.
//!
//! A driver and its queues live in a *context*. A node has one for all its files, or gives each
//! file its own. What a context holds, and which ioctls it answers, is up to its role.
//!
//! # Locking
//!
//! One mutex for each node serialises its ioctls, `read()`, `write()`, `poll()` and the closing of
//! its files. It is also the lock of the node's queues, and it protects its contexts. No work item
//! that a holder of this lock waits for ever takes it. The lock is given up to wait for a buffer, a
//! fence, or the end of a job.
//!
//! C headers: `include/media/v4l2-dev.h`, `include/media/v4l2-ioctl.h`.

mod bus_info;
pub(crate) mod context;
pub(crate) mod file;
pub(crate) mod file_io;
pub(crate) mod ioctl;
pub(crate) mod job;
pub(crate) mod linked;
pub(crate) mod settings;
pub(crate) mod shared;
pub(crate) mod sleep;
pub(crate) mod video_device;
mod waiting;
