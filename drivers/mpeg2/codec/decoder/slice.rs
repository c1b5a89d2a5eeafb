// SPDX-License-Identifier: GPL-2.0

//! Decodes the slices of a frame picture (6.2.4 to 6.2.6, and clause 7).
//!
//! Every function returns `None` for a stream that is damaged or uses dual-prime prediction.

use super::super::bits::Reader;
use super::super::dct::Block;
use super::super::frame::{Layout, Plane, Position};
use super::super::motion::{wrap, Prediction, Vector};
use super::super::tables::{dequantise, ALTERNATE, NON_LINEAR_SCALE, ZIGZAG};
use super::super::vlc::{self, DcSize, Token, DIRECTIONS, FORWARD, INTRA, PATTERN, QUANT};
use super::super::PictureType;
use super::headers::{Matrices, PictureHeader};
use core::ops::Range;

/// What a slice is decoded with, and into.
pub(super) struct Target<'a> {
    pub(super) header: &'a PictureHeader,
    pub(super) matrices: &'a Matrices,
    pub(super) layout: Layout,
    pub(super) store: &'a mut [u8],
    /// The references of forward and backward prediction.
    pub(super) references: [&'a [u8]; 2],
    /// Collects the flags of the directions that were used.
    pub(super) used: u8,
}

struct Slice<'a, 'b> {
    target: &'a mut Target<'b>,
    reader: Reader<'a>,
    block: &'a mut Block,
    scale: u8,
    dc: [i32; 3],
    /// For each direction, the predictors of its first and second vector.
    predictors: [[Vector; 2]; 2],
    /// The type of the last macroblock that was not skipped.
    previous: u8,
}

/// Decodes a slice of macroblock row `row`, and returns the columns that it covers.
#[inline(never)]
pub(super) fn decode(target: &mut Target<'_>, row: usize, data: &[u8]) -> Option<Range<usize>> {
    let mut block = Block::ZERO;
    Slice {
        target,
        reader: Reader::new(data),
        block: &mut block,
        scale: 0,
        dc: [0; 3],
        predictors: Default::default(),
        previous: 0,
    }
    .run(row)
}

impl Slice<'_, '_> {
    #[inline(never)]
    fn run(&mut self, row: usize) -> Option<Range<usize>> {
        self.read_scale()?;
        while self.reader.flag() {
            self.reader.skip(8); // intra_slice and extra_information_slice
        }
        self.reset_dc();

        let first = self.read_column(0)?;
        let mut column = first;
        loop {
            self.macroblock((column, row))?;
            let next = column + 1;
            // The 23 zeros with which a start code begins end the slice.
            if self.reader.peek() >> 9 == 0 {
                return (!self.reader.overrun()).then_some(first..next);
            }
            column = self.read_column(next)?;
            for skipped in next..column {
                self.skip((skipped, row))?;
            }
        }
    }

    fn read_scale(&mut self) -> Option<()> {
        let code = self.reader.take(5) as u8;
        self.scale = match self.target.header.non_linear_scale {
            true => NON_LINEAR_SCALE[usize::from(code)],
            false => 2 * code,
        };
        (code != 0).then_some(())
    }

    /// Reads an address increment, of which 1 stands for `column`.
    fn read_column(&mut self, mut column: usize) -> Option<usize> {
        loop {
            match vlc::ADDRESS.read(&mut self.reader)? {
                vlc::ADDRESS_ESCAPE => column += vlc::ADDRESS_MAX,
                increment => {
                    column += usize::from(increment) - 1;
                    return (column < self.target.layout.columns()).then_some(column);
                }
            }
        }
    }

    fn reset_dc(&mut self) {
        self.dc = [128 << self.target.header.dc_precision; 3];
    }

    fn skip(&mut self, at: Position) -> Option<()> {
        self.reset_dc();
        match self.target.header.kind {
            PictureType::P => self.predict_unmoved(at),
            PictureType::B if self.previous & INTRA == 0 => {
                let mut blend = false;
                for (direction, flag) in DIRECTIONS.into_iter().enumerate() {
                    if self.previous & flag != 0 {
                        self.predict(at, direction, self.predictors[direction][0], None, blend)?;
                        blend = true;
                    }
                }
                Some(())
            }
            _ => None,
        }
    }

    fn predict_unmoved(&mut self, at: Position) -> Option<()> {
        self.predictors = Default::default();
        self.predict(at, 0, Vector::ZERO, None, false)
    }

    fn predict(
        &mut self,
        at: Position,
        direction: usize,
        vector: Vector,
        fields: Option<(bool, bool)>,
        blend: bool,
    ) -> Option<()> {
        let target = &mut *self.target;
        target.used |= DIRECTIONS[direction];
        let prediction = Prediction {
            vector,
            fields,
            blend,
        };
        prediction.apply(
            target.store,
            target.references[direction],
            target.layout,
            at,
        )
    }

    #[inline(never)]
    fn macroblock(&mut self, at: Position) -> Option<()> {
        let header = self.target.header;
        let flags = vlc::macroblock_types(header.kind).read(&mut self.reader)?;
        self.previous = flags;
        let moves = flags & (FORWARD | vlc::BACKWARD) != 0;
        let field_motion = match (moves && !header.frame_only).then(|| self.reader.take(2)) {
            None | Some(2) => false,
            Some(1) => true,
            Some(_) => return None,
        };
        let field_dct = !header.frame_only && flags & (INTRA | PATTERN) != 0 && self.reader.flag();
        if flags & QUANT != 0 {
            self.read_scale()?;
        }

        if flags & INTRA != 0 {
            if header.concealment_vectors {
                self.read_frame_vector(0)?;
                self.reader.flag().then_some(())?;
            } else {
                self.predictors = Default::default();
            }
            return (0..6).try_for_each(|block| self.block::<true>(at, block, field_dct));
        }

        self.reset_dc();
        if moves {
            self.read_motion(at, flags, field_motion)?;
        } else {
            self.predict_unmoved(at)?;
        }
        if flags & PATTERN != 0 {
            let pattern = vlc::BLOCK_PATTERN.read(&mut self.reader)?;
            for block in (0..6).filter(|block| pattern & (32 >> block) != 0) {
                self.block::<false>(at, block, field_dct)?;
            }
        }
        Some(())
    }

    /// Reads the vectors of a macroblock and predicts it.
    fn read_motion(&mut self, at: Position, flags: u8, by_field: bool) -> Option<()> {
        for (direction, flag) in DIRECTIONS.into_iter().enumerate() {
            if flags & flag == 0 {
                continue;
            }
            let blend = direction == 1 && flags & FORWARD != 0;
            if !by_field {
                let vector = self.read_frame_vector(direction)?;
                self.predict(at, direction, vector, None, blend)?;
                continue;
            }
            for field in 0..2 {
                let fields = Some((field == 1, self.reader.flag()));
                // Predictors count lines of the frame, and these vectors lines of a field.
                let Vector { x, y } = self.predictors[direction][field];
                let vector = self.read_vector(direction, Vector { x, y: y >> 1 })?;
                self.predictors[direction][field] = Vector {
                    x: vector.x,
                    y: vector.y * 2,
                };
                self.predict(at, direction, vector, fields, blend)?;
            }
        }
        Some(())
    }

    fn read_frame_vector(&mut self, direction: usize) -> Option<Vector> {
        let vector = self.read_vector(direction, self.predictors[direction][0])?;
        self.predictors[direction] = [vector; 2];
        Some(vector)
    }

    fn read_vector(&mut self, direction: usize, predictor: Vector) -> Option<Vector> {
        let [horizontal, vertical] = self.target.header.f_codes[direction];
        Some(Vector {
            x: self.read_component(predictor.x, horizontal)?,
            y: self.read_component(predictor.y, vertical)?,
        })
    }

    fn read_component(&mut self, predictor: i16, f_code: u8) -> Option<i16> {
        (1..=9).contains(&f_code).then_some(())?;
        let mut value = i32::from(predictor);
        let code = vlc::MOTION.read(&mut self.reader)?;
        if code != 0 {
            let negative = self.reader.flag();
            let residual = self.reader.take(u32::from(f_code) - 1) as i32;
            let size = (i32::from(code - 1) << (f_code - 1)) + residual + 1;
            value += if negative { -size } else { size };
        }
        Some(wrap(value, f_code))
    }

    #[inline(never)]
    fn block<const IS_INTRA: bool>(
        &mut self,
        at: Position,
        number: usize,
        field_dct: bool,
    ) -> Option<()> {
        let Target {
            header, matrices, ..
        } = *self.target;
        let scan = match header.alternate_scan {
            true => &ALTERNATE,
            false => &ZIGZAG,
        };
        let (weights, codes) = match (IS_INTRA, header.intra_vlc) {
            (true, true) => (&matrices.intra, &vlc::INTRA_COEFFICIENTS),
            (true, false) => (&matrices.intra, &vlc::COEFFICIENTS),
            (false, _) => (&matrices.inter, &vlc::COEFFICIENTS),
        };
        // Local copies stay in registers.
        let (mut reader, scale, block) = (self.reader, self.scale, &mut *self.block);

        let mut index = 1usize;
        if IS_INTRA {
            let component = Plane::of_block(number) as usize;
            let dc = self.dc[component] + DcSize::of(component).read(&mut reader);
            (0..256 << header.dc_precision)
                .contains(&dc)
                .then_some(())?;
            self.dc[component] = dc;
            block.set(0, dc << (3 - header.dc_precision));
        } else if reader.peek() >> 31 != 0 {
            let negative = reader.take(2) & 1 != 0;
            block.set(0, dequantise(1, negative, false, weights[0], scale));
        } else {
            index = 0;
        }
        loop {
            match codes.read(&mut reader) {
                Token::Level(run, level, negative) => {
                    index = index.wrapping_add(run);
                    let position = *scan.get(index)?;
                    let weight = weights[usize::from(position & 63)];
                    let value = dequantise(level, negative, IS_INTRA, weight, scale);
                    block.set(position, value);
                    index += 1;
                }
                Token::End => break,
                Token::Invalid => return None,
            }
        }
        self.reader = reader;

        let (offset, stride) = self.target.layout.block(at, number, field_dct);
        let to = self.target.store.get_mut(offset..)?;
        if IS_INTRA {
            block.reconstruct::<false>(to, stride);
        } else {
            block.reconstruct::<true>(to, stride);
        }
        Some(())
    }
}
