// SPDX-License-Identifier: GPL-2.0

//! Says what is wrong with a driver's table of formats.

use crate::{
    sys::mistake::{
        invalid,
        mistake,
        Reporter, //
    },
    values::{
        geometry::{
            nonzero,
            Sizes, //
        },
        negotiate::{
            Rules,
            WantedFormat, //
        },
        table::{
            Format,
            Storage, //
        }, //
    }, //
};
use kernel::prelude::*;

/// Checks that every entry of a driver's table can be negotiated, and asks for the first.
pub(crate) fn validate(rules: &Rules<'_>, reporter: &Reporter) -> Result<WantedFormat> {
    for (index, entry) in rules.offered().enumerate() {
        let fourcc = entry.fourcc;
        if rules
            .offered()
            .take(index)
            .any(|other| other.fourcc == fourcc)
        {
            mistake!(
                reporter,
                "the table has {fourcc} twice, and only the first entry counts. \
                 Put all its sizes in one Sizes::Discrete, or use a FormatTable."
            );
        } else if rules.negotiate(&WantedFormat::default_of(entry)).is_none() {
            return Err(explain(rules, entry, reporter));
        }
    }
    match (rules.offered().next(), rules.table) {
        (Some(first), _) => Ok(WantedFormat::default_of(first)),
        (None, []) => Err(empty(reporter)),
        (None, _) => Err(invalid!(
            reporter,
            "every format is multi-planar, and the node is not. Call Node::multi_planar(true)."
        )),
    }
}

/// Reports a table of any kind that has no entry.
pub(crate) fn empty(reporter: &Reporter) -> Error {
    invalid!(reporter, "a table of formats is empty. List at least one.")
}

/// Reports why `entry` cannot be negotiated.
#[cold]
fn explain(rules: &Rules<'_>, entry: &Format, reporter: &Reporter) -> Error {
    let fourcc = entry.fourcc;
    let Some(packing) = rules.packing(entry) else {
        return match (entry.storage, (rules.lookup)(fourcc)) {
            (Storage::Known, None) => invalid!(
                reporter,
                "v4l2_format_info() does not know the layout of {fourcc}. \
                 Describe it with Format::packing, or mark it with Format::compressed."
            ),
            _ if entry.multi_planar => invalid!(
                reporter,
                "{fourcc} has one memory plane. Remove Format::multi_planar from its entry."
            ),
            _ => invalid!(
                reporter,
                "{fourcc} has several memory planes. Add Format::multi_planar to its entry."
            ),
        };
    };
    let align = Rules::alignment(packing.as_ref(), rules.field(entry, None));
    match (entry.sizes, entry.sizes.nearest(entry.default_size, align)) {
        (Sizes::Stepwise { min, max, .. } | Sizes::Continuous { min, max }, None) => invalid!(
            reporter,
            "{fourcc} needs multiples of {align}, and its sizes from {min} to {max} have none. \
             Correct the range or its step."
        ),
        (_, None) => invalid!(reporter, "{fourcc} has no size. List at least one."),
        (_, Some(size)) if size.width == 0 || size.height == 0 => invalid!(
            reporter,
            "{fourcc} has the empty size {size}. Give it a width and a height."
        ),
        (_, Some(size))
            if size.width % nonzero(align.width) != 0
                || size.height % nonzero(align.height) != 0 =>
        {
            invalid!(
                reporter,
                "{fourcc} needs multiples of {align}, and has the size {size}. Round it."
            )
        }
        (_, Some(size)) => invalid!(
            reporter,
            "a buffer of {fourcc} at {size} would be empty, or longer than 4 GiB. \
             Correct the size, the Packing or the stride."
        ),
    }
}
