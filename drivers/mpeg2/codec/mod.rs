// SPDX-License-Identifier: GPL-2.0

//! An MPEG-2 video codec (ITU-T H.262) and a program stream muxer (ITU-T H.222.0).
//!
//! The code needs nothing but `core`, so the host tests and the fuzzer build these same files. It
//! uses integers only, and no input makes it panic.
//!
//! - [`Encoder`] turns frames into an elementary stream.
//! - [`Muxer`] wraps the encoder's pictures in a program stream.
//! - [`Decoder`] turns an elementary stream, cut anywhere, into frames.
//!
//! Each of them has an example. They have these things in common:
//!
//! - **Memory** comes from the caller's [`Memory`] type, at set-up and when a stream changes size.
//!   The structures themselves are a few hundred bytes long.
//! - **The codec owns its buffers.** The caller copies rows into a [`FrameMut`] and out of a
//!   [`Frame`], and likewise for coded bytes.
//! - **The caller drives.** No call does more than one picture's work.
//! - **A tag** of the caller's, such as a timestamp, follows each picture through reordering. A few
//!   copies are kept inline, so it should be small. `Option` gives any type the `Default` it needs.

#![forbid(unsafe_code)]

mod bits;
mod dct;
pub mod decoder;
mod encoder;
mod frame;
mod motion;
pub mod mux;
mod sequence;
mod tables;
mod vlc;

pub use self::decoder::{Decoder, Event, Picture};
pub use self::encoder::{Coded, Config, Encoder};
pub use self::frame::{Frame, FrameMut, Plane};
pub use self::mux::Muxer;
pub use self::sequence::{Colour, FrameRate, Refusal, Sequence};

/// A block of bytes from the caller's allocator: `KVVec<u8>` in the kernel.
pub trait Memory: core::ops::DerefMut<Target = [u8]> + Sized {
    /// Allocates exactly `len` zero bytes, or returns `None`.
    fn zeroed(len: usize) -> Option<Self>;
}

fn allocate<M: Memory>(len: usize) -> Result<M, Error> {
    M::zeroed(len)
        .filter(|memory| memory.len() == len)
        .ok_or(Error::NoMemory)
}

/// Why a call failed. Faults in a stream are not errors: see [`Event`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    /// [`Memory::zeroed`] failed.
    NoMemory,
    /// A parameter is out of range.
    Invalid,
    /// The codec has work to finish before it can take this call.
    Busy,
}

/// How a picture is coded. The values are those of `picture_coding_type`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PictureType {
    /// On its own: a key frame.
    I = 1,
    /// From the previous I or P picture.
    P = 2,
    /// From the I or P pictures on both sides.
    B = 3,
}
