// SPDX-License-Identifier: GPL-2.0

//! Sizes and rectangles.

use crate::values::geometry::{Leeway, Rect, Sizes};
use crate::{check, number, size};
use proptest::prelude::*;

#[test]
fn the_nearest_size_is_the_largest_valid_one_that_fits() {
    let sizes = (
        size(0..60u32),
        size(0..200u32),
        size(0..9u32),
        size(1..5u32),
    );
    check(
        (sizes, size(0..250u32)),
        |((min, max, step, align), wanted)| {
            let search = |min: u32, max, step: u32, align, wanted| {
                let valid =
                    || (min.max(1)..=max).filter(|n| n % step.max(1) == 0 && n % align == 0);
                valid().filter(|&n| n <= wanted).max().or(valid().min())
            };
            let width = search(min.width, max.width, step.width, align.width, wanted.width);
            let height = search(
                min.height,
                max.height,
                step.height,
                align.height,
                wanted.height,
            );
            let found = Sizes::Stepwise { min, max, step }.nearest(wanted, align);
            assert_eq!(
                found.map(|size| (size.width, size.height)),
                width.zip(height)
            );
        },
    );
}

#[test]
fn the_ends_of_any_listed_range_can_be_had() {
    let any = || size(number());
    check((any(), any(), any(), any()), |(min, max, step, align)| {
        let sizes = Sizes::Stepwise { min, max, step };
        let ends = match sizes.entry(0, align) {
            Some(Sizes::Fixed(size)) => [size; 2],
            Some(Sizes::Stepwise { min, max, .. } | Sizes::Continuous { min, max }) => [min, max],
            _ => return assert_eq!(sizes.nearest(min, align), None),
        };
        assert_eq!(ends.map(|end| sizes.nearest(end, align)), ends.map(Some));
        assert!(sizes.entry(1, align).is_none());
    });
}

#[test]
fn a_fitted_rectangle_lies_inside_and_stays() {
    let any = || size(number());
    let rect = (number(), number(), any()).prop_map(|(left, top, size)| Rect { left, top, size });
    let limits = (any(), any(), size(0..20u32));
    let leeway = proptest::prelude::any::<(bool, bool)>();
    check(
        (rect, limits, leeway),
        |(wanted, (bounds, min, step), (may_shrink, may_grow))| {
            let leeway = Leeway {
                may_shrink,
                may_grow,
            };
            let Some(rect) = wanted.fit(bounds, min, step, leeway) else {
                return assert!(!may_shrink || !may_grow);
            };
            for (start, length, wanted, bound, min, step) in [
                (
                    rect.left,
                    rect.size.width,
                    wanted.size.width,
                    bounds.width,
                    min.width,
                    step.width,
                ),
                (
                    rect.top,
                    rect.size.height,
                    wanted.size.height,
                    bounds.height,
                    min.height,
                    step.height,
                ),
            ] {
                assert!(start + length <= bound && length >= min.min(bound));
                assert_eq!(start % step.max(1), 0);
                assert!(length == bound || length % step.max(1) == 0);
                assert!((may_shrink || length >= wanted) && (may_grow || length <= wanted));
            }
            assert_eq!(rect.fit(bounds, min, step, leeway), Some(rect));
        },
    );
}
