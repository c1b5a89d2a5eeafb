// SPDX-License-Identifier: GPL-2.0

//! S2: a finished buffer cannot be used.

use kernel::prelude::*;
use v4l2::prelude::*;

pub fn fill_late(buffer: CaptureBuffer) -> Result {
    buffer.done();
    buffer.plane(0)?.fill(0) //~ ERROR borrow of moved value: `buffer`
}
