// SPDX-License-Identifier: GPL-2.0

//! The entries of a driver's format table.

use super::{
    color::{
        Colorimetry,
        Colorspace,
        Conversions, //
    },
    compression::Compression,
    field::Field,
    fourcc::Fourcc,
    geometry::{
        Size,
        Sizes, //
    },
    interval::Intervals,
    packing::Packing, //
};

/// One image format that a device supports, with its sizes and limits.
///
/// A driver lists these in order of preference. Enumeration, `TRY_FMT`, `S_FMT`, `G_PARM`,
/// `S_PARM` and the size of buffers all follow from the list. Sizes and intervals that only the
/// device knows go in a [`FormatTable`](crate::FormatTable).
///
/// # Examples
///
/// ```
/// use v4l2::prelude::*;
///
/// const SIZES: Sizes = Sizes::Continuous { min: Size::new(16, 16), max: Size::new(1920, 1080) };
/// const FORMATS: &[Format] = &[
///     Format::new(Fourcc::YUYV, SIZES).stride(64, 8192),
///     Format::new(Fourcc::NV12M, SIZES).multi_planar(),
/// ];
/// ```
#[doc(alias("v4l2_fmtdesc", "VIDIOC_ENUM_FMT"))]
#[derive(Clone, Copy, Debug)]
pub struct Format {
    pub(crate) fourcc: Fourcc,
    pub(crate) sizes: Sizes,
    pub(crate) default_size: Size,
    pub(crate) listed_sizes: &'static [Size],
    pub(crate) intervals: Intervals,
    pub(crate) fields: &'static [Field],
    /// Whether the driver has listed the fields.
    pub(crate) names_fields: bool,
    pub(crate) color: Colorimetry,
    pub(crate) conversions: &'static Conversions,
    pub(crate) storage: Storage,
    pub(crate) multi_planar: bool,
    pub(crate) stride_align: u32,
    pub(crate) max_stride: u32,
    pub(crate) word_padding: bool,
    pub(crate) headroom: u32,
    pub(crate) description: &'static str,
    pub(crate) mbus_codes: &'static [u32],
    pub(crate) row: Row,
}

/// What an entry of a table stands for.
///
/// A list that is made at run time cannot be referred to from a [`Format`], which is `Copy` and has
/// no lifetime. So its format takes several entries, one after the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Row {
    /// A whole format.
    Whole,
    /// A format that may have more entries, with its first size and that size's first interval.
    First,
    /// Another size, with its first interval.
    NextSize,
    /// Another interval of the same size.
    NextInterval,
}

/// Where the geometry of a format comes from.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Storage {
    /// The kernel's table.
    Known,
    /// The driver.
    Packed(Packing),
    /// Nowhere: the format has no rows.
    Compressed(Compression),
}

impl Format {
    /// Describes a progressive sRGB format with no padding and no frame rate.
    pub const fn new(fourcc: Fourcc, sizes: Sizes) -> Self {
        Self {
            fourcc,
            sizes,
            default_size: Size::new(640, 480),
            listed_sizes: &[],
            intervals: Intervals::None,
            fields: &[Field::None],
            names_fields: false,
            color: Colorimetry::new(Colorspace::Srgb),
            conversions: &Conversions::NONE,
            storage: Storage::Known,
            multi_planar: false,
            stride_align: 1,
            max_stride: 0,
            word_padding: false,
            headroom: 0,
            description: "",
            mbus_codes: &[],
            row: Row::Whole,
        }
    }

    /// Returns the code of the format.
    pub const fn fourcc(&self) -> Fourcc {
        self.fourcc
    }

    pub(crate) fn fixed_size(&self) -> Option<Size> {
        match self.sizes {
            Sizes::Fixed(size) => Some(size),
            _ => None,
        }
    }

    /// Sets the size that a node starts nearest to, in place of 640x480.
    pub const fn default_size(mut self, size: Size) -> Self {
        self.default_size = size;
        self
    }

    /// Enumerates the default size, the ends of the range and the `sizes` in it, not the range.
    ///
    /// Any size in the range can still be set. Chromium ignores a camera that lists only ranges.
    pub const fn listed_sizes(mut self, sizes: &'static [Size]) -> Self {
        self.listed_sizes = sizes;
        self
    }

    /// Sets the frame intervals.
    pub const fn intervals(mut self, intervals: Intervals) -> Self {
        self.intervals = intervals;
        self
    }

    /// Lists the field orders, in order of preference.
    pub const fn fields(mut self, fields: &'static [Field]) -> Self {
        self.fields = fields;
        self.names_fields = true;
        self
    }

    /// Sets what a capture device gives, and what an output device assumes unless it is told.
    pub const fn colorimetry(mut self, color: Colorimetry) -> Self {
        self.color = color;
        self
    }

    /// Lists the colour conversions. An output queue ignores them.
    pub const fn conversions(mut self, conversions: &'static Conversions) -> Self {
        self.conversions = conversions;
        self
    }

    /// Describes the layout of a format that the kernel's table lacks.
    pub const fn packing(mut self, packing: Packing) -> Self {
        self.storage = Storage::Packed(packing);
        self
    }

    /// Marks the format as compressed.
    pub const fn compressed(mut self, compression: Compression) -> Self {
        self.storage = Storage::Compressed(compression);
        self
    }

    /// Says that each component plane has a memory plane of its own, as in `NV12M`.
    ///
    /// A single-planar node leaves such formats out.
    pub const fn multi_planar(mut self) -> Self {
        self.multi_planar = true;
        self
    }

    /// Makes every stride a multiple of `align` bytes, and lets applications pad it up to `max`.
    ///
    /// With a `max` of zero, applications get the least stride that holds a row.
    ///
    /// GStreamer needs the rows of every component to be multiples of four bytes. Where `max` allows
    /// it, an application that asks for such a stride and names no `sizeimage` gets that. A decoder
    /// is not asked, so give its formats an `align` of four.
    #[doc(alias = "bytesperline")]
    pub const fn stride(mut self, align: u32, max: u32) -> Self {
        self.stride_align = align;
        self.max_stride = max;
        self
    }

    /// Lets GStreamer pad rows to multiples of four bytes, where [`Format::stride`] allows no padding.
    ///
    /// This is for an output that FFmpeg feeds too. FFmpeg leaves an earlier stride in its request,
    /// and ignores any padding that it gets for it. Formats with several memory planes get none.
    pub const fn word_padding(mut self) -> Self {
        self.word_padding = true;
        self
    }

    /// Reserves `bytes` before the picture in each memory plane of a multi-planar node.
    ///
    /// Capture buffers get this as their `data_offset`. Output buffers leave applications room for
    /// one. `read()` and `write()` move the picture alone.
    #[doc(alias = "data_offset")]
    pub const fn headroom(mut self, bytes: u32) -> Self {
        self.headroom = bytes;
        self
    }

    /// Names a format that the V4L2 core has no name for.
    ///
    /// Userspace sees the first 31 bytes, with `?` for any that is not printable ASCII.
    pub const fn description(mut self, description: &'static str) -> Self {
        self.description = description;
        self
    }

    /// Lists the media bus codes (`MEDIA_BUS_FMT_*`) that go with this format on an `IO_MC` node.
    pub const fn mbus_codes(mut self, codes: &'static [u32]) -> Self {
        self.mbus_codes = codes;
        self
    }
}
