// SPDX-License-Identifier: GPL-2.0

//! Nodes whose buffers hold the samples of a software-defined radio (SDR).
//!
//! Tuner or modulator 0 is the converter, and its frequency is the sample rate. A device with a
//! radio-frequency stage implements [`Tuner`], which becomes number 1.

pub(crate) mod ioctls;
mod support;

pub use support::{
    Band,
    Sdr,
    SdrConfig,
    SdrFormat,
    SdrSupport,
    Tuner, //
};
