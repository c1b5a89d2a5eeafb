// SPDX-License-Identifier: GPL-2.0

//! What a capture or output driver implements.

use crate::{
    buffer::{
        allocator::Allocator,
        direction::{
            Direction,
            Rx,
            Side,
            Tx, //
        }, //
    },
    feature::kind::Kind,
    queue::handle::{
        CaptureQueue,
        OutputQueue,
        Queue, //
    },
    role::extensions::Extensions, //
};
use core::marker::PhantomData;
use kernel::prelude::*;

/// A device that fills buffers for applications.
///
/// The framework calls one method at a time, in process context, and none once the node has been
/// unregistered. It drops the driver then, even if applications still have the node open.
#[doc(alias("vb2_ops", "V4L2_CAP_VIDEO_CAPTURE"))]
pub trait Capture: Send + Sized + 'static {
    /// What the buffers hold.
    type Kind: Kind;

    /// Where the memory of the buffers comes from.
    type Allocator: Allocator;

    /// What exists while the device streams. Dropping it must stop the hardware.
    ///
    /// The framework takes back every buffer after that.
    type Stream: Send + 'static;

    /// The optional traits that the driver implements: [`extensions!()`](crate::extensions).
    const EXTENSIONS: Extensions<Self> = Extensions::NONE;

    /// Whether a running stream is kept through a system sleep, for [`suspend`](Self::suspend).
    ///
    /// If not, it is dropped before the sleep and started again afterwards, with the buffers that
    /// wait and with the next sequence number. One that has a [`FrameClock`](crate::FrameClock) and
    /// does no DMA is always kept. A clock stands still meanwhile.
    const KEEPS_STREAM_IN_SLEEP: bool = false;

    /// Returns what the device supports now, in order of preference.
    #[doc(alias = "VIDIOC_ENUM_FMT")]
    fn formats(&mut self) -> &<Self::Kind as Kind>::Formats;

    /// Returns all that the device ever supports, if [`formats`](Self::formats) can change.
    fn all_formats(&mut self) -> Option<&<Self::Kind as Kind>::Formats> {
        None
    }

    /// Starts the device. `config` does not change until the stream is dropped.
    ///
    /// After an error, every buffer is queued as it was before, also one that was taken.
    #[doc(alias = "start_streaming")]
    fn start(
        &mut self,
        config: &<Self::Kind as Kind>::Config,
        queue: CaptureQueue<Self::Allocator>,
    ) -> Result<Self::Stream>;

    /// Tells a running stream that the application has queued a buffer.
    #[doc(alias = "buf_queue")]
    fn buffer_queued(&mut self, _stream: &mut Self::Stream) {}

    /// Saves what the hardware loses in a system sleep, and stops a stream that has been kept.
    ///
    /// An error calls the sleep off.
    #[doc(alias = "dev_pm_ops")]
    fn suspend(&mut self, _stream: Option<&mut Self::Stream>) -> Result {
        Ok(())
    }

    /// Restores that, before any stream or clock goes on. An error gives the stream `EIO`.
    fn resume(&mut self, _stream: Option<&mut Self::Stream>) -> Result {
        Ok(())
    }
}

/// A device that consumes buffers from applications.
///
/// It is called in the same way as a [`Capture`] device.
#[doc(alias = "V4L2_CAP_VIDEO_OUTPUT")]
pub trait Output: Send + Sized + 'static {
    /// What the buffers hold.
    type Kind: Kind;

    /// Where the memory of the buffers comes from.
    type Allocator: Allocator;

    /// What exists while the device streams. Dropping it must stop the hardware.
    ///
    /// The framework takes back every buffer after that.
    type Stream: Send + 'static;

    /// The optional traits that the driver implements: [`extensions!()`](crate::extensions).
    const EXTENSIONS: Extensions<Self> = Extensions::NONE;

    /// Whether a running stream is kept through a system sleep, for [`suspend`](Self::suspend).
    ///
    /// If not, it is dropped before the sleep and started again afterwards, with the buffers that
    /// wait and with the next sequence number. One that has a [`FrameClock`](crate::FrameClock) and
    /// does no DMA is always kept. A clock stands still meanwhile.
    const KEEPS_STREAM_IN_SLEEP: bool = false;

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

    /// Saves what the hardware loses in a system sleep, and stops a stream that has been kept.
    ///
    /// An error calls the sleep off.
    #[doc(alias = "dev_pm_ops")]
    fn suspend(&mut self, _stream: Option<&mut Self::Stream>) -> Result {
        Ok(())
    }

    /// Restores that, before any stream or clock goes on. An error gives the stream `EIO`.
    fn resume(&mut self, _stream: Option<&mut Self::Stream>) -> Result {
        Ok(())
    }
}

/// What a driver has negotiated, and what it supports.
pub(crate) type ConfigOf<A> = <<A as Api>::Kind as Kind>::Config;
pub(crate) type FormatsOf<A> = <<A as Api>::Kind as Kind>::Formats;

/// [`Capture`] or [`Output`], so that one implementation serves both.
pub(crate) trait Api: 'static {
    /// The driver.
    type Driver: Send + 'static;
    /// The direction that goes with the driver's trait.
    type Direction: Direction;
    /// See [`Capture::Kind`].
    type Kind: Kind;
    /// See [`Capture::Allocator`].
    type Allocator: Allocator;
    /// See [`Capture::Stream`].
    type Stream: Send + 'static;
    /// See [`Capture::EXTENSIONS`].
    const EXTENSIONS: Extensions<Self::Driver>;
    /// See [`Capture::KEEPS_STREAM_IN_SLEEP`].
    const KEEPS_STREAM_IN_SLEEP: bool;
    const SIDE: Side = Side::of::<Self::Direction>();

    /// See [`Capture::formats`].
    fn formats(driver: &mut Self::Driver) -> &FormatsOf<Self>;
    /// See [`Capture::all_formats`].
    fn all_formats(driver: &mut Self::Driver) -> Option<&FormatsOf<Self>>;
    /// See [`Capture::start`].
    fn start(
        driver: &mut Self::Driver,
        config: &ConfigOf<Self>,
        queue: Queue<Self::Direction, Self::Allocator>,
    ) -> Result<Self::Stream>;
    /// See [`Capture::buffer_queued`].
    fn buffer_queued(driver: &mut Self::Driver, stream: &mut Self::Stream);
    /// See [`Capture::suspend`].
    fn suspend(driver: &mut Self::Driver, stream: Option<&mut Self::Stream>) -> Result;
    /// See [`Capture::resume`].
    fn resume(driver: &mut Self::Driver, stream: Option<&mut Self::Stream>) -> Result;
}

macro_rules! api {
    ($name:ident, $trait:ident, $direction:ty) => {
        pub(crate) struct $name<T>(PhantomData<T>);

        impl<T: $trait> Api for $name<T> {
            type Driver = T;
            type Direction = $direction;
            type Kind = T::Kind;
            type Allocator = T::Allocator;
            type Stream = T::Stream;
            const EXTENSIONS: Extensions<T> = T::EXTENSIONS;
            const KEEPS_STREAM_IN_SLEEP: bool = T::KEEPS_STREAM_IN_SLEEP;

            fn formats(driver: &mut T) -> &FormatsOf<Self> {
                driver.formats()
            }

            fn all_formats(driver: &mut T) -> Option<&FormatsOf<Self>> {
                driver.all_formats()
            }

            fn start(
                driver: &mut T,
                config: &ConfigOf<Self>,
                queue: Queue<$direction, T::Allocator>,
            ) -> Result<T::Stream> {
                driver.start(config, queue)
            }

            fn buffer_queued(driver: &mut T, stream: &mut T::Stream) {
                driver.buffer_queued(stream);
            }

            fn suspend(driver: &mut T, stream: Option<&mut T::Stream>) -> Result {
                driver.suspend(stream)
            }

            fn resume(driver: &mut T, stream: Option<&mut T::Stream>) -> Result {
                driver.resume(stream)
            }
        }
    };
}

api!(CaptureApi, Capture, Rx);
api!(OutputApi, Output, Tx);
