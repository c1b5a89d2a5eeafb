// SPDX-License-Identifier: GPL-2.0

//! The roles with one queue: capture and output.

pub(crate) mod context;
pub(crate) mod driver;
mod flat;
mod video;
