// SPDX-License-Identifier: GPL-2.0

//! Scratch memory.

use super::refusal::Refusal;

/// Cuts consecutive parts of the given lengths from `scratch`.
#[inline]
pub(crate) fn carve<const N: usize>(
    mut scratch: &mut [u8],
    lens: [usize; N],
) -> Result<[&mut [u8]; N], Refusal> {
    let mut parts = [(); N].map(|()| Default::default());
    for (part, len) in parts.iter_mut().zip(lens) {
        (*part, scratch) = scratch.split_at_mut_checked(len).ok_or(Refusal::Scratch)?;
    }
    Ok(parts)
}
