// SPDX-License-Identifier: GPL-2.0

//! Sizes and rectangles.

use crate::values::geometry::{Rect, Size, Sizes, WantedRect};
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

fn request(
    corner: impl Strategy<Value = i32> + Clone,
    side: impl Strategy<Value = u32> + Clone,
) -> impl Strategy<Value = WantedRect> {
    (corner.clone(), corner, size(side), any::<(bool, bool)>()).prop_map(
        |(left, top, size, (may_shrink, may_grow))| WantedRect {
            left,
            top,
            size,
            may_shrink,
            may_grow,
        },
    )
}

#[test]
fn a_fitted_rectangle_lies_inside_and_stays() {
    let any = || size(number());
    let wanted = request(number().prop_map(|n| n as i32), number());
    let limits = (any(), any(), size(0..20u32));
    check((wanted, limits), |(wanted, (bounds, min, step))| {
        let Some(rect) = wanted.fit(bounds, min, step) else {
            return assert!(!wanted.may_shrink || !wanted.may_grow);
        };
        let check_axis = |start: u32, length: u32, bound: u32, min: u32, step: u32| {
            assert!(start + length <= bound && length >= min.min(bound));
            assert_eq!(start % step.max(1), 0);
            assert!(length == bound || length % step.max(1) == 0);
        };
        let Rect { left, top, size } = rect;
        check_axis(left, size.width, bounds.width, min.width, step.width);
        check_axis(top, size.height, bounds.height, min.height, step.height);
        let again = WantedRect {
            left: left as i32,
            top: top as i32,
            size,
            ..wanted
        };
        assert_eq!(again.fit(bounds, min, step), Some(rect));
    });
}

/// Tries every valid pair of edges, on one axis and then on the other.
#[test]
fn flags_give_the_closest_rectangle_that_holds_or_lies_in_the_request() {
    let limits = (1..40u32, 0..12u32, 1..7u32);
    let flagged = request(-4..44, 0..48u32).prop_map(|wanted| WantedRect {
        may_grow: wanted.may_grow && !wanted.may_shrink,
        ..wanted
    });
    let granted = std::cell::Cell::new(0);
    check((flagged, limits), |(wanted, (bound, min, step))| {
        let (from, length) = (wanted.left, wanted.size.width);
        let to = from + length as i32;
        let edges = || (0..=bound).step_by(step as usize);
        let allowed: Vec<_> = edges()
            .flat_map(|start| edges().map(move |end| (start, end)))
            .filter(|&(start, end)| end >= start + min.max(1))
            .chain([(0, bound)])
            .filter(|&(start, end)| wanted.may_shrink || (start as i32 <= from && to <= end as i32))
            .filter(|&(start, end)| wanted.may_grow || (from <= start as i32 && end as i32 <= to))
            .map(|(start, end)| (start, end - start))
            .collect();
        let best = allowed.iter().map(|found| found.1.abs_diff(length)).min();

        let across = WantedRect {
            top: 0,
            size: Size::new(length, 1),
            ..wanted
        };
        let down = WantedRect {
            left: 0,
            top: from,
            size: Size::new(1, length),
            ..wanted
        };
        let (wide, tall) = (|n| Size::new(n, 1), |n| Size::new(1, n));
        let across = across.fit(wide(bound), wide(min), wide(step));
        let down = down.fit(tall(bound), tall(min), tall(step));
        let found = across.map(|rect| (rect.left, rect.size.width));
        assert_eq!(down.map(|rect| (rect.top, rect.size.height)), found);
        assert_eq!(found.map(|found| found.1.abs_diff(length)), best);
        assert!(found.is_none_or(|found| allowed.contains(&found)));
        granted.set(granted.get() + u32::from(found.is_some()));
    });
    assert!(granted.get() > 2000, "only {granted:?} were granted");
}
