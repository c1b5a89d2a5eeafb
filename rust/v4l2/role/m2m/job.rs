// SPDX-License-Identifier: GPL-2.0

//! One turn of a mem2mem device.

use crate::{
    buffer::{
        allocator::{
            Allocator,
            Vmalloc, //
        },
        handle::{
            CaptureBuffer,
            OutputBuffer, //
        }, //
    },
    node::job::{
        JobTicket,
        Turn, //
    }, //
};

/// A source buffer, and the destination buffer to make from it.
///
/// The destination has the timestamp and timecode of the source already. [`Job::done`] finishes
/// both buffers, and dropping the job finishes both as damaged. Like a
/// [`Buffer`](crate::Buffer), it works in any context, and becomes void if it is kept too long.
#[must_use = "dropping a job marks its buffers as damaged"]
pub struct Job<A: Allocator = Vmalloc> {
    source: OutputBuffer<A>,
    destination: CaptureBuffer<A>,
    /// Is dropped last, so that the next job finds both buffers finished.
    ticket: JobTicket,
}

impl<A: Allocator> Job<A> {
    pub(crate) fn new(
        turn: Turn<'_>,
        source: OutputBuffer<A>,
        mut destination: CaptureBuffer<A>,
    ) -> Self {
        destination.inherit(&source);
        Self {
            ticket: turn.into_job(
                Some(source.claim().receipt()),
                Some(destination.claim().receipt()),
            ),
            source,
            destination,
        }
    }

    /// Returns the buffer to read.
    #[doc(alias = "v4l2_m2m_next_src_buf")]
    pub fn source(&self) -> &OutputBuffer<A> {
        &self.source
    }

    /// Returns the buffer to write.
    #[doc(alias = "v4l2_m2m_next_dst_buf")]
    pub fn destination(&self) -> &CaptureBuffer<A> {
        &self.destination
    }

    /// Returns the buffer to write, to set its payload or picture type.
    pub fn destination_mut(&mut self) -> &mut CaptureBuffer<A> {
        &mut self.destination
    }

    /// Returns whether the application is stopping a queue or closing the file, or the job has
    /// timed out.
    ///
    /// A `run` that takes long should look now and then, and drop the job if so.
    #[inline]
    pub fn is_cancelled(&self) -> bool {
        self.ticket.is_cancelled()
    }

    /// Finishes both buffers, and lets the next job run.
    #[doc(alias = "v4l2_m2m_buf_done_and_job_finish")]
    pub fn done(self) {
        self.source.done();
        self.destination.done();
    }

    /// Lets the next job run, and leaves the source and the destination with the driver.
    ///
    /// It is for a device that refers to earlier frames, such as a deinterlacer. The job's time-out
    /// no longer applies to the buffers. The driver finishes each when it has no more use for it,
    /// and [`Node::min_buffers`](crate::Node::min_buffers) makes sure that applications have others.
    /// Keep them in the stream, whose `Drop` runs before the framework takes them back.
    #[doc(alias = "v4l2_m2m_job_finish")]
    pub fn into_buffers(self) -> (OutputBuffer<A>, CaptureBuffer<A>) {
        drop(self.ticket);
        (self.source, self.destination)
    }
}
