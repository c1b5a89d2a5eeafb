// SPDX-License-Identifier: GPL-2.0

//! Pictures in the driver's own memory.

use crate::engine::{
    picture::Picture,
    rows::{
        ReadRows,
        WriteRows, //
    }, //
};
use core::ops::Range;
use kernel::prelude::*;

/// A picture in the driver's own memory, where it can outlast the buffer that it came from.
///
/// An access outside a row gives `EINVAL`.
pub struct Frame {
    picture: Picture,
    planes: [Rows; 3],
    bytes: KVVec<u8>,
}

/// Where the rows of a component plane lie. They have no padding.
#[derive(Clone, Copy, Default)]
struct Rows {
    start: usize,
    stride: usize,
    count: u32,
}

impl Frame {
    /// Allocates a picture whose bytes are all zero. This may sleep.
    ///
    /// Gives `EINVAL` if the [`Picture`] is not valid.
    pub fn new(picture: Picture) -> Result<Self> {
        picture.check()?;
        let (mut planes, mut length) = ([Rows::default(); 3], 0);
        for (index, rows) in planes.iter_mut().enumerate().take(picture.layout.planes()) {
            *rows = Rows {
                start: length,
                stride: picture.row_bytes(index),
                count: picture.layout.rows(index, picture.size.height),
            };
            length += rows.stride * rows.count as usize;
        }
        Ok(Self {
            picture,
            planes,
            bytes: KVVec::from_elem(0, length, GFP_KERNEL_ACCOUNT)?,
        })
    }

    /// Returns the description that the frame was made for.
    pub fn picture(&self) -> Picture {
        self.picture
    }

    #[inline]
    fn span(&self, component: usize, y: u32, offset: usize, length: usize) -> Result<Range<usize>> {
        let rows = self.planes.get(component).ok_or(EINVAL)?;
        if y >= rows.count || offset.saturating_add(length) > rows.stride {
            return Err(EINVAL);
        }
        let start = rows.start + y as usize * rows.stride + offset;
        Ok(start..start + length)
    }
}

impl ReadRows for Frame {
    #[inline]
    fn read_row(&self, component: usize, y: u32, offset: usize, out: &mut [u8]) -> Result {
        let span = self.span(component, y, offset, out.len())?;
        out.copy_from_slice(self.bytes.get(span).ok_or(EINVAL)?);
        Ok(())
    }
}

impl WriteRows for Frame {
    #[inline]
    fn write_row(&mut self, component: usize, y: u32, offset: usize, data: &[u8]) -> Result {
        let span = self.span(component, y, offset, data.len())?;
        (self.bytes.get_mut(span).ok_or(EINVAL)?).copy_from_slice(data);
        Ok(())
    }
}
