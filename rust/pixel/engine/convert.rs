// SPDX-License-Identifier: GPL-2.0

//! The scaler and colour converter.
//!
//! A line goes through up to three steps, and skips those that would change nothing:
//!
//! 1. It is resampled to the output's size: straight into the output's layout if the colours
//!    stay as they are, else into a packed row.
//! 2. The packed row is converted to the output's colours.
//! 3. YUYV from step 2 is spread over the output's layout.

use super::{
    layout::{
        Layout,
        Model,
        YUYV, //
    },
    picture::Picture,
    recolour,
    refusal::Refusal,
    resample::{
        completed_row,
        move_samples,
        padded,
        word,
        Resampler, //
    },
    rows::{
        ReadRows,
        WriteRows, //
    },
    scratch::carve, //
};
use kernel::error::Result;

/// A [`Converter`](crate::Converter) without its scratch memory.
#[derive(Debug)]
pub(crate) struct Conversion {
    from: Picture,
    to: Picture,
    resampler: Resampler,
    recolour: bool,
    prepared: bool,
}

impl Conversion {
    /// Tells whether `layout` can be converted from and to.
    pub(crate) fn supports(layout: &Layout) -> bool {
        matches!(
            (layout.model, layout.alignment().0),
            (Model::Rgb, _) | (Model::Yuv, 2)
        )
    }

    /// Checks a configuration.
    pub(crate) fn new(from: Picture, to: Picture) -> Result<Self, Refusal> {
        if !Self::supports(from.layout) || !Self::supports(to.layout) {
            return Err(Refusal::Format);
        }
        from.check()?;
        to.check()?;
        Ok(Self::unchecked(from, to))
    }

    /// Takes pictures that [`Self::new`] has accepted. The source may have been turned since.
    pub(crate) fn unchecked(from: Picture, to: Picture) -> Self {
        let recolour = recolour::is_needed(&from, &to);
        let resampled = match (recolour, from.layout.is_yuv()) {
            (false, _) => to.layout,
            (true, false) => from.layout,
            (true, true) => &YUYV,
        };
        Self {
            from,
            to,
            resampler: Resampler::new(from, resampled, to.rect.size),
            recolour,
            prepared: false,
        }
    }

    /// Tells whether the output equals the input, byte for byte.
    pub(crate) fn is_copy(&self) -> bool {
        let whole = |i: &Picture| i.rect.size == i.size;
        !self.recolour && self.resampler.is_verbatim() && whole(&self.from) && whole(&self.to)
    }

    /// Returns the bytes of scratch memory that [`Self::convert`] needs, at most 256 KiB.
    pub(crate) fn scratch_len(&self) -> usize {
        self.lens().iter().sum()
    }

    /// Converts one frame, writing each row of `output` once.
    ///
    /// The first call prepares tables in `scratch`. Later calls must get it back unchanged, or
    /// they give a wrong picture.
    #[inline(never)]
    pub(crate) fn convert<R: ReadRows, W: WriteRows>(
        &mut self,
        input: &R,
        output: &mut W,
        scratch: &mut [u8],
    ) -> Result {
        let [resampling, colouring, first, second, third] = carve(scratch, self.lens())?;
        if !self.prepared {
            self.resampler.prepare(resampling)?;
            if self.recolour {
                recolour::prepare(&self.from, &self.to, colouring);
            }
            self.prepared = true;
        }

        let Picture { layout, rect, .. } = &self.to;
        let mut rows = [first, second, third];
        self.clear(output, &mut rows)?;
        let left = [0, 1, 2].map(|plane| layout.row_bytes(plane, rect.left));
        for y in 0..rect.size.height {
            let [first, second, third] = &mut rows;
            let inside = &mut [
                &mut first[left[0]..],
                &mut second[left[1]..],
                &mut third[left[2]..],
            ];
            if self.recolour {
                self.recolour_line(input, y, inside, resampling, colouring)?;
            } else {
                self.resampler.line(input, y, inside, resampling)?;
            }
            for (plane, row) in rows.iter().enumerate().take(layout.planes()) {
                if let Some(y) = completed_row(layout, plane, rect.top + y) {
                    output.write_row(plane, y, 0, &row[..self.to.row_bytes(plane)])?;
                }
            }
        }
        Ok(())
    }

    /// Returns the scratch sizes for step 1, for steps 2 and 3, and for three output rows.
    fn lens(&self) -> [usize; 5] {
        let colouring = if self.recolour {
            self.colouring_lens().iter().sum()
        } else {
            0
        };
        let row = |plane| padded(self.to.row_bytes(plane));
        [
            self.resampler.scratch_len(),
            colouring,
            row(0),
            row(1),
            row(2),
        ]
    }

    /// Returns the sizes of the tables, the packed row, and two lines of YUYV.
    #[inline]
    fn colouring_lens(&self) -> [usize; 4] {
        let row = |pixel: usize| padded(pixel * self.to.rect.size.width as usize);
        [recolour::TABLES_LEN, row(4), row(2), row(2)]
    }

    /// Makes `rows` black, and writes them above and below the compose rectangle.
    ///
    /// Their ends stay black from here on, and make the left and right borders.
    #[inline(never)]
    fn clear<W: WriteRows>(&self, output: &mut W, rows: &mut [&mut [u8]; 3]) -> Result {
        let Picture {
            layout,
            rect,
            size,
            coding,
        } = self.to;
        for (plane, row) in rows.iter_mut().enumerate().take(layout.planes()) {
            let row = &mut row[..self.to.row_bytes(plane)];
            layout.swatch(plane, 0, [0; 3], coding).fill(row);
            let at = |line| layout.rows(plane, line);
            for y in (0..at(rect.top)).chain(at(rect.top + rect.size.height)..at(size.height)) {
                output.write_row(plane, y, 0, row)?;
            }
        }
        Ok(())
    }

    /// Takes line `y` through all three steps, into `rows`.
    #[inline(never)]
    fn recolour_line<R: ReadRows>(
        &self,
        input: &R,
        y: u32,
        rows: &mut [&mut [u8]; 3],
        resampling: &mut [u8],
        colouring: &mut [u8],
    ) -> Result {
        let (layout, width) = (self.to.layout, self.to.rect.size.width as usize);
        let [tables, packed, even, odd] = carve(colouring, self.colouring_lens())?;
        self.resampler.line(input, y, &mut [packed], resampling)?;

        let source = (self.from.layout, &*packed);
        if !layout.is_yuv() || layout.same_layout(&YUYV) {
            return recolour::convert_row(tables, source, (layout, rows[0]), width);
        }
        let (line, above) = if y % 2 == 0 { (even, odd) } else { (odd, even) };
        recolour::convert_row(tables, source, (layout, line), width)?;

        let mut spread = |line: &[u8], c: usize, count| {
            let to = layout.components[c];
            move_samples(
                line,
                YUYV.components[c],
                rows[usize::from(to.plane)],
                to,
                count,
            );
        };
        spread(line, 0, width);
        if completed_row(layout, 1, y).is_some() {
            if layout.alignment().1 == 2 {
                average(line, above);
            }
            spread(line, 1, width / 2);
            spread(line, 2, width / 2);
        }
        Ok(())
    }
}

/// Replaces each byte of `row` by its mean with the same byte of `other`, rounded up.
fn average(row: &mut [u8], other: &[u8]) {
    for (bytes, other) in row.chunks_exact_mut(8).zip(other.chunks_exact(8)) {
        let (a, b) = (word(bytes), word(other));
        let mean = (a | b).wrapping_sub(((a ^ b) >> 1) & 0x7f7f_7f7f_7f7f_7f7f);
        bytes.copy_from_slice(&mean.to_le_bytes());
    }
}
