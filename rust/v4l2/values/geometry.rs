// SPDX-License-Identifier: GPL-2.0

//! Sizes, rectangles, and the sets of sizes that a device supports.

use core::num::NonZeroU32;

/// The size of a picture, in pixels.
#[doc(alias("v4l2_area", "v4l2_frmsize_discrete"))]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    /// The number of columns.
    pub width: u32,
    /// The number of rows.
    pub height: u32,
}

impl Size {
    /// Makes a size.
    pub const fn new(width: u32, height: u32) -> Self {
        Self { width, height }
    }

    /// Returns how far the widths and the heights are apart, together.
    pub(crate) fn distance(self, other: Self) -> u64 {
        u64::from(self.width.abs_diff(other.width)) + u64::from(self.height.abs_diff(other.height))
    }

    /// Returns the smallest step that keeps to both `self` and `other`.
    pub(crate) fn common_step(self, other: Self) -> Self {
        Self::new(lcm(self.width, other.width), lcm(self.height, other.height))
    }
}

/// A rectangle inside a picture, in pixels from its top left corner.
#[doc(alias = "v4l2_rect")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rect {
    /// The first column.
    pub left: u32,
    /// The first row.
    pub top: u32,
    /// The extent.
    pub size: Size,
}

impl Rect {
    /// Returns the rectangle that covers a whole picture.
    pub const fn covering(size: Size) -> Self {
        Self {
            left: 0,
            top: 0,
            size,
        }
    }
}

/// The rectangle that an application asks for. Any value is allowed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WantedRect {
    pub(crate) left: i32,
    pub(crate) top: i32,
    pub(crate) size: Size,
    /// Whether the answer may leave out a part of it. `V4L2_SEL_FLAG_GE` forbids that.
    pub(crate) may_shrink: bool,
    /// Whether the answer may reach outside it. `V4L2_SEL_FLAG_LE` forbids that.
    pub(crate) may_grow: bool,
}

impl WantedRect {
    /// Returns the nearest rectangle inside `bounds` whose edges are multiples of `step`.
    ///
    /// The whole picture is always valid, on the grid or not. Returns `None` if the request
    /// [allows](Self::allows) no valid rectangle.
    pub(crate) fn fit(&self, bounds: Size, min: Size, step: Size) -> Option<Rect> {
        let axis = |start: i32, length: u32, bound: u32, min: u32, step: u32| {
            Span::new(min.min(bound), bound, step)
                .and_then(|lengths| self.place(start, length, bound, lengths))
                .unwrap_or((0, bound))
        };
        let Size { width, height } = self.size;
        let (left, width) = axis(self.left, width, bounds.width, min.width, step.width);
        let (top, height) = axis(self.top, height, bounds.height, min.height, step.height);
        let size = Size::new(width, height);
        Some(Rect { left, top, size }).filter(|&rect| self.allows(rect))
    }

    /// Returns the best start and length on one axis, or `None` if that is the whole of `bound`.
    fn place(&self, start: i32, length: u32, bound: u32, lengths: Span) -> Option<(u32, u32)> {
        let inside = |edge: i64| edge.clamp(0, bound.into()) as u32;
        let (from, to) = (
            inside(start.into()),
            inside(i64::from(start) + i64::from(length)),
        );
        let down = |edge: u32| edge - edge % lengths.step;
        let (from, length) = if !self.may_shrink {
            if to > lengths.max {
                return None;
            }
            (down(from), lengths.round_up(to - down(from)))
        } else if !self.may_grow {
            if to - from == bound {
                return None;
            }
            let from = from.min(lengths.max).next_multiple_of(lengths.step.get());
            (from, lengths.round_down(to.saturating_sub(from)))
        } else {
            if length >= bound {
                return None;
            }
            (down(from), lengths.round_down(length))
        };
        Some((from.min(lengths.max - length), length))
    }

    /// Returns whether `rect` holds the request if that may not shrink, and lies in it if that may
    /// not grow.
    pub(crate) fn allows(&self, rect: Rect) -> bool {
        let axis = |wanted: i32, wanted_length: u32, start: u32, length: u32| {
            let (from, start) = (i64::from(wanted), i64::from(start));
            let (to, end) = (from + i64::from(wanted_length), start + i64::from(length));
            (self.may_shrink || (start <= from && to <= end))
                && (self.may_grow || (from <= start && end <= to))
        };
        axis(self.left, self.size.width, rect.left, rect.size.width)
            && axis(self.top, self.size.height, rect.top, rect.size.height)
    }
}

/// The frame sizes that a device supports in one format.
///
/// A range is narrowed to what the format itself can hold: a 4:2:0 format only gets even sizes.
#[doc(alias("v4l2_frmsizeenum", "VIDIOC_ENUM_FRAMESIZES"))]
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Sizes {
    /// One size.
    Fixed(Size),
    /// A list of sizes.
    #[doc(alias = "V4L2_FRMSIZE_TYPE_DISCRETE")]
    Discrete(&'static [Size]),
    /// Every multiple of `step` from `min` to `max`.
    #[doc(alias("V4L2_FRMSIZE_TYPE_STEPWISE", "v4l2_frmsize_stepwise"))]
    Stepwise {
        /// The smallest size.
        min: Size,
        /// The largest size.
        max: Size,
        /// The granularity.
        step: Size,
    },
    /// Every size from `min` to `max`.
    #[doc(alias = "V4L2_FRMSIZE_TYPE_CONTINUOUS")]
    Continuous {
        /// The smallest size.
        min: Size,
        /// The largest size.
        max: Size,
    },
}

impl Sizes {
    /// Returns the columns and rows of a range, for a format whose sizes are multiples of `align`.
    #[inline]
    fn spans(&self, align: Size) -> Option<(Span, Span)> {
        let (min, max, step) = match *self {
            Self::Stepwise { min, max, step } => (min, max, step.common_step(align)),
            Self::Continuous { min, max } => (min, max, align),
            Self::Fixed(_) | Self::Discrete(_) => return None,
        };
        Some((
            Span::new(min.width, max.width, step.width)?,
            Span::new(min.height, max.height, step.height)?,
        ))
    }

    /// Returns the supported size that is nearest to `wanted`, unless there is none at all.
    #[inline]
    pub(crate) fn nearest(&self, wanted: Size, align: Size) -> Option<Size> {
        match *self {
            Self::Fixed(size) => Some(size),
            Self::Discrete(sizes) => sizes
                .iter()
                .copied()
                .min_by_key(|size| size.distance(wanted)),
            _ => {
                let (columns, rows) = self.spans(align)?;
                Some(Size::new(
                    columns.round_down(wanted.width),
                    rows.round_down(wanted.height),
                ))
            }
        }
    }

    /// Returns entry `index` of the enumeration: a [`Sizes::Fixed`] or a narrowed range.
    pub(crate) fn entry(&self, index: usize, align: Size) -> Option<Self> {
        match *self {
            Self::Discrete(sizes) => sizes.get(index).copied().map(Self::Fixed),
            _ if index > 0 => None,
            Self::Fixed(_) => Some(*self),
            _ => {
                let (columns, rows) = self.spans(align)?;
                let min = Size::new(columns.min, rows.min);
                let max = Size::new(columns.max, rows.max);
                Some(match Size::new(columns.step.get(), rows.step.get()) {
                    _ if min == max => Self::Fixed(min),
                    Size {
                        width: 1,
                        height: 1,
                    } => Self::Continuous { min, max },
                    step => Self::Stepwise { min, max, step },
                })
            }
        }
    }
}

/// The multiples of a step between two limits.
///
/// # Invariants
///
/// `step <= min <= max`, and `step` divides both limits.
#[derive(Clone, Copy)]
struct Span {
    min: u32,
    max: u32,
    step: NonZeroU32,
}

impl Span {
    /// Returns `None` if no positive multiple of `step` lies between the limits.
    #[inline]
    fn new(min: u32, max: u32, step: u32) -> Option<Self> {
        let step = nonzero(step);
        let min = min.max(1).checked_next_multiple_of(step.get())?;
        let max = max - max % step;
        (min <= max).then_some(Self { min, max, step })
    }

    #[inline]
    fn round_down(self, value: u32) -> u32 {
        (value - value % self.step).max(self.min).min(self.max)
    }

    fn round_up(self, value: u32) -> u32 {
        value
            .max(self.min)
            .min(self.max)
            .next_multiple_of(self.step.get())
    }
}

/// Makes a divisor that cannot panic, by counting zero as one.
pub(crate) const fn nonzero(value: u32) -> NonZeroU32 {
    match NonZeroU32::new(value) {
        Some(value) => value,
        None => NonZeroU32::MIN,
    }
}

/// Returns the greatest common divisor.
pub(crate) const fn gcd(mut a: u64, mut b: u64) -> u64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

/// Returns the least common multiple of two steps. Zero counts as one, and the result saturates.
pub(crate) fn lcm(a: u32, b: u32) -> u32 {
    match (a.max(1), b.max(1)) {
        (1, step) | (step, 1) => step,
        (a, b) => (a / nonzero(gcd(a.into(), b.into()) as u32)).saturating_mul(b),
    }
}

/// Shows the size as in `640x480`.
impl core::fmt::Display for Size {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "{}x{}", self.width, self.height)
    }
}
