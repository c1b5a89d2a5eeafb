// SPDX-License-Identifier: GPL-2.0

//! Turns what an application asks for into a format that the device supports.

use super::{
    color::{
        Colorimetry,
        Quantization,
        WantedColor, //
    },
    field::Field,
    fourcc::Fourcc,
    geometry::{
        lcm,
        nonzero,
        Size,
        Sizes, //
    },
    image::{
        ImageFormat,
        Strides, //
    },
    interval::{
        Interval,
        Intervals, //
    },
    packing::{
        Packing,
        MAX_PLANES, //
    },
    table::{
        Format,
        Row,
        Storage, //
    }, //
};
use core::iter::once;

/// What an application asks for. Any value is allowed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WantedFormat {
    pub(crate) fourcc: Fourcc,
    pub(crate) size: Size,
    pub(crate) field: Option<Field>,
    pub(crate) strides: [u32; MAX_PLANES],
    /// The length of the first plane. A format with rows gets what those need.
    pub(crate) bytes: u32,
    pub(crate) color: WantedColor,
    /// Whether `V4L2_PIX_FMT_FLAG_SET_CSC` is set.
    pub(crate) convert: bool,
}

impl WantedFormat {
    /// Asks for a format and size, and leaves the rest to the device.
    pub(crate) fn new(fourcc: Fourcc, size: Size) -> Self {
        Self {
            fourcc,
            size,
            field: None,
            strides: [0; MAX_PLANES],
            bytes: 0,
            color: WantedColor::default(),
            convert: false,
        }
    }

    /// Asks for the format that a node starts with.
    pub(crate) fn default_of(entry: &Format) -> Self {
        Self::new(entry.fourcc, entry.default_size)
    }

    /// Asks for the pixel format, size, field order and colours of `format`, with no padding.
    pub(crate) fn like(format: &ImageFormat) -> Self {
        Self {
            field: Some(format.field),
            color: format.color.into(),
            convert: format.converts,
            ..Self::new(format.fourcc, format.size)
        }
    }
}

/// A signal that dictates the size and rate of frames, such as a video standard or DV timings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Raster {
    /// The size of a whole frame.
    pub(crate) size: Size,
    pub(crate) interval: Interval,
    pub(crate) interlaced: bool,
    /// Whether the bottom field is the older one.
    pub(crate) bottom_first: bool,
}

/// A format that a driver may still change. See [`Overrides`](crate::Overrides).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Proposal {
    /// The size of the picture in a buffer.
    pub size: Size,
    /// The stride of each memory plane. One that cannot hold a row is raised.
    pub strides: [u32; MAX_PLANES],
    /// The least length of each memory plane. It starts as zero, for what the picture needs.
    pub plane_sizes: [u32; MAX_PLANES],
}

impl Proposal {
    /// Proposes `format` as it is. The plane lengths follow from the rest unless they are raised.
    pub(crate) fn of(format: &ImageFormat) -> Self {
        Self {
            size: format.size,
            strides: core::array::from_fn(|plane| format.stride(plane)),
            plane_sizes: [0; MAX_PLANES],
        }
    }
}

/// The rules by which one queue negotiates.
#[derive(Clone, Copy)]
pub(crate) struct Rules<'a> {
    pub(crate) table: &'a [Format],
    /// Looks up the layout of a format, and whether it has several memory planes.
    pub(crate) lookup: fn(Fourcc) -> Option<(Packing, bool)>,
    pub(crate) multi_planar: bool,
    /// Whether the application describes the picture, as it does on an output queue.
    pub(crate) trusts_color: bool,
    /// The colours of the picture, where something other than the table entry decides them.
    pub(crate) color: Option<Colorimetry>,
    pub(crate) raster: Option<Raster>,
    /// Whether only the formats are offered whose sizes and field orders allow the raster.
    pub(crate) is_limited: bool,
    /// The sizes of a frame, where a crop or a control dictates them. They overrule the raster's.
    pub(crate) window: Option<Sizes>,
}

impl<'a> Rules<'a> {
    /// The most that a driver can raise a plane to.
    const LARGEST_PLANE: u32 = 1 << 30;

    #[inline]
    fn offers(&self, entry: &Format) -> bool {
        matches!(entry.row, Row::Whole | Row::First)
            && (self.multi_planar || !entry.multi_planar)
            && (!self.is_limited || self.allows_raster(entry))
    }

    /// Returns whether the raster lies within the sizes of `entry`, and has one of its field orders.
    #[inline(never)]
    fn allows_raster(&self, entry: &Format) -> bool {
        let Some(Raster {
            size, interlaced, ..
        }) = self.raster
        else {
            return true;
        };
        let within =
            |inner: Size, outer: Size| inner.width <= outer.width && inner.height <= outer.height;
        let has_size = self.rows(entry).any(|row| match row.sizes {
            Sizes::Fixed(max) => within(size, max),
            Sizes::Discrete(list) => list.iter().any(|&max| within(size, max)),
            Sizes::Stepwise { min, max, .. } | Sizes::Continuous { min, max } => {
                within(min, size) && within(size, max)
            }
        });
        let has_field = (entry.fields.iter()).any(|&field| interlaced == (field != Field::None));
        has_size && (has_field || !self.table.iter().any(|entry| entry.names_fields))
    }

    /// Returns the formats that the queue offers.
    pub(crate) fn offered(&self) -> impl Iterator<Item = &'a Format> + use<'a, '_> {
        self.table.iter().filter(|entry| self.offers(entry))
    }

    /// Returns entry `index` of the formats that go with a media bus code, or of all for zero.
    #[inline(always)]
    pub(crate) fn listed_format(&self, mut index: u32, code: u32) -> Option<&'a Format> {
        for entry in self.table {
            if self.offers(entry) && (code == 0 || entry.mbus_codes.contains(&code)) {
                let Some(rest) = index.checked_sub(1) else {
                    return Some(entry);
                };
                index = rest;
            }
        }
        None
    }

    /// Returns whether the sizes and intervals of `entry` are spread over several rows.
    fn has_rows(&self, entry: &Format) -> bool {
        entry.row == Row::First && self.raster.is_none()
    }

    /// Returns all rows of the format that `entry` begins.
    fn rows(&self, entry: &Format) -> impl Iterator<Item = &'a Format> + use<'a> {
        let fourcc = entry.fourcc;
        self.table.iter().filter(move |row| row.fourcc == fourcc)
    }

    /// Returns the row of `entry` whose size is nearest to `wanted`.
    #[inline(never)]
    fn nearest_row(&self, entry: &Format, wanted: Size) -> Option<&'a Format> {
        self.rows(entry)
            .min_by_key(|row| row.fixed_size().map(|size| size.distance(wanted)))
    }

    /// Returns the frame size of `entry` that is nearest to `wanted`.
    #[inline(always)]
    fn nearest_size(&self, entry: &Format, wanted: Size, align: Size) -> Option<Size> {
        let row = match self.has_rows(entry) {
            true => self.nearest_row(entry, wanted)?,
            false => entry,
        };
        self.sizes(row, align).nearest(wanted, align)
    }

    pub(crate) fn find(&self, fourcc: Fourcc) -> Option<&'a Format> {
        let mut entries = self.table.iter();
        entries.find(|entry| entry.fourcc == fourcc && self.offers(entry))
    }

    /// Returns the layout of `entry`: `Some(None)` if it is compressed, `None` if it is wrong.
    pub(crate) fn packing(&self, entry: &Format) -> Option<Option<Packing>> {
        match entry.storage {
            Storage::Packed(packing) => Some(Some(packing)),
            Storage::Compressed(_) => (!entry.multi_planar).then_some(None),
            Storage::Known => {
                let (packing, multi_planar) = (self.lookup)(entry.fourcc)?;
                (multi_planar == entry.multi_planar).then_some(Some(packing))
            }
        }
    }

    /// Returns the frame sizes of `entry`. A signal loses the edge that would split a sample.
    fn sizes(&self, entry: &Format, align: Size) -> Sizes {
        let dictated = match self.window {
            None => self.raster.map(|raster| raster.size),
            Some(Sizes::Fixed(size)) => Some(size),
            Some(range) => return range,
        };
        dictated.map_or(entry.sizes, |size| {
            let whole = |length: u32, step: u32| (length - length % nonzero(step)).max(step);
            Sizes::Fixed(Size::new(
                whole(size.width, align.width),
                whole(size.height, align.height),
            ))
        })
    }

    /// Returns the step of the frame sizes of a layout, in which each field is a whole picture.
    pub(crate) fn alignment(packing: Option<&Packing>, field: Field) -> Size {
        let mut align = packing.map_or(Size::new(1, 1), Packing::alignment);
        if field != Field::None {
            align.height *= 2;
        }
        align
    }

    pub(crate) fn field(&self, entry: &Format, wanted: Option<Field>) -> Field {
        let interlaced = self.raster.map(|raster| raster.interlaced);
        let mut allowed = (entry.fields.iter().copied())
            .filter(|&field| interlaced.is_none_or(|yes| yes == (field != Field::None)));
        let fallback = match allowed.clone().next() {
            Some(field) => field,
            None if interlaced == Some(true) => Field::Interlaced,
            None => Field::None,
        };
        allowed
            .find(|&field| Some(field) == wanted)
            .unwrap_or(fallback)
    }

    /// Returns the sizes that `entry` enumerates in place of its own, if it has any.
    fn listed(&self, entry: &Format, align: Size) -> Option<impl Iterator<Item = Size>> {
        if entry.listed_sizes.is_empty() || self.has_rows(entry) && entry.fixed_size().is_some() {
            return None;
        }
        let sizes = self.sizes(entry, align);
        let first = sizes.nearest(entry.default_size, align)?;
        let least = sizes.nearest(Size::new(0, 0), align)?;
        let most = sizes.nearest(Size::new(u32::MAX, u32::MAX), align)?;
        let between = (entry.listed_sizes.iter().copied()).filter(move |&size| {
            size != least && size != most && sizes.nearest(size, align) == Some(size)
        });
        // v4l2-compliance demands that a request beyond either end gets an enumerated size.
        let rising = Iterator::chain(once(least), between);
        let rising = Iterator::chain(rising, Some(most).filter(|&most| most != least));
        Some(Iterator::chain(
            once(first),
            rising.filter(move |&size| size != first),
        ))
    }

    /// Returns entry `index` of the frame sizes of a format.
    pub(crate) fn frame_size(&self, fourcc: Fourcc, index: usize) -> Option<Sizes> {
        let entry = self.find(fourcc)?;
        let align = Self::alignment(self.packing(entry)?.as_ref(), self.field(entry, None));
        match self.listed(entry, align) {
            Some(mut listed) => listed.nth(index).map(Sizes::Fixed),
            None if self.has_rows(entry)
                && entry.fixed_size().is_some()
                && self.window.is_none() =>
            {
                let mut sizes = self.rows(entry).filter(|row| row.row != Row::NextInterval);
                sizes.nth(index).map(|row| row.sizes)
            }
            None => self.sizes(entry, align).entry(index, align),
        }
    }

    /// Returns entry `index` of the frame intervals of a format, at a size that is enumerated.
    pub(crate) fn frame_interval(
        &self,
        fourcc: Fourcc,
        size: Size,
        index: usize,
    ) -> Option<Intervals> {
        let entry = self.find(fourcc)?;
        let field = self.raster.map_or(Field::None, |_| self.field(entry, None));
        let align = Self::alignment(self.packing(entry)?.as_ref(), field);
        let enumerated = match self.listed(entry, align) {
            Some(mut listed) => listed.any(|listed| listed == size),
            None => self.nearest_size(entry, size, align)? == size,
        };
        let mut sets = self.interval_sets(entry, size).filter(|_| enumerated);
        sets.next()?
            .entry(index)
            .or_else(|| sets.nth(index.checked_sub(1)?))
    }

    /// Returns whether any format has a frame rate.
    pub(crate) fn has_intervals(&self) -> bool {
        self.raster.is_some()
            || self
                .offered()
                .flat_map(|entry| self.rows(entry))
                .any(|row| !matches!(row.intervals, Intervals::None))
    }

    /// Returns the frame intervals of `entry` at any frame size: one set, or several of one each.
    fn interval_sets(
        &self,
        entry: &Format,
        size: Size,
    ) -> impl Iterator<Item = Intervals> + use<'a> {
        let has_rows = self.has_rows(entry);
        let only = match self.raster {
            Some(raster) => Some(Intervals::Fixed(raster.interval)),
            None => (!has_rows).then(|| entry.intervals.at(size)),
        };
        // A driver may have amended the size.
        let listed = has_rows.then(|| self.nearest_row(entry, size)?.fixed_size());
        let rows = self
            .rows(entry)
            .filter(move |row| Some(row.fixed_size()) == listed);
        Iterator::chain(
            only.into_iter(),
            rows.map(move |row| row.intervals.at(size)),
        )
    }

    /// Returns the interval of `format` that is nearest to `wanted`, or its default one for `None`.
    pub(crate) fn nearest_interval(
        &self,
        format: &ImageFormat,
        wanted: Option<Interval>,
    ) -> Option<Interval> {
        self.interval_sets(self.find(format.fourcc)?, format.frame_size())
            .filter_map(|set| set.nearest(wanted))
            .min_by_key(|interval| {
                wanted.map(|wanted| interval.as_nanos().abs_diff(wanted.as_nanos()))
            })
    }

    /// Returns the supported format that is nearest to `asked`.
    ///
    /// Returns `None` only if the table is at fault. Asking for the result gives the result.
    pub(crate) fn negotiate(&self, asked: &WantedFormat) -> Option<ImageFormat> {
        let entry = self.find(asked.fourcc).or_else(|| self.offered().next())?;
        let packing = self.packing(entry)?;
        let field = self.field(entry, asked.field);

        // The table holds frame sizes, and the request holds the size of a buffer's picture.
        let fields = if field.is_single() { 2 } else { 1 };
        let wanted = Size::new(asked.size.width, asked.size.height.saturating_mul(fields));
        let align = Self::alignment(packing.as_ref(), field);
        let mut size = self.nearest_size(entry, wanted, align)?;
        size.height = size.height.div_ceil(fields);

        let mut format = match (&packing, &entry.storage) {
            (Some(packing), _) => {
                let mut strides = Strides {
                    wanted: asked.strides,
                    align: entry.stride_align,
                    max: entry.max_stride,
                };
                if asked.strides[0] != 0 && wants_words(entry, asked, size, packing) {
                    strides.align = lcm(strides.align, WORD);
                }
                let headroom = if self.multi_planar { entry.headroom } else { 0 };
                let planar = entry.multi_planar;
                ImageFormat::packed(entry.fourcc, size, packing, planar, &strides, headroom)?
            }
            (None, Storage::Compressed(coding)) if size.width > 0 && size.height > 0 => {
                ImageFormat::opaque(entry.fourcc, size, coding.grant(size, asked.bytes))
            }
            (None, _) => return None,
        };

        let own = self.color.unwrap_or(entry.color);
        format.field = field;
        format.converts = asked.convert && !self.trusts_color && !entry.conversions.is_empty();
        format.color = if self.trusts_color {
            asked.color.or(own)
        } else if format.converts {
            entry.conversions.apply(own, asked.color)
        } else {
            own
        }
        .for_model(format.model());
        Some(format)
    }

    /// Returns the range that `asked` has had the device convert `format` to, if any.
    pub(crate) fn converted_range(
        &self,
        format: &ImageFormat,
        asked: &WantedFormat,
    ) -> Option<Quantization> {
        let range = asked.color.quantization.filter(|_| format.converts)?;
        let offered = self.find(format.fourcc)?.conversions.quantizations;
        offered.contains(&range).then_some(range)
    }

    /// Changes `format` as a driver proposes, and returns whether the proposal is consistent.
    pub(crate) fn amend(&self, format: &mut ImageFormat, proposal: &Proposal) -> bool {
        let amended = self.accept(format, proposal);
        amended.map(|amended| *format = amended).is_some()
    }

    fn accept(&self, format: &ImageFormat, proposal: &Proposal) -> Option<ImageFormat> {
        let Proposal { size, .. } = *proposal;
        let entry = self.find(format.fourcc)?;
        let mut amended = match &format.packing {
            Some(packing) => {
                let align = packing.alignment();
                if size != format.size
                    && (size.width % align.width.max(1) != 0
                        || size.height % align.height.max(1) != 0)
                {
                    return None;
                }
                let strides = Strides {
                    wanted: proposal.strides,
                    align: entry.stride_align,
                    max: u32::MAX,
                };
                let planar = entry.multi_planar;
                ImageFormat::packed(
                    format.fourcc,
                    size,
                    packing,
                    planar,
                    &strides,
                    format.headroom,
                )?
            }
            None if size.width == 0 || size.height == 0 => return None,
            None => ImageFormat::opaque(format.fourcc, size, *format.plane_sizes().first()?),
        };
        amended.pad_planes(&proposal.plane_sizes);
        amended.field = format.field;
        amended.color = format.color;
        amended.converts = format.converts;
        let fits = amended
            .plane_sizes()
            .iter()
            .all(|&bytes| bytes <= Self::LARGEST_PLANE);
        fits.then_some(amended)
    }

    /// Returns the length of the longest plane that any request can get, without padded strides.
    pub(crate) fn largest_plane(&self) -> u32 {
        let rules = Self {
            raster: None,
            window: None,
            ..*self
        };
        let largest = |entry: &Format| {
            let mut asked = WantedFormat::new(entry.fourcc, Size::new(u32::MAX, u32::MAX));
            asked.bytes = u32::MAX;
            rules.negotiate(&asked)?.plane_sizes().iter().copied().max()
        };
        self.offered().filter_map(largest).max().unwrap_or(0)
    }
}

/// What GStreamer makes the stride of every component a multiple of.
const WORD: u32 = 4;

/// Returns whether `asked` comes with GStreamer's layout, and `entry` can have that.
///
/// GStreamer names a stride that is a multiple of four, and no length. It then takes all rows to be
/// padded in that way, whatever it is told, though V4L2 gives the chroma of YUV420 half the stride.
/// FFmpeg takes no row to be padded, and names no stride, or a length without the padding.
#[cold]
#[inline(never)]
fn wants_words(entry: &Format, asked: &WantedFormat, size: Size, packing: &Packing) -> bool {
    let wanted = asked.strides[0];
    if entry.multi_planar || wanted % WORD != 0 || (asked.bytes != 0 && !entry.word_padding) {
        return false;
    }
    let first_plane = |align| {
        let strides = Strides {
            wanted: asked.strides,
            align,
            max: entry.max_stride,
        };
        let format = ImageFormat::packed(entry.fourcc, size, packing, false, &strides, 0)?;
        Some(format.first_plane())
    };
    let (Some((least, _)), Some((stride, bytes))) = (
        first_plane(entry.stride_align),
        first_plane(lcm(entry.stride_align, WORD)),
    ) else {
        return false;
    };
    let is_meant = match stride <= entry.max_stride {
        true => asked.bytes == 0,
        // Asking for the answer again must give it again.
        false => {
            entry.word_padding && (asked.bytes == 0 || (wanted == stride && asked.bytes >= bytes))
        }
    };
    is_meant && (least..=stride).contains(&wanted)
}
