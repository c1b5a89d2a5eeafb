// SPDX-License-Identifier: GPL-2.0

//! The values of compound controls.
//!
//! A value is copied field by field, to and from the offsets of its C structure. So it need not have
//! that layout, and padding and reserved fields stay zero.

use crate::{
    bindings,
    values::geometry::{
        Rect,
        Size, //
    }, //
};
use core::mem::offset_of;
use kernel::prelude::*;

pub(super) mod sealed {
    use kernel::prelude::*;

    /// A C structure, or a field of one.
    pub trait Field: Sized {
        /// The size of the C type.
        const LENGTH: usize;

        /// Reads the start of `bytes`, which must have [`Field::LENGTH`] or more.
        fn load(bytes: &[u8]) -> Self;

        /// Writes the start of `bytes`, which must be as long, and leaves out padding.
        fn store(&self, bytes: &mut [u8]);
    }

    /// The whole value of a control.
    pub trait Structure: Field + Sync + 'static {
        /// The `enum v4l2_ctrl_type`.
        const TYPE: u32;
    }

    /// A [`Structure`] of any type.
    pub(crate) trait Encode: Sync {
        /// Returns the C structure.
        fn encode(&self) -> Result<KVec<u8>>;
    }

    impl<S: Structure> Encode for S {
        fn encode(&self) -> Result<KVec<u8>> {
            let mut bytes = KVec::from_elem(0, S::LENGTH, GFP_KERNEL)?;
            self.store(&mut bytes);
            Ok(bytes)
        }
    }
}

use sealed::Field;

/// The value of a [`Compound`](super::Compound) control: [`Size`], [`Rect`], [`Hdr10CllInfo`] or
/// [`Hdr10MasteringDisplay`].
///
/// A [`Rect`] has no negative corner, so one that an application sets is moved to 0.
#[doc(alias("V4L2_CTRL_TYPE_AREA", "V4L2_CTRL_TYPE_RECT"))]
pub trait Structure: sealed::Structure {}

impl<S: sealed::Structure> Structure for S {}

macro_rules! integers {
    ($($type:ty),+) => {
        $(impl Field for $type {
            const LENGTH: usize = size_of::<Self>();

            #[inline]
            fn load(bytes: &[u8]) -> Self {
                bytes.first_chunk().map_or(0, |bytes| Self::from_ne_bytes(*bytes))
            }

            #[inline]
            fn store(&self, bytes: &mut [u8]) {
                if let Some(bytes) = bytes.first_chunk_mut() {
                    *bytes = self.to_ne_bytes();
                }
            }
        })+
    };
}

integers!(u16, u32, i32);

impl<F: Field, const N: usize> Field for [F; N] {
    const LENGTH: usize = N * F::LENGTH;

    fn load(bytes: &[u8]) -> Self {
        core::array::from_fn(|index| F::load(&bytes[index * F::LENGTH..]))
    }

    fn store(&self, bytes: &mut [u8]) {
        for (element, bytes) in self.iter().zip(bytes.chunks_exact_mut(F::LENGTH)) {
            element.store(bytes);
        }
    }
}

/// Gives the offset of a field in a C structure, if `$type` is as long as that field.
macro_rules! offset {
    ($raw:ident.$field:ident: $type:ty) => {
        const {
            assert!(length_of(|raw: &bindings::$raw| &raw.$field) == <$type>::LENGTH);
            offset_of!(bindings::$raw, $field)
        }
    };
}

const fn length_of<R, F>(_field: fn(&R) -> &F) -> usize {
    size_of::<F>()
}

/// Declares a type with those fields of a C structure that are not reserved.
macro_rules! mirror {
    (
        $(#[$attribute:meta])*
        $visibility:vis struct $name:ident: $raw:ident {
            $($(#[$field_attribute:meta])* $field:ident: $type:ty,)+
        }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        $visibility struct $name {
            $($(#[$field_attribute])* $visibility $field: $type,)+
        }

        impl Field for $name {
            const LENGTH: usize = size_of::<bindings::$raw>();

            fn load(bytes: &[u8]) -> Self {
                Self {
                    $($field: Field::load(&bytes[offset!($raw.$field: $type)..]),)+
                }
            }

            fn store(&self, bytes: &mut [u8]) {
                $(self.$field.store(&mut bytes[offset!($raw.$field: $type)..]);)+
            }
        }
    };
}

mirror! {
    /// The light levels of HDR10 content, in cd/m². A level of 0 is unknown.
    #[doc(alias("v4l2_ctrl_hdr10_cll_info", "V4L2_CTRL_TYPE_HDR10_CLL_INFO"))]
    pub struct Hdr10CllInfo: v4l2_ctrl_hdr10_cll_info {
        /// The level of the brightest pixel.
        max_content_light_level: u16,
        /// The average level of the brightest picture.
        max_pic_average_light_level: u16,
    }
}

mirror! {
    /// The display on which HDR10 content was mastered. Colours are in units of 0.00002.
    #[doc(alias("v4l2_ctrl_hdr10_mastering_display", "V4L2_CTRL_TYPE_HDR10_MASTERING_DISPLAY"))]
    pub struct Hdr10MasteringDisplay: v4l2_ctrl_hdr10_mastering_display {
        /// The x of green, blue and red, from 5 to 37000.
        display_primaries_x: [u16; 3],
        /// The y of green, blue and red, from 5 to 42000.
        display_primaries_y: [u16; 3],
        /// The x of white.
        white_point_x: u16,
        /// The y of white.
        white_point_y: u16,
        /// The greatest luminance, in 0.0001 cd/m².
        max_display_mastering_luminance: u32,
        /// The least luminance, in 0.0001 cd/m².
        min_display_mastering_luminance: u32,
    }
}

mirror! {
    struct Area: v4l2_area {
        width: u32,
        height: u32,
    }
}

impl Field for Size {
    const LENGTH: usize = Area::LENGTH;

    fn load(bytes: &[u8]) -> Self {
        let Area { width, height } = Area::load(bytes);
        Self { width, height }
    }

    fn store(&self, bytes: &mut [u8]) {
        let Self { width, height } = *self;
        Area { width, height }.store(bytes);
    }
}

mirror! {
    struct SignedRect: v4l2_rect {
        left: i32,
        top: i32,
        width: u32,
        height: u32,
    }
}

impl Field for Rect {
    const LENGTH: usize = SignedRect::LENGTH;

    fn load(bytes: &[u8]) -> Self {
        let raw = SignedRect::load(bytes);
        Self {
            left: raw.left.try_into().unwrap_or(0),
            top: raw.top.try_into().unwrap_or(0),
            size: Size::new(raw.width, raw.height),
        }
    }

    fn store(&self, bytes: &mut [u8]) {
        let raw = SignedRect {
            left: self.left.try_into().unwrap_or(i32::MAX),
            top: self.top.try_into().unwrap_or(i32::MAX),
            width: self.size.width,
            height: self.size.height,
        };
        raw.store(bytes);
    }
}

/// Gives each [`Structure`] its `enum v4l2_ctrl_type`.
macro_rules! structures {
    ($($type:ident = $kind:ident,)+) => {
        $(impl sealed::Structure for $type {
            const TYPE: u32 = bindings::$kind;
        })+

        /// Returns the name of the [`Structure`] for controls of type `kind`, if there is one.
        pub(super) fn name_of(kind: u32) -> Option<&'static str> {
            match kind {
                $(bindings::$kind => Some(stringify!($type)),)+
                _ => None,
            }
        }

        /// Makes the value of a control of type `kind` exactly what its driver sees.
        pub(super) fn normalise(kind: u32, bytes: &mut [u8]) {
            match kind {
                $(bindings::$kind => rewrite::<$type>(bytes),)+
                _ => {}
            }
        }
    };
}

structures! {
    Size = v4l2_ctrl_type_V4L2_CTRL_TYPE_AREA,
    Rect = v4l2_ctrl_type_V4L2_CTRL_TYPE_RECT,
    Hdr10CllInfo = v4l2_ctrl_type_V4L2_CTRL_TYPE_HDR10_CLL_INFO,
    Hdr10MasteringDisplay = v4l2_ctrl_type_V4L2_CTRL_TYPE_HDR10_MASTERING_DISPLAY,
}

#[inline(never)]
fn rewrite<F: Field>(bytes: &mut [u8]) {
    for bytes in bytes.chunks_exact_mut(F::LENGTH) {
        let value = F::load(bytes);
        bytes.fill(0);
        value.store(bytes);
    }
}
