// SPDX-License-Identifier: GPL-2.0

//! Tests of the MPEG-2 codec, with FFmpeg as the judge.

mod common;
mod damage;
mod dct;
mod decoder;
mod encoder;
mod muxer;
mod syntax;
