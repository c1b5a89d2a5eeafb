// SPDX-License-Identifier: GPL-2.0

//! What an encoder or decoder implements.

use crate::{
    buffer::allocator::Allocator,
    control::Controls,
    role::{
        codec::job::Job,
        extensions::Extensions,
        m2m::Config, //
    },
    values::{
        compression::{
            Compression,
            ForDecoder,
            ForEncoder, //
        },
        image::ImageFormat,
        interval::Interval,
        table::Format, //
    }, //
};
use core::marker::PhantomData;
use kernel::{
    prelude::*,
    time::Delta, //
};

/// A compressed [`Format`] of the kind of codec that `U` names.
#[derive(Clone, Copy, Debug)]
#[repr(transparent)]
pub struct CodedFormat<U>(Format, PhantomData<U>);

impl<U> CodedFormat<U> {
    /// Describes `format` as compressed.
    pub const fn new(format: Format, compression: Compression<U>) -> Self {
        Self(format.compressed(compression.cast()), PhantomData)
    }

    pub(crate) fn table(list: &[Self]) -> &[Format] {
        // SAFETY: The type is a transparent wrapper of `Format`.
        unsafe { core::slice::from_raw_parts(list.as_ptr().cast(), list.len()) }
    }
}

/// The context of one open file of an encoder or decoder.
///
/// It is called in the same way as a [`Mem2Mem`](crate::m2m::Mem2Mem) context.
#[doc(alias = "v4l2_m2m_ctx")]
pub trait Codec: Send + Sized + 'static {
    /// What all files share.
    type Device: Send + 'static;

    /// Where the memory of the buffers comes from.
    type Allocator: Allocator;

    /// What exists while one stream is coded.
    type Stream: Send + 'static;

    /// How long a job may take after [`run`](Self::run) has returned, before it is aborted.
    const TIMEOUT: Delta = Delta::from_secs(5);

    /// The optional traits that the context implements: [`extensions!()`](crate::extensions).
    const EXTENSIONS: Extensions<Self> = Extensions::NONE;

    /// Makes the context of a new file, and adds that file's controls.
    ///
    /// The framework adds `V4L2_CID_MIN_BUFFERS_FOR_OUTPUT` to an encoder, and
    /// `V4L2_CID_MIN_BUFFERS_FOR_CAPTURE` to a decoder. It also calls this once while the node is
    /// added, to check the tables and the controls.
    fn open(device: &mut Self::Device, controls: &mut Controls) -> Result<Self>;

    /// Returns all uncompressed formats, in order of preference.
    fn raw_formats(&self) -> &[Format];

    /// Returns those of them that go with the format `coded`, if that is not always all.
    fn raw_formats_for(&self, _coded: &ImageFormat) -> Option<&[Format]> {
        None
    }

    /// Does a job, or starts the hardware on it. Runs in process context.
    ///
    /// No other job of any file runs until this one has been finished or dropped, so it should be
    /// the work of one picture at most.
    #[doc(alias = "device_run")]
    fn run(stream: &mut Self::Stream, job: Job<Self::Allocator>);

    /// Stops the hardware in the middle of a job, and returns once it has let go of the buffers.
    ///
    /// It is called when the job times out or the application stops a queue. The job then counts as
    /// dropped. A driver that finishes each job in `run` needs none.
    #[doc(alias = "job_abort")]
    fn abort(_stream: &mut Self::Stream) {}

    /// Saves what the hardware loses in a system sleep. The jobs of all devices have finished.
    ///
    /// An error calls the sleep off.
    #[doc(alias = "dev_pm_ops")]
    fn suspend(_device: &mut Self::Device) -> Result {
        Ok(())
    }

    /// Restores that, before any job runs again. An error gives each stream `EIO`.
    fn resume(_device: &mut Self::Device) -> Result {
        Ok(())
    }
}

/// A codec whose sources are frames, and whose destinations are a coded stream.
///
/// Its stream exists while both queues of the file stream. With
/// [`Selection`](crate::Selection) it codes the crop rectangle of each frame.
#[doc(alias = "MEDIA_ENT_F_PROC_VIDEO_ENCODER")]
pub trait Encoder: Codec {
    /// Returns the formats of the stream, in order of preference.
    fn coded_formats(&self) -> &[CodedFormat<ForEncoder>];

    /// Begins a stream, in which frames are `interval` apart.
    ///
    /// Each destination has at least the length that `config` gives. That is less than the format
    /// needs if the application has kept the buffers of a smaller one.
    fn start(&mut self, config: &Config, interval: Interval) -> Result<Self::Stream>;
}

/// A codec whose sources are a coded stream, and whose destinations are frames.
///
/// Its stream begins when the source queue starts, and lasts through seeks and source changes,
/// until the application frees the source buffers or sets another coded format.
///
/// If the coded format has [`Compression::dynamic_resolution`], the first jobs have no destination,
/// until one of them calls [`Job::change_format`]. So do those after a seek that has cut a source
/// change short: see [`Decoder::probe_again`].
#[doc(alias = "MEDIA_ENT_F_PROC_VIDEO_DECODER")]
pub trait Decoder: Codec {
    /// Returns the formats of the stream, in order of preference.
    fn coded_formats(&self) -> &[CodedFormat<ForDecoder>];

    /// Begins a stream in the format `coded`.
    fn start(&mut self, coded: &ImageFormat) -> Result<Self::Stream>;

    /// Prepares for destinations in `format`.
    ///
    /// It comes before the first job that has a destination, and again whenever the application has
    /// set the destinations up anew. A job without one may be under way.
    fn set_up(stream: &mut Self::Stream, format: &ImageFormat) -> Result;

    /// Forgets all input and pictures, because the next source may be from anywhere in the stream.
    fn seek(stream: &mut Self::Stream);

    /// Makes the stream call [`Job::change_format`] before its next picture, even if the format is
    /// the one that it last reported, and returns whether it will.
    ///
    /// It follows a seek that has cut a source change short. If it returns `false`, the framework
    /// replaces the stream with a new one, which must wait for the next headers.
    fn probe_again(_stream: &mut Self::Stream) -> bool {
        false
    }
}
