// SPDX-License-Identifier: GPL-2.0

//! `rust/pixel` on the host, with tests against FFmpeg and the formulae of the V4L2
//! specification.

#![forbid(unsafe_code)]

// The crate finds here the little that it needs of these two.
extern crate self as kernel;
extern crate self as v4l2;

// The path names a directory, so that submodules are found.
#[path = "../../../../../rust"]
mod rust {
    // Under its own name, Kbuild.driver would find it from a driver that holds a checkout.
    #[allow(dead_code, reason = "outside the tests, only the pattern is used")]
    #[path = "pixel"]
    pub(crate) mod sources {
        pub(crate) mod converter;
        pub(crate) mod engine;
        pub(crate) mod frame;
        pub(crate) mod pattern;
        pub(crate) mod rotator;
    }
    pub(crate) mod v4l2 {
        #[allow(dead_code, reason = "the rest of the crate is not here")]
        pub(crate) mod values;
    }
}

mod prelude;

#[cfg(test)]
mod api;
#[cfg(test)]
mod converter;
mod frame;
#[cfg(test)]
mod judge;
#[cfg(test)]
mod pattern;
#[cfg(test)]
mod properties;
#[cfg(test)]
mod rotator;

use engine::{picture::Picture, scene::Scene};
use prelude as error;
use rust::{
    sources::engine,
    v4l2::values::{
        color::{Encoding, Quantization},
        field::Field,
        fourcc::Fourcc,
        geometry::{Rect, Size},
        image::ImageFormat,
    },
};

/// Returns frame `number` of the pattern with its moving box, in YUV420.
pub fn moving_pattern(width: u32, height: u32, number: u32) -> Vec<u8> {
    let picture = frame::picture(b"YU12", width, height);
    let scene = Scene::new(picture.size()).with_moving_box(true);
    frame::Frame::drawn(picture, scene, number, Field::None).bytes()
}
