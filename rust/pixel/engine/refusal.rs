// SPDX-License-Identifier: GPL-2.0

//! Why a picture cannot be drawn or converted.

/// Drivers see each as `EINVAL`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Refusal {
    /// The format is unknown, or the operation does not support it.
    Format,
    /// A size or rectangle is empty, too large, out of bounds or not aligned for the format.
    Geometry,
    /// The scratch memory is shorter than `scratch_len()`.
    Scratch,
}
