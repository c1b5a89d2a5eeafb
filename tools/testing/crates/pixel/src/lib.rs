// SPDX-License-Identifier: GPL-2.0

//! Builds each root of the pixel code as a driver does: alone, with `core` only and no `unsafe`.

#![no_std]
#![forbid(unsafe_code)]
#![warn(unreachable_pub, clippy::cast_lossless, clippy::float_arithmetic)]
#![allow(clippy::duplicate_mod, reason = "the roots share their files")]

#[path = "../../../../../drivers/pixel/mod.rs"]
mod both;
#[path = "../../../../../drivers/pixel/with_converter.rs"]
mod with_converter;
#[path = "../../../../../drivers/pixel/with_pattern.rs"]
mod with_pattern;
