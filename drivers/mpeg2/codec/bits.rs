// SPDX-License-Identifier: GPL-2.0

//! Reading and writing bit fields, most significant bit first.

/// Reads bits from a slice, and zeros past its end.
///
/// No variable-length code is all zeros, so a parser that runs off the end soon stops.
#[derive(Clone, Copy)]
pub(super) struct Reader<'a> {
    data: &'a [u8],
    position: usize,
}

impl<'a> Reader<'a> {
    pub(super) fn new(data: &'a [u8]) -> Self {
        Self { data, position: 0 }
    }

    /// Returns the next 32 bits without taking them.
    #[inline(always)]
    pub(super) fn peek(&self) -> u32 {
        let rest = self.data.get(self.position >> 3..).unwrap_or_default();
        let word = match rest.first_chunk() {
            Some(bytes) => u64::from_be_bytes(*bytes),
            None => last_word(rest),
        };
        (word << (self.position & 7) >> 32) as u32
    }

    #[inline(always)]
    pub(super) fn skip(&mut self, count: u32) {
        self.position = self.position.wrapping_add(count as usize);
    }

    /// Takes `count` bits, from 0 to 32.
    #[inline(always)]
    pub(super) fn take(&mut self, count: u32) -> u32 {
        let value = u64::from(self.peek()) << count >> 32;
        self.skip(count);
        value as u32
    }

    #[inline]
    pub(super) fn flag(&mut self) -> bool {
        self.take(1) != 0
    }

    /// Tells whether more bits were taken than there are.
    pub(super) fn overrun(&self) -> bool {
        self.position.div_ceil(8) > self.data.len()
    }
}

#[cold]
fn last_word(rest: &[u8]) -> u64 {
    let shifts = (0..8).rev().map(|byte| byte * 8);
    rest.iter()
        .zip(shifts)
        .fold(0, |word, (&byte, shift)| word | (u64::from(byte) << shift))
}

/// Writes bits to a slice. Bits past its end are counted and dropped.
pub(super) struct Writer<'a> {
    data: &'a mut [u8],
    /// The number of bytes that have left `cache`.
    len: usize,
    cache: u64,
    /// The number of low bits of `cache` that wait to be stored: less than 32.
    cached: u32,
}

impl<'a> Writer<'a> {
    pub(super) fn new(data: &'a mut [u8]) -> Self {
        Self {
            data,
            len: 0,
            cache: 0,
            cached: 0,
        }
    }

    /// Writes `value`, which must fit in `count` bits, from 0 to 32.
    #[inline]
    pub(super) fn put(&mut self, count: u32, value: u32) {
        self.cache = self.cache.wrapping_shl(count) | u64::from(value);
        self.cached = self.cached.wrapping_add(count);
        if self.cached >= 32 {
            self.cached -= 32;
            let word = self.cache.wrapping_shr(self.cached) as u32;
            if let Some(bytes) = self.data.get_mut(self.len..self.len + 4) {
                bytes.copy_from_slice(&word.to_be_bytes());
            }
            self.len += 4;
        }
    }

    /// Writes a list of `(count, value)` fields.
    #[inline(never)]
    pub(super) fn fields(&mut self, fields: &[(u8, u32)]) {
        for &(count, value) in fields {
            self.put(count.into(), value);
        }
    }

    /// Returns the number of bits written.
    pub(super) fn bits(&self) -> usize {
        self.len * 8 + self.cached as usize
    }

    /// Pads with zeros to a whole byte, stores everything, and returns the number of bytes written.
    pub(super) fn align(&mut self) -> usize {
        self.put(self.cached.wrapping_neg() & 7, 0);
        while self.cached > 0 {
            self.cached -= 8;
            if let Some(byte) = self.data.get_mut(self.len) {
                *byte = (self.cache >> self.cached) as u8;
            }
            self.len += 1;
        }
        self.len
    }

    /// Writes a start code on the next byte boundary, and returns its offset.
    pub(super) fn start_code(&mut self, code: u8) -> usize {
        let offset = self.align();
        self.put(32, 0x100 | u32::from(code));
        offset
    }

    /// Forgets what was written.
    pub(super) fn clear(&mut self) {
        self.len = 0;
        self.cached = 0;
    }

    /// Writes the bits that `other` holds.
    pub(super) fn append(&mut self, other: &Writer<'_>) {
        let stored = other.data.get(..other.len).unwrap_or_default();
        let mut reader = Reader::new(stored);
        for _ in 0..stored.len() / 4 {
            self.put(32, reader.take(32));
        }
        self.put(other.cached, other.cache as u32 & ((1 << other.cached) - 1));
    }
}
