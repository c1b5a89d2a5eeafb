// SPDX-License-Identifier: GPL-2.0

//! S2: a view cannot outlive its buffer.

use kernel::prelude::*;
use v4l2::prelude::*;

pub fn write_late(buffer: CaptureBuffer) -> Result {
    let plane = buffer.plane(0)?;
    buffer.done(); //~ ERROR cannot move out of `buffer` because it is borrowed
    plane.fill(0)
}

pub fn keep_row(buffer: CaptureBuffer, format: &'static ImageFormat) -> Result<impl Sized> {
    buffer.image(format)?.row(0, 0) //~ ERROR `buffer` does not live long enough
}
