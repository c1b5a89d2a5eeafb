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

/// An `enum v4l2_buf_type` as the argument of a callback.
///
/// bindgen makes an integer of it, and control-flow integrity tells those two apart.
#[repr(transparent)]
#[cfg_attr(CONFIG_CFI, cfi_encoding = "13v4l2_buf_type")]
pub struct BufTypeArgument(pub v4l2_buf_type);

impl BufTypeArgument {
    /// Gives a callback the type that bindgen has given its field.
    pub const fn callback(
        function: unsafe extern "C" fn(*mut file, *mut ffi::c_void, Self) -> ffi::c_int,
    ) -> unsafe extern "C" fn(*mut file, *mut ffi::c_void, v4l2_buf_type) -> ffi::c_int {
        // SAFETY: The types differ only in a transparent wrapper, and only C makes the call.
        unsafe { core::mem::transmute(function) }
    }
}

include!(env!("RUST_V4L2_BINDINGS"));
