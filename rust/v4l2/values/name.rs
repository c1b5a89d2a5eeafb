// SPDX-License-Identifier: GPL-2.0

//! The names that userspace sees.

use core::ffi::CStr;

/// The first 31 bytes of a name, with zeroes after them, as the userspace API has it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Name([u8; 32]);

impl Name {
    pub(crate) const fn new(name: &CStr) -> Self {
        let (name, mut bytes, mut index) = (name.to_bytes(), [0; 32], 0);
        while index < name.len() && index < bytes.len() - 1 {
            bytes[index] = name[index];
            index += 1;
        }
        Self(bytes)
    }

    /// Returns the name with `suffix` after it. If that is too long, the name gives way.
    pub(crate) fn with_suffix(mut self, suffix: &[u8]) -> Self {
        let room = self.0.len() - 1;
        let start = self.as_c_str().count_bytes();
        let tail = &mut self.0[start.min(room.saturating_sub(suffix.len()))..room];
        tail.iter_mut()
            .zip(suffix)
            .for_each(|(to, from)| *to = *from);
        self
    }

    /// Returns the name with a colon and six digits after it, which stand for `bytes`.
    ///
    /// Two texts that differ in a single byte never get the same digits.
    pub(crate) fn with_digest(self, bytes: impl Iterator<Item = u8>) -> Self {
        // FNV-1a, of which each step maps the low 24 bits one to one.
        let digest = bytes.fold(0x811c_9dc5, |digest: u32, byte| {
            (digest ^ u32::from(byte)).wrapping_mul(0x0100_0193)
        });
        self.with_suffix(&core::array::from_fn::<_, 7, _>(|index| match index {
            0 => b':',
            _ => b"0123456789abcdef"[(digest >> (24 - 4 * index)) as usize & 0xf],
        }))
    }

    pub(crate) fn as_c_str(&self) -> &CStr {
        CStr::from_bytes_until_nul(&self.0).unwrap_or_default()
    }

    #[inline]
    pub(crate) fn to_raw(self) -> [u8; 32] {
        self.0
    }
}
