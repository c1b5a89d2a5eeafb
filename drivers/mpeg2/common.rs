// SPDX-License-Identifier: GPL-2.0

//! What the three nodes share: limits, controls, and the codec's terms in those of V4L2.

use crate::{
    codec::{
        self,
        Config,
        FrameRate, //
    },
    colour, //
};
use kernel::prelude::*;
use v4l2::{
    control::{
        Control,
        Controls,
        Id,
        Spec, //
    },
    prelude::*,
    Colorimetry,
    Colorspace,
    PictureType, //
};

pub(crate) const MIN_SIZE: Size = Size::new(Config::MIN_SIZE, Config::MIN_SIZE);
pub(crate) const MAX_SIZE: Size = Size::new(Config::MAX_WIDTH, Config::MAX_HEIGHT);
/// The size of a chroma sample.
pub(crate) const STEP: Size = Size::new(2, 2);

/// The frame rates of the Main Profile.
pub(crate) const RATES: Intervals = Intervals::Discrete(&[
    Interval::from_fps(25),
    Interval::new(1001, 24000),
    Interval::from_fps(24),
    Interval::new(1001, 30000),
    Interval::from_fps(30),
    Interval::from_fps(50),
    Interval::new(1001, 60000),
    Interval::from_fps(60),
]);

/// The entries of an index: five seconds at the usual rate.
pub(crate) const INDEX_ENTRIES: usize = 128;

/// Describes a format with every size up to `max`.
pub(crate) const fn format(fourcc: Fourcc, max: Size) -> Format {
    let sizes = Sizes::Stepwise {
        min: MIN_SIZE,
        max,
        step: STEP,
    };
    Format::new(fourcc, sizes)
        .default_size(Size::new(352, 288))
        .colorimetry(Colorimetry::new(Colorspace::Smpte170m))
}

/// Returns the most bytes that the encoder makes of a picture.
pub(crate) fn picture_bytes(size: Size) -> u32 {
    Config::new(size.width, size.height).max_picture_size() as u32
}

impl codec::Memory for KVVec<u8> {
    fn zeroed(len: usize) -> Option<Self> {
        Self::from_elem(0, len, GFP_KERNEL_ACCOUNT).ok()
    }
}

impl From<codec::Error> for Error {
    fn from(error: codec::Error) -> Self {
        match error {
            codec::Error::NoMemory => ENOMEM,
            codec::Error::Invalid => EINVAL,
            codec::Error::Busy => EBUSY,
        }
    }
}

impl From<codec::PictureType> for PictureType {
    fn from(kind: codec::PictureType) -> Self {
        match kind {
            codec::PictureType::I => Self::Key,
            codec::PictureType::P => Self::Predicted,
            codec::PictureType::B => Self::Bidirectional,
        }
    }
}

/// The controls of an encoder.
#[derive(Clone)]
pub(crate) struct Settings {
    bitrate: Control<i32>,
    gop_size: Control<i32>,
    b_frames: Control<i32>,
}

impl Settings {
    pub(crate) fn new(controls: &mut Controls) -> Result<Self> {
        let usual = Config::new(0, 0);
        let spec = |id, min: u32, max: u32, default: u32| {
            Spec::integer(id, min as i32..=max as i32, default as i32)
        };
        let bitrate = spec(
            Id::MPEG_VIDEO_BITRATE,
            Config::MIN_BITRATE,
            Config::MAX_BITRATE,
            usual.bitrate,
        );
        let gop_size = spec(
            Id::MPEG_VIDEO_GOP_SIZE,
            1,
            Config::MAX_GOP_SIZE,
            usual.gop_size,
        );
        let b_frames = spec(
            Id::MPEG_VIDEO_B_FRAMES,
            0,
            Config::MAX_B_FRAMES,
            usual.b_frames,
        );
        Ok(Self {
            bitrate: controls.add(bitrate)?,
            gop_size: controls.add(gop_size)?,
            b_frames: controls.add(b_frames.locked_while_streaming())?,
        })
    }

    /// Makes an encoder for a stream in `format`.
    #[inline(never)]
    pub(crate) fn encoder<T: Copy + Default>(
        &self,
        format: &ImageFormat,
        interval: Interval,
    ) -> Result<KBox<codec::Encoder<KVVec<u8>, T>>> {
        let config = Config {
            frame_rate: FrameRate::from_interval(interval.numerator(), interval.denominator()),
            bitrate: self.bitrate.get().unsigned_abs(),
            gop_size: self.gop_size.get().unsigned_abs(),
            b_frames: self.b_frames.get().unsigned_abs(),
            colour: Some(colour::describe(format)),
            ..Config::new(format.size().width, format.size().height)
        };
        Ok(KBox::new(
            codec::Encoder::new(&config)?,
            GFP_KERNEL_ACCOUNT,
        )?)
    }

    /// Passes on the controls that can change in the middle of a stream.
    pub(crate) fn update<T: Copy + Default>(
        &self,
        encoder: &mut codec::Encoder<KVVec<u8>, T>,
    ) -> Result {
        encoder.set_bitrate(self.bitrate.get().unsigned_abs())?;
        Ok(encoder.set_gop_size(self.gop_size.get().unsigned_abs())?)
    }
}
