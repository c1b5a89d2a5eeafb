// SPDX-License-Identifier: GPL-2.0

//! One turn of a codec.

use crate::{
    buffer::{
        allocator::{
            Allocator,
            Vmalloc, //
        },
        handle::{
            CaptureBuffer,
            OutputBuffer, //
        },
        metadata::{
            Origin,
            PictureType, //
        }, //
    },
    node::job::{
        JobTicket,
        Report,
        Turn, //
    },
    sys::mistake::mistake,
    values::stream_format::StreamFormat, //
};
use kernel::prelude::*;

/// What a job has put in its destination.
#[derive(Clone, Copy)]
enum Product {
    Nothing,
    Picture,
    Damaged,
}

/// A source buffer and a destination buffer, of which either can be missing.
///
/// - A job ends with [`Job::done`] when it has no more use for the source, or else with
///   [`Job::again`]. So one source can give many pictures.
/// - The application gets the destination only after [`Job::emit`]. Otherwise it serves the next
///   job. So a picture can take many sources.
/// - After `V4L2_ENC_CMD_STOP` or `V4L2_DEC_CMD_STOP`, the codec gets jobs that have no source. Each
///   emits one picture that the codec has held back, and ends with [`Job::done`] once none is left.
///
/// Dropping a job finishes its buffers as damaged. Like a [`Buffer`](crate::Buffer), it works in
/// any context, and becomes void if it is kept too long.
#[must_use = "dropping a job marks its buffers as damaged"]
pub struct Job<A: Allocator = Vmalloc> {
    source: Option<OutputBuffer<A>>,
    destination: Option<CaptureBuffer<A>>,
    position: usize,
    product: Product,
    report: Report,
    /// Is dropped last, so that the next job finds both buffers finished.
    ticket: JobTicket,
}

impl<A: Allocator> Job<A> {
    pub(crate) fn new(
        turn: Turn<'_>,
        source: Option<OutputBuffer<A>>,
        destination: Option<CaptureBuffer<A>>,
        position: usize,
    ) -> Self {
        Self {
            ticket: turn.into_job(
                source.as_ref().map(|buffer| buffer.claim().receipt()),
                destination.as_ref().map(|buffer| buffer.claim().receipt()),
            ),
            source,
            destination,
            position,
            product: Product::Nothing,
            report: Report::default(),
        }
    }

    /// Returns the buffer to read, or `None` at the end of a drain.
    pub fn source(&self) -> Option<&OutputBuffer<A>> {
        self.source.as_ref()
    }

    /// Returns what the last job with this source passed to [`Job::again`], or 0 for a new source.
    pub fn position(&self) -> usize {
        self.position
    }

    /// Returns the buffer to write, or `None` while a decoder looks for the format of its stream.
    pub fn destination(&self) -> Option<&CaptureBuffer<A>> {
        self.destination.as_ref()
    }

    /// Sets the length of an encoder's output. Fails with `EINVAL` if it does not fit.
    pub fn set_payload(&mut self, length: usize) -> Result {
        self.destination
            .as_mut()
            .ok_or(EINVAL)?
            .set_payload(0, length)
    }

    /// Says that the destination holds a picture, which began in the source that `origin` is from.
    ///
    /// An encoder must also call [`Job::set_payload`].
    pub fn emit(&mut self, origin: &Origin, picture_type: PictureType) {
        if let Some(destination) = &mut self.destination {
            destination.set_origin(origin);
            destination.set_picture_type(picture_type);
            self.product = Product::Picture;
        } else if let Some(source) = &self.source {
            mistake!(
                source.claim(),
                "a job without a destination emits a picture, which is lost. \
                 Call Job::change_format and Job::again first, and emit in a later job."
            );
        }
    }

    /// Like [`Job::emit`], for a picture that could not be coded whole (`V4L2_BUF_FLAG_ERROR`).
    pub fn emit_damaged(&mut self, origin: &Origin, picture_type: PictureType) {
        self.emit(origin, picture_type);
        self.product = Product::Damaged;
    }

    /// Says that a decoder has met the first format of its stream, or another one.
    ///
    /// This job or an earlier one must have emitted each picture in the old format. The next job
    /// comes once the application has destinations for the new one. A format that the driver's
    /// tables do not allow is fatal, as with [`Job::fail`]. An encoder must not call this.
    #[doc(alias = "V4L2_EVENT_SOURCE_CHANGE")]
    pub fn change_format(&mut self, format: StreamFormat) {
        self.report.format = Some(format);
    }

    /// Returns whether the application is stopping a queue or closing the file, or the job has
    /// timed out.
    ///
    /// A `run` that takes long should look now and then, and end the job in the quickest way that
    /// leaves its stream usable: the other queue may stream on.
    #[inline]
    pub fn is_cancelled(&self) -> bool {
        self.ticket.is_cancelled()
    }

    /// Ends the job and finishes its source. Without a source, it completes the drain.
    #[doc(alias = "v4l2_m2m_job_finish")]
    pub fn done(mut self) {
        self.report.accepted = true;
        self.finish();
    }

    /// Like [`Job::done`], for a source that the codec cannot use (`V4L2_BUF_FLAG_ERROR`).
    ///
    /// The destination is not affected, and the stream goes on. But if a decoder has rejected a
    /// source and has found no format by the end of a drain, that is fatal, as with [`Job::fail`].
    pub fn reject(self) {
        self.finish();
    }

    /// Ends the job, and asks for another with the same source and with this [`Job::position`].
    pub fn again(mut self, position: usize) {
        self.report.position = Some(position);
        self.done();
    }

    /// Drops the job, and gives the application `EIO` until it has stopped both queues.
    pub fn fail(mut self) {
        self.report.fatal = true;
        let buffers = (self.source, self.destination);
        self.ticket.end_with(&self.report, || drop(buffers));
    }

    fn finish(self) {
        let Self {
            source,
            destination,
            product,
            report,
            ticket,
            ..
        } = self;
        ticket.end_with(&report, || {
            match (destination, product) {
                (Some(destination), Product::Nothing) => destination.put_back(),
                (Some(destination), Product::Picture) => destination.done(),
                (damaged, _) => drop(damaged),
            }
            match (source, report.position) {
                (Some(source), Some(_)) => source.put_back(),
                (Some(source), None) if report.accepted => source.done(),
                (rejected, _) => drop(rejected),
            }
        });
    }
}
