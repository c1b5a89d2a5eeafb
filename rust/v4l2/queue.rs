// SPDX-License-Identifier: GPL-2.0

//! Buffer queues: the videobuf2 side, and the driver's side.

pub(crate) mod budget;
pub(crate) mod clock;
pub(crate) mod handle;
mod import;
mod memory;
pub(crate) mod ops;
pub(crate) mod prepare;
pub(crate) mod vb2;
