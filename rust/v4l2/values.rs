// SPDX-License-Identifier: GPL-2.0

//! Plain values and the arithmetic on them.
//!
//! Nothing here uses more than `core`, so the same files get property tests on the host.

/// Declares an enumeration whose values are fixed by the userspace API.
macro_rules! uapi_enum {
    (
        $(#[$meta:meta])*
        pub enum $name:ident {
            $($(#[$variant_meta:meta])* $variant:ident = $value:literal,)+
        }
    ) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_meta])* $variant = $value,)+
        }

        impl $name {
            /// Checks a number that came from userspace.
            pub(crate) const fn from_raw(raw: u32) -> Option<Self> {
                match raw {
                    $($value => Some(Self::$variant),)+
                    _ => None,
                }
            }
        }
    };
}

pub(crate) mod color;
pub(crate) mod compression;
pub(crate) mod field;
pub(crate) mod fourcc;
pub(crate) mod geometry;
pub(crate) mod image;
pub(crate) mod index;
pub(crate) mod interval;
pub(crate) mod name;
pub(crate) mod negotiate;
pub(crate) mod packing;
pub(crate) mod parameter;
pub(crate) mod session;
pub(crate) mod stream_format;
pub(crate) mod table;
pub(crate) mod timecode;
pub(crate) mod timings;
