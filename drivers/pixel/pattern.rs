// SPDX-License-Identifier: GPL-2.0

//! Colour bars with a frame counter.
//!
//! The source picture of `W`×`H` pixels is made of these parts. Divisions round down.
//!
//! - **Bars.** Bar `i` starts at column `i * W / 8`. They are white, yellow, cyan, green,
//!   magenta, red, blue and black, at full intensity. Nothing ever covers the top `H / 4` lines.
//! - **Box**, if [`Scene::moving`]. A grey square with sides of `min(W, H) / 8` bounces between
//!   lines `H / 4` and `H / 2`, by 4 pixels across and 2 down for each frame.
//! - **Digits.** The last `n = min(8, (W / c - 1) / 4)` decimal digits of the frame number, with
//!   leading zeros, in square cells of `c = max(1, min(W / 64, H / 32))` pixels. A black panel of
//!   `4 * n + 1` by 7 cells is centred across the picture, with its top at line `H / 2`. Digit `i`
//!   is white, 3 by 5 cells, and starts at cell (`4 * i + 1`, 1).
//! - **Strip**, if `W >= 64` and `H >= 32`. The last `H / 8` lines hold the 32 bits of the frame
//!   number, the highest first, white for 1 and black for 0. To read bit `31 - i`, test the pixel
//!   at column `(2 * i + 1) * W / 64` of line `H - H / 16`.
//!
//! The crop rectangle of this picture is scaled to the compose rectangle of the frame without
//! filtering. Where two pixels share their colour samples, edges move to an even column.

use super::{
    format::Model,
    image::{carve, Error, Image, Rect, WriteRows},
};
use core::ops::Range;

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

/// The source picture, and how it is seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Scene {
    /// At least 16.
    pub(crate) width: u32,
    /// At least 16. It counts the lines of both fields.
    pub(crate) height: u32,
    /// The part that is shown. It needs no alignment.
    pub(crate) crop: Rect,
    /// Added to R', G' and B', which run from 0 to 255, inside the compose rectangle.
    pub(crate) brightness: i16,
    /// Mirrors what is shown, the counter too.
    pub(crate) hflip: bool,
    /// Adds the moving box.
    pub(crate) moving: bool,
}

impl Scene {
    /// Describes a whole, plain picture.
    pub(crate) const fn new(width: u32, height: u32) -> Self {
        Self {
            width,
            height,
            crop: Rect::new(0, 0, width, height),
            brightness: 0,
            hflip: false,
            moving: false,
        }
    }
}

/// The lines that a buffer holds.
///
/// As in `struct v4l2_pix_format`, the [`Image`] of a single field has the height of the field,
/// and its compose rectangle counts the field's lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lines {
    /// All in order, progressive or interlaced.
    Frame,
    /// The even lines.
    Top,
    /// The odd lines.
    Bottom,
    /// The even lines, then the odd lines, in each plane.
    SequentialTb,
    /// The odd lines, then the even lines, in each plane.
    SequentialBt,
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
    fn new(scratch: &'a mut [u8], len: usize) -> Result<Self, Error> {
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

/// Draws the test pattern in one configuration, in any [`Format`](super::Format).
///
/// To change the configuration, make another. That is cheap, and can reuse the scratch memory.
#[derive(Debug)]
pub(crate) struct Pattern {
    image: Image,
    scene: Scene,
    /// The side of a cell of the digits.
    cell: u32,
    /// The first line of the strip, or the height if there is none.
    strip_top: u32,
    prepared: bool,
}

impl Pattern {
    /// Checks a configuration that shows `scene` in frames like `image`.
    pub(crate) fn new(image: Image, scene: Scene) -> Result<Self, Error> {
        let Scene { width, height, .. } = scene;
        image.check()?;
        scene.crop.check(width, height, (1, 1))?;
        if width < 16 || height < 16 {
            return Err(Error::Geometry);
        }
        let strip = if width >= 64 && height >= 32 {
            height / 8
        } else {
            0
        };
        Ok(Self {
            image,
            scene,
            cell: (width / 64).min(height / 32).max(1),
            strip_top: height - strip,
            prepared: false,
        })
    }

    /// Returns the bytes of scratch memory that [`Self::draw`] needs, at most 96 KiB.
    ///
    /// It depends only on the format and width of the image.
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
        lines: Lines,
    ) -> Result<(), W::Error> {
        let mut parts = carve(scratch, self.pass_lens())?;
        if !self.prepared {
            for (pass, part) in self.passes().zip(&mut parts) {
                self.prepare(pass, Palette::new(part, self.image.row_bytes(pass.plane))?);
            }
            self.prepared = true;
        }

        let square = self.square(number);
        for (pass, part) in self.passes().zip(parts) {
            let plane = pass.plane;
            let mut palette = Palette::new(part, self.image.row_bytes(plane))?;
            let lines_per_row = self.image.format.subsampling(plane).1;
            let mut painted = Band::Border;
            for y in (pass.first..self.image.height / lines_per_row.max(1)).step_by(pass.step) {
                let row = match self.band(y * lines_per_row, lines, &square) {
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

    fn passes(&self) -> impl Iterator<Item = Pass> {
        let bayer = matches!(self.image.format.model, Model::Bayer(_));
        let count = if bayer { 2 } else { self.image.format.planes() };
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
            *len = PALETTE_ROWS * self.image.row_bytes(pass.plane);
        }
        lens
    }

    #[inline(never)]
    fn prepare(&self, pass: Pass, palette: Palette<'_>) {
        let Image {
            format,
            colorimetry,
            ..
        } = self.image;
        let swatch = |rgb| format.swatch(pass.plane, pass.first, rgb, colorimetry);
        let offset = self.scene.brightness.clamp(-255, 255);
        let lit = |rgb: [u8; 3]| swatch(rgb.map(|c| (i16::from(c) + offset).clamp(0, 255) as u8));

        swatch([0; 3]).fill(palette.border);
        lit([0; 3]).fill(palette.black);
        lit([128; 3]).fill(palette.grey);
        lit([255; 3]).fill(palette.white);
        palette.bars.copy_from_slice(palette.border);
        let edge = |i| i * self.scene.width / 8;
        for (i, rgb) in (0..8).zip(BARS) {
            let span = self.span(pass.plane, edge(i)..edge(i + 1), format.alignment().0);
            lit(rgb).fill(&mut palette.bars[span]);
        }
    }

    /// Returns the place of the moving box, which is empty in a still scene.
    fn square(&self, number: u32) -> Rect {
        let Scene {
            width,
            height,
            moving,
            ..
        } = self.scene;
        let side = width.min(height) / 8;
        // A scene of 16×16 or more leaves room in both directions.
        let bounce = |speed: u32, room: u32| {
            let period = (2 * room).max(1);
            let phase = number % period * speed % period;
            phase.min(period - phase)
        };
        let top = height / 4 + bounce(2, height / 4 - side);
        Rect::new(
            bounce(4, width - side),
            top,
            side,
            if moving { side } else { 0 },
        )
    }

    /// Returns what line `y` of the buffer shows.
    #[inline(always)]
    fn band(&self, y: u32, lines: Lines, square: &Rect) -> Band {
        let (compose, crop) = (&self.image.rect, &self.scene.crop);
        let sequential = |first: u32| match y.checked_sub((self.image.height + 1 - first) / 2) {
            None => 2 * y + first,
            Some(y) => 2 * y + 1 - first,
        };
        // The line of the whole frame, and how many of those a line of the image stands for.
        let (line, scale) = match lines {
            Lines::Frame => (y, 1),
            Lines::Top => (2 * y, 2),
            Lines::Bottom => (2 * y + 1, 2),
            Lines::SequentialTb => (sequential(0), 1),
            Lines::SequentialBt => (sequential(1), 1),
        };
        let (line, shown) = (
            line.wrapping_sub(compose.top * scale),
            compose.height * scale,
        );
        if line >= shown {
            return Band::Border;
        }

        let line = crop.top + line * crop.height / shown;
        let in_panel = line.wrapping_sub(self.scene.height / 2);
        if line >= self.strip_top {
            Band::Strip
        } else if in_panel < 7 * self.cell {
            Band::Digits(in_panel / self.cell.max(1))
        } else if line.wrapping_sub(square.top) < square.height {
            Band::Box
        } else {
            Band::Bars
        }
    }

    /// Returns the bytes of a row that show the given columns of the source picture.
    ///
    /// The edges move to multiples of `align` pixels, and stay inside the compose rectangle.
    fn span(&self, plane: usize, columns: Range<u32>, align: u32) -> Range<usize> {
        let (compose, crop) = (&self.image.rect, &self.scene.crop);
        let edge = |column: u32| {
            let column = column.saturating_sub(crop.left).min(crop.width);
            let x = (column * compose.width).div_ceil(crop.width.max(1)) / align.max(1) * align;
            let x = if self.scene.hflip {
                compose.width - x
            } else {
                x
            };
            self.image.format.row_bytes(plane, compose.left + x)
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
        let (width, cell) = (self.scene.width, self.cell);
        let block = self.image.format.alignment().0;
        palette.canvas.copy_from_slice(palette.bars);
        let mut put = |ink: &[u8], columns, align| {
            let span = self.span(plane, columns, align);
            palette.canvas[span.clone()].copy_from_slice(&ink[span]);
        };
        // White and black have the same chroma, so edges between them need no alignment.
        match band {
            Band::Border | Band::Bars => {}
            Band::Box => put(palette.grey, square.left..square.left + square.width, block),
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
