// SPDX-License-Identifier: GPL-2.0

//! Menus whose items are the variants of an enumeration.

use crate::control::{
    id::Id,
    spec::{
        sealed,
        Items,
        Spec, //
    }, //
};
use core::marker::PhantomData;
use kernel::prelude::*;

/// An enumeration of the items of one menu control.
///
/// The standard menus are in [`menu`](super::menu), and [`control_menu!`](crate::control_menu)
/// declares one whose items the driver names.
pub trait Menu: Copy + 'static {
    /// The control that has these items.
    const ID: Id;
    /// All items. There must be at least one.
    const ITEMS: &'static [Self];
    /// The name of each index, or nothing if the V4L2 core knows the names.
    const NAMES: &'static [&'static CStr] = &[];

    /// Returns the number by which applications know the item.
    fn index(self) -> u32;
}

impl<M: Menu> sealed::Scalar for M {
    #[inline]
    fn from_raw(raw: i64) -> Self {
        let mut items = M::ITEMS.iter().copied();
        // The V4L2 core refuses every index that the description has left out.
        items
            .find(|item| item.into_raw() == raw)
            .unwrap_or(const { M::ITEMS[0] })
    }

    #[inline]
    fn into_raw(self) -> i64 {
        self.index().into()
    }
}

/// Returns the last of the indices in `offered`, and a mask of those before it that are left out.
pub(super) fn span(offered: impl Iterator<Item = u32>) -> (i64, u64) {
    let (last, present) = offered.fold((0, 0), |(last, present), index| {
        let bit = 1u64.checked_shl(index).unwrap_or(0);
        (index.max(last), present | bit)
    });
    (
        last.into(),
        !present & (u64::MAX >> 63u32.saturating_sub(last)),
    )
}

impl<M: Menu> Spec<M> {
    /// Describes the menu [`M::ID`](Menu::ID), of whose items the device has `supported`.
    ///
    /// # Examples
    ///
    /// ```
    /// use v4l2::control::{menu::PowerLineFrequency as Mains, Control, Controls, Spec};
    ///
    /// fn add(controls: &mut Controls) -> Result<Control<Mains>> {
    ///     controls.add(Spec::menu_of(&[Mains::Disabled, Mains::Frequency50Hz], Mains::Disabled))
    /// }
    /// ```
    #[doc(alias = "v4l2_ctrl_new_std_menu")]
    pub fn menu_of(supported: &[M], default: M) -> Self {
        let mut description = Spec::standard_menu(M::ID, &[], default.index()).0;
        (description.max, description.skipped) = span(supported.iter().map(|item| item.index()));
        if !M::NAMES.is_empty() {
            description.items = Items::Names(M::NAMES);
        }
        Self(description, PhantomData)
    }
}

/// Declares an enumeration that is a [`Menu`](crate::control::Menu), with the name of each item.
///
/// # Examples
///
/// ```
/// use v4l2::control::{Control, Controls, Id, Menu, Spec};
///
/// v4l2::control_menu! {
///     /// What the sensor sends in place of a picture.
///     enum Pattern: Id::TEST_PATTERN => {
///         Off = c"Disabled",
///         Bars = c"Color Bars",
///     }
/// }
///
/// fn add(controls: &mut Controls) -> Result<Control<Pattern>> {
///     controls.add(Spec::menu_of(Pattern::ITEMS, Pattern::Off))
/// }
/// ```
#[doc(alias = "v4l2_ctrl_new_std_menu_items")]
#[macro_export]
macro_rules! control_menu {
    (
        $(#[$attribute:meta])*
        $visibility:vis enum $menu:ident: $id:expr => {
            $($(#[$item_attribute:meta])* $item:ident = $name:expr),+ $(,)?
        }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        $visibility enum $menu {
            $($(#[$item_attribute])* $item),+
        }

        impl $crate::control::Menu for $menu {
            const ID: $crate::control::Id = $id;
            const ITEMS: &'static [Self] = &[$(Self::$item),+];
            const NAMES: &'static [&'static ::core::ffi::CStr] = &[$($name),+];

            fn index(self) -> u32 {
                self as u32
            }
        }
    };
}
