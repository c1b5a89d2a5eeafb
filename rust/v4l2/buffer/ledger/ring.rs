// SPDX-License-Identifier: GPL-2.0

//! The order in which buffers wait.

/// The most buffers that a queue has.
pub(crate) const MAX_BUFFERS: usize = 64;

/// A queue of buffer indices. It cannot overflow, because a buffer is in it at most once.
pub(super) struct IndexRing {
    indices: [u8; MAX_BUFFERS],
    head: usize,
    pub(super) len: usize,
}

impl IndexRing {
    pub(super) const EMPTY: Self = Self {
        indices: [0; MAX_BUFFERS],
        head: 0,
        len: 0,
    };

    #[inline]
    pub(super) fn push(&mut self, index: u8) {
        self.indices[self.head.wrapping_add(self.len) % MAX_BUFFERS] = index;
        self.len = self.len.wrapping_add(1);
    }

    pub(super) fn push_front(&mut self, index: u8) {
        self.head = self.head.wrapping_sub(1);
        self.indices[self.head % MAX_BUFFERS] = index;
        self.len = self.len.wrapping_add(1);
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<u8> {
        self.len = self.len.checked_sub(1)?;
        let index = self.indices[self.head % MAX_BUFFERS];
        self.head = self.head.wrapping_add(1);
        Some(index)
    }
}
