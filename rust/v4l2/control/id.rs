// SPDX-License-Identifier: GPL-2.0

//! Control IDs.

use crate::bindings;
use kernel::prelude::*;

/// Names a control.
///
/// There is a constant for each standard control of the kernel that the crate is built for, with
/// the C name less its `V4L2_CID_`. Only `V4L2_CID_3A_LOCK` differs: it is [`Id::LOCK_3A`].
#[doc(alias = "V4L2_CID")]
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Id {
    pub(super) raw: u32,
    /// The name of a custom control. The V4L2 core knows those of the standard ones.
    pub(super) name: Option<&'static CStr>,
}

impl Id {
    /// Names the standard control whose `V4L2_CID_*` number is `id`.
    pub const fn standard(id: u32) -> Self {
        Self {
            raw: id,
            name: None,
        }
    }

    /// Names a control of the driver's own, with the number `V4L2_CID_USER_BASE + offset`.
    ///
    /// A driver in the kernel tree reserves its offsets in `v4l2-controls.h`. Others should start
    /// at `0xe000`. The user class ends at `0xf6ff`.
    pub const fn custom(offset: u16, name: &'static CStr) -> Self {
        Self {
            raw: bindings::V4L2_CID_USER_BASE + offset as u32,
            name: Some(name),
        }
    }

    /// Returns the name of the control, unless it has an unknown standard number.
    pub(super) fn name(self) -> Option<&'static CStr> {
        // SAFETY: The function takes any number, and returns null or a static string.
        self.name.or_else(|| unsafe {
            let name = bindings::v4l2_ctrl_get_name(self.raw);
            (!name.is_null()).then(|| CStr::from_char_ptr(name))
        })
    }
}

macro_rules! standard_ids {
    ($($name:ident = $number:ident, $alias:literal;)+) => {
        impl Id {
            $(
                #[doc = concat!("`", $alias, "`.")]
                #[doc(alias = $alias)]
                pub const $name: Self = Self::standard(bindings::$number);
            )+
        }
    };
}

include!(concat!(env!("RUST_V4L2_GENERATED"), "/ids_generated.rs"));
