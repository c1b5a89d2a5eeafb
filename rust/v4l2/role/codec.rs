// SPDX-License-Identifier: GPL-2.0

//! Stateful encoders and decoders.
//!
//! A driver implements [`Codec`], and [`Encoder`] or [`Decoder`]. It codes pictures, one [`Job`] at
//! a time. The framework does the rest of what the kernel's `dev-encoder.rst` and `dev-decoder.rst`
//! ask for: the commands, the drain, the last buffer, the events, seeks and source changes.
//!
//! # Examples
//!
//! A job of a codec that holds nothing back:
//!
//! ```
//! use v4l2::{codec::Job, PictureType};
//!
//! fn copy(job: &mut Job) -> Result {
//!     let (Some(source), Some(destination)) = (job.source(), job.destination()) else {
//!         return Ok(());
//!     };
//!     let (data, origin) = (source.plane(0)?, source.origin());
//!     destination.plane(0)?.copy_from(0, &data)?;
//!     job.set_payload(data.len())?;
//!     job.emit(&origin, PictureType::Key);
//!     Ok(())
//! }
//!
//! fn run(mut job: Job) {
//!     if copy(&mut job).is_ok() {
//!         job.done();
//!     }
//! }
//! ```

pub(crate) mod decoder;
mod driver;
pub(crate) mod encoder;
mod formats;
mod job;
pub(crate) mod stateful;

pub use crate::{
    buffer::metadata::Origin,
    values::{
        compression::{
            ForDecoder,
            ForEncoder, //
        },
        stream_format::StreamFormat, //
    }, //
};
pub use driver::{
    Codec,
    CodedFormat,
    Decoder,
    Encoder, //
};
pub use job::Job;
