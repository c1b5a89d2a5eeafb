// SPDX-License-Identifier: GPL-2.0

//! `mpeg2-dec`: a stateful decoder of elementary streams.

use crate::{
    codec::{
        self,
        Event,
        Picture,
        Sequence, //
    },
    colour,
    common::{
        self,
        MAX_SIZE,
        MIN_SIZE, //
    },
    rows::Rows, //
};
use kernel::prelude::*;
use v4l2::{
    codec::{
        Codec,
        CodedFormat,
        Decoder,
        ForDecoder,
        Job,
        Origin,
        StreamFormat, //
    },
    control::{
        menu::MpegVideoMpeg2Profile as Profile,
        Controls,
        Spec, //
    },
    prelude::*,
    Compression,
    Rect, //
};

/// The largest picture that is offered in YUYV, which doubles the chroma to be written.
const MAX_PACKED: Size = Size::new(720, 576);

/// GStreamer takes the format that it finds, and needs every row to be a multiple of four bytes.
const RAW_FORMATS: &[Format] = &[
    common::format(Fourcc::YUV420, MAX_SIZE).stride(4, 4096),
    common::format(Fourcc::NV12, MAX_SIZE).stride(4, 4096),
    common::format(Fourcc::YUYV, MAX_PACKED).stride(4, 4096),
];
const CODED_FORMATS: &[CodedFormat<ForDecoder>] = &[CodedFormat::new(
    common::format(Fourcc::MPEG2, MAX_SIZE),
    Compression::new(chunk_bytes)
        .largest_buffer(4 << 20)
        .for_decoder()
        .continuous_bytestream()
        .dynamic_resolution(),
)];

/// Some applications put a picture in each buffer, and do not know its size in advance.
fn chunk_bytes(size: Size) -> u32 {
    (size.width * size.height * 3 / 4).max(256 << 10)
}

fn stream_format(sequence: &Sequence) -> StreamFormat {
    let size = Size::new(
        sequence.width.next_multiple_of(2).max(MIN_SIZE.width),
        sequence.height.next_multiple_of(2).max(MIN_SIZE.height),
    );
    let visible = Rect::covering(Size::new(sequence.width, sequence.height));
    // The references are the decoder's own, so one buffer is enough.
    let format = StreamFormat::new(size, visible, 1);
    match sequence.colour.and_then(colour::colorimetry) {
        Some(color) => format.colorimetry(color),
        None => format,
    }
}

/// The number of sequence headers that a stream may begin with, all refused, before it fails.
///
/// That is about a quarter of a minute. A player of a live stream would otherwise wait for ever.
const MOST_REFUSALS: u32 = 32;

/// The context of one open file.
pub(crate) struct Context;

/// What the jobs of one stream need.
pub(crate) struct Stream {
    decoder: KBox<codec::Decoder<KVVec<u8>, Origin>>,
    rows: Option<Rows>,
    /// Whether the current source has had a sequence header refused.
    is_tainted: bool,
    /// The number of refusals since the start or a seek, until the stream has a format.
    refusals: Option<u32>,
}

impl Stream {
    /// Gives the decoder what fits of the source from `position` on, and returns its length.
    fn feed(&mut self, source: &OutputBuffer, position: usize) -> Result<usize> {
        let (data, space) = (source.plane(0)?, self.decoder.input());
        let length = space.len().min(data.len().saturating_sub(position));
        data.read(position, &mut space[..length])?;
        self.decoder.submit(length, source.origin())?;
        Ok(length)
    }

    fn show(&mut self, job: &mut Job, picture: &Picture<Origin>) {
        let written = match (&mut self.rows, self.decoder.frame(), job.destination()) {
            (Some(rows), Some(frame), Some(buffer)) => rows.write(frame, buffer).is_ok(),
            _ => false,
        };
        if written && !picture.damaged {
            job.emit(&picture.tag, picture.kind.into());
        } else {
            job.emit_damaged(&picture.tag, picture.kind.into());
        }
    }

    /// Notes a refused sequence. Its pictures come out damaged, or not at all if it is the first.
    fn refuse(&mut self) -> Result {
        self.is_tainted = true;
        self.refusals = self.refusals.map(|count| count.saturating_add(1));
        match self.refusals {
            Some(MOST_REFUSALS..) => Err(EIO),
            _ => Ok(()),
        }
    }

    /// Returns whether the source that has been used up holds any of a refused sequence.
    fn take_taint(&mut self) -> bool {
        core::mem::take(&mut self.is_tainted) || self.decoder.is_refusing()
    }

    /// Does one picture's work at most, and returns the position at which to go on, if any.
    ///
    /// The source stays until the decoder asks for more, because only a source brings a job.
    fn decode(&mut self, job: &mut Job) -> Result<Option<usize>> {
        let mut position = job.position();
        loop {
            match (self.decoder.step()?, job.source()) {
                (Event::NeedInput, None) => {
                    self.decoder.drain();
                    continue;
                }
                (Event::NeedInput, Some(source)) if position >= source.payload(0)? => {
                    return Ok(None)
                }
                (Event::NeedInput, Some(source)) if position == job.position() => {
                    position += self.feed(source, position)?;
                    continue;
                }
                (Event::Drained, None) => return Ok(None),
                (Event::Sequence(sequence), _) => {
                    self.refusals = None;
                    job.change_format(stream_format(&sequence));
                }
                (Event::Picture(picture), _) => self.show(job, &picture),
                (Event::Refused(_), _) => self.refuse()?,
                (Event::NeedInput | Event::Progress | Event::Drained, _) => {}
            }
            return Ok(Some(position));
        }
    }
}

impl Codec for Context {
    type Device = ();
    type Allocator = Vmalloc;
    type Stream = Stream;

    fn open(_device: &mut (), controls: &mut Controls) -> Result<Self> {
        // With this list, GStreamer leaves MPEG-1 and 4:2:2 to another decoder.
        let profiles = [Profile::Simple, Profile::Main];
        controls.add(Spec::menu_of(&profiles, Profile::Main))?;
        Ok(Self)
    }

    fn raw_formats(&self) -> &[Format] {
        RAW_FORMATS
    }

    fn raw_formats_for(&self, coded: &ImageFormat) -> Option<&[Format]> {
        let Size { width, height } = coded.size();
        let packs = width <= MAX_PACKED.width && height <= MAX_PACKED.height;
        Some(if packs {
            RAW_FORMATS
        } else {
            &RAW_FORMATS[..2]
        })
    }

    fn run(stream: &mut Stream, mut job: Job) {
        match stream.decode(&mut job) {
            Ok(Some(position)) => job.again(position),
            Ok(None) if stream.take_taint() => job.reject(),
            Ok(None) => job.done(),
            Err(_) => job.fail(),
        }
    }
}

impl Decoder for Context {
    fn coded_formats(&self) -> &[CodedFormat<ForDecoder>] {
        CODED_FORMATS
    }

    #[inline(never)]
    fn start(&mut self, _coded: &ImageFormat) -> Result<Stream> {
        let room = KBox::new_uninit(GFP_KERNEL_ACCOUNT)?;
        Ok(Stream {
            decoder: KBox::write(room, codec::Decoder::new(MAX_SIZE.width, MAX_SIZE.height)?),
            rows: None,
            is_tainted: false,
            refusals: Some(0),
        })
    }

    fn set_up(stream: &mut Stream, format: &ImageFormat) -> Result {
        stream.rows = Some(Rows::new(format)?);
        Ok(())
    }

    fn seek(stream: &mut Stream) {
        stream.decoder.reset();
        stream.is_tainted = false;
        stream.refusals = stream.refusals.and(Some(0));
    }

    fn probe_again(stream: &mut Stream) -> bool {
        stream.decoder.restate();
        true
    }
}
