// SPDX-License-Identifier: GPL-2.0

//! What a mem2mem driver implements.

use crate::{
    buffer::allocator::Allocator,
    control::Controls,
    role::{
        extensions::Extensions,
        m2m::{
            config::Config,
            job::Job, //
        }, //
    },
    values::{
        geometry::Size,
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
#[doc(alias("v4l2_m2m_ops", "v4l2_m2m_ctx"))]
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

    /// The optional traits that the context implements: [`extensions!()`](crate::extensions).
    const EXTENSIONS: Extensions<Self> = Extensions::NONE;

    /// Makes the context of a new file, and adds that file's controls.
    ///
    /// It is also called once while the node is added, to check the tables and the controls.
    fn open(device: &mut Self::Device, controls: &mut Controls) -> Result<Self>;

    /// Returns the formats of the source, in order of preference.
    fn source_formats(&self) -> &[Format];

    /// Returns the formats of the destination, in order of preference.
    fn destination_formats(&self) -> &[Format] {
        self.source_formats()
    }

    /// Returns the size of the destination, if it follows from the source and the controls.
    ///
    /// `crop` is the size of the part of the source to take. A rotator at 90 degrees swaps its width and
    /// height. The answer overrules the size of the [`Coupling`] and of the table, and loses any edge
    /// that would split a chroma sample. Each control that it depends on must have
    /// [`Spec::modifies_layout`](crate::control::Spec::modifies_layout), as `V4L2_CID_ROTATE` does by
    /// itself.
    fn destination_size(&self, _crop: Size) -> Option<Size> {
        None
    }

    /// Prepares for jobs. `config` does not change until the stream is dropped.
    fn start(&mut self, config: &Config) -> Result<Self::Stream>;

    /// Does a job, or starts the hardware on it. Runs in process context.
    ///
    /// No other job of any file runs until this one has been finished or dropped.
    #[doc(alias = "device_run")]
    fn run(stream: &mut Self::Stream, job: Job<Self::Allocator>);

    /// Stops the hardware in the middle of a job, and returns once it has let go of the buffers.
    ///
    /// It is called when the job times out or the application stops a queue. The framework then
    /// finishes the job as failed. A driver that finishes each job in `run` needs none.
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
