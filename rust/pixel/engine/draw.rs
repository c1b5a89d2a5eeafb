// SPDX-License-Identifier: GPL-2.0

//! Draws the picture that [`Pattern`](crate::Pattern) describes.

use super::{
    layout::Model,
    picture::{
        check_rect,
        Picture, //
    },
    refusal::Refusal,
    rows::WriteRows,
    scene::Scene,
    scratch::carve, //
};
use core::ops::Range;
use kernel::error::Result;
use v4l2::{
    Field,
    Rect,
    Size, //
};

const BARS: [[u8; 3]; 8] = [
    [255, 255, 255],
    [255, 255, 0],
    [0, 255, 255],
    [0, 255, 0],
    [255, 0, 255],
    [255, 0, 0],
    [0, 0, 255],
    [0, 0, 0],
];

/// The digits. Each octal place is one row of three cells, from the top.
const FONT: [u16; 10] = [
    0o75557, 0o26227, 0o71747, 0o71717, 0o55711, 0o74717, 0o74757, 0o71111, 0o75757, 0o75717,
];

/// The rows of scratch memory for each [`Pass`]: the fields of [`Palette`].
const PALETTE_ROWS: usize = 6;

/// Which lines of the whole frame a buffer holds.
struct Lines {
    /// They start at `first`, and are `step` apart.
    first: u32,
    step: u32,
    /// The line of the buffer at which a second field starts.
    second: u32,
    /// The compose rectangle, in lines of the whole frame.
    top: u32,
    shown: u32,
}

impl Lines {
    #[inline]
    fn new(picture: &Picture, field: Field) -> Self {
        let height = picture.size.height;
        let (first, step, second) = match field {
            Field::Top => (0, 2, height),
            Field::Bottom => (1, 2, height),
            Field::SeqTb => (0, 2, height.div_ceil(2)),
            Field::SeqBt => (1, 2, height / 2),
            _ => (0, 1, height),
        };
        let single = matches!(field, Field::Top | Field::Bottom);
        let scale = if single { 2 } else { 1 };
        Self {
            first,
            step,
            second,
            top: picture.rect.top * scale,
            shown: picture.rect.size.height * scale,
        }
    }

    /// Returns where line `y` of the buffer lies in the compose rectangle, if it does.
    #[inline(always)]
    fn find(&self, y: u32) -> Option<u32> {
        let line = match y.checked_sub(self.second) {
            None => self.step * y + self.first,
            Some(y) => 2 * y + 1 - self.first,
        };
        Some(line.wrapping_sub(self.top)).filter(|&line| line < self.shown)
    }
}

/// What a line shows. Lines of the same band are equal.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Band {
    Border,
    Bars,
    Box,
    /// A row of the panel's cells, from 0 to 6.
    Digits(u32),
    Strip,
}

/// Rows that are encoded alike: a plane, or every other row of a Bayer frame.
#[derive(Clone, Copy)]
struct Pass {
    plane: usize,
    first: u32,
    step: usize,
}

/// Whole rows of one [`Pass`]. Painting is copying a span from one to another.
struct Palette<'a> {
    border: &'a mut [u8],
    bars: &'a mut [u8],
    black: &'a mut [u8],
    grey: &'a mut [u8],
    white: &'a mut [u8],
    /// The band that was painted last. All other rows stay as they were prepared.
    canvas: &'a mut [u8],
}

impl<'a> Palette<'a> {
    fn new(scratch: &'a mut [u8], len: usize) -> Result<Self, Refusal> {
        let [border, bars, black, grey, white, canvas] = carve(scratch, [len; PALETTE_ROWS])?;
        Ok(Self {
            border,
            bars,
            black,
            grey,
            white,
            canvas,
        })
    }
}

/// A [`Pattern`](crate::Pattern) without its scratch memory.
///
/// To change the scene, make another. That is cheap, and can reuse the scratch memory.
#[derive(Debug)]
pub(crate) struct Drawing {
    pub(crate) picture: Picture,
    pub(crate) scene: Scene,
    /// The side of a cell of the digits.
    cell: u32,
    /// The first line of the strip, or the height if there is none.
    strip_top: u32,
    prepared: bool,
}

impl Drawing {
    /// Checks a configuration that shows `scene` in frames like `picture`.
    pub(crate) fn new(picture: Picture, scene: Scene) -> Result<Self, Refusal> {
        let Size { width, height } = scene.size;
        picture.check()?;
        check_rect(scene.crop, scene.size, (1, 1))?;
        if width < 16 || height < 16 {
            return Err(Refusal::Geometry);
        }
        let strip = if width >= 64 && height >= 32 {
            height / 8
        } else {
            0
        };
        Ok(Self {
            picture,
            scene,
            cell: (width / 64).min(height / 32).max(1),
            strip_top: height - strip,
            prepared: false,
        })
    }

    /// Returns the bytes of scratch memory that [`Self::draw`] needs, at most 96 KiB.
    ///
    /// It depends only on the format and width of the picture.
    pub(crate) fn scratch_len(&self) -> usize {
        self.pass_lens().iter().sum()
    }

    /// Draws frame `number`, writing each row of `frame` once.
    ///
    /// The first call prepares rows in `scratch`. Later calls must get it back unchanged, or they
    /// draw a wrong picture.
    pub(crate) fn draw<W: WriteRows>(
        &mut self,
        frame: &mut W,
        scratch: &mut [u8],
        number: u32,
        field: Field,
    ) -> Result {
        let mut parts = carve(scratch, self.pass_lens())?;
        if !self.prepared {
            for (pass, part) in self.passes().zip(&mut parts) {
                self.prepare(
                    pass,
                    Palette::new(part, self.picture.row_bytes(pass.plane))?,
                );
            }
            self.prepared = true;
        }

        let square = self.square(number);
        let lines = Lines::new(&self.picture, field);
        for (pass, part) in self.passes().zip(parts) {
            let plane = pass.plane;
            let mut palette = Palette::new(part, self.picture.row_bytes(plane))?;
            let lines_per_row = self.picture.layout.subsampling(plane).1;
            let mut painted = Band::Border;
            for y in
                (pass.first..self.picture.size.height / lines_per_row.max(1)).step_by(pass.step)
            {
                let row = match self.band(y * lines_per_row, &lines, &square) {
                    Band::Border => &*palette.border,
                    Band::Bars => &*palette.bars,
                    band => {
                        if band != painted {
                            self.paint(plane, &mut palette, band, number, &square);
                            painted = band;
                        }
                        &*palette.canvas
                    }
                };
                frame.write_row(plane, y, 0, row)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn passes(&self) -> impl Iterator<Item = Pass> {
        let bayer = matches!(self.picture.layout.model, Model::Bayer(_));
        let count = if bayer {
            2
        } else {
            self.picture.layout.planes()
        };
        (0..count).map(move |i| match bayer {
            true => Pass {
                plane: 0,
                first: i as u32,
                step: 2,
            },
            false => Pass {
                plane: i,
                first: 0,
                step: 1,
            },
        })
    }

    fn pass_lens(&self) -> [usize; 3] {
        let mut lens = [0; 3];
        for (len, pass) in lens.iter_mut().zip(self.passes()) {
            *len = PALETTE_ROWS * self.picture.row_bytes(pass.plane);
        }
        lens
    }

    #[inline(never)]
    fn prepare(&self, pass: Pass, palette: Palette<'_>) {
        let Picture { layout, coding, .. } = self.picture;
        let swatch = |rgb| layout.swatch(pass.plane, pass.first, rgb, coding);
        let offset = self.scene.brightness.clamp(-255, 255);
        let lit = |rgb: [u8; 3]| swatch(rgb.map(|c| (i16::from(c) + offset).clamp(0, 255) as u8));

        swatch([0; 3]).fill(palette.border);
        lit([0; 3]).fill(palette.black);
        lit([128; 3]).fill(palette.grey);
        lit([255; 3]).fill(palette.white);
        palette.bars.copy_from_slice(palette.border);
        let edge = |i| i * self.scene.size.width / 8;
        for (i, rgb) in (0..8).zip(BARS) {
            let span = self.span(pass.plane, edge(i)..edge(i + 1), layout.alignment().0);
            lit(rgb).fill(&mut palette.bars[span]);
        }
    }

    /// Returns the place of the moving box, which is empty in a still scene.
    fn square(&self, number: u32) -> Rect {
        let Size { width, height } = self.scene.size;
        let side = width.min(height) / 8;
        // A scene of 16×16 or more leaves room in both directions.
        let bounce = |speed: u32, room: u32| {
            let period = (2 * room).max(1);
            let phase = number % period * speed % period;
            phase.min(period - phase)
        };
        let top = height / 4 + bounce(2, height / 4 - side);
        Rect {
            left: bounce(4, width - side),
            top,
            size: Size::new(side, if self.scene.moving { side } else { 0 }),
        }
    }

    /// Returns what line `y` of the buffer shows.
    #[inline(always)]
    fn band(&self, y: u32, lines: &Lines, square: &Rect) -> Band {
        let Some(line) = lines.find(y) else {
            return Band::Border;
        };
        let crop = &self.scene.crop;
        let line = crop.top + line * crop.size.height / lines.shown;
        let in_panel = line.wrapping_sub(self.scene.size.height / 2);
        if line >= self.strip_top {
            Band::Strip
        } else if in_panel < 7 * self.cell {
            Band::Digits(in_panel / self.cell.max(1))
        } else if line.wrapping_sub(square.top) < square.size.height {
            Band::Box
        } else {
            Band::Bars
        }
    }

    /// Returns the bytes of a row that show the given columns of the source picture.
    ///
    /// The edges move to multiples of `align` pixels, and stay inside the compose rectangle.
    fn span(&self, plane: usize, columns: Range<u32>, align: u32) -> Range<usize> {
        let (compose, crop) = (&self.picture.rect, &self.scene.crop);
        let edge = |column: u32| {
            let column = column.saturating_sub(crop.left).min(crop.size.width);
            let x = (column * compose.size.width).div_ceil(crop.size.width.max(1)) / align.max(1)
                * align;
            let x = if self.scene.hflip {
                compose.size.width - x
            } else {
                x
            };
            self.picture.layout.row_bytes(plane, compose.left + x)
        };
        let (a, b) = (edge(columns.start), edge(columns.end));
        a.min(b)..a.max(b)
    }

    /// Paints a band that depends on the frame number onto the canvas.
    #[inline(never)]
    fn paint(
        &self,
        plane: usize,
        palette: &mut Palette<'_>,
        band: Band,
        number: u32,
        square: &Rect,
    ) {
        let (width, cell) = (self.scene.size.width, self.cell);
        let block = self.picture.layout.alignment().0;
        palette.canvas.copy_from_slice(palette.bars);
        let mut put = |ink: &[u8], columns, align| {
            let span = self.span(plane, columns, align);
            palette.canvas[span.clone()].copy_from_slice(&ink[span]);
        };
        // White and black have the same chroma, so edges between them need no alignment.
        match band {
            Band::Border | Band::Bars => {}
            Band::Box => put(
                palette.grey,
                square.left..square.left + square.size.width,
                block,
            ),
            Band::Strip => {
                put(palette.black, 0..width, 1);
                for i in (0..32).filter(|i| (number << i) >> 31 != 0) {
                    put(palette.white, i * width / 32..(i + 1) * width / 32, 1);
                }
            }
            Band::Digits(row) => {
                let digits = ((width / cell.max(1) - 1) / 4).min(8);
                let panel = (4 * digits + 1) * cell;
                let left = (width - panel) / 2;
                put(palette.black, left..left + panel, block);
                if !(1..=5).contains(&row) {
                    return;
                }
                let mut rest = number;
                for digit in (0..digits).rev() {
                    let cells = FONT[rest as usize % 10] >> (3 * (5 - row));
                    rest /= 10;
                    for i in (0..3).filter(|i| cells & (4 >> i) != 0) {
                        let x = left + (4 * digit + 1 + i) * cell;
                        put(palette.white, x..x + cell, 1);
                    }
                }
            }
        }
    }
}
