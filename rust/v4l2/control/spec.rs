// SPDX-License-Identifier: GPL-2.0

//! Descriptions of controls.

use crate::{
    bindings,
    control::{
        id::Id,
        structure::{
            sealed::Encode,
            Structure, //
        }, //
    }, //
};
use core::{
    marker::PhantomData,
    ops::RangeInclusive, //
};
use kernel::prelude::*;

pub(super) mod sealed {
    /// Converts to and from the number that the V4L2 core keeps.
    pub trait Scalar: Copy {
        /// Converts from the core's number.
        fn from_raw(raw: i64) -> Self;
        /// Converts to the core's number.
        fn into_raw(self) -> i64;
    }

    /// An integer for which every bit pattern is valid.
    pub trait Element: Copy + Into<i64> {
        /// The `enum v4l2_ctrl_type` of an array of these.
        const TYPE: u32;
    }
}

/// The value of a control that is one number: `i32`, `i64`, `bool`, a [`Menu`](super::Menu), `u32`
/// for other menus and for bit masks, and `()` for buttons.
pub trait Scalar: sealed::Scalar {}

impl<V: sealed::Scalar> Scalar for V {}

macro_rules! scalars {
    ($($type:ty: |$raw:pat_param| $from:expr, |$value:ident| $into:expr;)+) => {
        $(impl sealed::Scalar for $type {
            #[inline]
            fn from_raw($raw: i64) -> Self {
                $from
            }

            #[inline]
            fn into_raw(self) -> i64 {
                let $value = self;
                $into
            }
        })+
    };
}

scalars! {
    i64: |raw| raw, |value| value;
    i32: |raw| raw as i32, |value| value.into();
    u32: |raw| raw as u32, |value| value.into();
    bool: |raw| raw != 0, |value| value.into();
    (): |_| {}, |_value| 0;
}

/// The element of an array control: `u8`, `u16`, `u32` or `i32`.
pub trait Element: sealed::Element {}

impl<E: sealed::Element> Element for E {}

impl sealed::Element for u8 {
    const TYPE: u32 = bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_U8;
}

impl sealed::Element for u16 {
    const TYPE: u32 = bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_U16;
}

impl sealed::Element for u32 {
    const TYPE: u32 = bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_U32;
}

impl sealed::Element for i32 {
    const TYPE: u32 = bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_INTEGER;
}

/// Marks a control whose value is a string.
#[doc(alias = "V4L2_CTRL_TYPE_STRING")]
pub enum Text {}

/// Marks a control whose value is an array of `E`.
pub struct Array<E>(PhantomData<E>);

/// Marks a control whose value is the [`Structure`] `S`.
#[doc(alias = "V4L2_CTRL_COMPOUND_TYPES")]
pub struct Compound<S>(PhantomData<S>);

/// The items of a menu, or the default of a compound control.
#[derive(Clone, Copy)]
pub(super) enum Items<'a> {
    /// Those that the V4L2 core has for the control, if it is a menu at all.
    Standard,
    Names(&'a [&'a CStr]),
    Numbers(&'a [i64]),
    Structure(&'a dyn Encode),
}

/// A [`Spec`] without its type.
#[derive(Clone, Copy)]
pub(super) struct Description<'a> {
    pub(super) id: Id,
    /// The `enum v4l2_ctrl_type`.
    pub(super) kind: u32,
    pub(super) min: i64,
    pub(super) max: i64,
    pub(super) step: u64,
    pub(super) default: i64,
    pub(super) flags: u32,
    pub(super) items: Items<'a>,
    pub(super) skipped: u64,
    pub(super) dimensions: &'a [u32],
    pub(super) locks: bool,
}

impl<'a> Description<'a> {
    const fn new(id: Id, kind: u32, (min, max): (i64, i64), step: u64, default: i64) -> Self {
        Self {
            id,
            kind,
            min,
            max,
            step,
            default,
            flags: 0,
            items: Items::Standard,
            skipped: 0,
            dimensions: &[],
            locks: false,
        }
    }

    pub(super) const fn menu(id: Id, items: &'a [&'a CStr], default: u32) -> Self {
        let kind = bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_MENU;
        Self {
            items: Items::Names(items),
            ..Self::new(id, kind, (0, items.len() as i64 - 1), 0, default as i64)
        }
    }

    pub(super) const fn integer_menu(id: Id, items: &'a [i64], default: u32) -> Self {
        let kind = bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_INTEGER_MENU;
        Self {
            items: Items::Numbers(items),
            ..Self::new(id, kind, (0, items.len() as i64 - 1), 0, default as i64)
        }
    }

    pub(super) const fn compound<S: Structure>(id: Id, default: &'a S) -> Self {
        Self {
            items: Items::Structure(default),
            ..Self::new(id, S::TYPE, (0, 0), 1, 0)
        }
    }

    pub(super) fn array<E: Element>(
        id: Id,
        dimensions: &'a [u32],
        range: RangeInclusive<E>,
        default: E,
    ) -> Self {
        let range = ((*range.start()).into(), (*range.end()).into());
        Self {
            // An array without dimensions gets one of length zero, which `Controls::add` refuses.
            dimensions: if dimensions.is_empty() {
                &[0]
            } else {
                dimensions
            },
            ..Self::new(id, E::TYPE, range, 1, default.into())
        }
    }
}

/// Describes a control whose values have type `V`.
///
/// A standard control must have the type that the V4L2 specification gives it.
#[doc(alias = "v4l2_ctrl_config")]
#[must_use]
pub struct Spec<V>(
    pub(super) Description<'static>,
    pub(super) PhantomData<fn() -> V>,
);

impl<V> Spec<V> {
    const fn new(id: Id, kind: u32, range: (i64, i64), step: u64, default: i64) -> Self {
        Self(
            Description::new(id, kind, range, step, default),
            PhantomData,
        )
    }

    /// Lets only the driver set the control.
    #[doc(alias = "V4L2_CTRL_FLAG_READ_ONLY")]
    pub const fn read_only(mut self) -> Self {
        self.0.flags |= bindings::V4L2_CTRL_FLAG_READ_ONLY;
        self
    }

    /// Makes applications get `EBUSY` if they set the control while the stream runs.
    #[doc(alias = "v4l2_ctrl_grab")]
    pub const fn locked_while_streaming(mut self) -> Self {
        self.0.locks = true;
        self
    }

    /// Says that the format of the buffers depends on the control, as it does on `V4L2_CID_ROTATE`.
    ///
    /// If the driver has a [`destination_size`](crate::m2m::Mem2Mem::destination_size), applications
    /// get `EBUSY` for the control while destination buffers exist.
    #[doc(alias = "V4L2_CTRL_FLAG_MODIFY_LAYOUT")]
    pub const fn modifies_layout(mut self) -> Self {
        self.0.flags |= bindings::V4L2_CTRL_FLAG_MODIFY_LAYOUT;
        self
    }
}

impl<V: Scalar> Spec<V> {
    /// Makes a read-only control whose value the driver supplies each time that it is read.
    #[doc(alias = "V4L2_CTRL_FLAG_VOLATILE")]
    pub const fn volatile(mut self) -> Self {
        self.0.flags |= bindings::V4L2_CTRL_FLAG_VOLATILE;
        self.read_only()
    }
}

impl Spec<i32> {
    /// Describes a 32-bit integer.
    #[doc(alias = "V4L2_CTRL_TYPE_INTEGER")]
    pub const fn integer(id: Id, range: RangeInclusive<i32>, default: i32) -> Self {
        let range = (*range.start() as i64, *range.end() as i64);
        Self::new(
            id,
            bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_INTEGER,
            range,
            1,
            default as i64,
        )
    }

    /// Allows only every `step`th value, from the least one.
    pub const fn step(mut self, step: u32) -> Self {
        self.0.step = step as u64;
        self
    }
}

impl Spec<i64> {
    /// Describes a 64-bit integer.
    #[doc(alias = "V4L2_CTRL_TYPE_INTEGER64")]
    pub const fn integer64(id: Id, range: RangeInclusive<i64>, default: i64) -> Self {
        let range = (*range.start(), *range.end());
        Self::new(
            id,
            bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_INTEGER64,
            range,
            1,
            default,
        )
    }
}

impl Spec<bool> {
    /// Describes a switch.
    #[doc(alias = "V4L2_CTRL_TYPE_BOOLEAN")]
    pub const fn boolean(id: Id, default: bool) -> Self {
        Self::new(
            id,
            bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_BOOLEAN,
            (0, 1),
            1,
            default as i64,
        )
    }
}

impl Spec<()> {
    /// Describes a button, for a [`ControlHandler`](super::ControlHandler) or a
    /// [`Watch`](super::Watch) to act on.
    #[doc(alias = "V4L2_CTRL_TYPE_BUTTON")]
    pub const fn button(id: Id) -> Self {
        Self::new(
            id,
            bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_BUTTON,
            (0, 0),
            0,
            0,
        )
    }
}

impl Spec<u32> {
    /// Describes a set of bits, of which those in `mask` can be set.
    #[doc(alias = "V4L2_CTRL_TYPE_BITMASK")]
    pub const fn bitmask(id: Id, mask: u32, default: u32) -> Self {
        let kind = bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_BITMASK;
        Self::new(id, kind, (0, mask as i64), 0, default as i64)
    }

    /// Describes a menu with the standard items of `id`, of which the device has `supported`.
    ///
    /// The value of a menu is the index of an item. Indices from 64 on cannot be left out.
    #[doc(alias = "v4l2_ctrl_new_std_menu")]
    pub const fn standard_menu(id: Id, supported: &[u32], default: u32) -> Self {
        let (mut last, mut present, mut index) = (0, 0u64, 0);
        while index < supported.len() {
            let item = supported[index];
            if item > last {
                last = item;
            }
            if item < u64::BITS {
                present |= 1 << item;
            }
            index += 1;
        }
        let kind = bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_MENU;
        let mut spec = Self::new(id, kind, (0, last as i64), 0, default as i64);
        spec.0.skipped = !present;
        spec
    }

    /// Describes a menu whose items the driver names.
    #[doc(alias("V4L2_CTRL_TYPE_MENU", "v4l2_ctrl_new_std_menu_items"))]
    pub const fn menu(id: Id, items: &'static [&'static CStr], default: u32) -> Self {
        Self(Description::menu(id, items, default), PhantomData)
    }

    /// Describes a menu whose items are numbers.
    #[doc(alias("V4L2_CTRL_TYPE_INTEGER_MENU", "v4l2_ctrl_new_int_menu"))]
    pub const fn integer_menu(id: Id, items: &'static [i64], default: u32) -> Self {
        Self(Description::integer_menu(id, items, default), PhantomData)
    }
}

impl Spec<Text> {
    /// Describes a string of at most `length` bytes, which starts empty.
    pub const fn text(id: Id, length: u16) -> Self {
        Self::new(
            id,
            bindings::v4l2_ctrl_type_V4L2_CTRL_TYPE_STRING,
            (0, length as i64),
            1,
            0,
        )
    }
}

impl<E: Element> Spec<Array<E>> {
    /// Describes an array with one to four `dimensions`, and at most 65536 elements.
    pub fn array(id: Id, dimensions: &'static [u32], range: RangeInclusive<E>, default: E) -> Self {
        Self(
            Description::array(id, dimensions, range, default),
            PhantomData,
        )
    }

    /// Lets applications set any number of elements, from one up to the array's only dimension.
    ///
    /// The array starts with one element. The V4L2 core does not let a driver set it.
    #[doc(alias = "V4L2_CTRL_FLAG_DYNAMIC_ARRAY")]
    pub const fn dynamic(mut self) -> Self {
        self.0.flags |= bindings::V4L2_CTRL_FLAG_DYNAMIC_ARRAY;
        self
    }
}

impl<S: Structure> Spec<Compound<S>> {
    /// Describes a control whose value is a structure.
    #[doc(alias = "v4l2_ctrl_new_std_compound")]
    pub const fn compound(id: Id, default: &'static S) -> Self {
        Self(Description::compound(id, default), PhantomData)
    }
}
