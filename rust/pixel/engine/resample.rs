// SPDX-License-Identifier: GPL-2.0

//! Scaling and reordering of samples, with no change of colour model.
//!
//! Each output row is filtered down first, on the source's bytes as they lie, and then across,
//! one component at a time. The filter is bilinear. It widens when the picture shrinks, so that
//! every source pixel counts. Chroma samples sit in the centre of their block.

use super::{
    layout::{
        Layout,
        Place, //
    },
    picture::Picture,
    refusal::Refusal,
    rows::ReadRows,
    scratch::carve, //
};
use core::num::NonZeroU32;
use kernel::error::Result;
use v4l2::Size;

/// The sum of a filter's weights. A weighted sum of bytes then fits in 16 bits.
const UNITY: u32 = 256;

/// Returns the size of a buffer for a row of `bytes`.
///
/// The slack lets loops take whole words, or whole pixels from any component's offset.
#[inline]
pub(crate) fn padded(bytes: usize) -> usize {
    bytes.next_multiple_of(8) + 8
}

/// Reads eight bytes as a word.
#[inline(always)]
pub(crate) fn word(bytes: &[u8]) -> u64 {
    bytes.first_chunk().map_or(0, |b| u64::from_le_bytes(*b))
}

/// The filter of one component in one direction.
///
/// Lengths are in a unit that makes them all whole: input sample `i` has its centre at
/// `(2 * i + 1) * input`, and output sample `j` at `(2 * j + 1) * output`.
#[derive(Clone, Copy, Debug)]
struct Filter {
    input: i32,
    output: i32,
    radius: i32,
    /// The last input sample. It repeats beyond the edge, as does the first.
    last: i32,
}

impl Filter {
    /// Takes each side's length in pixels, and its pixels for each sample.
    fn new(from: u32, from_sub: u32, to: u32, to_sub: u32) -> Self {
        let (input, output) = ((to * from_sub) as i32, (from * to_sub) as i32);
        Self {
            input,
            output,
            // Where only the subsampling differs, samples are just repeated or averaged.
            radius: input.max(output) * if from == to { 1 } else { 2 },
            last: (from / from_sub.max(1)) as i32 - 1,
        }
    }

    #[inline]
    fn is_identity(&self) -> bool {
        self.input == self.output
    }

    #[inline]
    fn len(&self) -> usize {
        (self.radius as usize).div_ceil(self.input.max(1) as usize)
    }

    /// Returns the number of adjacent input samples that cover the taps of any output sample.
    #[inline]
    fn window(&self) -> usize {
        self.len().min(self.last as usize + 1)
    }

    /// Returns the [`Self::len`] input samples that make output sample `j`, with their weights.
    #[inline]
    fn taps(self, j: u32) -> impl Iterator<Item = (u32, u32)> {
        let centre = (2 * j as i32 + 1) * self.output;
        let first = (centre - self.radius - self.input).div_euclid(2 * self.input.max(1)) + 1;
        let inputs = first..first + self.len() as i32;
        let height =
            move |i: i32| (self.radius - ((2 * i + 1) * self.input - centre).abs()).max(0) as u32;
        let total: u32 = inputs.clone().map(height).sum();
        // Rounding the running sum, not each weight, makes the weights add up exactly.
        let shift = 9u32.saturating_sub(total.leading_zeros());
        let total = NonZeroU32::new(total >> shift).unwrap_or(NonZeroU32::MIN);
        let (mut sum, mut given) = (0, 0);
        inputs.map(move |i| {
            sum += height(i);
            let weight = ((sum >> shift) * UNITY + total.get() / 2) / total - given;
            given += weight;
            (i.min(self.last).max(0) as u32, weight)
        })
    }
}

/// Gives the rows of a source's crop rectangle in another size and layout.
#[derive(Debug)]
pub(crate) struct Resampler {
    from: Picture,
    to: &'static Layout,
    width: u32,
    /// Whether rows need only be read.
    verbatim: bool,
    /// For the first component, and for the other two.
    across: [Filter; 2],
    down: [Filter; 2],
}

impl Resampler {
    /// Takes a checked picture, and an output of the same model and a supported size.
    pub(crate) fn new(from: Picture, to: &'static Layout, size: Size) -> Self {
        let (rect, Size { width, height }) = (from.rect, size);
        let subs = [0, 1].map(|c| (from.layout.subsampling(c), to.subsampling(c)));
        Self {
            from,
            to,
            width,
            verbatim: from.layout.same_layout(to) && rect.size == size,
            across: subs.map(|(a, b)| Filter::new(rect.size.width, a.0, width, b.0)),
            down: subs.map(|(a, b)| Filter::new(rect.size.height, a.1, height, b.1)),
        }
    }

    pub(crate) fn is_verbatim(&self) -> bool {
        self.verbatim
    }

    /// Returns the number of samples of a component in an output row.
    #[inline]
    fn samples(&self, component: usize) -> usize {
        self.width.div_ceil(self.to.subsampling(component).0) as usize
    }

    /// Returns the sizes of two tables of taps, a source row, and its sums of 16 bits.
    #[inline]
    fn lens(&self) -> [usize; 4] {
        let table = |c: usize| self.samples(c) * entry_len(self.across[c].window());
        // No plane of a subsampled format has longer rows than the first.
        let row = padded(self.from.layout.row_bytes(0, self.from.rect.size.width));
        [table(0), table(1), row, 2 * row]
    }

    pub(crate) fn scratch_len(&self) -> usize {
        self.lens().iter().sum()
    }

    /// Writes the tables of taps.
    #[inline(never)]
    pub(crate) fn prepare(&self, scratch: &mut [u8]) -> Result<(), Refusal> {
        let [first, others, ..] = carve(scratch, self.lens())?;
        for (c, table) in [first, others].into_iter().enumerate() {
            let (filter, step) = (self.across[c], self.from.layout.components[c].step);
            table.fill(0);
            for (j, entry) in table
                .chunks_exact_mut(entry_len(filter.window()))
                .enumerate()
            {
                let mut add = |index: u32, value: u32| {
                    let field = &mut entry[2 * index as usize..][..2];
                    field.copy_from_slice(&((half_word(field) + value) as u16).to_le_bytes());
                };
                let latest = filter.last as u32 + 1 - filter.window() as u32;
                let mut taps = filter.taps(j as u32).peekable();
                let start = taps.peek().map_or(0, |tap| tap.0.min(latest));
                add(0, start * u32::from(step));
                taps.for_each(|(i, weight)| add(1 + i - start, weight));
            }
        }
        Ok(())
    }

    /// Puts output line `y` at the start of `rows`, which are [`padded`], one for each plane.
    ///
    /// Chroma that two lines share comes with the second.
    #[inline(never)]
    pub(crate) fn line<R: ReadRows>(
        &self,
        frame: &R,
        y: u32,
        rows: &mut [&mut [u8]],
        scratch: &mut [u8],
    ) -> Result {
        let Picture { layout, rect, .. } = &self.from;
        if self.verbatim {
            for (plane, row) in rows.iter_mut().enumerate().take(layout.planes()) {
                if let Some(y) = completed_row(layout, plane, rect.top + y) {
                    let row = &mut row[..layout.row_bytes(plane, rect.size.width)];
                    frame.read_row(plane, y, layout.row_bytes(plane, rect.left), row)?;
                }
            }
            return Ok(());
        }

        let [first, others, source, sums] = carve(scratch, self.lens())?;
        let mut loaded = None;
        for c in 0..3 {
            let Some(y) = completed_row(self.to, c, y) else {
                break;
            };
            let (from, to) = (layout.components[c], self.to.components[c]);
            // Components of one plane share their pass down, if they have the same filter.
            let wanted = Some((from.plane, self.to.subsampling(c).1));
            if loaded != wanted {
                self.filter_down(frame, c, y, source, sums)?;
                loaded = wanted;
            }

            let row = &mut *rows[usize::from(to.plane)];
            let filter = &self.across[c.min(1)];
            if filter.is_identity() {
                move_samples(source, from, row, to, self.samples(c));
            } else {
                let table = if c == 0 { &*first } else { &*others };
                let (source, row) = (&source[from.offset.into()..], &mut row[to.offset.into()..]);
                let run = match from.step {
                    1 => filter_across::<1>,
                    2 => filter_across::<2>,
                    3 => filter_across::<3>,
                    _ => filter_across::<4>,
                };
                run(table, filter.window(), source, row, to.step.into());
            }
        }
        Ok(())
    }

    /// Blends into `out` the source rows that make row `y` of a component.
    #[inline(never)]
    fn filter_down<R: ReadRows>(
        &self,
        frame: &R,
        component: usize,
        y: u32,
        out: &mut [u8],
        sums: &mut [u8],
    ) -> Result {
        // A word is split into its even and its odd bytes, each in a lane of 16 bits.
        const LANES: u64 = 0x00ff_00ff_00ff_00ff;
        const HALF: u64 = 0x0080_0080_0080_0080;

        let Picture { layout, rect, .. } = &self.from;
        let plane = layout.components[component].plane.into();
        let (left, top) = (
            layout.row_bytes(plane, rect.left),
            layout.rows(plane, rect.top),
        );
        let len = layout.row_bytes(plane, rect.size.width);
        let sums = &mut sums[..2 * len.next_multiple_of(8)];
        let mut empty = true;
        for (i, weight) in self.down[component.min(1)].taps(y).filter(|tap| tap.1 != 0) {
            frame.read_row(plane, top + i, left, &mut out[..len])?;
            if weight == UNITY {
                return Ok(());
            }
            for (sum, bytes) in sums.chunks_exact_mut(16).zip(out.chunks_exact(8)) {
                for (sum, lanes) in sum.chunks_exact_mut(8).zip([word(bytes), word(bytes) >> 8]) {
                    let before = if empty { HALF } else { word(sum) };
                    let share = (lanes & LANES).wrapping_mul(weight.into());
                    sum.copy_from_slice(&before.wrapping_add(share).to_le_bytes());
                }
            }
            empty = false;
        }
        for (sum, bytes) in sums.chunks_exact(16).zip(out.chunks_exact_mut(8)) {
            let blend = ((word(sum) >> 8) & LANES) | (word(&sum[8..]) & !LANES);
            bytes.copy_from_slice(&blend.to_le_bytes());
        }
        Ok(())
    }
}

/// Returns the row of a plane or component whose last line is `y`, if there is one.
#[inline]
pub(crate) fn completed_row(layout: &Layout, index: usize, y: u32) -> Option<u32> {
    match layout.subsampling(index).1 {
        1 => Some(y),
        _ => (y % 2 == 1).then_some(y / 2),
    }
}

/// Returns the bytes that a table has for one output sample.
///
/// They are numbers of 16 bits: the offset of the window in the source, then its weights.
#[inline]
fn entry_len(window: usize) -> usize {
    2 + 2 * window
}

#[inline(always)]
fn half_word(bytes: &[u8]) -> u32 {
    bytes
        .first_chunk()
        .map_or(0, |b| u16::from_le_bytes(*b).into())
}

/// Makes every `step`th byte of `out` from a window of every `FROM`th byte of `source`.
#[inline(never)]
fn filter_across<const FROM: usize>(
    table: &[u8],
    window: usize,
    source: &[u8],
    out: &mut [u8],
    step: usize,
) {
    #[inline(always)]
    fn run<const FROM: usize>(
        table: &[u8],
        window: usize,
        source: &[u8],
        out: &mut [u8],
        step: usize,
    ) {
        for (entry, out) in table
            .chunks_exact(entry_len(window))
            .zip(out.chunks_exact_mut(step))
        {
            let start = half_word(entry) as usize;
            let Some(samples) = source.get(start..start + window * FROM) else {
                return;
            };
            let mut sum = UNITY / 2;
            for (sample, weight) in samples.chunks_exact(FROM).zip(entry[2..].chunks_exact(2)) {
                sum = sum.wrapping_add(u32::from(sample[0]) * half_word(weight));
            }
            out[0] = (sum / UNITY) as u8;
        }
    }

    // Enlarging, and shrinking to no less than half, get unrolled loops.
    match window {
        2 => run::<FROM>(table, 2, source, out, step),
        3 => run::<FROM>(table, 3, source, out, step),
        4 => run::<FROM>(table, 4, source, out, step),
        _ => run::<FROM>(table, window, source, out, step),
    }
}

/// Copies `count` samples of a component between two [`padded`] rows.
#[inline(never)]
pub(crate) fn move_samples(source: &[u8], from: Place, out: &mut [u8], to: Place, count: usize) {
    let (from_step, to_step) = (usize::from(from.step), usize::from(to.step));
    let source = &source[from.offset.into()..][..count * from_step];
    let out = &mut out[to.offset.into()..][..count * to_step];

    // Constant steps let the compiler unroll the loops.
    fn run<const FROM: usize, const TO: usize>(source: &[u8], out: &mut [u8]) {
        for (source, out) in source.chunks_exact(FROM).zip(out.chunks_exact_mut(TO)) {
            out[0] = source[0];
        }
    }
    fn run_from<const FROM: usize>(source: &[u8], out: &mut [u8], to_step: usize) {
        match to_step {
            1 => run::<FROM, 1>(source, out),
            2 => run::<FROM, 2>(source, out),
            3 => run::<FROM, 3>(source, out),
            _ => run::<FROM, 4>(source, out),
        }
    }
    match from_step {
        1 if to_step == 1 => out.copy_from_slice(source),
        1 => run_from::<1>(source, out, to_step),
        2 => run_from::<2>(source, out, to_step),
        3 => run_from::<3>(source, out, to_step),
        _ => run_from::<4>(source, out, to_step),
    }
}
