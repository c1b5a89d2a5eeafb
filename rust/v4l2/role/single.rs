// SPDX-License-Identifier: GPL-2.0

//! The roles with one queue: capture and output.

use super::Extensions;
use crate::{
    buffer::allocator::Allocator,
    queue::{
        CaptureQueue,
        OutputQueue, //
    }, //
};
use kernel::prelude::*;

pub(crate) mod sealed {
    /// Keeps other crates from adding a kind.
    pub trait Kind {}
}

/// What the buffers of a node hold, such as [`Video`](crate::Video).
pub trait Kind: sealed::Kind + 'static {
    /// How a driver states what it supports.
    type Formats: ?Sized;

    /// What has been negotiated when a stream starts.
    type Config: Send;
}

/// A device that fills buffers for applications.
///
/// The framework calls one method at a time, in process context, and none once the node has been
/// unregistered. It drops the driver then, even if applications still have the node open.
pub trait Capture: Send + Sized + 'static {
    /// What the buffers hold.
    type Kind: Kind;

    /// Where the memory of the buffers comes from.
    type Allocator: Allocator;

    /// What exists while the device streams. Dropping it must stop the hardware.
    ///
    /// The framework takes back every buffer after that.
    type Stream: Send + 'static;

    /// The optional traits that the driver implements.
    const EXTENSIONS: Extensions<Self> = Extensions::NONE;

    /// Returns what the device supports now, in order of preference.
    fn formats(&mut self) -> &<Self::Kind as Kind>::Formats;

    /// Returns all that the device ever supports, if [`formats`](Self::formats) can change.
    fn all_formats(&mut self) -> Option<&<Self::Kind as Kind>::Formats> {
        None
    }

    /// Starts the device. `config` does not change until the stream is dropped.
    ///
    /// After an error, every buffer is queued as it was before, also one that was taken.
    fn start(
        &mut self,
        config: &<Self::Kind as Kind>::Config,
        queue: CaptureQueue<Self::Allocator>,
    ) -> Result<Self::Stream>;

    /// Tells a running stream that the application has queued a buffer.
    fn buffer_queued(&mut self, _stream: &mut Self::Stream) {}
}

/// A device that consumes buffers from applications.
///
/// It is called in the same way as a [`Capture`] device.
pub trait Output: Send + Sized + 'static {
    /// What the buffers hold.
    type Kind: Kind;

    /// Where the memory of the buffers comes from.
    type Allocator: Allocator;

    /// What exists while the device streams. Dropping it must stop the hardware.
    ///
    /// The framework takes back every buffer after that.
    type Stream: Send + 'static;

    /// The optional traits that the driver implements.
    const EXTENSIONS: Extensions<Self> = Extensions::NONE;

    /// Returns what the device supports now, in order of preference.
    fn formats(&mut self) -> &<Self::Kind as Kind>::Formats;

    /// Returns all that the device ever supports, if [`formats`](Self::formats) can change.
    fn all_formats(&mut self) -> Option<&<Self::Kind as Kind>::Formats> {
        None
    }

    /// Starts the device. `config` does not change until the stream is dropped.
    ///
    /// After an error, every buffer is queued as it was before, also one that was taken.
    fn start(
        &mut self,
        config: &<Self::Kind as Kind>::Config,
        queue: OutputQueue<Self::Allocator>,
    ) -> Result<Self::Stream>;

    /// Tells a running stream that the application has queued a buffer.
    fn buffer_queued(&mut self, _stream: &mut Self::Stream) {}
}
