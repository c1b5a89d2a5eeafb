// SPDX-License-Identifier: GPL-2.0

//! The table of formats of a pad, and what follows from it.

use crate::{
    bridge::bus::BusFormat,
    role::subdev::code,
    values::{
        color::{
            Colorimetry,
            Colorspace,
            WantedColor, //
        },
        field::Field,
        geometry::{
            Size,
            Sizes, //
        },
        interval::Intervals, //
    }, //
};

/// One media bus code that a pad supports, with its sizes.
///
/// A table can have several entries for a code, such as one for each mode of a sensor. The first entry
/// is the default.
#[doc(alias("v4l2_subdev_mbus_code_enum", "v4l2_subdev_frame_size_enum"))]
#[derive(Clone, Copy, Debug)]
pub struct PadFormat {
    code: u32,
    /// `None` for the size that the sub-device gets.
    sizes: Option<Sizes>,
    default_size: Option<Size>,
    intervals: Intervals,
    fields: &'static [Field],
    color: Colorimetry,
}

impl PadFormat {
    /// Describes progressive sRGB pictures with no frame rate.
    pub const fn new(code: u32, sizes: Sizes) -> Self {
        Self {
            sizes: Some(sizes),
            ..Self::converted(code)
        }
    }

    /// Describes a code of a source pad whose pictures have the size and field order of its sink pad.
    pub const fn converted(code: u32) -> Self {
        Self {
            code,
            sizes: None,
            default_size: None,
            intervals: Intervals::None,
            fields: &[Field::None],
            color: Colorimetry::new(Colorspace::Srgb),
        }
    }

    /// Sets the size that the pad starts nearest to, in place of its first size, or 640x480 in a range.
    pub const fn default_size(mut self, size: Size) -> Self {
        self.default_size = Some(size);
        self
    }

    /// Sets the frame intervals. A raw sensor has none: its blanking controls set the rate.
    pub const fn intervals(mut self, intervals: Intervals) -> Self {
        self.intervals = intervals;
        self
    }

    /// Lists the field orders, in order of preference.
    pub const fn fields(mut self, fields: &'static [Field]) -> Self {
        self.fields = fields;
        self
    }

    /// Sets what a source pad gives, and what a sink pad assumes unless it is told.
    pub const fn colorimetry(mut self, color: Colorimetry) -> Self {
        self.color = color;
        self
    }
}

/// What an application asks for. Any value is allowed.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    pub(super) code: u32,
    pub(super) size: Size,
    pub(super) field: Option<Field>,
    pub(super) color: WantedColor,
}

impl From<BusFormat> for Wanted {
    fn from(format: BusFormat) -> Self {
        Self {
            code: format.code,
            size: format.size,
            field: Some(format.field),
            color: format.color.into(),
        }
    }
}

/// The formats that one stream of a pad can have now.
pub(super) struct Table<'a> {
    pub(super) entries: &'a [PadFormat],
    /// What reaches a source pad from its sink.
    pub(super) input: Option<BusFormat>,
    /// The size of the frames that a standard or DV timings dictate, and whether they are interlaced.
    pub(super) signal: Option<(Size, bool)>,
    pub(super) is_sink: bool,
}

const ANY: Size = Size::new(1, 1);

impl Table<'_> {
    /// Returns what the pad starts with.
    pub(super) fn default(&self) -> Wanted {
        let first = self.entries.first();
        let size = first.and_then(|entry| match (entry.default_size, entry.sizes?) {
            (None, Sizes::Discrete(list)) => list.first().copied(),
            (None, Sizes::Fixed(size)) => Some(size),
            (size, _) => size,
        });
        let own = Wanted {
            code: first.map_or(0, |entry| entry.code),
            size: size.unwrap_or(Size::new(640, 480)),
            field: None,
            color: WantedColor::default(),
        };
        self.input.map_or(own, Wanted::from)
    }

    /// Returns whether the format changes with something other than the pad's own ioctls.
    pub(super) fn follows(&self) -> bool {
        let has_own_sizes =
            !self.entries.is_empty() && self.entries.iter().all(|entry| entry.sizes.is_some());
        self.signal.is_some() || (self.input.is_some() && !has_own_sizes)
    }

    fn field(&self, entry: &PadFormat, wanted: Option<Field>) -> Field {
        if let (None, Some(input)) = (entry.sizes, self.input) {
            return input.field;
        }
        let interlaced = self.signal.map(|(_, interlaced)| interlaced);
        let mut allowed = (entry.fields.iter().copied())
            .filter(|&field| interlaced.is_none_or(|yes| yes == (field != Field::None)));
        let usual = if interlaced == Some(true) {
            Field::Interlaced
        } else {
            Field::None
        };
        let first = allowed.clone().next().unwrap_or(usual);
        allowed
            .find(|&field| Some(field) == wanted)
            .unwrap_or(first)
    }

    fn sizes(&self, entry: &PadFormat, field: Field) -> Option<Sizes> {
        let fields = if field.is_single() { 2 } else { 1 };
        let dictated = self
            .signal
            .map(|(size, _)| Size::new(size.width, size.height / fields));
        (dictated.map(Sizes::Fixed).or(entry.sizes))
            .or(self.input.map(|input| Sizes::Fixed(input.size)))
    }

    /// Returns the entry and the format that are nearest to `wanted`, unless the table is at fault.
    fn nearest(&self, wanted: &Wanted) -> Option<(&PadFormat, BusFormat)> {
        // Flipping a sensor changes its Bayer order, so another order of that depth is nearest.
        let bits = code::raw_bits(wanted.code);
        let mut codes = self.entries.iter().map(|entry| entry.code);
        let code = (codes.clone().find(|&code| code == wanted.code))
            .or_else(|| {
                codes
                    .clone()
                    .find(|&code| bits.is_some() && code::raw_bits(code) == bits)
            })
            .or_else(|| codes.next())?;
        let candidates = self.with_code(code).filter_map(|entry| {
            let field = self.field(entry, wanted.field);
            let size = self.sizes(entry, field)?.nearest(wanted.size, ANY)?;
            let color = match self.is_sink {
                true => wanted.color.or(entry.color),
                false => entry.color,
            };
            Some((
                entry,
                BusFormat {
                    code,
                    size,
                    field,
                    color,
                },
            ))
        });
        candidates.min_by_key(|(_, format)| format.size.distance(wanted.size))
    }

    fn with_code(&self, code: u32) -> impl Iterator<Item = &PadFormat> {
        self.entries.iter().filter(move |entry| entry.code == code)
    }

    /// Returns the supported format that is nearest to `wanted`, unless the table is at fault.
    pub(super) fn negotiate(&self, wanted: &Wanted) -> Option<BusFormat> {
        match self.entries {
            [] => self.input,
            _ => self.nearest(wanted).map(|(_, format)| format),
        }
    }

    /// Returns entry `index` of the codes, each of which counts once.
    pub(super) fn code(&self, index: usize) -> Option<u32> {
        if self.entries.is_empty() {
            return self.input.filter(|_| index == 0).map(|input| input.code);
        }
        let is_first = |&(place, entry): &(usize, &PadFormat)| {
            self.entries[..place]
                .iter()
                .all(|other| other.code != entry.code)
        };
        let (_, entry) = self
            .entries
            .iter()
            .enumerate()
            .filter(is_first)
            .nth(index)?;
        Some(entry.code)
    }

    /// Returns entry `index` of the sizes of `code`, as its least and its greatest size.
    pub(super) fn size(&self, code: u32, index: usize) -> Option<(Size, Size)> {
        if self.entries.is_empty() {
            let input = self
                .input
                .filter(|input| input.code == code && index == 0)?;
            return Some((input.size, input.size));
        }
        let count = if self.signal.is_some() { 1 } else { usize::MAX };
        let sets = self.with_code(code).take(count);
        let sets = sets.filter_map(|entry| self.sizes(entry, self.field(entry, None)));
        let mut all = sets.flat_map(|set| (0..).map_while(move |index| set.entry(index, ANY)));
        match all.nth(index)? {
            Sizes::Fixed(size) => Some((size, size)),
            Sizes::Stepwise { min, max, .. } | Sizes::Continuous { min, max } => Some((min, max)),
            Sizes::Discrete(_) => None,
        }
    }

    pub(super) fn has_intervals(&self) -> bool {
        (self.entries.iter()).any(|entry| !matches!(entry.intervals, Intervals::None))
    }

    /// Returns the frame intervals of a code and a size, if the pad has those.
    pub(super) fn intervals(&self, code: u32, size: Size) -> Option<Intervals> {
        let (entry, format) = self.nearest(&BusFormat::new(code, size).into())?;
        ((format.code, format.size) == (code, size)).then(|| entry.intervals.at(size))
    }
}
