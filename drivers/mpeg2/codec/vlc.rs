// SPDX-License-Identifier: GPL-2.0

//! The variable-length codes of H.262 annex B.
//!
//! Each code is listed once. The compiler derives the look-up tables of both directions, and
//! refuses a list in which one code is a prefix of another.

use super::bits::{Reader, Writer};
use super::PictureType;

/// The value of a code's bits, and their number. A length of 0 means that there is no code.
type Code = (u8, u8);

/// A code for each of the symbols below `SYMBOLS`, none longer than log2(`SLOTS`) bits.
pub(super) struct Table<const SYMBOLS: usize, const SLOTS: usize> {
    codes: [Code; SYMBOLS],
    /// The symbol and length of the code with which the index starts.
    slots: [(u8, u8); SLOTS],
}

impl<const SYMBOLS: usize, const SLOTS: usize> Table<SYMBOLS, SLOTS> {
    const fn new(codes: [Code; SYMBOLS]) -> Self {
        let mut slots = [(0, 0); SLOTS];
        let mut symbol = 0;
        while symbol < SYMBOLS {
            let (value, len) = codes[symbol];
            let span = SLOTS >> len;
            let mut slot = value as usize * span;
            while len > 0 && slot < (value as usize + 1) * span {
                assert!(slots[slot].1 == 0);
                slots[slot] = (symbol as u8, len);
                slot += 1;
            }
            symbol += 1;
        }
        Self { codes, slots }
    }

    const fn sparse(list: &[(u8, Code)]) -> Self {
        let mut codes = [(0, 0); SYMBOLS];
        let mut i = 0;
        while i < list.len() {
            codes[list[i].0 as usize] = list[i].1;
            i += 1;
        }
        Self::new(codes)
    }

    #[inline]
    pub(super) fn read(&self, reader: &mut Reader<'_>) -> Option<u8> {
        let (symbol, len) = self.slots[(reader.peek() >> (32 - SLOTS.ilog2())) as usize];
        reader.skip(len.into());
        (len > 0).then_some(symbol)
    }

    #[inline]
    pub(super) fn write(&self, writer: &mut Writer<'_>, symbol: u8) {
        if let Some(&(value, len)) = self.codes.get(usize::from(symbol)) {
            writer.put(len.into(), value.into());
        }
    }
}

/// The symbol of [`ADDRESS`] that adds [`ADDRESS_MAX`] to the increment that follows.
pub(super) const ADDRESS_ESCAPE: u8 = 0;
pub(super) const ADDRESS_MAX: usize = 33;

/// `macroblock_address_increment` (table B-1).
#[rustfmt::skip]
pub(super) static ADDRESS: Table<34, 2048> = Table::new([
    (8, 11), (1, 1), (3, 3), (2, 3), (3, 4), (2, 4), (3, 5), (2, 5), (7, 7), (6, 7),
    (11, 8), (10, 8), (9, 8), (8, 8), (7, 8), (6, 8), (23, 10), (22, 10), (21, 10), (20, 10),
    (19, 10), (18, 10), (35, 11), (34, 11), (33, 11), (32, 11), (31, 11), (30, 11), (29, 11),
    (28, 11), (27, 11), (26, 11), (25, 11), (24, 11),
]);

// The flags that make up a `macroblock_type`.
pub(super) const FORWARD: u8 = 1;
pub(super) const BACKWARD: u8 = 2;
pub(super) const PATTERN: u8 = 4;
pub(super) const INTRA: u8 = 8;
pub(super) const QUANT: u8 = 16;

/// The flag of each direction of prediction, in the order of their vectors.
pub(super) const DIRECTIONS: [u8; 2] = [FORWARD, BACKWARD];

/// Returns the codes of `macroblock_type` (tables B-2 to B-4).
pub(super) fn macroblock_types(kind: PictureType) -> &'static Table<32, 64> {
    static I: Table<32, 64> = Table::sparse(&[(INTRA, (1, 1)), (INTRA | QUANT, (1, 2))]);
    static P: Table<32, 64> = Table::sparse(&[
        (FORWARD | PATTERN, (1, 1)),
        (PATTERN, (1, 2)),
        (FORWARD, (1, 3)),
        (INTRA, (3, 5)),
        (FORWARD | PATTERN | QUANT, (2, 5)),
        (PATTERN | QUANT, (1, 5)),
        (INTRA | QUANT, (1, 6)),
    ]);
    static B: Table<32, 64> = Table::sparse(&[
        (FORWARD | BACKWARD, (2, 2)),
        (FORWARD | BACKWARD | PATTERN, (3, 2)),
        (BACKWARD, (2, 3)),
        (BACKWARD | PATTERN, (3, 3)),
        (FORWARD, (2, 4)),
        (FORWARD | PATTERN, (3, 4)),
        (INTRA, (3, 5)),
        (FORWARD | BACKWARD | PATTERN | QUANT, (2, 5)),
        (FORWARD | PATTERN | QUANT, (3, 6)),
        (BACKWARD | PATTERN | QUANT, (2, 6)),
        (INTRA | QUANT, (1, 6)),
    ]);
    match kind {
        PictureType::I => &I,
        PictureType::P => &P,
        PictureType::B => &B,
    }
}

/// `coded_block_pattern`, in which block 0 is bit 5 (table B-9).
#[rustfmt::skip]
pub(super) static BLOCK_PATTERN: Table<64, 512> = Table::new([
    (1, 9), (11, 5), (9, 5), (13, 6), (13, 4), (23, 7), (19, 7), (31, 8),
    (12, 4), (22, 7), (18, 7), (30, 8), (19, 5), (27, 8), (23, 8), (19, 8),
    (11, 4), (21, 7), (17, 7), (29, 8), (17, 5), (25, 8), (21, 8), (17, 8),
    (15, 6), (15, 8), (13, 8), (3, 9), (15, 5), (11, 8), (7, 8), (7, 9),
    (10, 4), (20, 7), (16, 7), (28, 8), (14, 6), (14, 8), (12, 8), (2, 9),
    (16, 5), (24, 8), (20, 8), (16, 8), (14, 5), (10, 8), (6, 8), (6, 9),
    (18, 5), (26, 8), (22, 8), (18, 8), (13, 5), (9, 8), (5, 8), (5, 9),
    (12, 5), (8, 8), (4, 8), (4, 9), (7, 3), (10, 5), (8, 5), (12, 6),
]);

/// The size of `motion_code`, which a sign bit follows unless it is 0 (table B-10).
#[rustfmt::skip]
pub(super) static MOTION: Table<17, 1024> = Table::new([
    (1, 1), (1, 2), (1, 3), (1, 4), (3, 6), (5, 7), (4, 7), (3, 7), (11, 9), (10, 9), (9, 9),
    (17, 10), (16, 10), (15, 10), (14, 10), (13, 10), (12, 10),
]);

/// `dct_dc_size` of luma and of chroma (tables B-12 and B-13): a few short codes, and then codes
/// that are runs of ones.
pub(super) struct DcSize {
    short: Table<5, 8>,
    /// How much larger a size in the second group is than its number of ones.
    bias: u32,
}

impl DcSize {
    const MAX: u32 = 11;

    /// Returns the codes for component 0, 1 or 2.
    pub(super) fn of(component: usize) -> &'static Self {
        static LUMA: DcSize = DcSize {
            short: Table::new([(4, 3), (0, 2), (1, 2), (5, 3), (6, 3)]),
            bias: 2,
        };
        static CHROMA: DcSize = DcSize {
            short: Table::new([(0, 2), (1, 2), (2, 2), (6, 3), (0, 0)]),
            bias: 1,
        };
        if component == 0 {
            &LUMA
        } else {
            &CHROMA
        }
    }

    /// Reads the difference between a DC level and its prediction.
    #[inline]
    pub(super) fn read(&self, reader: &mut Reader<'_>) -> i32 {
        let size = self.short.read(reader).map(u32::from).unwrap_or_else(|| {
            let size = (reader.peek().leading_ones() + self.bias).min(Self::MAX);
            reader.skip(size - self.bias + u32::from(size < Self::MAX));
            size
        });
        let value = reader.take(size) as i32;
        if value < (1 << size) / 2 {
            value + 1 - (1 << size)
        } else {
            value
        }
    }

    /// Writes a difference of at most 10 bits and a sign.
    pub(super) fn write(&self, writer: &mut Writer<'_>, difference: i32) {
        let size = 32 - difference.unsigned_abs().leading_zeros();
        if size < self.bias + 3 {
            self.short.write(writer, size as u8);
        } else {
            let len = size - self.bias + 1;
            writer.put(len, (1 << len) - 2);
        }
        let value = difference - i32::from(difference < 0);
        writer.put(size, value as u32 & ((1 << size) - 1));
    }
}

/// The next thing in a block.
pub(super) enum Token {
    /// A number of zero coefficients, and then the size and sign of one that is not.
    Level(usize, u32, bool),
    End,
    Invalid,
}

const RUNS: usize = 32;
const LEVELS: usize = 41;
const ESCAPE: Code = (1, 6);

/// The codes of DCT coefficients.
///
/// A slot holds `level << 10 | run << 5 | length`. At level 0, run 1 is the end of the block and
/// run 2 is the escape.
pub(super) struct Coefficients {
    codes: [[Code; LEVELS]; RUNS],
    end: Code,
    /// Indexed by the first 8 bits.
    short: [u16; 256],
    /// Indexed by the first 16 bits, when the first 6 are zero.
    long: [u16; 1024],
}

impl Coefficients {
    /// Builds a table from the codes of each run, from level 1 upwards. Codes in `changes` replace
    /// those in `base`.
    const fn new(base: &[&[Code]; RUNS], changes: &[&[Code]], end: Code) -> Self {
        let mut table = Self {
            codes: [[(0, 0); LEVELS]; RUNS],
            end,
            short: [0; 256],
            long: [0; 1024],
        };
        table.insert(end, 1, 0);
        table.insert(ESCAPE, 2, 0);
        let mut run = 0;
        while run < RUNS {
            let mut i = 0;
            while i < base[run].len() {
                let changed = run < changes.len() && i < changes[run].len();
                let code = if changed { changes[run] } else { base[run] }[i];
                table.codes[run][i + 1] = code;
                table.insert(code, run, i + 1);
                i += 1;
            }
            run += 1;
        }
        table
    }

    const fn insert(&mut self, (value, len): Code, run: usize, level: usize) {
        let (slots, span): (&mut [u16], usize) = if len <= 8 {
            (&mut self.short, 1 << (8 - len))
        } else {
            (&mut self.long, 1 << (16 - len))
        };
        let mut slot = value as usize * span;
        while slot < (value as usize + 1) * span {
            assert!(slots[slot] == 0);
            slots[slot] = ((level << 10) | (run << 5) | len as usize) as u16;
            slot += 1;
        }
    }

    #[inline(always)]
    pub(super) fn read(&self, reader: &mut Reader<'_>) -> Token {
        let bits = reader.peek();
        let slot = u32::from(match self.long.get((bits >> 16) as usize) {
            Some(&slot) => slot,
            None => self.short[(bits >> 24) as usize],
        });
        let (level, run, len) = (slot >> 10, (slot >> 5) & 31, slot & 31);
        if level != 0 {
            reader.skip(len + 1);
            return Token::Level(run as usize, level, bits << len >> 31 != 0);
        }
        let level = (bits << 12) as i32 >> 20;
        match run {
            1 => {
                reader.skip(len);
                Token::End
            }
            2 if level & 0x7ff != 0 => {
                reader.skip(24);
                Token::Level(
                    ((bits >> 20) & 63) as usize,
                    level.unsigned_abs(),
                    level < 0,
                )
            }
            _ => Token::Invalid,
        }
    }

    /// Writes a run below 64 and a level from 1 to 2047.
    #[inline]
    pub(super) fn write(&self, writer: &mut Writer<'_>, run: usize, level: u32, negative: bool) {
        match self.codes.get(run).and_then(|row| row.get(level as usize)) {
            Some(&(value, len @ 1..)) => writer.put(
                u32::from(len) + 1,
                (u32::from(value) << 1) | u32::from(negative),
            ),
            _ => {
                let level = if negative { 0x1000 - level } else { level };
                writer.put(
                    24,
                    (u32::from(ESCAPE.0) << 18) | ((run as u32) << 12) | level,
                );
            }
        }
    }

    pub(super) fn write_end(&self, writer: &mut Writer<'_>) {
        writer.put(self.end.1.into(), self.end.0.into());
    }
}

#[rustfmt::skip]
const TABLE_ZERO: [&[Code]; RUNS] = [
    &[(3, 2), (4, 4), (5, 5), (6, 7), (38, 8), (33, 8), (10, 10), (29, 12), (24, 12), (19, 12),
      (16, 12), (26, 13), (25, 13), (24, 13), (23, 13), (31, 14), (30, 14), (29, 14), (28, 14),
      (27, 14), (26, 14), (25, 14), (24, 14), (23, 14), (22, 14), (21, 14), (20, 14), (19, 14),
      (18, 14), (17, 14), (16, 14), (24, 15), (23, 15), (22, 15), (21, 15), (20, 15), (19, 15),
      (18, 15), (17, 15), (16, 15)],
    &[(3, 3), (6, 6), (37, 8), (12, 10), (27, 12), (22, 13), (21, 13), (31, 15), (30, 15),
      (29, 15), (28, 15), (27, 15), (26, 15), (25, 15), (19, 16), (18, 16), (17, 16), (16, 16)],
    &[(5, 4), (4, 7), (11, 10), (20, 12), (20, 13)],
    &[(7, 5), (36, 8), (28, 12), (19, 13)],
    &[(6, 5), (15, 10), (18, 12)], &[(7, 6), (9, 10), (18, 13)], &[(5, 6), (30, 12), (20, 16)],
    &[(4, 6), (21, 12)], &[(7, 7), (17, 12)], &[(5, 7), (17, 13)], &[(39, 8), (16, 13)],
    &[(35, 8), (26, 16)], &[(34, 8), (25, 16)], &[(32, 8), (24, 16)],
    &[(14, 10), (23, 16)], &[(13, 10), (22, 16)], &[(8, 10), (21, 16)],
    &[(31, 12)], &[(26, 12)], &[(25, 12)], &[(23, 12)], &[(22, 12)],
    &[(31, 13)], &[(30, 13)], &[(29, 13)], &[(28, 13)], &[(27, 13)],
    &[(31, 16)], &[(30, 16)], &[(29, 16)], &[(28, 16)], &[(27, 16)],
];

#[rustfmt::skip]
const TABLE_ONE_CHANGES: &[&[Code]] = &[
    &[(2, 2), (6, 3), (7, 4), (28, 5), (29, 5), (5, 6), (4, 6), (123, 7), (124, 7), (35, 8),
      (34, 8), (250, 8), (251, 8), (254, 8), (255, 8)],
    &[(2, 3), (6, 5), (121, 7), (39, 8), (32, 8)],
    &[(5, 5), (7, 7), (252, 8), (12, 10)],
    &[(7, 5), (38, 8)], &[(6, 6), (253, 8)], &[(7, 6), (4, 9)],
    &[(6, 7)], &[(4, 7)], &[(5, 7)], &[(120, 7)], &[(122, 7)], &[(33, 8)], &[(37, 8)], &[(36, 8)],
    &[(5, 9)], &[(7, 9)], &[(13, 10)],
];

/// Table B-14. In a block that is not intra, a first coefficient of run 0 and level 1 has the
/// shorter code `1`, which the callers handle.
pub(super) static COEFFICIENTS: Coefficients = Coefficients::new(&TABLE_ZERO, &[], (2, 2));

/// Table B-15, for intra blocks when `intra_vlc_format` is set.
pub(super) static INTRA_COEFFICIENTS: Coefficients =
    Coefficients::new(&TABLE_ZERO, TABLE_ONE_CHANGES, (6, 4));
