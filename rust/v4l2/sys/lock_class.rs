// SPDX-License-Identifier: GPL-2.0

//! Lock classes for code that is compiled into drivers.
//!
//! `static_lock_class!()` in generic or inline code gives every driver the same key, in this
//! module. A string literal beside it is copied into each driver, so lockdep would see one key with
//! several names, and keep a name that goes away with its driver. These names are statics too.

/// Calls a constructor whose last arguments are the name and the key of a new lock class.
macro_rules! in_class {
    ($name:literal, $constructor:path $(, $argument:expr)* $(,)?) => {{
        const TEXT: &[u8] = concat!("v4l2::", $name, "\0").as_bytes();
        static NAME: [u8; TEXT.len()] = *TEXT.first_chunk().unwrap();
        let name = ::core::ffi::CStr::from_bytes_until_nul(&NAME).unwrap_or_default();
        $constructor($($argument,)* name, ::kernel::static_lock_class!())
    }};
}
pub(crate) use in_class;
