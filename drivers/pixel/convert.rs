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
    format::{Format, Model, YUYV},
    image::{carve, Error, Image, ReadRows, WriteRows},
    recolour,
    resample::{completed_row, move_samples, padded, word, Resampler},
};

/// Converts the crop rectangle of one kind of frame into the compose rectangle of another.
///
/// Only the matrix and the range of colours change, not their primaries or transfer function.
/// Alpha and padding bytes become 255, except between rectangles of one layout, size and
/// colorimetry, which are copied bit for bit.
#[derive(Debug)]
pub(crate) struct Converter {
    from: Image,
    to: Image,
    resampler: Resampler,
    recolour: bool,
    prepared: bool,
}

impl Converter {
    /// Tells whether `format` can be converted from and to.
    ///
    /// That holds for 4:2:2 and 4:2:0 Y'CbCr, and for R'G'B' of 24 and 32 bits.
    pub(crate) fn supports(format: &Format) -> bool {
        matches!(
            (format.model, format.alignment().0),
            (Model::Rgb, _) | (Model::Yuv, 2)
        )
    }

    /// Checks a configuration.
    pub(crate) fn new(from: Image, to: Image) -> Result<Self, Error> {
        if !Self::supports(from.format) || !Self::supports(to.format) {
            return Err(Error::Format);
        }
        from.check()?;
        to.check()?;
        let recolour = recolour::is_needed(&from, &to);
        let resampled = match (recolour, from.format.is_yuv()) {
            (false, _) => to.format,
            (true, false) => from.format,
            (true, true) => &YUYV,
        };
        Ok(Self {
            from,
            to,
            resampler: Resampler::new(from, resampled, to.rect.width, to.rect.height),
            recolour,
            prepared: false,
        })
    }

    /// Tells whether the output equals the input, byte for byte.
    ///
    /// [`Self::convert`] passes each row through the scratch memory. A caller that can copy from
    /// frame to frame saves half of that work.
    pub(crate) fn is_copy(&self) -> bool {
        let whole = |i: &Image| (i.rect.width, i.rect.height) == (i.width, i.height);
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
    pub(crate) fn convert<R: ReadRows, W: WriteRows<Error = R::Error>>(
        &mut self,
        input: &R,
        output: &mut W,
        scratch: &mut [u8],
    ) -> Result<(), R::Error> {
        let [resampling, colouring, first, second, third] = carve(scratch, self.lens())?;
        if !self.prepared {
            self.resampler.prepare(resampling)?;
            if self.recolour {
                recolour::prepare(&self.from, &self.to, colouring);
            }
            self.prepared = true;
        }

        let Image { format, rect, .. } = &self.to;
        let mut rows = [first, second, third];
        self.clear(output, &mut rows)?;
        let left = [0, 1, 2].map(|plane| format.row_bytes(plane, rect.left));
        for y in 0..rect.height {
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
            for (plane, row) in rows.iter().enumerate().take(format.planes()) {
                if let Some(y) = completed_row(format, plane, rect.top + y) {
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
    fn colouring_lens(&self) -> [usize; 4] {
        let row = |pixel: usize| padded(pixel * self.to.rect.width as usize);
        [recolour::TABLES_LEN, row(4), row(2), row(2)]
    }

    /// Makes `rows` black, and writes them above and below the compose rectangle.
    ///
    /// Their ends stay black from here on, and make the left and right borders.
    #[inline(never)]
    fn clear<W: WriteRows>(
        &self,
        output: &mut W,
        rows: &mut [&mut [u8]; 3],
    ) -> Result<(), W::Error> {
        let Image {
            format,
            rect,
            height,
            colorimetry,
            ..
        } = self.to;
        for (plane, row) in rows.iter_mut().enumerate().take(format.planes()) {
            let row = &mut row[..self.to.row_bytes(plane)];
            format.swatch(plane, 0, [0; 3], colorimetry).fill(row);
            let at = |line| format.rows(plane, line);
            for y in (0..at(rect.top)).chain(at(rect.top + rect.height)..at(height)) {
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
    ) -> Result<(), R::Error> {
        let (format, width) = (self.to.format, self.to.rect.width as usize);
        let [tables, packed, even, odd] = carve(colouring, self.colouring_lens())?;
        self.resampler.line(input, y, &mut [packed], resampling)?;

        let source = (self.from.format, &*packed);
        if !format.is_yuv() || format.same_layout(&YUYV) {
            return Ok(recolour::convert_row(
                tables,
                source,
                (format, rows[0]),
                width,
            )?);
        }
        let (line, above) = if y % 2 == 0 { (even, odd) } else { (odd, even) };
        recolour::convert_row(tables, source, (format, line), width)?;

        let mut spread = |line: &[u8], c: usize, count| {
            let to = format.components[c];
            move_samples(
                line,
                YUYV.components[c],
                rows[usize::from(to.plane)],
                to,
                count,
            );
        };
        spread(line, 0, width);
        if completed_row(format, 1, y).is_some() {
            if format.alignment().1 == 2 {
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
