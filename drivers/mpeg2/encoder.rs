// SPDX-License-Identifier: GPL-2.0

//! `mpeg2-enc`: a stateful encoder that gives an elementary stream, one picture in each buffer.

use crate::{
    codec,
    common::{
        self,
        Settings,
        MAX_SIZE, //
    },
    rows::Rows, //
};
use kernel::prelude::*;
use v4l2::{
    codec::{
        Codec,
        CodedFormat,
        Encoder,
        ForEncoder,
        Job,
        Origin, //
    },
    control::{
        Controls,
        Id,
        Spec,
        Watch, //
    },
    m2m::Config,
    prelude::*,
    Compression,
    EncoderIndex,
    Indexed,
    Rect,
    Selection,
    SelectionLimits, //
};

/// Frames may arrive at any rate, whatever rate the stream has.
const RAW_RATES: Intervals = Intervals::Continuous {
    min: Interval::from_fps(1000),
    max: Interval::from_fps(1),
};
const RAW_FORMATS: &[Format] = &[
    common::format(Fourcc::YUV420, MAX_SIZE)
        .intervals(RAW_RATES)
        .stride(1, 4096),
    common::format(Fourcc::NV12, MAX_SIZE)
        .intervals(RAW_RATES)
        .stride(1, 4096),
];
const CODED_FORMATS: &[CodedFormat<ForEncoder>] = &[CodedFormat::new(
    common::format(Fourcc::MPEG2, MAX_SIZE).intervals(common::RATES),
    Compression::new(common::picture_bytes)
        .largest_buffer(4 << 20)
        .for_encoder()
        .coded_interval(),
)];

/// The [`Job::position`] of a source whose frame the encoder has.
const SUBMITTED: usize = 1;

/// The context of one open file.
pub(crate) struct Context {
    settings: Settings,
    force_key_frame: Watch<()>,
    index: EncoderIndex,
}

/// What the jobs of one stream need.
pub(crate) struct Stream {
    encoder: KBox<codec::Encoder<KVVec<u8>, Origin>>,
    rows: Rows,
    crop: Rect,
    settings: Settings,
    force_key_frame: Watch<()>,
    index: EncoderIndex,
}

impl Stream {
    fn submit(&mut self, source: &OutputBuffer) -> Result {
        self.settings.update(&mut self.encoder)?;
        if self.force_key_frame.has_changed() {
            self.encoder.force_key_frame();
        }
        let frame = self.encoder.input().ok_or(EBUSY)?;
        self.rows.read(source, self.crop, frame)?;
        Ok(self.encoder.submit(source.origin())?)
    }

    /// Codes a picture, if one is ready.
    fn encode(&mut self, job: &mut Job) {
        let Some(picture) = self.encoder.encode_unless(|| job.is_cancelled()) else {
            return;
        };
        let data = self.encoder.data();
        let written = job
            .destination()
            .ok_or(EINVAL)
            .and_then(|buffer| buffer.plane(0)?.write(0, data));
        if written.and_then(|()| job.set_payload(data.len())).is_err() || job.is_cancelled() {
            // The buffer is too small, or the picture was hurried. Later groups must not depend on what is lost.
            self.encoder.force_key_frame();
            return job.emit_damaged(&picture.tag, picture.kind.into());
        }
        // 90 kHz is 9 ticks in 100 µs. A timestamp in whole microseconds rounds to its tick.
        let pts = (picture.tag.timestamp() / 1000 * 9 + 50) / 100;
        let length = data.len() - picture.header_offset;
        self.index.skip(picture.header_offset as u32);
        self.index.record(length as u32, pts, picture.kind.into());
        job.emit(&picture.tag, picture.kind.into());
    }
}

impl Codec for Context {
    type Device = ();
    type Allocator = Vmalloc;
    type Stream = Stream;

    const EXTENSIONS: Extensions<Self> = extensions!();

    fn open(_device: &mut (), controls: &mut Controls) -> Result<Self> {
        let force_key_frame = controls.add(Spec::button(Id::MPEG_VIDEO_FORCE_KEY_FRAME))?;
        Ok(Self {
            settings: Settings::new(controls)?,
            force_key_frame: controls.watch(force_key_frame),
            index: EncoderIndex::new(common::INDEX_ENTRIES)?,
        })
    }

    fn raw_formats(&self) -> &[Format] {
        RAW_FORMATS
    }

    fn run(stream: &mut Stream, mut job: Job) {
        match job.source() {
            Some(source) if job.position() != SUBMITTED => {
                if stream.submit(source).is_err() {
                    return;
                }
            }
            Some(_) => {}
            None => {
                // The index starts over after a drain, so what follows must stand alone.
                stream.encoder.flush();
                stream.encoder.force_key_frame();
            }
        }
        stream.encode(&mut job);
        if stream.encoder.ready() {
            job.again(SUBMITTED);
        } else {
            job.done();
        }
    }
}

impl Encoder for Context {
    fn coded_formats(&self) -> &[CodedFormat<ForEncoder>] {
        CODED_FORMATS
    }

    fn start(&mut self, config: &Config, interval: Interval) -> Result<Stream> {
        Ok(Stream {
            encoder: self.settings.encoder(config.destination(), interval)?,
            rows: Rows::new(config.source())?,
            crop: config.crop(),
            settings: self.settings.clone(),
            force_key_frame: self.force_key_frame.fresh(),
            index: self.index.clone(),
        })
    }
}

impl Indexed for Context {
    fn index(&self) -> &EncoderIndex {
        &self.index
    }
}

impl Selection for Context {
    fn selection_limits(&self) -> Option<SelectionLimits> {
        Some(SelectionLimits::new(common::MIN_SIZE, common::STEP).crop())
    }
}
