// SPDX-License-Identifier: GPL-2.0

//! The values that a control allows.

use crate::{
    bindings,
    control::blame::{
        refuse,
        Blame, //
    }, //
};
use kernel::prelude::*;

/// Returns whether `kind`, an `enum v4l2_ctrl_type`, is one of the two kinds of menu.
pub(super) fn is_menu(kind: u32) -> bool {
    kind == bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_MENU
        || kind == bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_INTEGER_MENU
}

/// The range and the default of a control, as the V4L2 core has them.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    /// The `enum v4l2_ctrl_type`.
    pub(super) kind: u32,
    pub(super) min: i64,
    pub(super) max: i64,
    /// For a menu, a bit for each index that is left out.
    pub(super) step: u64,
    pub(super) default: i64,
}

impl Limits {
    /// Returns whether an integer or a menu can have `value`.
    pub(super) fn allow(&self, value: i64) -> bool {
        (self.min..=self.max).contains(&value)
            && if is_menu(self.kind) {
                self.step.checked_shr(value as u32).unwrap_or(0) & 1 == 0
            } else {
                value.abs_diff(self.min).checked_rem(self.step) == Some(0)
            }
    }

    /// Returns an allowed value of an integer or a menu: `value`, one near it, or the default.
    pub(super) fn fit(&self, value: i64) -> i64 {
        if self.allow(value) {
            return value;
        }
        if is_menu(self.kind) {
            return self.default;
        }
        let value = value.max(self.min).min(self.max);
        let excess = value.abs_diff(self.min).checked_rem(self.step);
        value.wrapping_sub_unsigned(excess.unwrap_or(0))
    }

    /// Makes the checks of the V4L2 core, and gives its errors. A menu has a table of `items`.
    ///
    /// The core says nothing of the cause, and after one failure refuses all further controls.
    pub(super) fn check(&self, items: usize, blame: Blame<'_>) -> Result {
        let Self {
            min,
            max,
            step,
            default,
            ..
        } = *self;
        match self.kind {
            kind if is_menu(kind) => self.check_menu(items, blame),
            bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_BITMASK if max == 0 => Err(refuse!(
                blame,
                ERANGE,
                "has a mask of 0. Give the mask every bit that can be set."
            )),
            bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_BITMASK if default & !max != 0 => Err(refuse!(
                blame,
                ERANGE,
                "has the default {default:#x}, with bits outside its mask {max:#x}. \
                 Clear those bits, or add them to the mask."
            )),
            bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_BITMASK
            | bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_BUTTON => Ok(()),
            _ if min > max => Err(refuse!(
                blame,
                ERANGE,
                "has the empty range {min}..={max}. Put the least value first."
            )),
            _ if step == 0 => Err(refuse!(
                blame,
                ERANGE,
                "has a step of 0. Make it 1 or more."
            )),
            _ if !(min..=max).contains(&default) => Err(refuse!(
                blame,
                ERANGE,
                "has the default {default}, outside its range {min}..={max}. \
                 Choose a default inside the range."
            )),
            _ => Ok(()),
        }
    }

    fn check_menu(&self, items: usize, blame: Blame<'_>) -> Result {
        let Self {
            max, step, default, ..
        } = *self;
        if items == 0 {
            Err(refuse!(
                blame,
                EINVAL,
                "is a menu without items. Name at least one with Spec::menu."
            ))
        } else if max >= items as i64 {
            Err(refuse!(
                blame,
                EINVAL,
                "offers item {max}, and has only {items} items. Offer indices below {items}."
            ))
        } else if step != 0 && max >= u64::BITS.into() {
            Err(refuse!(
                blame,
                ERANGE,
                "offers item {max} and leaves others out. With more than 64 items, offer them all."
            ))
        } else if !self.allow(default) {
            Err(refuse!(
                blame,
                if default > max { ERANGE } else { EINVAL },
                "has the default {default}, which is no item that it offers. Choose one of those."
            ))
        } else {
            Ok(())
        }
    }
}
