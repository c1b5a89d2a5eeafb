// SPDX-License-Identifier: GPL-2.0

//! S3: there is no reference into a plane.

use v4l2::Plane;
use v4l2::Rx;

pub fn borrow<'a>(plane: &'a Plane<'a, Rx>) -> &'a [u8] {
    plane //~ ERROR mismatched types
}

pub fn index(plane: Plane<'_, Rx>) -> u8 {
    plane[0] //~ ERROR cannot index
}
