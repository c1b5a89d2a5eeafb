// SPDX-License-Identifier: GPL-2.0

//! Typed controls.
//!
//! A driver describes each control with a [`Spec`], adds it to the [`Controls`] of a node or of a
//! mem2mem file, and keeps the [`Control`] that it gets back. The V4L2 core checks what
//! applications set, and sends the events.
//!
//! A driver that only needs the current value calls [`Control::get`]. One that must act on a change
//! implements [`ControlHandler`], or has its stream look at a [`Watch`]. One that learns names or
//! menus from its device uses [`ProbedSpec`].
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

mod blame;
mod builder;
mod callback;
mod choice;
mod cluster;
mod config;
pub(crate) mod handler;
mod id;
mod limits;
pub mod menu;
mod probed;
mod spec;
mod structure;
mod update;
mod value;
mod watch;

pub use builder::Controls;
pub use callback::{
    Change,
    ControlHandler,
    Refresh,
    StreamControls,
    Trial, //
};
pub use choice::Menu;
pub use id::Id;
pub use probed::ProbedSpec;
pub use spec::{
    Array,
    Compound,
    Element,
    Scalar,
    Spec,
    Text, //
};
pub use structure::{
    Hdr10CllInfo,
    Hdr10MasteringDisplay,
    Structure, //
};
pub use value::Control;
pub use watch::Watch;
