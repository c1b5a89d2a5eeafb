// SPDX-License-Identifier: GPL-2.0

//! Frame intervals, and the sets of them that a device supports.

use super::geometry::{
    gcd,
    nonzero,
    Size, //
};
use core::num::NonZeroU32;

/// The time from one frame to the next, as a fraction of a second.
///
/// # Invariants
///
/// Neither term is zero, and they have no common factor.
#[doc(alias("v4l2_fract", "timeperframe"))]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    numerator: u32,
    denominator: NonZeroU32,
}

impl Interval {
    /// Makes an interval of `numerator / denominator` seconds. A zero counts as one.
    pub const fn new(numerator: u32, denominator: u32) -> Self {
        let (numerator, denominator) = (nonzero(numerator).get(), nonzero(denominator).get());
        let common = nonzero(gcd(numerator as u64, denominator as u64) as u32).get();
        Self {
            numerator: numerator / common,
            denominator: nonzero(denominator / common),
        }
    }

    /// Makes the interval of a whole number of frames a second.
    pub const fn from_fps(fps: u32) -> Self {
        Self::new(1, fps)
    }

    /// Reduces a fraction with wide terms. Returns `None` if it is not a valid interval then.
    pub(crate) fn exact(numerator: u64, denominator: u64) -> Option<Self> {
        if numerator == 0 || denominator == 0 {
            return None;
        }
        let common = gcd(numerator, denominator).max(1);
        Some(Self {
            numerator: (numerator / common).try_into().ok()?,
            denominator: NonZeroU32::new((denominator / common).try_into().ok()?)?,
        })
    }

    /// Like [`Interval::exact`], but drops the low bits of terms that stay too wide.
    pub(crate) fn approximate(numerator: u64, denominator: u64) -> Self {
        Self::exact(numerator, denominator).unwrap_or_else(|| {
            let excess = u32::BITS.saturating_sub((numerator | denominator).leading_zeros());
            Self::new((numerator >> excess) as u32, (denominator >> excess) as u32)
        })
    }

    /// Returns the numerator, in lowest terms.
    pub const fn numerator(self) -> u32 {
        self.numerator
    }

    /// Returns the denominator, in lowest terms.
    pub const fn denominator(self) -> u32 {
        self.denominator.get()
    }

    /// Returns the interval in nanoseconds, rounded down.
    pub(crate) const fn as_nanos(self) -> u64 {
        self.numerator as u64 * 1_000_000_000 / self.denominator() as u64
    }

    fn is_shorter_than(self, other: Self) -> bool {
        u64::from(self.numerator) * u64::from(other.denominator())
            < u64::from(other.numerator) * u64::from(self.denominator())
    }

    fn limited(self, min: Self, max: Self) -> Self {
        if self.is_shorter_than(min) {
            min
        } else if max.is_shorter_than(self) {
            max
        } else {
            self
        }
    }

    /// Returns `self + count * step`.
    fn stepped(self, step: Self, count: u64) -> Option<Self> {
        let base = u64::from(self.numerator) * u64::from(step.denominator());
        let unit = u64::from(step.numerator) * u64::from(self.denominator());
        Self::exact(
            unit.checked_mul(count)?.checked_add(base)?,
            u64::from(self.denominator()) * u64::from(step.denominator()),
        )
    }
}

/// The frame intervals that a device supports in one format.
#[doc(alias("v4l2_frmivalenum", "VIDIOC_ENUM_FRAMEINTERVALS"))]
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Intervals {
    /// The device has no frame rate of its own.
    None,
    /// One interval.
    Fixed(Interval),
    /// A list of intervals. A node starts with the first.
    #[doc(alias = "V4L2_FRMIVAL_TYPE_DISCRETE")]
    Discrete(&'static [Interval]),
    /// `min` plus any multiple of `step`, up to `max`. A node starts near 30 frames a second.
    #[doc(alias("V4L2_FRMIVAL_TYPE_STEPWISE", "v4l2_frmival_stepwise"))]
    Stepwise {
        /// The shortest interval.
        min: Interval,
        /// The longest interval.
        max: Interval,
        /// The granularity.
        step: Interval,
    },
    /// Any interval from `min` to `max`. A node starts near 30 frames a second.
    #[doc(alias = "V4L2_FRMIVAL_TYPE_CONTINUOUS")]
    Continuous {
        /// The shortest interval.
        min: Interval,
        /// The longest interval.
        max: Interval,
    },
    /// A set that depends on the frame size.
    BySize(fn(Size) -> Intervals),
}

impl Intervals {
    /// The interval of a node that has no better one.
    pub(crate) const USUAL: Interval = Interval::from_fps(30);

    /// Returns the set for one frame size.
    pub(crate) fn at(self, size: Size) -> Self {
        match self {
            Self::BySize(lookup) => match lookup(size) {
                Self::BySize(_) => Self::None,
                intervals => intervals,
            },
            _ => self,
        }
    }

    /// Returns the supported interval that is nearest to `wanted`, or the default one for `None`.
    pub(crate) fn nearest(self, wanted: Option<Interval>) -> Option<Interval> {
        match (self, wanted) {
            (Self::None | Self::BySize(_), _) => None,
            (Self::Fixed(interval), _) => Some(interval),
            (Self::Discrete(list), None) => list.first().copied(),
            (Self::Discrete(list), Some(wanted)) => list
                .iter()
                .copied()
                .min_by_key(|interval| interval.as_nanos().abs_diff(wanted.as_nanos())),
            (Self::Continuous { min, max }, _) => {
                Some(wanted.unwrap_or(Self::USUAL).limited(min, max))
            }
            (Self::Stepwise { min, max, step }, _) => {
                let wanted = wanted.unwrap_or(Self::USUAL).limited(min, max);
                let unit = step.as_nanos();
                let distance = wanted.as_nanos().saturating_sub(min.as_nanos());
                let count = (distance + unit / 2).checked_div(unit).unwrap_or(0);
                [count, count.saturating_sub(1)]
                    .into_iter()
                    .filter_map(|count| min.stepped(step, count))
                    .find(|&interval| !max.is_shorter_than(interval))
                    .or(Some(min))
            }
        }
    }

    /// Returns entry `index` of the enumeration: an [`Intervals::Fixed`] or a range.
    pub(crate) fn entry(self, index: usize) -> Option<Self> {
        match self {
            Self::None | Self::BySize(_) => None,
            Self::Discrete(list) => list.get(index).copied().map(Self::Fixed),
            _ => (index == 0).then_some(self),
        }
    }
}
