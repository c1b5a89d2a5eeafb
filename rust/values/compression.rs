// SPDX-License-Identifier: GPL-2.0

//! The properties of compressed formats.

use super::geometry::Size;

/// The properties of a compressed format.
///
/// The flags that go only with `V4L2_FMT_FLAG_COMPRESSED` are set here, so no uncompressed format
/// can have them.
#[derive(Clone, Copy, Debug)]
pub struct Compression {
    pub(crate) buffer_size: fn(Size) -> u32,
    pub(crate) smallest_buffer: Option<u32>,
    pub(crate) largest_buffer: u32,
}

impl Compression {
    /// Describes a format whose pictures take at most `buffer_size(frame_size)` bytes.
    pub const fn new(buffer_size: fn(Size) -> u32) -> Self {
        Self {
            buffer_size,
            smallest_buffer: None,
            largest_buffer: 0,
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
