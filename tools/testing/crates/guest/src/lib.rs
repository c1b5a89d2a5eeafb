// SPDX-License-Identifier: GPL-2.0

//! The userspace side of V4L2, for tests and benchmarks that run in the guest.
//!
//! Calls that map to one system call fail with an [`Errno`], which a test can compare. Everything
//! else fails with an [`Error`]. `?` turns the first into the second and records where.
//!
//! ```no_run
//! use guest::{uapi::*, BufType, Memory, Module, Queue};
//!
//! # fn main() -> guest::Result {
//! let module = Module::load("rust_v4l2_capture", &[])?;
//! let camera = module.node("rust-capture")?.open()?;
//! camera.set_picture(BufType::CAPTURE, V4L2_PIX_FMT_RGB24, 320, 240)?;
//!
//! let queue = Queue::new(&camera, BufType::CAPTURE, Memory::Mmap, 4)?;
//! queue.enqueue_all()?;
//! queue.stream_on()?;
//! let frame = queue.next()?;
//! assert_eq!(queue.payload(&frame, 0)?.len(), 320 * 240 * 3);
//! # Ok(())
//! # }
//! ```

pub mod clip;
mod compliance;
mod control;
mod converter;
mod device;
mod error;
mod format;
mod graph;
mod ioctl;
pub mod kernel;
mod memory;
mod module;
mod node;
mod process;
mod queue;
mod rng;
mod selection;
mod stream;
mod subdev;
pub mod system;

pub use compliance::Compliance;
pub use control::{Control, ControlKey};
pub use converter::Converter;
pub use device::{wait_until, Device, PATIENCE};
pub use error::{Context, Errno, Error, Result};
pub use format::{BufType, Format};
pub use graph::{Entity, Graph};
pub use ioctl::{c_string, Ioctl, Plain, Untyped};
pub use memory::{DmaBuf, Mapping};
pub use module::{Installed, Module};
pub use node::{Node, Parent, Removal};
pub use process::{preload, Fork, Output, Running, Tool};
pub use queue::{Buffer, Memory, Plane, Queue};
pub use rng::Rng;
pub use selection::Rect;
pub use stream::Stream;
pub use subdev::{PadFormat, Which};

/// The structures, constants and ioctls of the kernel's V4L2, media and dma-buf headers.
#[allow(missing_docs, nonstandard_style, unreachable_pub)]
#[allow(
    unsafe_op_in_unsafe_fn,
    clippy::all,
    clippy::undocumented_unsafe_blocks
)]
pub mod uapi {
    use crate::{Ioctl, Plain, Untyped};

    include!(concat!(env!("OUT_DIR"), "/uapi.rs"));
}
