// SPDX-License-Identifier: GPL-2.0

//! A codec's job ends once, and its buffers cannot be finished apart from it.

use v4l2::codec::Job;

fn twice(job: Job) {
    job.again(0);
    job.done(); //~ ERROR use of moved value
}

fn apart(job: Job) {
    if let Some(destination) = job.destination() {
        destination.done(); //~ ERROR cannot move out
    }
}
