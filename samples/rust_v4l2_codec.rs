// SPDX-License-Identifier: GPL-2.0

//! A stateful encoder and decoder, with one picture in each buffer.
//!
//! The stream is FWHT, the format of the kernel's `vicodec`, which `v4l2-compliance` knows. FWHT
//! lets a plane be stored without compression. The encoder stores every plane so, and the decoder
//! rejects any other picture.

#![forbid(unsafe_code)]

use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*, //
};
use v4l2::{
    codec::{
        Codec,
        CodedFormat,
        Decoder,
        Encoder,
        ForDecoder,
        ForEncoder,
        Job,
        StreamFormat, //
    },
    control::Controls,
    m2m::Config,
    prelude::*,
    Compression,
    PictureType,
    Rect, //
};

const SIZES: Sizes = Sizes::Stepwise {
    min: Size::new(16, 16),
    max: Size::new(1920, 1080),
    step: Size::new(2, 2),
};
const RAW: &[Format] = &[Format::new(Fourcc::YUV420, SIZES)];
const FWHT: Format = Format::new(Fourcc::new(b"FWHT"), SIZES);
const COMPRESSION: Compression = Compression::new(|size| layout(size)[3] as u32);

/// The length of `struct fwht_cframe_hdr`, which is eleven big-endian words.
const HEADER_BYTES: usize = 44;
/// Its first words: two that mark a picture, and the version.
const START: [u32; 3] = [0x4f4f_4f4f, 0xffff_ffff, 3];
/// The `V4L2_FWHT_FL_*` of a Y'CbCr 4:2:0 intra picture whose three planes are not compressed.
const FLAGS: u32 = (1 << 19) | (2 << 16) | (1 << 10) | (0b111 << 4);

/// FWHT pads each plane to whole blocks.
fn padded(samples: u32) -> usize {
    samples.next_multiple_of(8) as usize
}

/// Returns where the three planes of a picture begin, and where it ends.
fn layout(size: Size) -> [usize; 4] {
    let cb = HEADER_BYTES + padded(size.width) * padded(size.height);
    let chroma = padded(size.width / 2) * padded(size.height / 2);
    [HEADER_BYTES, cb, cb + chroma, cb + 2 * chroma]
}

/// Returns the component and the number of each row, and its offset in the coded picture.
fn rows(format: &ImageFormat) -> impl Iterator<Item = (usize, u32, usize)> + '_ {
    let planes = format.components().iter().zip(layout(format.size()));
    planes.enumerate().flat_map(|(index, (plane, start))| {
        (0..plane.rows).map(move |y| (index, y, start + y as usize * padded(plane.row_bytes)))
    })
}

/// The context of one open file of the encoder.
struct FwhtEncoder;

/// What the jobs of one encoded stream need.
struct Encoding {
    format: ImageFormat,
    row: KVec<u8>,
}

impl Encoding {
    fn encode(&mut self, job: &mut Job) -> Result {
        // A job without a source asks for the pictures that are held back, and there are none.
        let (Some(source), Some(destination)) = (job.source(), job.destination()) else {
            return Ok(());
        };
        let [.., length] = layout(self.format.size());
        let image = source.image(&self.format)?;
        let coded = destination.plane(0)?.part(0, length)?;

        coded.fill(0)?;
        for (component, y, offset) in rows(&self.format) {
            let samples = image.row(component, y)?;
            let row = &mut self.row[..samples.len()];
            samples.read(0, row)?;
            // The mark of a picture must not occur in its data.
            row.iter_mut().for_each(|byte| *byte = 0xfe.min(*byte));
            coded.write(offset, row)?;
        }

        let header = [
            START[0],
            START[1],
            START[2],
            self.format.size().width,
            self.format.size().height,
            FLAGS,
            self.format.colorspace() as u32,
            self.format.transfer() as u32,
            self.format.encoding() as u32,
            self.format.quantization() as u32,
            (length - HEADER_BYTES) as u32,
        ];
        coded.write(0, header.map(u32::to_be_bytes).as_flattened())?;

        let origin = source.origin();
        job.set_payload(length)?;
        job.emit(&origin, PictureType::Key);
        Ok(())
    }
}

impl Codec for FwhtEncoder {
    type Device = ();
    type Allocator = Vmalloc;
    type Stream = Encoding;

    const EXTENSIONS: Extensions<Self> = extensions!();

    fn open(_device: &mut (), _controls: &mut Controls) -> Result<Self> {
        Ok(Self)
    }

    fn raw_formats(&self) -> &[Format] {
        RAW
    }

    fn run(stream: &mut Encoding, mut job: Job) {
        // A job that is dropped instead gives the application two error buffers.
        if stream.encode(&mut job).is_ok() {
            job.done();
        }
    }
}

impl Encoder for FwhtEncoder {
    fn coded_formats(&self) -> &[CodedFormat<ForEncoder>] {
        const { &[CodedFormat::new(FWHT, COMPRESSION.for_encoder())] }
    }

    fn start(&mut self, config: &Config, _interval: Interval) -> Result<Encoding> {
        let format = *config.source();
        let row = KVec::from_elem(0, format.size().width as usize, GFP_KERNEL_ACCOUNT)?;
        Ok(Encoding { format, row })
    }
}

/// The context of one open file of the decoder.
struct FwhtDecoder;

/// What the jobs of one decoded stream need.
#[derive(Default)]
struct Decoding {
    /// The size that the application has been told of.
    size: Option<Size>,
    /// The format that it has then given the destinations.
    format: Option<ImageFormat>,
}

/// Returns the size of the picture in `source`, if it is one that the decoder can read.
fn read_header(source: &OutputBuffer) -> Result<Size> {
    let mut header = [[0; 4]; HEADER_BYTES / 4];
    source.plane(0)?.read(0, header.as_flattened_mut())?;
    match header.map(u32::from_be_bytes) {
        [a, b, c, width, height, FLAGS, ..] if [a, b, c] == START => Ok(Size::new(width, height)),
        _ => Err(EINVAL),
    }
}

impl Decoding {
    fn decode(&self, job: &mut Job) -> Result {
        let (source, destination) = job.source().zip(job.destination()).ok_or(EINVAL)?;
        let format = self.format.as_ref().ok_or(EINVAL)?;
        let (coded, image) = (source.plane(0)?, destination.image(format)?);

        for (component, y, offset) in rows(format) {
            let row = image.row(component, y)?;
            row.copy_from(0, &coded.part(offset, row.len())?)?;
        }

        let origin = source.origin();
        job.emit(&origin, PictureType::Key);
        Ok(())
    }
}

impl Codec for FwhtDecoder {
    type Device = ();
    type Allocator = Vmalloc;
    type Stream = Decoding;

    const EXTENSIONS: Extensions<Self> = extensions!();

    fn open(_device: &mut (), _controls: &mut Controls) -> Result<Self> {
        Ok(Self)
    }

    fn raw_formats(&self) -> &[Format] {
        RAW
    }

    fn run(stream: &mut Decoding, mut job: Job) {
        match job.source().map(read_header) {
            None => job.done(),
            Some(Ok(size)) if stream.size != Some(size) => {
                // The source comes back when the application has destinations of this size.
                stream.size = Some(size);
                job.change_format(StreamFormat::new(size, Rect::covering(size), 1));
                job.again(0);
            }
            Some(Ok(_)) if stream.decode(&mut job).is_ok() => job.done(),
            Some(_) => job.reject(),
        }
    }
}

impl Decoder for FwhtDecoder {
    fn coded_formats(&self) -> &[CodedFormat<ForDecoder>] {
        const DYNAMIC: Compression<ForDecoder> = COMPRESSION.for_decoder().dynamic_resolution();
        const { &[CodedFormat::new(FWHT, DYNAMIC)] }
    }

    fn start(&mut self, _coded: &ImageFormat) -> Result<Decoding> {
        Ok(Decoding::default())
    }

    fn set_up(stream: &mut Decoding, format: &ImageFormat) -> Result {
        stream.format = Some(*format);
        Ok(())
    }

    // No picture depends on another, so there is nothing to forget.
    fn seek(_stream: &mut Decoding) {}
}

fn probe(device: &Device<Bound>) -> Result<Registration> {
    let registration = Registration::new(device, this_module!())?;
    registration.add_encoder::<FwhtEncoder>(Node::new(c"rust-codec-enc")?, ())?;
    registration.add_decoder::<FwhtDecoder>(Node::new(c"rust-codec-dec")?, ())?;
    Ok(registration)
}

v4l2::module_virtual_driver! {
    device: c"rust-codec",
    probe: probe,
    name: "rust_v4l2_codec",
    authors: ["rust-v4l2 contributors"],
    description: "Rust V4L2 codec sample",
    license: "GPL",
}
