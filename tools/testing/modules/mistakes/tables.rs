// SPDX-License-Identifier: GPL-2.0

//! Mistakes in tables of formats.

use crate::{
    case,
    node, //
};
use kernel::prelude::*;
use v4l2::{
    meta::{
        Meta,
        MetaFormat, //
    },
    prelude::*, //
};

const SIZES: Sizes = Sizes::Fixed(Size::new(64, 32));

const fn grey(sizes: Sizes) -> Format {
    Format::new(Fourcc::GREY, sizes)
}

/// Returns the table that the end of the case names.
pub(crate) fn table() -> &'static [Format] {
    match case()
        .rsplit(|&byte| byte == b'/')
        .next()
        .unwrap_or_default()
    {
        b"empty" => &[],
        b"unknown" => const { &[Format::new(Fourcc::new(b"AB\nD").big_endian(), SIZES)] },
        b"planes" => const { &[Format::new(Fourcc::NV12M, SIZES)] },
        b"plane" | b"single-planar-node" => const { &[grey(SIZES).multi_planar()] },
        b"twice" => const { &[grey(SIZES), grey(Sizes::Fixed(Size::new(32, 16)))] },
        b"no-size" => const { &[grey(Sizes::Discrete(&[]))] },
        b"zero" => const { &[grey(Sizes::Fixed(Size::new(0, 16)))] },
        b"huge" => const { &[grey(Sizes::Fixed(Size::new(100_000, 100_000)))] },
        b"range" => {
            const {
                let (min, max) = (Size::new(17, 16), Size::new(17, 32));
                &[Format::new(Fourcc::YUYV, Sizes::Continuous { min, max })]
            }
        }
        _ => const { &[grey(SIZES)] },
    }
}

struct Camera;

impl Capture for Camera {
    type Kind = Video;
    type Allocator = Vmalloc;
    type Stream = ();

    fn formats(&mut self) -> &[Format] {
        table()
    }

    fn start(&mut self, _: &VideoConfig, _: CaptureQueue) -> Result {
        Ok(())
    }
}

struct Statistics;

impl Capture for Statistics {
    type Kind = Meta;
    type Allocator = Vmalloc;
    type Stream = ();

    fn formats(&mut self) -> &[MetaFormat] {
        const { &[MetaFormat::new(Fourcc::new(b"STAT"), 0)] }
    }

    fn start(&mut self, _: &v4l2::meta::MetaConfig, _: CaptureQueue) -> Result {
        Ok(())
    }
}

pub(crate) fn add(registration: &Registration) -> Result {
    match case() {
        b"table/meta" => registration.add_capture(node()?, Statistics),
        case => registration.add_capture(node()?.multi_planar(case == b"table/plane"), Camera),
    }
}
