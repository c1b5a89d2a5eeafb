// SPDX-License-Identifier: GPL-2.0

//! Scaling, rotation, colour conversion and a test pattern, in software, for V4L2 drivers.
//!
//! To use it:
//!
//! 1. When a stream starts, describe each side as a [`Picture`], and make a [`Converter`], a
//!    [`Rotator`] or a [`Pattern`]. They allocate all that they need.
//! 2. For each frame, give them the [`v4l2::Image`] of a buffer, a [`Frame`], or memory of your own
//!    that implements [`ReadRows`] or [`WriteRows`].
//!
//! The code uses only integers, and no argument makes it panic. It is part of `rust_v4l2.ko`.
//!
//! # Formats
//!
//! | Kind | [`Fourcc`](v4l2::Fourcc) | Drawn | Converted |
//! |---|---|---|---|
//! | Packed 4:2:2 | `YUYV`, `UYVY`, `YVYU`, `VYUY` | yes | yes |
//! | Planar 4:2:2 | `NV16`, `NV61`, `NV16M`, `YUV422P`, `YUV422M` | yes | yes |
//! | 4:2:0 | `NV12`, `NV21`, `NV12M`, `NV21M`, `YUV420`, `YVU420`, `YUV420M` | yes | yes |
//! | R'G'B' | `RGB24`, `BGR24`, `XRGB32`, `XBGR32`, `ARGB32`, `ABGR32` | yes | yes |
//! | 4:4:4 | `NV24`, `YUV444M` | yes | no |
//! | Bayer | `SBGGR8`, `SGBRG8`, `SGRBG8`, `SRGGB8` | yes | no |
//! | Others | `RGB565`, `GREY`, `Y16`, `HSV24`, `HSV32` | yes | no |
//!
//! A [`Rotator`] takes the formats that are converted.
//!
//! # Examples
//!
//! A camera whose sensor sees the pattern in 720p, with a scaler behind it:
//!
//! ```
//! //! A camera that sees colour bars.
//!
//! use kernel::{device::{Bound, Device}, prelude::*};
//! use pixel::{Converter, Frame, Pattern, Picture, Scene};
//! use v4l2::{prelude::*, Field};
//!
//! const SENSOR: Size = Size::new(1280, 720);
//! const SIZES: Sizes = Sizes::Continuous { min: Size::new(16, 16), max: SENSOR };
//!
//! struct Camera;
//!
//! impl Capture for Camera {
//!     type Kind = Video;
//!     type Allocator = Vmalloc;
//!     type Stream = FrameClock;
//!
//!     fn formats(&mut self) -> &[Format] {
//!         const { &[Format::new(Fourcc::NV12, SIZES), Format::new(Fourcc::RGB24, SIZES)] }
//!     }
//!
//!     fn start(&mut self, config: &VideoConfig, queue: CaptureQueue) -> Result<FrameClock> {
//!         let format = *config.format();
//!         let seen = Picture::new(Fourcc::YUYV, SENSOR)?;
//!         let mut frame = Frame::new(seen)?;
//!         let mut pattern = Pattern::new(seen, Scene::new(SENSOR).with_moving_box(true))?;
//!         let mut scaler = Converter::new(seen, Picture::from_format(&format)?)?;
//!
//!         FrameClock::start(queue, config.interval(), move |queue| {
//!             if let Some(buffer) = queue.take_due() {
//!                 pattern.draw(&mut frame, queue.sequence(), Field::None)?;
//!                 scaler.convert(&frame, &mut buffer.image(&format)?)?;
//!                 buffer.done();
//!             }
//!             Ok(())
//!         })
//!     }
//! }
//!
//! fn probe(device: &Device<Bound>) -> Result<Registration> {
//!     let registration = Registration::new(device, this_module!())?;
//!     registration.add_capture(Node::new(c"bars")?, Camera)?;
//!     Ok(registration)
//! }
//!
//! v4l2::module_virtual_driver! {
//!     device: c"bars",
//!     probe: probe,
//!     name: "bars",
//!     description: "A camera that sees colour bars",
//!     license: "GPL",
//! }
//! # fn main() {}
//! ```

#![forbid(unsafe_code)]

mod converter;
mod engine;
mod frame;
mod glue;
mod pattern;
mod rotator;

pub use converter::Converter;
pub use engine::{
    orientation::Orientation,
    picture::{
        Picture,
        MAX_SIZE, //
    },
    rows::{
        ReadRows,
        WriteRows, //
    },
    scene::Scene, //
};
pub use frame::Frame;
pub use pattern::Pattern;
pub use rotator::Rotator;
