// SPDX-License-Identifier: GPL-2.0

//! Raw bindings to the media headers, together with those of the `kernel` crate.

#![allow(
    clippy::all,
    clippy::as_underscore,
    clippy::cast_lossless,
    clippy::ptr_as_ptr,
    clippy::ref_as_ptr,
    clippy::undocumented_unsafe_blocks,
    dead_code,
    improper_ctypes,
    missing_docs,
    non_camel_case_types,
    non_snake_case,
    non_upper_case_globals,
    unreachable_pub,
    unsafe_op_in_unsafe_fn
)]

pub use kernel::bindings::*;
use kernel::ffi;

/// The C enumerations that are arguments of callbacks.
///
/// bindgen makes integers of them, and control-flow integrity (CFI) tells those apart. It knows a
/// `repr(C)` type by its bare name, so these structures pass for the enumerations. Every
/// architecture on which Rust has CFI passes them as it does an integer.
pub mod cfi {
    use super::{
        ffi::*,
        file, //
    };

    #[cfg_attr(CONFIG_CFI, repr(C))]
    #[cfg_attr(not(CONFIG_CFI), repr(transparent))]
    pub struct v4l2_buf_type(pub u32);

    #[cfg_attr(CONFIG_CFI, repr(C))]
    #[cfg_attr(not(CONFIG_CFI), repr(transparent))]
    pub struct v4l2_subdev_format_whence(pub u32);

    type SetRouting<Whence> = unsafe extern "C" fn(
        *mut super::v4l2_subdev,
        *mut super::v4l2_subdev_state,
        Whence,
        *mut super::v4l2_subdev_krouting,
    ) -> c_int;

    /// See [`with_buf_type`].
    pub const fn with_whence(function: SetRouting<v4l2_subdev_format_whence>) -> SetRouting<u32> {
        // SAFETY: Only C makes the call, and the argument is passed in the same way.
        unsafe { core::mem::transmute(function) }
    }

    /// Gives a callback the type that bindgen has given its field.
    pub const fn with_buf_type(
        function: unsafe extern "C" fn(*mut file, *mut c_void, v4l2_buf_type) -> c_int,
    ) -> unsafe extern "C" fn(*mut file, *mut c_void, u32) -> c_int {
        // SAFETY: Only C makes the call, and the argument is passed in the same way.
        unsafe { core::mem::transmute(function) }
    }
}

include!(env!("RUST_V4L2_BINDINGS"));
