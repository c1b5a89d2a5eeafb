// SPDX-License-Identifier: GPL-2.0

//! Mistakes of converters and codecs.

use crate::{
    case,
    mistakes::tables::table,
    node, //
};
use kernel::{
    prelude::*,
    time::Delta, //
};
use v4l2::{
    codec::{
        self,
        Codec,
        CodedFormat,
        Decoder,
        Encoder,
        ForDecoder,
        ForEncoder,
        StreamFormat, //
    },
    control::{
        Control,
        Controls,
        Id,
        Spec, //
    },
    m2m::{
        self,
        Config,
        Coupling,
        Mem2Mem, //
    },
    prelude::*,
    Compression,
    Connector,
    Connectors,
    PictureType,
    Rect,
    TimestampSource, //
};

/// Its destination is as wide as a control says, which does not modify the layout.
struct Filter<const CONNECTED: bool>(Control<i32>);

impl Connectors for Filter<true> {
    fn connectors(&self) -> &[Connector] {
        &[]
    }
}

macro_rules! filter {
    ($type:ty) => {
        impl Mem2Mem for $type {
            type Device = ();
            type Allocator = Vmalloc;
            type Stream = Option<m2m::Job>;

            const COUPLING: Coupling = Coupling::Free;
            const TIMEOUT: Delta = Delta::from_millis(20);
            const EXTENSIONS: Extensions<Self> = extensions!();

            fn open((): &mut (), controls: &mut Controls) -> Result<Self> {
                controls.add(Spec::integer(Id::GAIN, 16..=64, 16)).map(Self)
            }

            fn source_formats(&self) -> &[Format] {
                table()
            }

            fn destination_size(&self, crop: Size) -> Option<Size> {
                Some(Size::new(self.0.get() as u32, crop.height))
            }

            fn start(&mut self, _: &Config) -> Result<Self::Stream> {
                Ok(None)
            }

            fn run(kept: &mut Self::Stream, job: m2m::Job) {
                *kept = Some(job);
            }
        }
    };
}

filter!(Filter<false>);
filter!(Filter<true>);

const SIZE: Size = Size::new(64, 32);
const CODED: Format = Format::new(Fourcc::MPEG2, Sizes::Fixed(SIZE));

struct Coder;

impl Codec for Coder {
    type Device = ();
    type Allocator = Vmalloc;
    type Stream = ();

    fn open((): &mut (), _: &mut Controls) -> Result<Self> {
        Ok(Self)
    }

    fn raw_formats(&self) -> &[Format] {
        table()
    }

    fn run((): &mut (), mut job: codec::Job) {
        if case() == b"m2m/encoder-change" {
            job.change_format(StreamFormat::new(SIZE, Rect::covering(SIZE), 1));
        } else if let Some(origin) = job.source().map(|source| source.origin()) {
            job.emit(&origin, PictureType::Key);
        }
        job.done();
    }
}

impl Encoder for Coder {
    fn coded_formats(&self) -> &[CodedFormat<ForEncoder>] {
        const {
            &[CodedFormat::new(
                CODED,
                Compression::new(|_| 4096).for_encoder(),
            )]
        }
    }

    fn start(&mut self, _: &Config, _: Interval) -> Result {
        Ok(())
    }
}

impl Decoder for Coder {
    fn coded_formats(&self) -> &[CodedFormat<ForDecoder>] {
        const {
            &[CodedFormat::new(
                CODED,
                Compression::new(|_| 4096)
                    .for_decoder()
                    .dynamic_resolution(),
            )]
        }
    }

    fn start(&mut self, _: &ImageFormat) -> Result {
        Ok(())
    }

    fn set_up((): &mut (), _: &ImageFormat) -> Result {
        Ok(())
    }

    fn seek((): &mut ()) {}
}

pub(crate) fn add(registration: &Registration) -> Result {
    let mut node = node()?;
    match case() {
        b"m2m/ignored" => return registration.add_mem2mem::<Filter<true>>(node, ()),
        b"m2m/controls" => drop(node.controls().add(Spec::boolean(Id::HFLIP, false))?),
        b"m2m/stamping" => node = node.timestamp_source(TimestampSource::StartOfExposure),
        b"m2m/min-queued" => node = node.min_queued_buffers(2),
        b"m2m/decoder" => return registration.add_decoder::<Coder>(node, ()),
        encoder if encoder.starts_with(b"m2m/encoder") => {
            return registration.add_encoder::<Coder>(node, ())
        }
        _ => {}
    }
    registration.add_mem2mem::<Filter<false>>(node, ())
}
