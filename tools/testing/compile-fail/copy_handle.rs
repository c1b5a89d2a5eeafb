// SPDX-License-Identifier: GPL-2.0

//! S1: a buffer has one handle.

use v4l2::prelude::*;

pub fn duplicate(buffer: CaptureBuffer) -> [CaptureBuffer; 2] {
    [buffer.clone(), buffer] //~ ERROR no method named `clone`
}
