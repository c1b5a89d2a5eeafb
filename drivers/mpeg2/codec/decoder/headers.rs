// SPDX-License-Identifier: GPL-2.0

//! Parses everything above the slice (6.2.2 and 6.2.3).

use super::super::bits::Reader;
use super::super::tables::{extension, INTER_WEIGHT, INTRA_WEIGHTS, ZIGZAG};
use super::super::{Colour, FrameRate, PictureType, Refusal, Sequence};

/// The quantiser matrices, in raster order.
pub(super) struct Matrices {
    pub(super) intra: [u8; 64],
    pub(super) inter: [u8; 64],
}

impl Matrices {
    /// A placeholder: every sequence header sets both matrices.
    pub(super) const UNSET: Self = Self {
        intra: [0; 64],
        inter: [0; 64],
    };

    /// Reads the matrices that are present, and tells whether they are valid.
    pub(super) fn load(&mut self, reader: &mut Reader<'_>) -> bool {
        for matrix in [&mut self.intra, &mut self.inter] {
            if reader.flag() {
                for &position in &ZIGZAG {
                    matrix[usize::from(position)] = reader.take(8) as u8;
                }
            }
        }
        !reader.overrun() && self.valid()
    }

    pub(super) fn valid(&self) -> bool {
        !self.intra.contains(&0) && !self.inter.contains(&0)
    }
}

/// A sequence header, and the extensions that have followed it so far.
#[derive(Clone, Copy)]
pub(super) struct SequenceHeader {
    sequence: Sequence,
    extended: bool,
    fault: Option<Refusal>,
}

impl SequenceHeader {
    pub(super) fn parse(reader: &mut Reader<'_>, matrices: &mut Matrices) -> Self {
        let (width, height) = (reader.take(12), reader.take(12));
        reader.skip(4); // aspect_ratio_information
        let code = reader.take(4) as u8;
        reader.skip(18); // bit_rate_value
        let marker = reader.flag();
        reader.skip(11); // vbv_buffer_size_value, constrained_parameters_flag
        matrices.intra = INTRA_WEIGHTS;
        matrices.inter.fill(INTER_WEIGHT);
        let valid = matrices.load(reader) && marker && (1..=8).contains(&code);
        Self {
            sequence: Sequence {
                width,
                height,
                frame_rate: FrameRate {
                    code: code.clamp(1, 8),
                    n: 0,
                    d: 0,
                },
                colour: None,
                progressive: true,
            },
            extended: false,
            fault: (!valid).then_some(Refusal::Damaged),
        }
    }

    pub(super) fn extend(&mut self, id: u32, reader: &mut Reader<'_>) {
        const CHROMA_420: u32 = 1;

        let sequence = &mut self.sequence;
        let (mut supported, mut marker) = (true, true);
        match id {
            extension::SEQUENCE => {
                self.extended = true;
                reader.skip(8); // profile_and_level_indication
                sequence.progressive = reader.flag();
                supported = reader.take(2) == CHROMA_420;
                sequence.width |= reader.take(2) << 12;
                sequence.height |= reader.take(2) << 12;
                reader.skip(12); // bit_rate_extension
                marker = reader.flag();
                reader.skip(9); // vbv_buffer_size_extension, low_delay
                sequence.frame_rate.n = reader.take(2) as u8;
                sequence.frame_rate.d = reader.take(5) as u8;
            }
            extension::DISPLAY => {
                reader.skip(3); // video_format
                sequence.colour = reader.flag().then(|| Colour {
                    primaries: reader.take(8) as u8,
                    transfer: reader.take(8) as u8,
                    matrix: reader.take(8) as u8,
                });
            }
            extension::SCALABLE => supported = false,
            _ => {}
        }
        if reader.overrun() || !marker {
            self.fault = Some(Refusal::Damaged);
        } else if !supported {
            self.fault.get_or_insert(Refusal::Unsupported);
        }
    }

    pub(super) fn finish(&self, limit: (u32, u32)) -> Result<Sequence, Refusal> {
        let Sequence { width, height, .. } = self.sequence;
        match self.fault {
            Some(fault) => Err(fault),
            None if !self.extended => Err(Refusal::Unsupported),
            None if width == 0 || height == 0 => Err(Refusal::Damaged),
            None if width > limit.0 || height > limit.1 => Err(Refusal::TooLarge { width, height }),
            None => Ok(self.sequence),
        }
    }
}

/// A picture header and its coding extension.
#[derive(Clone, Copy)]
pub(super) struct PictureHeader {
    pub(super) kind: PictureType,
    pub(super) damaged: bool,
    /// `picture_structure`, or 0 before the extension.
    structure: u8,
    /// For each direction, horizontal and vertical.
    pub(super) f_codes: [[u8; 2]; 2],
    /// The bits of an intra DC level beyond 8.
    pub(super) dc_precision: u8,
    /// `frame_pred_frame_dct`.
    pub(super) frame_only: bool,
    pub(super) concealment_vectors: bool,
    pub(super) non_linear_scale: bool,
    pub(super) intra_vlc: bool,
    pub(super) alternate_scan: bool,
}

impl PictureHeader {
    pub(super) fn parse(reader: &mut Reader<'_>) -> Self {
        reader.skip(10); // temporal_reference
        let kind = match reader.take(3) {
            1 => Some(PictureType::I),
            2 => Some(PictureType::P),
            3 => Some(PictureType::B),
            _ => None,
        };
        Self {
            // Later pictures may depend on one of unknown type.
            kind: kind.unwrap_or(PictureType::P),
            damaged: kind.is_none(),
            structure: 0,
            f_codes: [[0; 2]; 2],
            dc_precision: 0,
            frame_only: true,
            concealment_vectors: false,
            non_linear_scale: false,
            intra_vlc: false,
            alternate_scan: false,
        }
    }

    pub(super) fn extend(&mut self, reader: &mut Reader<'_>) {
        for f_code in self.f_codes.as_flattened_mut() {
            *f_code = reader.take(4) as u8;
        }
        self.dc_precision = reader.take(2) as u8;
        self.structure = reader.take(2) as u8;
        reader.skip(1); // top_field_first
        self.frame_only = reader.flag();
        self.concealment_vectors = reader.flag();
        self.non_linear_scale = reader.flag();
        self.intra_vlc = reader.flag();
        self.alternate_scan = reader.flag();
        self.damaged |= reader.overrun();
    }

    /// Returns the parity of a field picture.
    pub(super) fn field(&self) -> Option<bool> {
        matches!(self.structure, 1 | 2).then_some(self.structure == 2)
    }

    pub(super) fn decodable(&self) -> bool {
        !self.damaged && self.structure == 3
    }
}
