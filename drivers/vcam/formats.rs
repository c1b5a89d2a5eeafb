// SPDX-License-Identifier: GPL-2.0

//! The format tables of the nodes, which follow the latest producer.

use kernel::prelude::*;
use v4l2::{
    prelude::*,
    Colorimetry,
    Colorspace, //
};

const SIZES: Sizes = Sizes::Continuous {
    min: Size::new(16, 16),
    max: Size::new(pixel::MAX_SIZE.width, 2160),
};

/// What readers find enumerated, after the producer's size.
pub(crate) const USUAL_SIZES: &[Size] = &[
    Size::new(160, 120),
    Size::new(320, 180),
    Size::new(320, 240),
    Size::new(640, 360),
    Size::new(640, 480),
    Size::new(800, 600),
    Size::new(960, 540),
    Size::new(1280, 720),
    Size::new(1920, 1080),
];

/// Each pixel format, and whether it is Y'CbCr.
const CODES: [(Fourcc, bool); 17] = [
    (Fourcc::YUYV, true),
    (Fourcc::UYVY, true),
    (Fourcc::YVYU, true),
    (Fourcc::VYUY, true),
    (Fourcc::YUV420, true),
    (Fourcc::YVU420, true),
    (Fourcc::YUV422P, true),
    (Fourcc::NV12, true),
    (Fourcc::NV21, true),
    (Fourcc::NV16, true),
    (Fourcc::NV61, true),
    (Fourcc::RGB24, false),
    (Fourcc::BGR24, false),
    (Fourcc::XRGB32, false),
    (Fourcc::XBGR32, false),
    (Fourcc::ARGB32, false),
    (Fourcc::ABGR32, false),
];

/// Rows are padded for GStreamer only. FFmpeg leaves the stride of the previous format in its
/// request, and would then write its rows without the padding that it had been granted.
fn format(code: Fourcc) -> Format {
    Format::new(code, SIZES).word_padding()
}

/// What one node offers.
pub(crate) struct Table(KVec<Format>);

impl Table {
    pub(crate) fn new(intervals: Intervals, listed: &'static [Size]) -> Result<Self> {
        let mut entries = KVec::with_capacity(CODES.len(), GFP_KERNEL)?;
        for (code, _) in CODES {
            entries.push_within_capacity(format(code).listed_sizes(listed).intervals(intervals))?;
        }
        Ok(Self(entries))
    }

    pub(crate) fn entries(&self) -> &[Format] {
        &self.0
    }

    /// Makes the pixel format and size of `source` the default.
    pub(crate) fn prefer(&mut self, source: &ImageFormat) {
        let mut entries = self.0.iter();
        if let Some(index) = entries.position(|entry| entry.fourcc() == source.fourcc()) {
            self.0[..=index].rotate_right(1);
            self.0[0] = self.0[0].default_size(source.size());
        }
    }

    /// Makes all of `source` the default, and gives every format its size, colours and rate.
    pub(crate) fn follow(&mut self, source: &ImageFormat, interval: Interval) {
        // The JPEG colorspace is only a short way to say sRGB with full range.
        let colorspace = match source.colorspace() {
            Colorspace::Jpeg => Colorspace::Srgb,
            other => other,
        };
        let colours = Colorimetry::new(colorspace)
            .with_transfer(source.transfer())
            .with_encoding(source.encoding());
        let from_yuv = CODES.contains(&(source.fourcc(), true));
        for (entry, (code, yuv)) in self.0.iter_mut().zip(CODES) {
            let colours = match yuv == from_yuv {
                true => colours.with_quantization(source.quantization()),
                false => colours,
            };
            *entry = format(code)
                .default_size(source.size())
                .listed_sizes(USUAL_SIZES)
                .intervals(Intervals::Fixed(interval))
                .colorimetry(colours);
        }
        self.prefer(source);
    }
}
