// SPDX-License-Identifier: GPL-2.0

//! Pixel code that the drivers share: a test [`Pattern`] and a scaling [`Converter`].
//!
//! A driver includes one of three roots as its own module:
//!
//! | Root | Gives |
//! |---|---|
//! | `mod.rs` | both |
//! | `with_pattern.rs` | the pattern |
//! | `with_converter.rs` | the converter |
//!
//! The code needs only `core` and integers. It never allocates, and no argument makes it panic.
//! To use it:
//!
//! 1. Include `frames.rs` too, which implements [`ReadRows`] and [`WriteRows`] for the buffers of
//!    the `v4l2` crate.
//! 2. Describe each frame as an [`Image`], and make a [`Pattern`] or a [`Converter`].
//! 3. Allocate `scratch_len()` bytes, and pass them with every frame.
//!
//! ```ignore
//! #[path = "../pixel/with_converter.rs"]
//! mod pixel;
//!
//! let from = pixel::Image::new(pixel::Format::find(*b"RGB3")?, 640, 480);
//! let to = pixel::Image::new(pixel::Format::find(*b"NV12")?, 320, 240);
//! let mut converter = pixel::Converter::new(from, to)?;
//! let mut scratch = KVVec::from_elem(0, converter.scratch_len(), GFP_KERNEL)?;
//!
//! converter.convert(&source, &mut destination, &mut scratch)?;
//! ```

#![allow(dead_code, unused_imports, reason = "each driver uses a part")]

mod colour;
mod convert;
mod format;
mod image;
mod pattern;
mod recolour;
mod resample;

pub(crate) use colour::{Colorimetry, Encoding, HueRange, Quantization};
pub(crate) use convert::Converter;
pub(crate) use format::Format;
pub(crate) use image::{Error, Image, ReadRows, Rect, WriteRows, MAX_SIZE};
pub(crate) use pattern::{Lines, Pattern, Scene};
