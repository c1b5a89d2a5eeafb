// SPDX-License-Identifier: GPL-2.0

//! Random valid streams, for the syntax that FFmpeg decodes but seldom or never writes: the rare
//! codes, all `f_code`s, concealment vectors, matrix extensions and slice extras.
//!
//! They are written with the codec's own tables. A wrong entry there makes the decoders disagree.

#[allow(dead_code)] // Only the writing half is used.
#[path = "../../../../../../drivers/mpeg2/codec/bits.rs"]
mod bits;
#[allow(dead_code)] // Likewise.
#[path = "../../../../../../drivers/mpeg2/codec/vlc.rs"]
mod vlc;

use crate::common::*;
use bits::Writer;
use mpeg2::codec::PictureType;
use vlc::{DcSize, BACKWARD, DIRECTIONS, FORWARD, INTRA, PATTERN, QUANT};

const COLUMNS: usize = 70;
const ROWS: usize = 4;

struct Generator<'a> {
    random: Random,
    writer: Writer<'a>,
    f_codes: [[u32; 2]; 2],
    dc_precision: u32,
    frame_only: bool,
    concealment: bool,
    intra_vlc: bool,
    dc: [i32; 3],
    /// By direction, first or second vector, and axis.
    predictors: [[[i32; 2]; 2]; 2],
}

impl Generator<'_> {
    fn pick(&mut self, limit: usize) -> u32 {
        self.random.below(limit) as u32
    }

    /// Writes a random flag.
    fn flag(&mut self) -> bool {
        let flag = self.pick(2);
        self.writer.put(1, flag);
        flag == 1
    }

    /// Writes a scale that keeps coefficients in the range in which FFmpeg is exact.
    fn scale(&mut self) {
        let code = 1 + self.pick(2);
        self.writer.put(5, code);
    }

    fn sequence(&mut self) {
        let (width, height) = (COLUMNS as u32 * 16, ROWS as u32 * 16);
        let w = &mut self.writer;
        w.start_code(0xb3);
        w.fields(&[
            (12, width),
            (12, height),
            (8, 0x13),
            (19, 0x7ffff),
            (10, 400),
            (3, 0),
        ]);
        w.start_code(0xb5);
        w.fields(&[(12, 0x144), (3, 1), (16, 0), (1, 1), (16, 0)]);
    }

    fn picture(&mut self, kind: PictureType, place: u32) {
        self.writer.start_code(0);
        self.writer
            .fields(&[(10, place), (3, kind as u32), (16, 0xffff)]);
        (1..kind as u32).for_each(|_| self.writer.put(4, 7));
        self.writer.put(1, 0);

        self.writer.start_code(0xb5);
        self.writer.put(4, 8);
        for i in 0..4 {
            self.f_codes[i / 2][i % 2] = 1 + self.pick(9);
            self.writer.put(4, self.f_codes[i / 2][i % 2]);
        }
        self.dc_precision = self.pick(3);
        self.writer
            .fields(&[(2, self.dc_precision), (2, 3), (1, 0)]);
        self.frame_only = self.flag();
        self.concealment = self.flag();
        self.flag(); // q_scale_type
        self.intra_vlc = self.flag();
        self.flag(); // alternate_scan
        self.writer.put(4, 0);

        self.writer.start_code(0xb5);
        self.writer.put(4, 3);
        for _ in 0..2 {
            if self.flag() {
                for i in 0..64 {
                    let weight = if i == 0 { 8 } else { 8 + self.pick(17) };
                    self.writer.put(8, weight);
                }
            }
        }
        self.writer.put(2, 0);

        for row in 0..ROWS {
            let cut = 1 + self.random.below(COLUMNS - 1);
            self.slice(kind, row, 0..cut);
            self.slice(kind, row, cut..COLUMNS);
        }
    }

    fn slice(&mut self, kind: PictureType, row: usize, columns: std::ops::Range<usize>) {
        self.writer.start_code(1 + row as u8);
        self.scale();
        if self.flag() {
            self.writer.fields(&[(8, 0), (1, 0)]); // intra_slice and reserved bits
        }
        self.dc = [128 << self.dc_precision; 3];
        self.predictors = Default::default();

        let (mut column, mut increment) = (columns.start, columns.start + 1);
        loop {
            for _ in 0..(increment - 1) / vlc::ADDRESS_MAX {
                vlc::ADDRESS.write(&mut self.writer, vlc::ADDRESS_ESCAPE);
            }
            vlc::ADDRESS.write(
                &mut self.writer,
                ((increment - 1) % vlc::ADDRESS_MAX + 1) as u8,
            );
            let (flags, by_field) = self.macroblock(kind, [column, row]);
            if column + 1 == columns.end {
                return;
            }

            increment = 1;
            if kind != PictureType::I && self.pick(8) == 0 {
                increment += self.random.below((columns.end - column - 1).min(40));
            }
            // Skipped macroblocks of a B picture repeat vectors, which must still fit.
            let right = 32 * (COLUMNS - column - increment) as i32;
            let fits = self.predictors.iter().all(|vectors| vectors[0][0] <= right);
            if kind == PictureType::B && (flags & INTRA != 0 || by_field || !fits) {
                increment = 1;
            }
            if increment > 1 {
                self.dc = [128 << self.dc_precision; 3];
                if kind == PictureType::P {
                    self.predictors = Default::default();
                }
            }
            column += increment;
        }
    }

    fn macroblock(&mut self, kind: PictureType, at: [usize; 2]) -> (u8, bool) {
        let choices: &[u8] = match kind {
            PictureType::I => &[INTRA],
            PictureType::P => &[INTRA, FORWARD, FORWARD, PATTERN],
            PictureType::B => &[INTRA, FORWARD, BACKWARD, FORWARD | BACKWARD],
        };
        let mut flags = choices[self.random.below(choices.len())];
        let moves = flags & (FORWARD | BACKWARD) != 0;
        if moves && self.pick(3) > 0 {
            flags |= PATTERN;
        }
        let coded = flags & (INTRA | PATTERN) != 0;
        if coded && self.pick(3) == 0 {
            flags |= QUANT;
        }
        vlc::macroblock_types(kind).write(&mut self.writer, flags);
        let by_field = moves && !self.frame_only && self.pick(2) == 0;
        if moves && !self.frame_only {
            self.writer.put(2, if by_field { 1 } else { 2 });
        }
        if coded && !self.frame_only {
            self.flag(); // dct_type
        }
        if flags & QUANT != 0 {
            self.scale();
        }

        if flags & INTRA != 0 && self.concealment {
            self.vectors(at, 0, false);
            self.writer.put(1, 1);
        } else if !moves {
            self.predictors = Default::default();
        }
        for direction in (0..2).filter(|&direction| flags & DIRECTIONS[direction] != 0) {
            self.vectors(at, direction, by_field);
        }

        if flags & INTRA != 0 {
            [0, 0, 0, 0, 1, 2]
                .into_iter()
                .for_each(|component| self.block(Some(component)));
        } else {
            self.dc = [128 << self.dc_precision; 3];
        }
        if flags & PATTERN != 0 {
            let pattern = 1 + self.pick(63);
            vlc::BLOCK_PATTERN.write(&mut self.writer, pattern as u8);
            (0..pattern.count_ones()).for_each(|_| self.block(None));
        }
        (flags, by_field)
    }

    fn vectors(&mut self, at: [usize; 2], direction: usize, by_field: bool) {
        for field in 0..=usize::from(by_field) {
            if by_field {
                self.flag();
            }
            for (axis, place) in at.into_iter().enumerate() {
                let halve = u32::from(by_field && axis == 1);
                let low_bits = self.f_codes[direction][axis] - 1;
                let (range, unit) = (16 << low_bits, 32 >> halve);
                let low = (-unit * place as i32).max(-range);
                let high = (unit * ([COLUMNS, ROWS][axis] - 1 - place) as i32).min(range - 1);
                let mut value = low + self.pick((high - low + 1) as usize) as i32;
                // The predictor that a field leaves can be out of range. Unlike 7.6.3.1, FFmpeg
                // does not wrap it when the difference is 0.
                let predictor = self.predictors[direction][field][axis] >> halve;
                if (value - predictor).abs() == 2 * range {
                    value += if value < high { 1 } else { -1 };
                }

                let predictors = &mut self.predictors[direction];
                let difference = (value - predictor + range).rem_euclid(2 * range) - range;
                predictors[field][axis] = value << halve;
                if !by_field {
                    predictors[1][axis] = value;
                }
                let size = difference.unsigned_abs();
                vlc::MOTION.write(&mut self.writer, size.div_ceil(1 << low_bits) as u8);
                if size > 0 {
                    let low = (size - 1) % (1 << low_bits);
                    self.writer
                        .fields(&[(1, (difference < 0).into()), (low_bits as u8, low)]);
                }
            }
        }
    }

    fn block(&mut self, intra_component: Option<usize>) {
        let mut codes = &vlc::COEFFICIENTS;
        let mut index = 0;
        if let Some(component) = intra_component {
            let dc = self.pick(256 << self.dc_precision) as i32;
            DcSize::of(component).write(&mut self.writer, dc - self.dc[component]);
            self.dc[component] = dc;
            index = 1;
            if self.intra_vlc {
                codes = &vlc::INTRA_COEFFICIENTS;
            }
        }
        for _ in 0..=self.pick(3) {
            let longest = [2, 7, 34][self.random.below(3)];
            let run = self.random.below(longest);
            let level = 1 + self.pick([44, 20, 6, 5, 4, 4, 4].get(run).map_or(3, |&most| most));
            let negative = self.pick(2) == 0;
            if index + run > 63 {
                break;
            } else if index + run == 0 && level == 1 {
                self.writer.put(2, 2 | u32::from(negative));
            } else {
                codes.write(&mut self.writer, run, level, negative);
            }
            index += run + 1;
        }
        codes.write_end(&mut self.writer);
    }
}

#[test]
fn both_decoders_read_random_syntax_alike() {
    let mut stream = vec![0; 4 << 20];
    let mut generator = Generator {
        random: Random::new(5),
        writer: Writer::new(&mut stream),
        f_codes: [[0; 2]; 2],
        dc_precision: 0,
        frame_only: false,
        concealment: false,
        intra_vlc: false,
        dc: [0; 3],
        predictors: Default::default(),
    };
    for group in 0..30 {
        generator.sequence();
        generator.picture(PictureType::I, 3 * group);
        generator.picture(PictureType::P, 3 * group + 2);
        generator.picture(PictureType::B, 3 * group + 1);
    }
    let len = generator.writer.align();
    let (stream, size) = (&stream[..len], (COLUMNS as u32 * 16, ROWS as u32 * 16));

    let ours = decode(stream);
    assert_eq!(ours.kinds(), "IBP".repeat(30));
    let theirs = ffmpeg_decode("mpegvideo", stream, size);
    assert_eq!(theirs.len(), 90);
    // Each transform may be off by one, and a B picture is the third in its chain.
    for (number, (ours, theirs)) in ours.frames.iter().zip(&theirs).enumerate() {
        let worst = ours.iter().zip(theirs).map(|(a, b)| a.abs_diff(*b)).max();
        assert!(
            worst <= Some([1, 3, 2][number % 3]),
            "frame {number}: {worst:?}"
        );
    }
}
