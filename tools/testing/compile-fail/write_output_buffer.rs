// SPDX-License-Identifier: GPL-2.0

//! An output buffer is read-only: its memory may be mapped so.

use kernel::prelude::*;
use v4l2::prelude::*;

pub fn scribble(mut buffer: OutputBuffer, format: &ImageFormat) -> Result {
    buffer.plane(0)?.fill(0)?; //~ ERROR no method named `fill`
    let row = buffer.image(format)?.row(0, 0)?;
    row.write(0, &[0])?; //~ ERROR no method named `write`
    buffer.set_payload(0, 1) //~ ERROR no method named `set_payload`
}
