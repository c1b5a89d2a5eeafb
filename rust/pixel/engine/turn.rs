// SPDX-License-Identifier: GPL-2.0

//! Rotation and flips.
//!
//! The converter reads a [`Turned`] in place of its source, so no turned picture is ever stored.
//! To give columns as rows, it keeps a narrow *strip* of each plane, which slides across the source.

use super::{
    layout::{
        Layout,
        YUV440, //
    },
    orientation::Walk,
    picture::Picture,
    refusal::Refusal,
    rows::ReadRows,
    scratch::carve, //
};
use core::cell::RefCell;
use kernel::error::Result;
use v4l2::Size;

/// The width of a strip, in pixels.
const STRIP: u32 = 32;

/// How far a new strip reaches back. The filter reads again rows that it has just read.
const OVERLAP: u32 = 4;

/// Tells whether turning the layout on its side gives chroma that two rows share, and no columns.
#[inline]
fn becomes_440(layout: &Layout) -> bool {
    layout.alignment() == (2, 1)
}

/// Describes the crop rectangle of `from` as a [`Turned`] gives it.
pub(crate) fn turned(from: &Picture, by_columns: bool) -> Picture {
    let Size { width, height } = from.rect.size;
    let mut picture = *from;
    if !by_columns {
        return picture.with_size(from.rect.size);
    }
    if becomes_440(from.layout) {
        picture.layout = &YUV440;
    }
    picture.with_size(Size::new(height, width))
}

/// Returns the bytes in the strip of each plane. Together they are at most 512 KiB.
pub(crate) fn strip_lens(from: &Picture) -> [usize; 3] {
    let (layout, Size { width, height }) = (from.layout, from.rect.size);
    [0, 1, 2].map(|plane| match plane < layout.planes() {
        true => layout.row_bytes(plane, width.min(STRIP)) * layout.rows(plane, height) as usize,
        false => 0,
    })
}

/// Some adjacent columns of one plane of the crop rectangle.
struct Strip<'a> {
    /// The first of the columns, in pixels, once there are any.
    start: Option<u32>,
    bytes: &'a mut [u8],
}

/// One frame of a checked picture, seen as [`turned`] describes it. It gives only whole rows.
pub(crate) struct Turned<'a, R> {
    frame: &'a R,
    from: &'a Picture,
    walk: Walk,
    strips: RefCell<[Strip<'a>; 3]>,
}

impl<'a, R: ReadRows> Turned<'a, R> {
    /// Takes scratch memory for the sum of [`strip_lens`].
    pub(crate) fn new(
        frame: &'a R,
        from: &'a Picture,
        walk: Walk,
        scratch: &'a mut [u8],
    ) -> Result<Self, Refusal> {
        let strips = carve(scratch, strip_lens(from))?.map(|bytes| Strip { start: None, bytes });
        Ok(Self {
            frame,
            from,
            walk,
            strips: RefCell::new(strips),
        })
    }

    /// Reads from pixel `x` on in row `y` of a plane of the crop rectangle.
    #[inline]
    fn read_cropped(&self, plane: usize, x: u32, y: u32, out: &mut [u8]) -> Result {
        let Picture { layout, rect, .. } = self.from;
        let y = layout.rows(plane, rect.top) + y;
        self.frame
            .read_row(plane, y, layout.row_bytes(plane, rect.left + x), out)
    }

    fn row(&self, plane: usize, y: u32, out: &mut [u8]) -> Result {
        let Picture { layout, rect, .. } = self.from;
        let rows = layout.rows(plane, rect.size.height);
        self.read_cropped(plane, 0, nth(y, rows, self.walk.upwards)?, out)?;
        if self.walk.leftwards {
            mirror(layout, plane, out);
        }
        Ok(())
    }

    #[inline(never)]
    fn column(&self, index: usize, n: u32, out: &mut [u8]) -> Result {
        let Picture { layout, rect, .. } = self.from;
        // Each plane of 4:4:0 is one component. Other layouts keep their planes as they are.
        let place = layout.components[index.min(2)];
        let step = usize::from(place.step);
        let (plane, offset, unit) = match becomes_440(layout) {
            true => (place.plane.into(), place.offset.into(), 1),
            false => (index, 0, step),
        };
        let pixels = layout.subsampling(index).0;
        let x = nth(n, rect.size.width / pixels, self.walk.leftwards)? * pixels;

        let mut strips = self.strips.try_borrow_mut().or(Err(Refusal::Scratch))?;
        let strip = strips.get_mut(plane).ok_or(Refusal::Geometry)?;
        let width = rect.size.width.min(STRIP);
        let stride = layout.row_bytes(plane, width).max(1);
        let start = match strip.start {
            Some(start) if (start..start + width).contains(&x) => start,
            _ => {
                // An even start cuts no block of chroma.
                let behind = match self.walk.leftwards {
                    true => STRIP - 2 - OVERLAP,
                    false => OVERLAP,
                };
                let start = (x & !1).saturating_sub(behind);
                let start = start.min(rect.size.width - width);
                for (y, row) in (0..).zip(strip.bytes.chunks_exact_mut(stride)) {
                    self.read_cropped(plane, start, y, row)?;
                }
                *strip.start.insert(start)
            }
        };

        let at = ((x - start) / pixels) as usize * step + offset;
        let run = match unit {
            1 => gather::<1>,
            2 => gather::<2>,
            3 => gather::<3>,
            _ => gather::<4>,
        };
        run(strip.bytes, stride, at, self.walk.upwards, out);
        Ok(())
    }
}

impl<R: ReadRows> ReadRows for Turned<'_, R> {
    fn read_row(&self, component: usize, y: u32, offset: usize, out: &mut [u8]) -> Result {
        (offset == 0).then_some(()).ok_or(Refusal::Geometry)?;
        match self.walk.by_columns {
            true => self.column(component, y, out),
            false => self.row(component, y, out),
        }
    }
}

/// Returns the index of the `n`th of `count` things.
#[inline]
fn nth(n: u32, count: u32, backwards: bool) -> Result<u32, Refusal> {
    match (n < count, backwards) {
        (false, _) => Err(Refusal::Geometry),
        (true, false) => Ok(n),
        (true, true) => Ok(count - 1 - n),
    }
}

/// Reverses the order of the pixels in a row of `plane`.
#[inline(never)]
fn mirror(layout: &Layout, plane: usize, row: &mut [u8]) {
    fn reverse<const N: usize>(row: &mut [u8]) {
        let mut units = row.chunks_exact_mut(N);
        while let (Some(left), Some(right)) = (units.next(), units.next_back()) {
            left.swap_with_slice(right);
        }
    }

    if layout.is_yuv() && layout.planes() == 1 {
        // Two pixels share four bytes, in which their lumas change places too.
        let luma = usize::from(layout.components[0].offset % 2);
        reverse::<4>(row);
        row.chunks_exact_mut(4)
            .for_each(|pair| pair.swap(luma, luma + 2));
        return;
    }
    match layout.components[plane.min(1)].step {
        1 => row.reverse(),
        2 => reverse::<2>(row),
        3 => reverse::<3>(row),
        _ => reverse::<4>(row),
    }
}

/// Fills `out` with the `N` bytes from `at` in each row of a strip.
#[inline(never)]
fn gather<const N: usize>(strip: &[u8], stride: usize, at: usize, upwards: bool, out: &mut [u8]) {
    if at.saturating_add(N) > stride {
        return;
    }
    let (rows, units) = (strip.chunks_exact(stride), out.chunks_exact_mut(N));
    let copy = |(row, unit): (&[u8], &mut [u8])| unit.copy_from_slice(&row[at..][..N]);
    match upwards {
        true => rows.zip(units.rev()).for_each(copy),
        false => rows.zip(units).for_each(copy),
    }
}
