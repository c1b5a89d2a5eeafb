// SPDX-License-Identifier: GPL-2.0

//! Frames for a reader that has not chosen the producer's format.

use kernel::prelude::*;
use pixel::{
    Converter,
    Picture,
    ReadRows, //
};
use v4l2::{
    prelude::*,
    Plane,
    Tx, //
};

/// Converts from a copy of the producer's frame, so that the producer need not wait for it.
pub(crate) struct Conversion {
    source: Snapshot,
    to: ImageFormat,
    converter: Converter,
}

impl Conversion {
    /// Prepares a conversion, unless frames of the two formats are equal byte for byte.
    pub(crate) fn between(from: &ImageFormat, to: &ImageFormat) -> Result<Option<KBox<Self>>> {
        let converter = Converter::new(Picture::from_format(from)?, Picture::from_format(to)?)?;
        if converter.is_copy() && from.components() == to.components() {
            return Ok(None);
        }
        let bytes = KVVec::from_elem(0, frame_length(from), GFP_KERNEL)?;
        let this = Self {
            source: Snapshot {
                format: *from,
                bytes,
            },
            to: *to,
            converter,
        };
        Ok(Some(KBox::new(this, GFP_KERNEL)?))
    }

    pub(crate) fn source_format(&self) -> &ImageFormat {
        &self.source.format
    }

    /// Copies the frame that [`Self::run`] is to convert.
    pub(crate) fn load(&mut self, frame: &Plane<'_, Tx>) -> Result {
        frame.read(0, &mut self.source.bytes)
    }

    pub(crate) fn run(&mut self, buffer: &CaptureBuffer) -> Result {
        let mut image = buffer.image(&self.to)?;
        self.converter.convert(&self.source, &mut image)
    }
}

/// Returns the bytes in a frame. All formats of a camera have one memory plane.
pub(crate) fn frame_length(format: &ImageFormat) -> usize {
    format.plane_sizes().first().map_or(0, |&n| n as usize)
}

/// A frame in the driver's own memory.
struct Snapshot {
    format: ImageFormat,
    bytes: KVVec<u8>,
}

impl ReadRows for Snapshot {
    fn read_row(&self, plane: usize, y: u32, x_bytes: usize, out: &mut [u8]) -> Result {
        let layout = self.format.components().get(plane).ok_or(EINVAL)?;
        let start = layout.offset as usize + y as usize * layout.stride as usize + x_bytes;
        out.copy_from_slice(self.bytes.get(start..start + out.len()).ok_or(EINVAL)?);
        Ok(())
    }
}
