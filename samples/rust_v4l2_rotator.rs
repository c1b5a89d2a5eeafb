// SPDX-License-Identifier: GPL-2.0

//! A mem2mem device that crops, turns and mirrors pictures, and cannot scale them.

#![forbid(unsafe_code)]

use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*, //
};
use v4l2::{
    control::{
        Change,
        Control,
        Controls,
        Id,
        Spec,
        StreamControls, //
    },
    m2m::{
        Config,
        Coupling,
        Job,
        Mem2Mem, //
    },
    prelude::*,
    Selection,
    SelectionLimits, //
};

const MIN: Size = Size::new(16, 16);
const SIZES: Sizes = Sizes::Continuous {
    min: MIN,
    max: Size::new(1920, 1920),
};
const FORMATS: &[Format] = &[
    Format::new(Fourcc::RGB24, SIZES).default_size(Size::new(320, 240)),
    Format::new(Fourcc::GREY, SIZES),
];

/// The context of one open file.
struct Rotator {
    degrees: Control<i32>,
    hflip: Control<bool>,
}

impl Selection for Rotator {
    fn selection_limits(&self) -> Option<SelectionLimits> {
        Some(SelectionLimits::new(MIN, Size::new(1, 1)).crop())
    }
}

impl StreamControls for Rotator {
    type Stream = Stream;

    fn update_stream(&mut self, stream: &mut Stream, change: &Change<'_>) -> Result {
        if let Some(hflip) = change.get(&self.hflip) {
            stream.hflip = hflip;
        }
        Ok(())
    }
}

impl Mem2Mem for Rotator {
    type Device = ();
    type Allocator = Vmalloc;
    type Stream = Stream;

    const COUPLING: Coupling = Coupling::SameFormat;
    const EXTENSIONS: Extensions<Self> = extensions!();

    fn open(_device: &mut (), controls: &mut Controls) -> Result<Self> {
        Ok(Self {
            degrees: controls.add(Spec::integer(Id::ROTATE, 0..=270, 0).step(90))?,
            hflip: controls.add(Spec::boolean(Id::HFLIP, false))?,
        })
    }

    fn source_formats(&self) -> &[Format] {
        FORMATS
    }

    fn destination_size(&self, crop: Size) -> Option<Size> {
        Some(match self.degrees.get() {
            90 | 270 => Size::new(crop.height, crop.width),
            _ => crop,
        })
    }

    fn start(&mut self, config: &Config) -> Result<Stream> {
        let rows = config.destination().components()[0];
        let (row_bytes, size) = (rows.row_bytes as usize, config.destination().size());
        Ok(Stream {
            config: *config,
            degrees: self.degrees.get(),
            hflip: self.hflip.get(),
            pixel_bytes: row_bytes / size.width.max(1) as usize,
            picture: KVVec::from_elem(0, row_bytes * size.height as usize, GFP_KERNEL_ACCOUNT)?,
            row: KVVec::from_elem(0, row_bytes, GFP_KERNEL_ACCOUNT)?,
        })
    }

    fn run(stream: &mut Stream, job: Job) {
        if stream.turn(&job).is_ok() {
            job.done();
        }
    }
}

/// What the jobs of one stream need.
struct Stream {
    config: Config,
    degrees: i32,
    hflip: bool,
    pixel_bytes: usize,
    /// The cropped source, and one row of the destination.
    picture: KVVec<u8>,
    row: KVVec<u8>,
}

impl Stream {
    /// Turns the crop rectangle clockwise, and then mirrors it.
    fn turn(&mut self, job: &Job) -> Result {
        let source = job.source().image(self.config.source())?;
        let destination = job.destination().image(self.config.destination())?;
        let (crop, bytes) = (self.config.crop(), self.pixel_bytes);
        let (width, height) = (crop.size.width as usize, crop.size.height as usize);
        for (row, y) in self.picture.chunks_mut(width * bytes).zip(crop.top..) {
            source.row(0, y)?.read(crop.left as usize * bytes, row)?;
        }

        let size = self.config.destination().size();
        for y in 0..size.height as usize {
            if job.is_cancelled() {
                return Err(EINTR);
            }
            for (x, pixel) in self.row.chunks_mut(bytes).enumerate() {
                let x = if self.hflip {
                    size.width as usize - 1 - x
                } else {
                    x
                };
                let (x, y) = match self.degrees {
                    90 => (y, height - 1 - x),
                    180 => (width - 1 - x, height - 1 - y),
                    270 => (width - 1 - y, x),
                    _ => (x, y),
                };
                pixel.copy_from_slice(&self.picture[(y * width + x) * bytes..][..bytes]);
            }
            destination.row(0, y as u32)?.write(0, &self.row)?;
        }
        Ok(())
    }
}

fn probe(device: &Device<Bound>) -> Result<Registration> {
    let registration = Registration::new(device, this_module!())?;
    registration.add_mem2mem::<Rotator>(Node::new(c"rust-rotator")?, ())?;
    Ok(registration)
}

v4l2::module_virtual_driver! {
    device: c"rust-rotator",
    probe: probe,
    name: "rust_v4l2_rotator",
    authors: ["rust-v4l2 contributors"],
    description: "Rust V4L2 rotator sample",
    license: "GPL",
}
