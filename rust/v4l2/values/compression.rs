// SPDX-License-Identifier: GPL-2.0

//! The properties of compressed formats.

use super::geometry::Size;
use core::marker::PhantomData;

/// Marks what describes the output of a stateful encoder.
#[derive(Clone, Copy, Debug)]
pub enum ForEncoder {}

/// Marks what describes the input of a stateful decoder.
#[derive(Clone, Copy, Debug)]
pub enum ForDecoder {}

/// The properties of a compressed format.
///
/// The flags that go only with `V4L2_FMT_FLAG_COMPRESSED` are set here, so no uncompressed format
/// can have them. Each belongs to one kind of codec, which `U` names.
#[doc(alias = "V4L2_FMT_FLAG_COMPRESSED")]
#[derive(Clone, Copy, Debug)]
pub struct Compression<U = ()> {
    buffer_size: fn(Size) -> u32,
    smallest_buffer: Option<u32>,
    largest_buffer: u32,
    pub(crate) continuous_bytestream: bool,
    pub(crate) dynamic_resolution: bool,
    pub(crate) coded_interval: bool,
    _user: PhantomData<U>,
}

impl Compression {
    /// Describes a format whose pictures take at most `buffer_size(frame_size)` bytes.
    pub const fn new(buffer_size: fn(Size) -> u32) -> Self {
        Self {
            buffer_size,
            smallest_buffer: None,
            largest_buffer: 0,
            continuous_bytestream: false,
            dynamic_resolution: false,
            coded_interval: false,
            _user: PhantomData,
        }
    }

    /// Lets applications ask for larger buffers, of up to `bytes`.
    pub const fn largest_buffer(mut self, bytes: u32) -> Self {
        self.largest_buffer = bytes;
        self
    }

    /// Lets applications ask for smaller buffers, down to `bytes`.
    pub const fn smallest_buffer(mut self, bytes: u32) -> Self {
        self.smallest_buffer = Some(bytes);
        self
    }

    /// Says that a stateful encoder gives the format.
    pub const fn for_encoder(self) -> Compression<ForEncoder> {
        self.cast()
    }

    /// Says that a stateful decoder takes the format.
    pub const fn for_decoder(self) -> Compression<ForDecoder> {
        self.cast()
    }

    /// Returns the buffer size for an application that asks for `wanted` bytes, or for 0.
    pub(crate) fn grant(&self, size: Size, wanted: u32) -> u32 {
        let usual = (self.buffer_size)(size).max(1);
        if wanted == 0 {
            return usual;
        }
        let least = self.smallest_buffer.map_or(usual, |bytes| bytes.min(usual));
        wanted.min(self.largest_buffer.max(usual)).max(least)
    }
}

impl Compression<ForEncoder> {
    /// Lets applications set the frame interval of the stream apart from that of the raw frames
    /// (`V4L2_FMT_FLAG_ENC_CAP_FRAME_INTERVAL`).
    #[doc(alias = "V4L2_FMT_FLAG_ENC_CAP_FRAME_INTERVAL")]
    pub const fn coded_interval(mut self) -> Self {
        self.coded_interval = true;
        self
    }
}

impl Compression<ForDecoder> {
    /// Says that the stream may be cut into buffers at any byte
    /// (`V4L2_FMT_FLAG_CONTINUOUS_BYTESTREAM`).
    #[doc(alias = "V4L2_FMT_FLAG_CONTINUOUS_BYTESTREAM")]
    pub const fn continuous_bytestream(mut self) -> Self {
        self.continuous_bytestream = true;
        self
    }

    /// Says that the decoder finds the size of the pictures in the stream, and each change of it
    /// (`V4L2_FMT_FLAG_DYN_RESOLUTION`).
    #[doc(alias = "V4L2_FMT_FLAG_DYN_RESOLUTION")]
    pub const fn dynamic_resolution(mut self) -> Self {
        self.dynamic_resolution = true;
        self
    }
}

impl<U> Compression<U> {
    pub(crate) const fn cast<V>(self) -> Compression<V> {
        Compression {
            buffer_size: self.buffer_size,
            smallest_buffer: self.smallest_buffer,
            largest_buffer: self.largest_buffer,
            continuous_bytestream: self.continuous_bytestream,
            dynamic_resolution: self.dynamic_resolution,
            coded_interval: self.coded_interval,
            _user: PhantomData,
        }
    }
}
