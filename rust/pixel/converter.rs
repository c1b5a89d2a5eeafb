// SPDX-License-Identifier: GPL-2.0

//! The scaler and colour converter.

use crate::engine::{
    convert::Conversion,
    layout::Layout,
    picture::Picture,
    rows::{
        ReadRows,
        WriteRows, //
    }, //
};
use kernel::prelude::*;
use v4l2::Fourcc;

/// Converts the crop rectangle of one kind of picture into the compose rectangle of another.
///
/// The filter is bilinear, and widens when the picture shrinks. Only the matrix and the range of
/// colours change, not their primaries or transfer function. Alpha and padding bytes become 255,
/// except between rectangles of one layout, size, encoding and range, which are copied bit for bit.
pub struct Converter {
    conversion: Conversion,
    scratch: KVVec<u8>,
}

impl Converter {
    /// Tells whether a format can be converted from and to.
    pub fn supports(fourcc: Fourcc) -> bool {
        Layout::find(fourcc).is_ok_and(Conversion::supports)
    }

    /// Prepares a conversion. This allocates at most 256 KiB, and may sleep.
    ///
    /// Gives `EINVAL` if a format is not supported, or a [`Picture`] is not valid.
    pub fn new(from: Picture, to: Picture) -> Result<Self> {
        let conversion = Conversion::new(from, to)?;
        Ok(Self {
            scratch: KVVec::from_elem(0, conversion.scratch_len(), GFP_KERNEL_ACCOUNT)?,
            conversion,
        })
    }

    /// Tells whether the rows of the output equal those of the input, byte for byte.
    ///
    /// [`Converter::convert`] passes each row through memory of its own. A caller that can copy
    /// from buffer to buffer saves half of that work.
    pub fn is_copy(&self) -> bool {
        self.conversion.is_copy()
    }

    /// Converts one picture, and writes each row of `output` once.
    ///
    /// Fails only if the access to a row does.
    pub fn convert(&mut self, input: &impl ReadRows, output: &mut impl WriteRows) -> Result {
        self.conversion.convert(input, output, &mut self.scratch)
    }
}
