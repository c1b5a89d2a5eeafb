// SPDX-License-Identifier: GPL-2.0

//! Safe abstractions for Video4Linux2 drivers, on the V4L2 core and videobuf2.
//!
//! A driver states what its hardware can do, and moves buffers. The framework answers the ioctls:
//! it negotiates formats, checks buffers, numbers and stamps them, and takes them back when a
//! stream ends or the device goes away.
//!
//! To write a driver:
//!
//! 1. Implement [`Capture`], [`Output`] or [`Mem2Mem`](m2m::Mem2Mem). List the [`Format`]s, and
//!    pick an [`Allocator`].
//! 2. In `start`, set the hardware going and return a value whose `Drop` stops it. Take each
//!    [`Buffer`] from the [`Queue`], in any context, and finish it. A device without hardware uses
//!    a [`FrameClock`].
//! 3. Implement the optional traits that the hardware needs. [`extensions!`] finds them.
//! 4. When the device is probed, describe each [`Node`], add its [controls](control), and add it to
//!    a [`Registration`]. A device without hardware comes from [`module_virtual_driver!`].
//!
//! # Examples
//!
//! A whole driver:
//!
//! ```
//! //! A camera that sees grey.
//!
//! use kernel::{device::{Bound, Device}, prelude::*};
//! use v4l2::prelude::*;
//!
//! struct Camera;
//!
//! impl Capture for Camera {
//!     type Kind = Video;
//!     type Allocator = Vmalloc;
//!     type Stream = FrameClock;
//!
//!     fn formats(&mut self) -> &[Format] {
//!         const SIZES: Sizes = Sizes::Fixed(Size::new(640, 480));
//!         const RATE: Intervals = Intervals::Fixed(Interval::from_fps(25));
//!         const { &[Format::new(Fourcc::GREY, SIZES).intervals(RATE)] }
//!     }
//!
//!     fn start(&mut self, config: &VideoConfig, queue: CaptureQueue) -> Result<FrameClock> {
//!         FrameClock::start(queue, config.interval(), |queue| {
//!             if let Some(buffer) = queue.take_due() {
//!                 buffer.plane(0)?.fill(0x80)?;
//!                 buffer.done();
//!             }
//!             Ok(())
//!         })
//!     }
//! }
//!
//! fn probe(device: &Device<Bound>) -> Result<Registration> {
//!     let registration = Registration::new(device, this_module!())?;
//!     registration.add_capture(Node::new(c"grey")?, Camera)?;
//!     Ok(registration)
//! }
//!
//! v4l2::module_virtual_driver! {
//!     device: c"grey",
//!     probe: probe,
//!     name: "grey",
//!     description: "A camera that sees grey",
//!     license: "GPL",
//! }
//! # fn main() {}
//! ```

mod bindings;
#[cfg(CONFIG_VIDEO_V4L2_SUBDEV_API)]
pub mod bridge;
mod buffer;
pub mod compat;
pub mod control;
mod device;
pub mod dma;
mod event;
mod feature;
mod lifecycle;
#[cfg(CONFIG_MEDIA_CONTROLLER)]
pub mod media;
mod node;
pub mod parameter;
mod queue;
mod registration;
mod role;
mod sys;
mod values;
mod virtual_device;

pub use buffer::{
    allocator::{
        Allocator,
        Vmalloc, //
    },
    direction::{
        Direction,
        Rx,
        Tx, //
    },
    handle::{
        Buffer,
        CaptureBuffer,
        OutputBuffer, //
    },
    metadata::{
        PictureType,
        Timestamp, //
    },
    view::{
        Image,
        Plane, //
    }, //
};
pub use event::{
    Event,
    EventKind,
    Events, //
};
pub use feature::{
    connector::{
        Connector,
        Connectors, //
    },
    dv,
    encoder_command::{
        EncoderCommand,
        EncoderCommands, //
    },
    format::table::FormatTable,
    index::{
        EncoderIndex,
        Indexed, //
    },
    kind::Kind,
    meta,
    overlay,
    overrides::{
        Candidate,
        Overrides, //
    },
    private,
    sdr,
    selection::{
        Selection,
        SelectionLimits, //
    },
    standard::{
        Standard,
        Standards, //
    },
    status::{
        LogStatus,
        StatusLog, //
    },
    vbi,
    video::{
        Video,
        VideoConfig, //
    }, //
};
pub use node::settings::{
    Node,
    TimestampSource, //
};
pub use queue::{
    clock::FrameClock,
    handle::{
        CaptureQueue,
        OutputQueue,
        Queue, //
    }, //
};
pub use registration::Registration;
#[doc(hidden)]
pub use role::extensions::{
    Absent,
    Present, //
};
#[cfg(CONFIG_VIDEO_V4L2_SUBDEV_API)]
pub use role::subdev;
pub use role::{
    codec,
    extensions::Extensions,
    m2m,
    single::{
        context::Dispatch,
        driver::{
            Capture,
            Output, //
        }, //
    }, //
};
pub use sys::irq_lock::IrqLock;
pub use values::{
    color::{
        ColorModel,
        Colorimetry,
        Colorspace,
        Conversions,
        Encoding,
        Quantization,
        Transfer, //
    },
    compression::Compression,
    field::Field,
    fourcc::Fourcc,
    geometry::{
        Rect,
        Size,
        Sizes, //
    },
    image::{
        Component,
        ImageFormat, //
    },
    interval::{
        Interval,
        Intervals, //
    },
    negotiate::Proposal,
    packing::Packing,
    table::Format,
    timecode::{
        Timecode,
        TimecodeRate,
        UserBits, //
    }, //
};
pub use virtual_device::VirtualDevice;

/// What nearly every driver uses.
pub mod prelude {
    #[doc(no_inline)]
    pub use crate::{
        extensions,
        this_module,
        Capture,
        CaptureBuffer,
        CaptureQueue,
        Extensions,
        Format,
        Fourcc,
        FrameClock,
        ImageFormat,
        Interval,
        Intervals,
        Node,
        Output,
        OutputBuffer,
        OutputQueue,
        Registration,
        Size,
        Sizes,
        Video,
        VideoConfig,
        VirtualDevice,
        Vmalloc, //
    };
}

kernel::macros::module! {
    type: lifecycle::Framework,
    name: "rust_v4l2",
    authors: ["rust-v4l2 contributors"],
    description: "Rust abstractions for V4L2 drivers",
    license: "GPL",
    imports_ns: ["DMA_BUF"],
}
