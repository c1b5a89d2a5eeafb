// SPDX-License-Identifier: GPL-2.0

//! Sensors and bridges on the test board, in Rust and in C.
//!
//! A test that the kernel's own drivers pass shows that the board and the test are right.

mod allocation;
mod board;
mod careless;
mod compliance;
mod faults;
mod firmware;
mod fuzz;
mod lens;
mod libcamera;
mod lifetime;
mod limits;
mod opt_in;
mod parity;
mod picture;
mod pipeline;
mod power;
mod rig;
mod streams;
mod tables;

use crate::suite::Suite;

pub fn declare(suite: &mut Suite) {
    streams::declare(suite);
    picture::declare(suite);
    compliance::declare(suite);
    parity::declare(suite);
    limits::declare(suite);
    firmware::declare(suite);
    tables::declare(suite);
    faults::declare(suite);
    power::declare(suite);
    lifetime::declare(suite);
    careless::declare(suite);
    allocation::declare(suite);
    lens::declare(suite);
    opt_in::declare(suite);
    libcamera::declare(suite);
    fuzz::declare(suite);
}
