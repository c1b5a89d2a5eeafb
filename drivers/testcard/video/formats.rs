// SPDX-License-Identifier: GPL-2.0

//! The format tables of the inputs and outputs.

use kernel::prelude::*;
use pixel::Picture;
use v4l2::{
    prelude::*,
    ColorModel,
    Colorimetry,
    Colorspace,
    Conversions,
    Encoding,
    Field,
    Packing,
    Quantization,
    Rect,
    Transfer, //
};

const MIN: Size = Size::new(16, 16);
const MAX: Size = Size::new(3840, 2160);

/// A format of the card's own: `YUV444M` in one memory plane.
const VENDOR: Fourcc = Fourcc::new(b"TC24");

/// The `data_offset` of `NV16M`.
const HEADROOM: u32 = 128;

const RANGES: &[Quantization] = &[Quantization::Full, Quantization::Limited];
const YUV_CONVERSIONS: Conversions = Conversions::NONE
    .encodings(&[Encoding::Bt601, Encoding::Rec709, Encoding::Bt2020])
    .quantizations(RANGES);
const HSV_CONVERSIONS: Conversions =
    Conversions::NONE.encodings(&[Encoding::Hsv180, Encoding::Hsv256]);

/// The bars are at the corners of whichever colorspace, so its name changes no sample.
const RGB_CONVERSIONS: Conversions = Conversions::NONE
    .colorspaces(&[Colorspace::Srgb, Colorspace::Rec709, Colorspace::Bt2020])
    .transfers(&[Transfer::Srgb, Transfer::Rec709, Transfer::None])
    .quantizations(RANGES);

/// What the formats of one connector have in common.
#[derive(Clone, Copy)]
struct Family {
    sizes: Sizes,
    intervals: Intervals,
    fields: &'static [Field],
    colorspace: Colorspace,
}

impl Family {
    const fn plain(self, fourcc: Fourcc) -> Format {
        Format::new(fourcc, self.sizes)
            .intervals(self.intervals)
            .fields(self.fields)
            .colorimetry(Colorimetry::new(self.colorspace))
            .stride(1, 8 * MAX.width)
    }

    const fn yuv(self, fourcc: Fourcc) -> Format {
        self.plain(fourcc).conversions(&YUV_CONVERSIONS)
    }

    /// Applications take grey to have the full range, whatever they are told.
    const fn grey(self, fourcc: Fourcc) -> Format {
        let color = Colorimetry::new(self.colorspace).with_quantization(Quantization::Full);
        self.yuv(fourcc).colorimetry(color)
    }

    const fn rgb(self, fourcc: Fourcc) -> Format {
        self.plain(fourcc).conversions(&RGB_CONVERSIONS)
    }

    /// Lists the formats that can pass from an output to an input.
    const fn looped(self) -> [Format; 8] {
        [
            self.plain(Fourcc::YUYV),
            self.plain(Fourcc::UYVY),
            self.plain(Fourcc::NV12),
            self.plain(Fourcc::YUV420),
            self.plain(Fourcc::RGB24),
            self.plain(Fourcc::XBGR32),
            self.plain(Fourcc::NV12M).multi_planar(),
            self.plain(Fourcc::NV16M).multi_planar().headroom(HEADROOM),
        ]
    }
}

fn webcam_intervals(size: Size) -> Intervals {
    const RATES: &[Interval] = &[
        Interval::from_fps(30),
        Interval::from_fps(25),
        Interval::from_fps(15),
        Interval::from_fps(60),
    ];
    let large = size.width > 1920 || size.height > 1080;
    Intervals::Discrete(if large { &RATES[..3] } else { RATES })
}

/// Every format of the card.
pub(super) static WEBCAM: &[Format] = &{
    let webcam = Family {
        sizes: Sizes::Continuous { min: MIN, max: MAX },
        intervals: Intervals::BySize(webcam_intervals),
        fields: &[Field::None],
        colorspace: Colorspace::Srgb,
    };
    let bytes = Packing::new(ColorModel::Yuv, 1, 1);
    [
        webcam.yuv(Fourcc::YUYV),
        webcam.yuv(Fourcc::UYVY),
        webcam.yuv(Fourcc::YVYU),
        webcam.yuv(Fourcc::VYUY),
        webcam.yuv(Fourcc::NV12),
        webcam.yuv(Fourcc::NV21),
        webcam.yuv(Fourcc::NV16),
        webcam.yuv(Fourcc::NV61),
        webcam.yuv(Fourcc::NV24),
        webcam.yuv(Fourcc::YUV420),
        webcam.yuv(Fourcc::YVU420),
        webcam.yuv(Fourcc::YUV422P),
        webcam.yuv(Fourcc::NV12M).multi_planar(),
        webcam.yuv(Fourcc::NV21M).multi_planar(),
        webcam.yuv(Fourcc::NV16M).multi_planar().headroom(HEADROOM),
        webcam.yuv(Fourcc::YUV420M).multi_planar(),
        webcam.yuv(Fourcc::YUV422M).multi_planar(),
        webcam.yuv(Fourcc::YUV444M).multi_planar(),
        webcam.rgb(Fourcc::RGB24),
        webcam.rgb(Fourcc::BGR24),
        webcam.rgb(Fourcc::XRGB32),
        webcam.rgb(Fourcc::XBGR32),
        webcam.rgb(Fourcc::ARGB32),
        webcam.rgb(Fourcc::ABGR32),
        webcam.rgb(Fourcc::RGB565),
        webcam.grey(Fourcc::GREY),
        (webcam.grey(Fourcc::Y16)).packing(Packing::new(ColorModel::Yuv, 2, 1)),
        webcam.plain(Fourcc::HSV24).conversions(&HSV_CONVERSIONS),
        webcam.plain(Fourcc::HSV32).conversions(&HSV_CONVERSIONS),
        webcam.plain(Fourcc::SBGGR8),
        webcam.plain(Fourcc::SGBRG8),
        webcam.plain(Fourcc::SGRBG8),
        webcam.plain(Fourcc::SRGGB8),
        (webcam.yuv(VENDOR).packing(bytes.plane(1, 1).plane(1, 1)))
            .description("Test Card Planar YUV 4:4:4"),
    ]
};

/// The size of the camcorder's sensor.
pub(super) const SENSOR: Size = Size::new(720, 576);

pub(super) static CAMCORDER: &[Format] = &{
    let camcorder = Family {
        sizes: Sizes::Stepwise {
            min: MIN,
            max: SENSOR,
            step: Size::new(4, 4),
        },
        intervals: Intervals::Stepwise {
            min: Interval::from_fps(50),
            max: Interval::from_fps(5),
            step: Interval::from_fps(50),
        },
        fields: &[
            Field::Interlaced,
            Field::InterlacedTb,
            Field::InterlacedBt,
            Field::SeqTb,
            Field::SeqBt,
            Field::Alternate,
            Field::Top,
            Field::Bottom,
            Field::None,
        ],
        colorspace: Colorspace::Smpte170m,
    };
    [
        camcorder.plain(Fourcc::YUYV),
        camcorder.plain(Fourcc::NV12),
        camcorder.plain(Fourcc::NV12M).multi_planar(),
    ]
};

pub(super) static MICROSCOPE: &[Format] = &{
    let microscope = Family {
        sizes: Sizes::Discrete(&[
            Size::new(320, 240),
            Size::new(640, 480),
            Size::new(1280, 960),
        ]),
        intervals: Intervals::Fixed(Interval::from_fps(15)),
        fields: &[Field::None],
        colorspace: Colorspace::Raw,
    };
    [
        microscope.plain(Fourcc::SRGGB8),
        microscope.plain(Fourcc::GREY),
    ]
};

const MONITOR: Family = Family {
    sizes: Sizes::Stepwise {
        min: MIN,
        max: MAX,
        step: Size::new(4, 4),
    },
    intervals: Intervals::Continuous {
        min: Interval::from_fps(120),
        max: Interval::from_fps(1),
    },
    fields: &[Field::None, Field::Interlaced, Field::Alternate],
    colorspace: Colorspace::Srgb,
};

/// The formats at both ends of the loop.
pub(super) static LOOP: &[Format] = &MONITOR.looped();

/// The formats at both ends of the HDMI cable, whose timings decide size and rate.
pub(super) static HDMI: &[Format] = &Family {
    colorspace: Colorspace::Rec709,
    ..MONITOR
}
.looped();

/// Describes the part `rect` of a picture in one of these formats to the pixel code.
pub(super) fn describe(format: &ImageFormat, rect: Rect) -> Result<Picture> {
    let rows = match format.fourcc() {
        VENDOR => Fourcc::YUV444M,
        fourcc => fourcc,
    };
    Ok(Picture::from_format_as(format, rows)?.with_rect(rect))
}
