// SPDX-License-Identifier: GPL-2.0

//! Checks the description of a control, and puts it in the terms of the V4L2 core.

use crate::{
    bindings,
    control::{
        blame::{
            refuse,
            Blame, //
        },
        cluster::Tables,
        handler,
        limits::{
            is_menu,
            Limits, //
        },
        spec::{
            Description,
            Items, //
        },
        structure, //
    }, //
};
use core::ptr;
use kernel::prelude::*;

/// The most elements of an array.
const MOST_ELEMENTS: u32 = 1 << 16;

/// Copies what the V4L2 core keeps pointers to.
pub(super) fn copy_tables(description: &Description<'_>, name: Option<&CStr>) -> Result<Tables> {
    let mut tables = Tables {
        is_named: name.is_some(),
        ..Tables::default()
    };
    let items = match description.items {
        Items::Names(items) => items,
        Items::Numbers(numbers) => {
            tables.numbers.extend_from_slice(numbers, GFP_KERNEL)?;
            &[]
        }
        Items::Structure(default) => {
            tables.default = default.encode()?;
            &[]
        }
        Items::Standard => &[],
    };
    let name = name.map_or(&[][..], CStr::to_bytes_with_nul);
    let lengths = items.iter().map(|item| item.to_bytes_with_nul().len());
    // With all the room reserved, the text does not move.
    tables
        .text
        .reserve(lengths.fold(name.len(), usize::saturating_add), GFP_KERNEL)?;
    tables.text.extend_from_slice(name, GFP_KERNEL)?;
    if !items.is_empty() {
        tables.names.reserve(items.len() + 1, GFP_KERNEL)?;
        for item in items {
            let start = tables.text.as_ptr().wrapping_add(tables.text.len());
            tables.names.push_within_capacity(start)?;
            tables
                .text
                .extend_from_slice(item.to_bytes_with_nul(), GFP_KERNEL)?;
        }
        tables.names.push_within_capacity(ptr::null())?;
    }
    Ok(tables)
}

/// Checks what the V4L2 core would take on trust or refuse in silence, and describes the control.
///
/// Also returns the number of items in the table of a menu. The configuration may point into
/// `tables`, which must be those of `description`.
pub(super) fn configure(
    description: &Description<'_>,
    tables: &Tables,
    blame: Blame<'_>,
) -> Result<(bindings::v4l2_ctrl_config, usize)> {
    let mut config = bindings::v4l2_ctrl_config {
        ops: handler::OPS,
        id: description.id.raw,
        type_: description.kind,
        min: description.min,
        max: description.max,
        step: description.step,
        def: description.default,
        menu_skip_mask: description.skipped,
        ..Default::default()
    };
    if description.id.name.is_none() {
        fill_standard(&mut config, description, blame)?;
    } else if config.id >> 16 != bindings::V4L2_CID_USER_BASE >> 16 {
        return Err(refuse!(
            blame,
            EINVAL,
            "has an offset beyond the class of user controls. Give Id::custom one up to 0xf6ff."
        ));
    }
    if tables.is_named {
        config.name = tables.text.as_ptr();
    }
    config.flags |= description.flags;

    let items = fill_items(&mut config, description, tables);
    let limits = Limits {
        kind: config.type_,
        min: config.min,
        max: config.max,
        step: if is_menu(config.type_) {
            config.menu_skip_mask
        } else {
            config.step
        },
        default: config.def,
    };
    limits.check(items, blame)?;
    fill_dimensions(&mut config, description.dimensions, blame)?;
    if !tables.default.is_empty() {
        check_structure(config.type_, &tables.default, blame)?;
        config.p_def.p_const = tables.default.as_ptr().cast();
    }
    Ok((config, items))
}

/// Takes the name, the type and the flags of a standard control from the V4L2 core.
fn fill_standard(
    config: &mut bindings::v4l2_ctrl_config,
    description: &Description<'_>,
    blame: Blame<'_>,
) -> Result {
    let (mut min, mut max, mut step, mut default, mut count) = (0, 0, 0, 0, 0);
    // SAFETY: All pointers are valid for writes.
    let (names, numbers) = unsafe {
        bindings::v4l2_ctrl_fill(
            config.id,
            &mut config.name,
            &mut config.type_,
            &mut min,
            &mut max,
            &mut step,
            &mut default,
            &mut config.flags,
        );
        (
            bindings::v4l2_ctrl_get_menu(config.id),
            bindings::v4l2_ctrl_get_int_menu(config.id, &mut count),
        )
    };
    let kind = config.type_;
    if config.name.is_null() || kind == bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_CTRL_CLASS {
        return Err(refuse!(
            blame,
            EINVAL,
            "is no standard control of this kernel. Use a constant of Id, or Id::custom."
        ));
    }
    let has_items = !names.is_null() || !numbers.is_null();
    let is_right = match description.items {
        Items::Standard if is_menu(description.kind) => has_items && is_menu(kind),
        _ => kind == description.kind,
    };
    if is_right {
        return Ok(());
    }

    let constructor = match kind {
        bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_INTEGER => "Spec::integer",
        bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_INTEGER64 => "Spec::integer64",
        bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_BOOLEAN => "Spec::boolean",
        bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_BUTTON => "Spec::button",
        bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_BITMASK => "Spec::bitmask",
        bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_STRING => "Spec::text",
        _ if has_items => "Spec::menu_of",
        bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_MENU => "Spec::menu",
        bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_INTEGER_MENU => "Spec::integer_menu",
        bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_U8 => "Spec::array of u8",
        bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_U16 => "Spec::array of u16",
        bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_U32 => "Spec::array of u32",
        _ => "Spec::compound of ",
    };
    if kind == description.kind {
        return Err(refuse!(
            blame,
            EINVAL,
            "has no standard items. Name them with {constructor}."
        ));
    }
    let value = structure::name_of(kind);
    Err(
        if value.is_none() && kind > bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_U32 {
            refuse!(
                blame,
                EINVAL,
                "has a compound type that this crate lacks. Leave the control out."
            )
        } else {
            refuse!(
                blame,
                EINVAL,
                "has another type in the V4L2 specification. Describe it with {constructor}{}.",
                value.unwrap_or("")
            )
        },
    )
}

/// Points to the table of a menu, and returns its length.
fn fill_items(
    config: &mut bindings::v4l2_ctrl_config,
    description: &Description<'_>,
    tables: &Tables,
) -> usize {
    match description.items {
        Items::Numbers(items) => {
            config.qmenu_int = tables.numbers.as_ptr();
            items.len()
        }
        Items::Names(items) => {
            config.qmenu = tables.names.as_ptr();
            items.len()
        }
        Items::Standard if config.type_ == bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_INTEGER_MENU => {
            let mut count = 0;
            // SAFETY: The pointer is valid for writes.
            config.qmenu_int = unsafe { bindings::v4l2_ctrl_get_int_menu(config.id, &mut count) };
            count as usize
        }
        // SAFETY: The core's menus are static, and end with a null pointer.
        Items::Standard if is_menu(config.type_) => unsafe {
            config.qmenu = bindings::v4l2_ctrl_get_menu(config.id);
            (0..)
                .take_while(|&i| !config.qmenu.is_null() && !(*config.qmenu.add(i)).is_null())
                .count()
        },
        Items::Standard | Items::Structure(_) => 0,
    }
}

fn fill_dimensions(
    config: &mut bindings::v4l2_ctrl_config,
    dimensions: &[u32],
    blame: Blame<'_>,
) -> Result {
    let count = dimensions.len();
    let elements = dimensions
        .iter()
        .fold(1u32, |product, &length| product.saturating_mul(length));
    if !(1..=MOST_ELEMENTS).contains(&elements) {
        return Err(refuse!(
            blame,
            EINVAL,
            "is an array of {elements} elements. Give it dimensions that make 1 to {MOST_ELEMENTS}."
        ));
    }
    if config.flags & bindings::V4L2_CTRL_FLAG_DYNAMIC_ARRAY != 0 && count != 1 {
        return Err(refuse!(
            blame,
            EINVAL,
            "is a dynamic array with {count} dimensions. Give it one, its greatest length."
        ));
    }
    let Some(start) = config.dims.get_mut(..count) else {
        return Err(refuse!(
            blame,
            EINVAL,
            "has {count} dimensions. Give it at most four."
        ));
    };
    start.copy_from_slice(dimensions);
    Ok(())
}

/// Asks the V4L2 core whether `default` is a valid structure of type `kind`.
#[inline(never)]
fn check_structure(kind: u32, default: &[u8], blame: Blame<'_>) -> Result {
    let mut copy = KVec::new();
    copy.extend_from_slice(default, GFP_KERNEL)?;
    let control = bindings::v4l2_ctrl {
        type_: kind,
        elem_size: copy.len().try_into()?,
        new_elems: 1,
        ..Default::default()
    };
    let value = bindings::v4l2_ctrl_ptr {
        p: copy.as_mut_ptr().cast(),
    };
    // SAFETY: For a compound type the function reads no other field of the control. `value` is a
    // whole structure of that type, and `kmalloc()` has aligned it.
    match unsafe { bindings::v4l2_ctrl_type_op_validate(&control, value) } {
        0 => Ok(()),
        _ => Err(refuse!(
            blame,
            EINVAL,
            "has a default that the V4L2 core refuses, such as a size of 0. \
             Keep each field in the range that the V4L2 specification gives it."
        )),
    }
}
