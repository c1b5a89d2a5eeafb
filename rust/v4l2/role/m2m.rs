// SPDX-License-Identifier: GPL-2.0

//! Devices that turn each buffer from an application into another one.
//!
//! The application fills *source* buffers, on the output queue, and gets *destination* buffers, on
//! the capture queue. Each open file has its own formats, controls and queues, and the files take
//! turns on the device.
//!
//! C header: `include/media/v4l2-mem2mem.h`.

use super::Extensions;
use crate::{
    buffer::{
        allocator::{
            Allocator,
            Vmalloc, //
        },
        CaptureBuffer,
        OutputBuffer, //
    },
    control::Controls,
    values::{
        geometry::Rect,
        image::ImageFormat,
        table::Format, //
    }, //
};
use kernel::{
    prelude::*,
    time::Delta, //
};

/// How the format of the destination depends on that of the source.
///
/// It always inherits the source's colorimetry, but not the range of another colour model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coupling {
    /// It has the same pixel format and size.
    SameFormat,
    /// It has the same size.
    SameSize,
    /// The application chooses both.
    Free,
}

/// The context of one open file of a mem2mem device.
///
/// The framework calls one method at a time on all the contexts of a node, in process context.
/// [`run`](Self::run) and [`abort`](Self::abort) are apart from that: they get only the stream, so
/// a long job holds up no ioctl. When the node is unregistered, it drops every context and then the
/// device, even if files are still open.
pub trait Mem2Mem: Send + Sized + 'static {
    /// What all files share.
    type Device: Send + 'static;

    /// Where the memory of the buffers comes from.
    type Allocator: Allocator;

    /// What exists while both queues of a file stream.
    type Stream: Send + 'static;

    /// How the two formats depend on each other.
    const COUPLING: Coupling;

    /// How long a job may take after [`run`](Self::run) has returned, before it is aborted.
    const TIMEOUT: Delta = Delta::from_secs(5);

    /// The optional traits that the context implements.
    const EXTENSIONS: Extensions<Self> = Extensions::NONE;

    /// Makes the context of a new file, and adds that file's controls.
    fn open(device: &mut Self::Device, controls: &mut Controls) -> Result<Self>;

    /// Returns the formats of the source, in order of preference.
    fn source_formats(&self) -> &[Format];

    /// Returns the formats of the destination, in order of preference.
    fn destination_formats(&self) -> &[Format] {
        self.source_formats()
    }

    /// Prepares for jobs. `config` does not change until the stream is dropped.
    fn start(&mut self, config: &Config) -> Result<Self::Stream>;

    /// Does a job, or starts the hardware on it. Runs in process context.
    ///
    /// No other job of any file runs until this one has been finished or dropped.
    fn run(stream: &mut Self::Stream, job: Job<Self::Allocator>);

    /// Stops the hardware in the middle of a job, and returns once it has let go of the buffers.
    ///
    /// It is called when the job times out or the application stops a queue. The framework then
    /// finishes the job as failed. A driver that finishes each job in `run` needs none.
    fn abort(_stream: &mut Self::Stream) {}
}

/// What has been negotiated on one file.
#[derive(Clone, Copy)]
pub struct Config {
    pub(crate) source: ImageFormat,
    pub(crate) destination: ImageFormat,
    pub(crate) crop: Rect,
    pub(crate) compose: Rect,
}

impl Config {
    pub(crate) fn new(source: ImageFormat, destination: ImageFormat) -> Self {
        Self {
            crop: Rect::covering(source.size()),
            compose: Rect::covering(destination.size()),
            source,
            destination,
        }
    }

    /// Returns the format of the source buffers.
    pub fn source(&self) -> &ImageFormat {
        &self.source
    }

    /// Returns the format of the destination buffers.
    pub fn destination(&self) -> &ImageFormat {
        &self.destination
    }

    /// Returns the part of the source to take.
    pub fn crop(&self) -> Rect {
        self.crop
    }

    /// Returns where to put that part in the destination.
    pub fn compose(&self) -> Rect {
        self.compose
    }
}

/// A source buffer, and the destination buffer to make from it.
///
/// The destination has the timestamp and timecode of the source already. [`Job::done`] finishes
/// both buffers, and dropping the job finishes both as damaged. Like a
/// [`Buffer`](crate::Buffer), it works in any context, and becomes void if it is kept too long.
#[must_use = "dropping a job marks its buffers as damaged"]
pub struct Job<A: Allocator = Vmalloc> {
    source: OutputBuffer<A>,
    destination: CaptureBuffer<A>,
}

impl<A: Allocator> Job<A> {
    pub(crate) fn new(source: OutputBuffer<A>, mut destination: CaptureBuffer<A>) -> Self {
        destination.inherit(&source);
        Self {
            source,
            destination,
        }
    }

    /// Returns the buffer to read.
    pub fn source(&self) -> &OutputBuffer<A> {
        &self.source
    }

    /// Returns the buffer to write.
    pub fn destination(&self) -> &CaptureBuffer<A> {
        &self.destination
    }

    /// Returns the buffer to write, to set its payload or picture type.
    pub fn destination_mut(&mut self) -> &mut CaptureBuffer<A> {
        &mut self.destination
    }

    /// Finishes both buffers, and lets the next job run.
    pub fn done(self) {
        self.source.done();
        self.destination.done();
    }
}
