// SPDX-License-Identifier: GPL-2.0

//! The shared pixel code without the converter. See `mod.rs`.

#![allow(dead_code, unused_imports, reason = "each driver uses a part")]

mod colour;
mod format;
mod image;
mod pattern;

pub(crate) use colour::{Colorimetry, Encoding, HueRange, Quantization};
pub(crate) use format::Format;
pub(crate) use image::{Error, Image, ReadRows, Rect, WriteRows, MAX_SIZE};
pub(crate) use pattern::{Lines, Pattern, Scene};
