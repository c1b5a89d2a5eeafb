// SPDX-License-Identifier: GPL-2.0

//! Format tables that a driver learns from its device.

use crate::{
    buffer::direction::Side,
    feature::format::rules::rules,
    values::{
        geometry::{
            Size,
            Sizes, //
        },
        interval::{
            Interval,
            Intervals, //
        },
        negotiate::WantedFormat,
        table::{
            Format,
            Row, //
        }, //
    }, //
};
use kernel::prelude::*;

/// A table of [`Format`]s whose lists of frame sizes and intervals are made at run time.
///
/// [`Sizes::Discrete`] and [`Intervals::Discrete`] take constants. A driver that reads these lists
/// from its device adds them here, and returns [`FormatTable::formats`] as its table.
///
/// # Examples
///
/// ```
/// use v4l2::{prelude::*, FormatTable};
///
/// /// `frames` holds each size that the camera has named, with its intervals.
/// fn table(frames: &[(Size, KVec<Interval>)]) -> Result<FormatTable> {
///     let mut table = FormatTable::new();
///     for (size, intervals) in frames {
///         table.add(Format::new(Fourcc::YUYV, Sizes::Fixed(*size)), intervals)?;
///     }
///     Ok(table)
/// }
/// ```
#[derive(Default)]
pub struct FormatTable(KVVec<Format>);

impl FormatTable {
    /// Makes an empty table.
    pub const fn new() -> Self {
        Self(KVVec::new())
    }

    /// Adds a format, or one more frame size to a format that the table has.
    ///
    /// `intervals` lists the frame intervals, beginning with the default one. If it is empty, those
    /// of `format` count. All other properties of a format are those of the first call for it.
    ///
    /// Fails with `EINVAL` if the format cannot have its size. Fails with `EEXIST` if the table has
    /// the format already, unless all calls for it give another [`Sizes::Fixed`]. After an error,
    /// the table is as it was.
    pub fn add(&mut self, format: Format, intervals: &[Interval]) -> Result {
        let same = |row: &Format| row.fourcc == format.fourcc;
        let mut row = match (self.0.iter().copied().find(same), format.fixed_size()) {
            (None, _) => Format {
                row: Row::First,
                ..format
            },
            (Some(first), Some(size)) if self.has_room(&first, size) => Format {
                row: Row::NextSize,
                sizes: Sizes::Fixed(size),
                intervals: format.intervals,
                ..first
            },
            _ => return Err(EEXIST),
        };
        let alone = [Format {
            row: Row::Whole,
            ..row
        }];
        let wanted = WantedFormat::default_of(&row);
        rules(&alone, true, Side::Capture)
            .negotiate(&wanted)
            .ok_or(EINVAL)?;

        let end = self
            .0
            .iter()
            .rposition(same)
            .map_or(self.0.len(), |last| last + 1);
        let old = self.0.len();
        self.0.reserve(intervals.len().max(1), GFP_KERNEL)?;
        if intervals.is_empty() {
            self.0.push_within_capacity(row)?;
        }
        for (index, interval) in intervals.iter().enumerate() {
            if !intervals[..index].contains(interval) {
                row.intervals = Intervals::Fixed(*interval);
                self.0.push_within_capacity(row)?;
                row.row = Row::NextInterval;
            }
        }
        self.0[end..].rotate_left(old - end);
        Ok(())
    }

    /// Returns whether the format that begins with `first` can have `size` as a further one.
    fn has_room(&self, first: &Format, size: Size) -> bool {
        let mut rows = self.0.iter().filter(|row| row.fourcc == first.fourcc);
        rows.all(|row| row.fixed_size().is_some_and(|other| other != size))
    }

    /// Returns the table in the form that the traits ask for.
    ///
    /// It has an entry for each interval of each size, so a format can occur several times.
    #[inline]
    pub fn formats(&self) -> &[Format] {
        &self.0
    }
}
