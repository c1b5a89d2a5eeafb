// SPDX-License-Identifier: GPL-2.0

//! Devices that turn each buffer from an application into another one.
//!
//! The application fills *source* buffers, on the output queue, and gets *destination* buffers, on
//! the capture queue. Each open file has its own formats, controls and queues, and the files take
//! turns on the device.

mod config;
pub(crate) mod context;
pub(crate) mod converter;
mod driver;
pub(super) mod formats;
mod job;

pub use config::Config;
pub use driver::{
    Coupling,
    Mem2Mem, //
};
pub use job::Job;
