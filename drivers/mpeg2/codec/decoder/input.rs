// SPDX-License-Identifier: GPL-2.0

//! Gathers chunks of a byte stream, and splits them at start codes.

use super::super::tables::start;
use super::super::{allocate, Error, Memory};

/// The size of the buffer, which holds one header or slice at a time and what follows it.
///
/// A macroblock has at most 1,200 bytes, so this is enough for any slice of a picture 3,400 samples
/// wide. What lies further from a start code can only be stuffing or user data, and is dropped.
const CAPACITY: usize = 256 << 10;

/// A start code and the bytes up to the next one.
#[derive(Clone, Copy)]
pub(super) struct Unit {
    pub(super) code: u8,
    start: usize,
    end: usize,
}

pub(super) struct Input<M, T> {
    buffer: M,
    len: usize,
    /// Where the start code of the current unit is.
    unit: Option<usize>,
    /// Where the search for a start code goes on: at most `len`.
    scan: usize,
    /// Whether the search has reached the end. Only then is a chunk taken, so a start code that is
    /// found later begins at most three bytes before the newest chunk.
    hungry: bool,
    chunk_len: usize,
    /// The tag of the newest chunk, and those of the three bytes before it, going backwards.
    tags: [T; 4],
    unit_tag: T,
}

impl<M: Memory, T: Copy + Default> Input<M, T> {
    pub(super) fn buffer() -> Result<M, Error> {
        allocate(CAPACITY)
    }

    #[inline(always)]
    pub(super) fn new(buffer: M) -> Self {
        Self {
            buffer,
            len: 0,
            unit: None,
            scan: 0,
            hungry: true,
            chunk_len: 0,
            tags: [T::default(); 4],
            unit_tag: T::default(),
        }
    }

    pub(super) fn clear(&mut self) {
        self.len = 0;
        self.unit = None;
        self.scan = 0;
        self.hungry = true;
        self.chunk_len = 0;
    }

    pub(super) fn space(&mut self) -> &mut [u8] {
        let end = if self.hungry { CAPACITY } else { self.len };
        &mut self.buffer[self.len..end]
    }

    /// Takes `len` bytes that were written to [`Input::space`].
    pub(super) fn commit(&mut self, len: usize, tag: T) {
        if len > 0 {
            for _ in 0..self.chunk_len.min(3) {
                self.tags.copy_within(..3, 1);
            }
            self.tags[0] = tag;
            self.chunk_len = len;
            self.len += len;
            self.hungry = false;
        }
    }

    /// Moves `scan` to the next whole start code, if there is one.
    fn search(&mut self) -> bool {
        let mut rest = &self.buffer[self.scan..self.len];
        let found = loop {
            rest = match rest {
                [0, 0, 1, _, ..] => break true,
                [_, _, 0, _, ..] => &rest[1..],
                [_, _, _, _, ..] => &rest[3..],
                _ => break false,
            };
        };
        self.scan = self.len - rest.len();
        found
    }

    /// Returns the current unit once all of it is there, and again until it is consumed.
    ///
    /// When `draining`, a slice may end where the data does.
    pub(super) fn peek(&mut self, draining: bool) -> Option<Unit> {
        if self.unit.is_none() && self.search() {
            let before_chunk = (self.len - self.scan).saturating_sub(self.chunk_len);
            self.unit_tag = self.tags[before_chunk.min(3)];
            self.unit = Some(self.scan);
            self.scan += 4;
        }
        if let Some(at) = self.unit {
            let (code, start) = (self.buffer[at + 3], at + 4);
            let is_slice = (start::FIRST_SLICE..=start::LAST_SLICE).contains(&code);
            let found = self.search();
            if found || (draining && is_slice) || self.len - at == CAPACITY {
                let end = if found { self.scan } else { self.len };
                return Some(Unit { code, start, end });
            }
        }

        let spent = self.unit.unwrap_or(self.scan);
        if spent > 0 {
            self.buffer.copy_within(spent..self.len, 0);
            self.len -= spent;
            self.scan -= spent;
            self.unit = self.unit.and(Some(0));
        }
        self.hungry = true;
        None
    }

    /// Returns the bytes after the start code of the unit that [`Input::peek`] last gave.
    pub(super) fn payload(&self, unit: Unit) -> &[u8] {
        &self.buffer[unit.start..unit.end]
    }

    /// Returns the tag of the chunk in which the current unit starts.
    pub(super) fn tag(&self) -> T {
        self.unit_tag
    }

    pub(super) fn consume(&mut self) {
        self.unit = None;
    }
}
