// SPDX-License-Identifier: GPL-2.0

//! Access to the rows of a picture, wherever they lie.

use kernel::error::Result;

/// Memory that a picture can be read from.
///
/// Rows are named as in [`v4l2::Image`]: by their component plane, in memory order, and by their
/// number in that plane. A 4:2:0 chroma plane has half as many rows as the picture.
pub trait ReadRows {
    /// Fills `out` with the bytes from `offset` in row `y` of `component`.
    fn read_row(&self, component: usize, y: u32, offset: usize, out: &mut [u8]) -> Result;
}

/// Memory that a picture can be written to. Rows are named as for [`ReadRows`].
pub trait WriteRows {
    /// Copies `data` to `offset` in row `y` of `component`.
    ///
    /// This crate never writes the padding between the end of a row's pixels and the next row.
    fn write_row(&mut self, component: usize, y: u32, offset: usize, data: &[u8]) -> Result;
}
