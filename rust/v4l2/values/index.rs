// SPDX-License-Identifier: GPL-2.0

//! The ring behind an encoder index.

use core::ops::DerefMut;

/// Where one picture lies in a stream.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Entry {
    pub(crate) offset: u64,
    pub(crate) pts: u64,
    pub(crate) length: u32,
    pub(crate) flags: u32,
}

/// The newest entries of a stream that have not been read, in storage `S`.
///
/// # Invariants
///
/// `len` is at most the length of `entries`, and `oldest` is below it unless that is zero.
pub(crate) struct Ring<S> {
    entries: S,
    oldest: usize,
    len: usize,
    /// The length of the stream so far.
    position: u64,
}

impl<S: DerefMut<Target = [Entry]>> Ring<S> {
    pub(crate) fn new(entries: S) -> Self {
        Self {
            entries,
            oldest: 0,
            len: 0,
            position: 0,
        }
    }

    pub(crate) fn capacity(&self) -> usize {
        self.entries.len()
    }

    fn slot(&self, distance: usize) -> usize {
        (self.oldest + distance) % self.capacity().max(1)
    }

    /// Counts bytes that belong to no picture.
    pub(crate) fn skip(&mut self, bytes: u32) {
        self.position = self.position.saturating_add(bytes.into());
    }

    /// Adds the picture that comes next in the stream. A full ring forgets its oldest one.
    pub(crate) fn record(&mut self, length: u32, pts: u64, flags: u32) {
        if self.len == self.capacity() {
            self.pop();
        }
        let slot = self.slot(self.len);
        if let Some(entry) = self.entries.get_mut(slot) {
            *entry = Entry {
                offset: self.position,
                pts: pts & ((1 << 33) - 1),
                length,
                flags,
            };
            self.len += 1;
        }
        self.skip(length);
    }

    /// Takes the oldest entry.
    pub(crate) fn pop(&mut self) -> Option<Entry> {
        self.len = self.len.checked_sub(1)?;
        let entry = self.entries.get(self.oldest).copied();
        self.oldest = self.slot(1);
        entry
    }

    /// Forgets all entries, and begins another stream.
    pub(crate) fn reset(&mut self) {
        self.len = 0;
        self.position = 0;
    }
}
