// SPDX-License-Identifier: GPL-2.0

//! Sub-devices: the parts of a pipeline that have no buffers, such as sensors, receivers and scalers.
//!
//! To write one:
//!
//! 1. Implement [`Subdev`]. List its pads, and the [`PadFormat`]s of each.
//! 2. In `start`, set the hardware going and return a value whose `Drop` stops it.
//! 3. Describe its name, controls and events in a [`Node`](crate::Node).
//! 4. Add a part of a bridge with [`Registration::add_subdev`](crate::Registration::add_subdev), and a
//!    chip with a driver of its own with [`AsyncSubdev::new`].
//!
//! The framework answers the pad ioctls on the active [`State`] and on that of each file. It passes
//! formats from the sink pads to the source pads, validates the links that lead to the sub-device, and
//! turns on whatever feeds it. A Rust sub-device works under a C bridge too.
//!
//! C header: `include/media/v4l2-subdev.h`.
//!
//! # Examples
//!
//! A receiver that passes on what it gets:
//!
//! ```
//! use v4l2::{media::{Function, Pad}, prelude::*, subdev::{code, PadFormat, PadStream, State, Subdev}};
//!
//! struct Receiver;
//!
//! impl Subdev for Receiver {
//!     type Stream = ();
//!
//!     const FUNCTION: Function = Function::Bridge;
//!
//!     fn pads(&self) -> &[Pad] {
//!         &[Pad::Sink, Pad::Source]
//!     }
//!
//!     fn formats(&mut self, pad: u32) -> &[PadFormat] {
//!         const SIZES: Sizes = Sizes::Continuous { min: Size::new(16, 16), max: Size::new(4096, 4096) };
//!         match pad {
//!             0 => const { &[PadFormat::new(code::SRGGB10_1X10, SIZES)] },
//!             _ => &[],
//!         }
//!     }
//!
//!     fn start(&mut self, _state: &State, _source: PadStream) -> Result {
//!         Ok(())
//!     }
//! }
//! ```

pub mod code;
pub(crate) mod context;
mod driver;
mod formats;
mod lifetime;
pub(crate) mod operations;
mod rectangles;
mod remote;
mod signal;
mod state;
mod streams;
mod table;

pub use crate::bridge::bus::{
    Bus,
    BusFormat,
    BusKind, //
};
pub use driver::{
    Packets,
    Setting,
    Subdev, //
};
pub use lifetime::AsyncSubdev;
pub use rectangles::Rectangles;
pub use remote::Remote;
pub use state::{
    PadStream,
    Route,
    State, //
};
pub use table::PadFormat;
