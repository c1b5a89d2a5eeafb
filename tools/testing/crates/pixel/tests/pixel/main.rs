// SPDX-License-Identifier: GPL-2.0

//! Tests of the shared pixel code, against FFmpeg and the formulae of the V4L2 specification.

#[path = "../../../../../../drivers/pixel/mod.rs"]
mod pixel;

mod converter;
mod frame;
mod judge;
mod pattern;
mod properties;
