// SPDX-License-Identifier: GPL-2.0

//! Format negotiation for any table and any request.

use crate::values::{
    color::ColorModel,
    field::Field,
    fourcc::Fourcc,
    geometry::{Size, Sizes},
    image::ImageFormat,
    interval::{Interval, Intervals},
    negotiate::{Proposal, Raster, Rules, WantedFormat},
    packing::Packing,
    table::{Format, Row},
};
use crate::{check, number, size};
use proptest::{
    array::uniform4,
    collection::{btree_set, vec},
    option,
    prelude::*,
    sample::select,
};

pub const CODE: Fourcc = Fourcc::new(b"TEST");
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
    let flags = any::<(bool, bool)>();
    (sizes, packing(), limits, select(&FIELDS[..]), flags).prop_map(
        |(sizes, packing, (align, max, headroom), fields, (planar, word_padding))| {
            let mut format = Format::new(CODE, sizes).packing(packing).fields(fields);
            format.word_padding = word_padding;
            let format = format.stride(align, max).headroom(headroom);
            if planar {
                format.multi_planar()
            } else {
                format
            }
        },
    )
}

fn request() -> impl Strategy<Value = WantedFormat> {
    (size(number()), 0..12u32, uniform4(number())).prop_map(|(size, field, strides)| WantedFormat {
        field: Field::from_raw(field),
        strides,
        ..WantedFormat::new(CODE, size)
    })
}

pub fn rules(table: &[Format], raster: Option<Raster>) -> Rules<'_> {
    Rules {
        table,
        lookup: |_| None,
        multi_planar: true,
        trusts_color: false,
        color: None,
        raster,
        is_limited: false,
        window: None,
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
            let again = WantedFormat {
                strides: Proposal::of(&format).strides,
                bytes: format.plane_sizes()[0],
                ..WantedFormat::like(&format)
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
fn a_table_limits_a_signal() {
    let up_to = |code, width, height| {
        let (min, max) = (Size::new(64, 48), Size::new(width, height));
        Format::new(Fourcc::new(code), Sizes::Continuous { min, max }).packing(Packing::new(
            ColorModel::Yuv,
            1,
            1,
        ))
    };
    let offered = |table: &[Format], width, height, interlaced| -> Vec<String> {
        let raster = Raster {
            size: Size::new(width, height),
            interval: Interval::from_fps(60),
            interlaced,
            bottom_first: false,
        };
        let rules = Rules {
            is_limited: true,
            ..rules(table, Some(raster))
        };
        rules
            .offered()
            .map(|entry| entry.fourcc().to_string())
            .collect()
    };
    let mut table = [up_to(b"SMAL", 1280, 720), up_to(b"FULL", 1920, 1080)];
    assert_eq!(offered(&table, 1280, 720, false), ["SMAL", "FULL"]);
    assert_eq!(offered(&table, 1281, 720, false), ["FULL"]);
    assert_eq!(offered(&table, 720, 576, true), ["SMAL", "FULL"]);
    assert_eq!(offered(&table, 1600, 1200, false), [""; 0]);
    assert_eq!(offered(&table, 32, 48, false), [""; 0]);
    table[1] = table[1].fields(&[Field::Alternate]);
    assert_eq!(offered(&table, 720, 576, true), ["FULL"]);
    assert_eq!(offered(&table, 720, 576, false), ["SMAL"]);
}

#[test]
fn an_odd_width_is_adjusted() {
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
        .negotiate(&WantedFormat::new(CODE, Size::new(853, 480)))
        .unwrap();
    let strides: Vec<_> = format.components().iter().map(|c| c.stride).collect();
    assert_eq!(
        (format.size().width, &strides[..]),
        (852, &[852, 426, 426][..])
    );
    assert_eq!(format.plane_sizes(), [852 * 480 * 3 / 2]);
}

/// Spreads a format over a row for each interval of each size, as `FormatTable` does.
fn rows(whole: Format, sizes: &[Size], intervals: &[Interval]) -> Vec<Format> {
    let mut rows = Vec::new();
    for &size in sizes {
        for (index, &interval) in intervals.iter().enumerate() {
            rows.push(Format {
                row: match index {
                    _ if rows.is_empty() => Row::First,
                    0 => Row::NextSize,
                    _ => Row::NextInterval,
                },
                sizes: Sizes::Fixed(size),
                intervals: Intervals::Fixed(interval),
                ..whole
            });
        }
    }
    rows
}

#[test]
fn rows_answer_as_constant_lists_do() {
    let sizes = btree_set((1..40u32, 1..40u32), 1..5);
    let lists = (sizes, btree_set(1..60u32, 1..4));
    let wanted = (size(0..50u32), option::of(1..70u32));
    check((lists, wanted), |((sizes, rates), (size, rate))| {
        let sizes = Vec::from_iter(sizes.into_iter().map(|(w, h)| Size::new(w, h))).leak();
        let intervals = Vec::from_iter(rates.into_iter().map(Interval::from_fps)).leak();
        let whole = Format::new(CODE, Sizes::Discrete(sizes))
            .packing(Packing::new(ColorModel::Yuv, 1, 1))
            .intervals(Intervals::Discrete(intervals));
        let answers = |table: &[Format]| {
            let rules = rules(table, None);
            let format = rules.negotiate(&WantedFormat::new(CODE, size)).unwrap();
            let lists = (0..6).map(|index| {
                let at = |size| rules.frame_interval(CODE, size, index);
                (rules.frame_size(CODE, index), at(format.size()), at(size))
            });
            let interval = rules.nearest_interval(&format, rate.map(Interval::from_fps));
            let lists = format!("{:?}", Vec::from_iter(lists));
            (rules.offered().count(), format.size(), interval, lists)
        };
        assert_eq!(answers(&rows(whole, sizes, intervals)), answers(&[whole]));
    });
}

#[test]
fn a_code_is_printable_if_each_byte_is() {
    let byte = || {
        prop_oneof![
            any::<u8>(),
            select(&[0, 0x1f, 0x20, 0x7e, 0x7f, 0xa0, 0xff][..])
        ]
    };
    check(uniform4(byte()), |bytes| {
        let each = bytes.iter().all(|byte| matches!(byte, b' '..=b'~'));
        assert_eq!(Fourcc::new(&bytes).is_printable(), each);
    });
}
