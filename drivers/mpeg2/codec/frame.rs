// SPDX-License-Identifier: GPL-2.0

//! Frame stores: planar 4:2:0, padded to whole macroblocks.

/// A component of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Plane {
    /// Luma.
    Y,
    /// Blue difference, at half the width and height, rounded up.
    Cb,
    /// Red difference, of the same size.
    Cr,
}

impl Plane {
    /// The planes in the order of YUV420.
    pub const ALL: [Self; 3] = [Self::Y, Self::Cb, Self::Cr];

    /// Returns the plane of block 0 to 5 of a macroblock.
    pub(super) fn of_block(block: usize) -> Self {
        match block {
            0..=3 => Self::Y,
            4 => Self::Cb,
            _ => Self::Cr,
        }
    }

    fn scale(self, luma: usize) -> usize {
        match self {
            Self::Y => luma,
            _ => luma.div_ceil(2),
        }
    }
}

/// The column and row of a macroblock.
pub(super) type Position = (usize, usize);

/// Where the samples of a frame lie in its store.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Layout {
    width: u16,
    height: u16,
}

impl Layout {
    /// Takes a size of up to 14 bits each way.
    pub(super) fn new(width: u32, height: u32) -> Self {
        Self {
            width: width as u16,
            height: height as u16,
        }
    }

    pub(super) fn columns(self) -> usize {
        usize::from(self.width).div_ceil(16)
    }

    /// Returns the number of macroblock rows in a progressive sequence.
    pub(super) fn rows(self) -> usize {
        usize::from(self.height).div_ceil(16)
    }

    /// Returns the number of macroblock rows in a store: even, as interlaced sequences need.
    pub(super) fn stored_rows(self) -> usize {
        self.rows().next_multiple_of(2)
    }

    pub(super) fn bytes(self) -> usize {
        self.columns() * self.stored_rows() * 384
    }

    #[inline]
    pub(super) fn stride(self, plane: Plane) -> usize {
        plane.scale(self.columns() * 16)
    }

    #[inline]
    pub(super) fn start(self, plane: Plane) -> usize {
        let macroblocks = self.columns() * self.stored_rows();
        match plane {
            Plane::Y => 0,
            Plane::Cb => macroblocks * 256,
            Plane::Cr => macroblocks * 320,
        }
    }

    /// Returns the offset and the stride of block 0 to 5 of a macroblock.
    #[inline]
    pub(super) fn block(self, (x, y): Position, block: usize, field_dct: bool) -> (usize, usize) {
        let plane = Plane::of_block(block);
        let stride = self.stride(plane);
        if plane != Plane::Y {
            return (self.start(plane) + (y * stride + x) * 8, stride);
        }
        let top = (y * stride + x) * 16 + block % 2 * 8;
        if field_dct {
            (top + block / 2 * stride, 2 * stride)
        } else {
            (top + block / 2 * 8 * stride, stride)
        }
    }

    fn visible(self, plane: Plane) -> (usize, usize) {
        let (width, height) = (self.width.into(), self.height.into());
        (plane.scale(width), plane.scale(height))
    }

    /// Repeats the right and bottom edges into the rest of their macroblocks.
    pub(super) fn pad(self, store: &mut [u8]) {
        for plane in Plane::ALL {
            let (width, height) = self.visible(plane);
            let stride = self.stride(plane);
            let samples = &mut store[self.start(plane)..];
            if width < stride {
                for row in samples.chunks_exact_mut(stride).take(height) {
                    let edge = row[width - 1];
                    row[width..].fill(edge);
                }
            }
            for y in height..plane.scale(self.rows() * 16) {
                samples.copy_within((height - 1) * stride..height * stride, y * stride);
            }
        }
    }
}

/// A decoded frame.
#[derive(Clone, Copy)]
pub struct Frame<'a> {
    pub(super) store: &'a [u8],
    pub(super) layout: Layout,
}

impl<'a> Frame<'a> {
    /// Returns the visible rows of a plane from the top, each as long as the plane is wide.
    pub fn rows(&self, plane: Plane) -> impl Iterator<Item = &'a [u8]> {
        let (width, height) = self.layout.visible(plane);
        self.store[self.layout.start(plane)..]
            .chunks_exact(self.layout.stride(plane))
            .take(height)
            .map(move |row| &row[..width])
    }
}

/// A frame for the caller to fill. Until then it holds an earlier frame of the same encoder.
pub struct FrameMut<'a> {
    pub(super) store: &'a mut [u8],
    pub(super) layout: Layout,
}

impl FrameMut<'_> {
    /// Returns one of [`FrameMut::rows`].
    pub fn row(&mut self, plane: Plane, y: usize) -> Option<&mut [u8]> {
        let (width, height) = self.layout.visible(plane);
        let y = (y < height).then_some(y)?;
        let start = self.layout.start(plane) + y * self.layout.stride(plane);
        self.store.get_mut(start..start + width)
    }

    /// Returns the visible rows of a plane from the top, each as long as the plane is wide.
    pub fn rows(&mut self, plane: Plane) -> impl Iterator<Item = &mut [u8]> {
        let (width, height) = self.layout.visible(plane);
        self.store[self.layout.start(plane)..]
            .chunks_exact_mut(self.layout.stride(plane))
            .take(height)
            .map(move |row| &mut row[..width])
    }
}
