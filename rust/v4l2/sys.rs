// SPDX-License-Identifier: GPL-2.0

//! Kernel facilities that the `kernel` crate lacks in the form that this crate needs.

pub(crate) mod device_lock;
mod display;
pub(crate) mod irq_lock;
mod lock_class;
pub(crate) mod mistake;
pub(crate) mod pool;
pub(crate) mod raw_mutex;
pub(crate) mod registry;
pub(crate) mod work;

pub(crate) use lock_class::in_class;

/// Copies as much of `text` as fits into a C string field, and clears the rest of the field.
pub(crate) fn copy_text(field: &mut [u8], text: &[u8]) {
    let length = text.len().min(field.len().saturating_sub(1));
    let (head, tail) = field.split_at_mut(length);
    head.copy_from_slice(&text[..length]);
    tail.fill(0);
}

/// Returns the `struct device` of a device.
#[inline]
pub(crate) fn raw_device(device: &kernel::device::Device) -> *mut crate::bindings::device {
    core::ptr::from_ref(device).cast_mut().cast()
}

/// Makes the error for a number that the `kernel` crate has no constant for.
pub(crate) fn errno(number: u32) -> kernel::error::Error {
    kernel::error::Error::from_errno(-(number as kernel::ffi::c_int))
}
