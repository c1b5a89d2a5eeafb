// SPDX-License-Identifier: GPL-2.0

//! The converter that also rotates and flips.

use crate::engine::{
    convert::Conversion,
    orientation::{
        Orientation,
        Walk, //
    },
    picture::Picture,
    rows::{
        ReadRows,
        WriteRows, //
    },
    turn::{
        strip_lens,
        turned,
        Turned, //
    }, //
};
use kernel::prelude::*;

/// A [`Converter`](crate::Converter) that also rotates and flips.
///
/// It takes the crop rectangle, flips it, rotates it, and scales it to fill the compose rectangle.
/// So each rectangle is in the coordinates of its own picture, whatever the [`Orientation`].
///
/// If layout and colours stay the same and nothing is scaled, samples are only moved. The
/// exception is 4:2:2 at 90 and 270 degrees, whose chroma is averaged across and repeated down.
///
/// # Examples
///
/// ```
/// use pixel::{Frame, Orientation, Rotator};
///
/// /// Makes a copy of `frame` that lies on its right side.
/// fn on_its_side(frame: &Frame) -> Result<Frame> {
///     let orientation = Orientation::rotated(90)?;
///     let from = frame.picture();
///     let to = from.with_size(orientation.turn(from.size()));
///
///     let mut rotator = Rotator::new(from, to)?;
///     rotator.set_orientation(orientation);
///     let mut copy = Frame::new(to)?;
///     rotator.convert(frame, &mut copy)?;
///     Ok(copy)
/// }
/// ```
pub struct Rotator {
    from: Picture,
    to: Picture,
    walk: Walk,
    conversion: Conversion,
    /// The strips, and then the scratch memory of the conversion.
    scratch: KVVec<u8>,
    strips_len: usize,
}

impl Rotator {
    /// Prepares for every orientation, and starts upright. This allocates at most 768 KiB, and may
    /// sleep.
    ///
    /// Fails as [`Converter::new`](crate::Converter::new) does.
    pub fn new(from: Picture, to: Picture) -> Result<Self> {
        let conversion = Conversion::new(from, to)?;
        let sideways = Conversion::unchecked(turned(&from, true), to).scratch_len();
        let strips_len: usize = strip_lens(&from).iter().sum();
        let len = strips_len + conversion.scratch_len().max(sideways);
        Ok(Self {
            from,
            to,
            walk: Walk::STRAIGHT,
            conversion,
            scratch: KVVec::from_elem(0, len, GFP_KERNEL_ACCOUNT)?,
            strips_len,
        })
    }

    /// Sets the orientation of the pictures that follow. This does not allocate.
    ///
    /// It is cheap if nothing changes, so a driver can call it for each frame.
    #[inline]
    pub fn set_orientation(&mut self, orientation: Orientation) {
        if orientation.walk() != self.walk {
            self.change(orientation.walk());
        }
    }

    fn change(&mut self, walk: Walk) {
        let from = match walk {
            Walk::STRAIGHT => self.from,
            _ => turned(&self.from, walk.by_columns),
        };
        self.conversion = Conversion::unchecked(from, self.to);
        self.walk = walk;
    }

    /// Tells whether, in the current orientation, the rows of the output equal those of the input.
    ///
    /// See [`Converter::is_copy`](crate::Converter::is_copy).
    pub fn is_copy(&self) -> bool {
        self.walk == Walk::STRAIGHT && self.conversion.is_copy()
    }

    /// Converts one picture, and writes each row of `output` once.
    ///
    /// The two must not share memory. Fails only if the access to a row does.
    pub fn convert(&mut self, input: &impl ReadRows, output: &mut impl WriteRows) -> Result {
        let parts = self.scratch.split_at_mut_checked(self.strips_len);
        let (strips, scratch) = parts.ok_or(EINVAL)?;
        if self.walk == Walk::STRAIGHT {
            return self.conversion.convert(input, output, scratch);
        }
        let input = Turned::new(input, &self.from, self.walk, strips)?;
        self.conversion.convert(&input, output, scratch)
    }
}
