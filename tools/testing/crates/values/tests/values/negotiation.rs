// SPDX-License-Identifier: GPL-2.0

//! Rule F9 for any table and any request.

use crate::values::{
    color::ColorModel,
    field::Field,
    fourcc::Fourcc,
    geometry::{Size, Sizes},
    image::ImageFormat,
    interval::Interval,
    negotiate::{Proposal, Raster, Request, Rules},
    packing::Packing,
    table::Format,
};
use crate::{check, number, size};
use proptest::{array::uniform4, collection::vec, option, prelude::*, sample::select};

const CODE: Fourcc = Fourcc::new(b"TEST");
const FIELDS: [&[Field]; 4] = [
    &[],
    &[Field::None],
    &[Field::Alternate, Field::None],
    &[Field::None, Field::Interlaced, Field::Top, Field::SeqBt],
];

fn packing() -> impl Strategy<Value = Packing> {
    let term = || prop_oneof![9 => 0..6u8, 1 => any::<u8>()];
    let pair = move || (term(), term());
    (
        pair(),
        vec(pair(), 0..5),
        pair(),
        option::weighted(0.2, pair()),
    )
        .prop_map(|(first, planes, (columns, rows), tiles)| {
            let packing =
                Packing::new(ColorModel::Yuv, first.0, first.1).subsampling(columns, rows);
            let packing = planes
                .iter()
                .fold(packing, |all, plane| all.plane(plane.0, plane.1));
            tiles.map_or(packing, |(columns, rows)| packing.tiles(columns, rows))
        })
}

fn entry() -> impl Strategy<Value = Format> {
    let sizes = prop_oneof![
        size(number()).prop_map(Sizes::Fixed),
        (size(0..64u32), size(number())).prop_map(|(min, max)| Sizes::Continuous { min, max }),
        (size(0..64u32), size(number()), size(0..20u32))
            .prop_map(|(min, max, step)| Sizes::Stepwise { min, max, step }),
    ];
    let limits = (
        prop_oneof![9 => 0..70u32, 1 => number()],
        number(),
        number(),
    );
    (sizes, packing(), limits, select(&FIELDS[..]), any::<bool>()).prop_map(
        |(sizes, packing, (align, max, headroom), fields, planar)| {
            let format = Format::new(CODE, sizes).packing(packing).fields(fields);
            let format = format.stride(align, max).headroom(headroom);
            if planar {
                format.multi_planar()
            } else {
                format
            }
        },
    )
}

fn request() -> impl Strategy<Value = Request> {
    (size(number()), 0..12u32, uniform4(number())).prop_map(|(size, field, strides)| Request {
        field: Field::from_raw(field),
        strides,
        ..Request::new(CODE, size)
    })
}

fn rules(table: &[Format], raster: Option<Raster>) -> Rules<'_> {
    Rules {
        table,
        lookup: |_| None,
        multi_planar: true,
        trusts_color: false,
        color: None,
        raster,
    }
}

/// The rows of the components lie one after another, inside their memory planes.
fn check_planes(format: &ImageFormat) {
    let mut ends = [0u64; 4];
    for component in format.components() {
        let plane = usize::from(component.plane);
        assert!(component.rows > 0 && (1..=component.stride).contains(&component.row_bytes));
        assert_eq!(u64::from(component.offset), ends[plane]);
        ends[plane] += u64::from(component.stride) * u64::from(component.rows);
        assert!(ends[plane] + u64::from(format.headroom) <= format.plane_sizes()[plane].into());
    }
}

#[test]
fn the_answer_holds_its_rows_and_is_a_fixed_point() {
    let raster = (size(1..5000u32), any::<bool>()).prop_map(|(size, interlaced)| Raster {
        size,
        interval: Interval::from_fps(50),
        interlaced,
        bottom_first: false,
    });
    let answered = std::cell::Cell::new(0);
    check(
        (entry(), option::weighted(0.2, raster), request()),
        |(entry, raster, request)| {
            let table = [entry];
            let rules = rules(&table, raster);
            rules.largest_plane();
            let Some(format) = rules.negotiate(&request) else {
                return;
            };
            answered.set(answered.get() + 1);
            check_planes(&format);
            assert!(format
                .components()
                .iter()
                .all(|c| c.stride % entry.stride_align.max(1) == 0));
            let again = Request {
                strides: Proposal::of(&format).strides,
                ..Request::like(&format)
            };
            assert_eq!(rules.negotiate(&again), Some(format));
        },
    );
    assert!(answered.get() > 5000, "only {answered:?} tables were valid");
}

#[test]
fn no_amendment_breaks_a_format() {
    let proposal = (size(number()), uniform4(number()), uniform4(number()));
    check(
        (entry(), request(), proposal),
        |(entry, request, (size, strides, plane_sizes))| {
            let table = [entry];
            let rules = rules(&table, None);
            if let Some(mut format) = rules.negotiate(&request) {
                rules.amend(
                    &mut format,
                    &Proposal {
                        size,
                        strides,
                        plane_sizes,
                    },
                );
                check_planes(&format);
            }
        },
    );
}

#[test]
fn r9_an_odd_width_is_adjusted() {
    let sizes = Sizes::Continuous {
        min: Size::new(2, 2),
        max: Size::new(4096, 4096),
    };
    let yuv420 = Packing::new(ColorModel::Yuv, 1, 1)
        .plane(1, 1)
        .plane(1, 1)
        .subsampling(2, 2);
    let table = [Format::new(CODE, sizes).packing(yuv420)];
    let format = rules(&table, None)
        .negotiate(&Request::new(CODE, Size::new(853, 480)))
        .unwrap();
    let strides: Vec<_> = format.components().iter().map(|c| c.stride).collect();
    assert_eq!(
        (format.size().width, &strides[..]),
        (852, &[852, 426, 426][..])
    );
    assert_eq!(format.plane_sizes(), [852 * 480 * 3 / 2]);
}
