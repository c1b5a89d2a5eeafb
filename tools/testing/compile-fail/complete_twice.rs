// SPDX-License-Identifier: GPL-2.0

//! S1: a buffer is finished once.

use v4l2::prelude::*;

pub fn finish(buffer: CaptureBuffer) {
    buffer.done();
    buffer.done(); //~ ERROR use of moved value: `buffer`
}

pub fn finish_job(job: v4l2::m2m::Job) {
    job.done();
    drop(job); //~ ERROR use of moved value: `job`
}
