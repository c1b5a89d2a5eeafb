// SPDX-License-Identifier: GPL-2.0

//! Ioctl numbers that know the type of their argument.

use crate::Errno;
use std::marker::PhantomData;
use std::os::fd::{AsFd, AsRawFd};

/// An ioctl argument that is only numbers.
///
/// # Safety
///
/// Every bit pattern is a valid value, and the kernel follows no address in it.
pub unsafe trait Plain: Copy + Default {}

/// Stands for the argument of an ioctl that is chosen at run time.
pub enum Untyped {}

/// An ioctl whose argument points to a `T`.
pub struct Ioctl<T> {
    /// The name of the C macro.
    pub name: &'static str,
    /// The request number.
    pub number: u32,
    argument: PhantomData<fn(T)>,
}

impl<T> Clone for Ioctl<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Ioctl<T> {}

impl<T> Ioctl<T> {
    /// Describes an ioctl that the kernel's headers lack.
    pub const fn new(name: &'static str, number: u32) -> Self {
        Self {
            name,
            number,
            argument: PhantomData,
        }
    }

    /// Forgets the argument's type.
    pub const fn untyped(self) -> Ioctl<Untyped> {
        Ioctl::new(self.name, self.number)
    }

    /// The size of the argument, from the request number.
    pub const fn size(self) -> usize {
        ((self.number >> 16) & 0x3fff) as usize
    }

    /// Makes the call with any argument.
    ///
    /// # Safety
    ///
    /// The kernel must be free to write [`size`](Self::size) bytes at `argument`, and to the
    /// memory that addresses in it name, for as long as this ioctl lets it.
    pub unsafe fn call_raw(self, file: impl AsFd, argument: *mut T) -> Result<(), Errno> {
        let fd = file.as_fd().as_raw_fd();
        // SAFETY: The caller vouches for `argument`.
        Errno::check(unsafe { libc::ioctl(fd, self.number.into(), argument) }).map(drop)
    }
}

impl<T: Plain> Ioctl<T> {
    /// Makes the call. `argument` keeps what the kernel wrote, also on failure.
    pub fn call(self, file: impl AsFd, argument: &mut T) -> Result<(), Errno> {
        // SAFETY: The header gives `T` as this ioctl's argument, and `T` is `Plain`.
        unsafe { self.call_raw(file, argument) }
    }
}

/// The text in a fixed-size C string field.
pub fn c_string(field: &[u8]) -> String {
    let text = field.split(|&byte| byte == 0).next().unwrap_or_default();
    String::from_utf8_lossy(text).into_owned()
}
