// SPDX-License-Identifier: GPL-2.0

//! A mem2mem scaler and colour converter, with crop, compose, rotation and flips.

#![forbid(unsafe_code)]

mod transfer;

use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*, //
};
use pixel::Orientation;
use transfer::Transfer;
use v4l2::{
    control::{
        Control,
        Controls,
        Id,
        Spec, //
    },
    m2m::{
        Config,
        Coupling,
        Job,
        Mem2Mem, //
    },
    prelude::*,
    Conversions,
    Encoding,
    Quantization,
    Selection,
    SelectionLimits, //
};

const MIN: Size = Size::new(2, 2);
const MAX: Size = Size::new(pixel::MAX_SIZE.width, 2160);

// GStreamer asks for a range and a matrix, and takes them as given unless its caps name them.
const RGB: Conversions =
    Conversions::NONE.quantizations(&[Quantization::Full, Quantization::Limited]);
const YUV: Conversions = RGB.encodings(&[Encoding::Bt601, Encoding::Rec709, Encoding::Bt2020]);

/// Describes a format whose rows may be padded, so that other devices' buffers can be imported.
const fn format(fourcc: Fourcc, conversions: &'static Conversions) -> Format {
    Format::new(fourcc, Sizes::Continuous { min: MIN, max: MAX })
        .default_size(Size::new(320, 240))
        .stride(1, 4 * MAX.width)
        .conversions(conversions)
}

const FORMATS: &[Format] = &[
    format(Fourcc::YUYV, &YUV),
    format(Fourcc::NV12, &YUV),
    format(Fourcc::YUV420, &YUV),
    format(Fourcc::RGB24, &RGB),
    format(Fourcc::XRGB32, &RGB),
];

/// The controls of one open file.
#[derive(Clone)]
struct Scaler {
    rotate: Control<i32>,
    hflip: Control<bool>,
    vflip: Control<bool>,
}

impl Scaler {
    fn orientation(&self) -> Result<Orientation> {
        Ok(Orientation::rotated(self.rotate.get())?
            .with_hflip(self.hflip.get())
            .with_vflip(self.vflip.get()))
    }
}

/// What the jobs of one stream need.
struct Stream {
    controls: Scaler,
    transfer: Transfer,
}

impl Stream {
    /// Reads the controls once, so that a frame has one orientation.
    fn run(&mut self, job: &Job) -> Result {
        self.transfer.run(job, self.controls.orientation()?)
    }
}

impl Selection for Scaler {
    fn selection_limits(&self) -> Option<SelectionLimits> {
        Some(SelectionLimits::new(MIN, Size::new(1, 1)).crop().compose())
    }
}

impl Mem2Mem for Scaler {
    type Device = ();
    type Allocator = Vmalloc;
    type Stream = Stream;

    const COUPLING: Coupling = Coupling::Free;
    const EXTENSIONS: Extensions<Self> = extensions!();

    fn open(_device: &mut (), controls: &mut Controls) -> Result<Self> {
        Ok(Self {
            rotate: controls.add(Spec::integer(Id::ROTATE, 0..=270, 0).step(90))?,
            hflip: controls.add(Spec::boolean(Id::HFLIP, false))?,
            vflip: controls.add(Spec::boolean(Id::VFLIP, false))?,
        })
    }

    fn source_formats(&self) -> &[Format] {
        FORMATS
    }

    fn start(&mut self, config: &Config) -> Result<Stream> {
        Ok(Stream {
            controls: self.clone(),
            transfer: Transfer::new(
                (config.source(), config.crop()),
                (config.destination(), config.compose()),
            )?,
        })
    }

    fn run(stream: &mut Stream, job: Job) {
        if stream.run(&job).is_ok() {
            job.done();
        }
    }
}

fn probe(device: &Device<Bound>) -> Result<Registration> {
    let registration = Registration::new(device, this_module!())?;
    registration.add_mem2mem::<Scaler>(Node::new(c"scaler")?, ())?;
    Ok(registration)
}

v4l2::module_virtual_driver! {
    device: c"rust-scaler",
    probe: probe,
    name: "rust_scaler",
    authors: ["rust-v4l2 contributors"],
    description: "Software scaler, rotator and colour converter",
    license: "GPL",
}
