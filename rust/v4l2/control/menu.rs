// SPDX-License-Identifier: GPL-2.0

//! The items of the standard menus, in the kernel that the crate is built for.
//!
//! Each type has the name of its control, and each variant that of its item, less the words that
//! all items share. A name that would begin with a digit keeps the last of those words:
//! `V4L2_MPEG_VIDEO_H264_LEVEL_4_1` is [`MpegVideoH264Level::Level4_1`].
//!
//! Add such a menu with [`Spec::menu_of`](super::Spec::menu_of).

use crate::{
    bindings,
    control::{
        choice::Menu,
        id::Id, //
    }, //
};

macro_rules! standard_menus {
    ($($menu:ident: $id:ident, $control:literal {
        $($item:ident = $number:ident, $alias:literal;)+
    })+) => {
        $(
            #[doc = concat!("The items of `", $control, "`.")]
            #[doc(alias = $control)]
            #[derive(Clone, Copy, Debug, PartialEq, Eq)]
            #[non_exhaustive]
            #[repr(u32)]
            pub enum $menu {
                $(
                    #[doc = concat!("`", $alias, "`.")]
                    #[doc(alias = $alias)]
                    $item = bindings::$number,
                )+
            }

            impl Menu for $menu {
                const ID: Id = Id::$id;
                const ITEMS: &'static [Self] = &[$(Self::$item),+];

                #[inline]
                fn index(self) -> u32 {
                    self as u32
                }
            }
        )+
    };
}

include!(concat!(env!("RUST_V4L2_GENERATED"), "/menus_generated.rs"));
