// SPDX-License-Identifier: GPL-2.0

//! Typed controls.
//!
//! A driver describes each control with a [`Spec`], adds it to the [`Controls`] of a node or of a
//! mem2mem file, and keeps the [`Control`] that it gets back. The V4L2 core checks what
//! applications set, and sends the events.
//!
//! A driver that only needs the current value calls [`Control::get`]. One that must act on a change
//! implements [`ControlHandler`]. One that learns names or menus from its device uses [`ProbedSpec`].
//!
//! C header: `include/media/v4l2-ctrls.h`.
//!
//! # Examples
//!
//! ```
//! use v4l2::{control::{Change, Control, ControlHandler, Id, Spec}, prelude::*};
//!
//! struct Sensor {
//!     gain: Control<i32>,
//!     register: u8,
//! }
//!
//! impl Sensor {
//!     fn new(node: &mut Node) -> Result<Self> {
//!         let gain = node.controls().add(Spec::integer(Id::GAIN, 0..=255, 16))?;
//!         Ok(Self { gain, register: 0 })
//!     }
//! }
//!
//! impl ControlHandler for Sensor {
//!     fn set_control(&mut self, change: &Change<'_>) -> Result {
//!         if let Some(gain) = change.get(&self.gain) {
//!             self.register = gain.try_into()?;
//!         }
//!         Ok(())
//!     }
//! }
//! ```

mod builder;
mod callback;
mod choice;
mod cluster;
pub(crate) mod handler;
mod id;
pub mod menu;
mod probed;
mod spec;
mod value;

pub use builder::Controls;
pub use callback::{
    Change,
    ControlHandler,
    Refresh,
    StreamControls, //
};
pub use choice::Menu;
pub use id::Id;
pub use probed::ProbedSpec;
pub use spec::{
    Array,
    Element,
    Scalar,
    Spec,
    Text, //
};
pub use value::Control;
