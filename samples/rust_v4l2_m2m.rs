// SPDX-License-Identifier: GPL-2.0

//! A mem2mem device that mirrors pictures while its `HFLIP` control is on.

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
    prelude::*, //
};

const SIZES: Sizes = Sizes::Continuous {
    min: Size::new(16, 16),
    max: Size::new(1920, 1080),
};
const FORMATS: &[Format] = &[
    Format::new(Fourcc::RGB24, SIZES),
    Format::new(Fourcc::GREY, SIZES),
];

/// The context of one open file.
struct Mirror {
    hflip: Control<bool>,
}

/// What the jobs of one stream need.
struct Stream {
    hflip: Control<bool>,
    config: Config,
    row: KVVec<u8>,
}

impl Stream {
    fn mirror(&mut self, job: &Job) -> Result {
        let source = job.source().image(self.config.source())?;
        let destination = job.destination().image(self.config.destination())?;
        let size = self.config.source().size();
        let pixel_bytes = self.row.len() / size.width.max(1) as usize;
        let hflip = self.hflip.get();

        for y in 0..size.height {
            if job.is_cancelled() {
                return Err(EINTR);
            }
            source.row(0, y)?.read(0, &mut self.row)?;
            if hflip {
                // Reversing the row also reverses the bytes of each pixel, so undo that.
                self.row.reverse();
                self.row
                    .chunks_exact_mut(pixel_bytes)
                    .for_each(<[u8]>::reverse);
            }
            destination.row(0, y)?.write(0, &self.row)?;
        }
        Ok(())
    }
}

impl Mem2Mem for Mirror {
    type Device = ();
    type Allocator = Vmalloc;
    type Stream = Stream;

    const COUPLING: Coupling = Coupling::SameFormat;
    const EXTENSIONS: Extensions<Self> = extensions!();

    fn open(_device: &mut (), controls: &mut Controls) -> Result<Self> {
        let hflip = controls.add(Spec::boolean(Id::HFLIP, true))?;
        Ok(Self { hflip })
    }

    fn source_formats(&self) -> &[Format] {
        FORMATS
    }

    fn start(&mut self, config: &Config) -> Result<Stream> {
        let row_bytes = config.source().components()[0].row_bytes as usize;
        Ok(Stream {
            hflip: self.hflip.clone(),
            config: *config,
            row: KVVec::from_elem(0, row_bytes, GFP_KERNEL_ACCOUNT)?,
        })
    }

    fn run(stream: &mut Stream, job: Job) {
        // A job that is dropped instead gives the application two error buffers.
        if stream.mirror(&job).is_ok() {
            job.done();
        }
    }
}

fn probe(device: &Device<Bound>) -> Result<Registration> {
    let registration = Registration::new(device, this_module!())?;
    registration.add_mem2mem::<Mirror>(Node::new(c"rust-m2m")?, ())?;
    Ok(registration)
}

v4l2::module_virtual_driver! {
    device: c"rust-m2m",
    probe: probe,
    name: "rust_v4l2_m2m",
    authors: ["rust-v4l2 contributors"],
    description: "Rust V4L2 mem2mem sample",
    license: "GPL",
}
