// SPDX-License-Identifier: GPL-2.0

//! Ioctls and events that only one driver has.
//!
//! Prefer a standard control or event, or a custom control: applications find those by themselves.
//!
//! An argument is a `#[repr(C)]` structure that derives `FromBytes` and `IntoBytes`. The compiler then
//! refuses one with padding, which could show kernel memory to applications. With integers of fixed
//! width, it has the same layout for 32-bit applications.
//!
//! # Examples
//!
//! ```
//! use v4l2::private::{Command, Ioctl, PrivateIoctls};
//!
//! #[derive(FromBytes, IntoBytes)]
//! #[repr(C)]
//! struct Register {
//!     address: u32,
//!     value: u32,
//! }
//!
//! /// `_IOWR('V', BASE_VIDIOC_PRIVATE + 0, struct register)`
//! const PEEK: Command<Register> = Command::read_write::<0>();
//!
//! struct Chip([u32; 16]);
//!
//! impl PrivateIoctls for Chip {
//!     fn private_ioctl(&mut self, ioctl: &mut Ioctl<'_>) -> Result {
//!         ioctl.answer(PEEK, |register| {
//!             register.value = *self.0.get(register.address as usize).ok_or(EINVAL)?;
//!             Ok(())
//!         })
//!     }
//! }
//! ```

use crate::{
    bindings,
    node::{
        context::{
            Locked,
            Role, //
        },
        ioctl::{
            self,
            Unknown, //
        }, //
    }, //
};
use core::marker::PhantomData;
use kernel::{
    ioctl::{
        _IO,
        _IOC_DIR,
        _IOR,
        _IOW,
        _IOWR, //
    },
    prelude::*, //
};

pub use crate::event::PrivateEvent;

/// The number of a private ioctl whose argument is a `T`.
///
/// Each constructor takes `N`, from 0 to 63, for the ioctl `BASE_VIDIOC_PRIVATE + N` of type `'V'`.
#[doc(alias = "BASE_VIDIOC_PRIVATE")]
pub struct Command<T>(u32, PhantomData<fn() -> T>);

impl<T> Clone for Command<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Command<T> {}

const TYPE: u32 = b'V' as u32;

const fn number<const N: u32>() -> u32 {
    const { assert!(N < 64, "private ioctls have the numbers 0 to 63") };
    bindings::BASE_VIDIOC_PRIVATE + N
}

impl Command<()> {
    /// Describes an ioctl without an argument.
    #[doc(alias = "_IO")]
    pub const fn none<const N: u32>() -> Self {
        Self(_IO(TYPE, number::<N>()), PhantomData)
    }
}

impl<T: FromBytes + IntoBytes> Command<T> {
    const fn new(raw: u32) -> Self {
        const { assert!(align_of::<T>() <= 8, "an argument is aligned to 8 bytes") };
        Self(raw, PhantomData)
    }

    /// Describes an ioctl with which applications get a value. The driver's starts as zeroes.
    #[doc(alias = "_IOR")]
    pub const fn read<const N: u32>() -> Self {
        Self::new(_IOR::<T>(TYPE, number::<N>()))
    }

    /// Describes an ioctl with which applications pass a value.
    #[doc(alias = "_IOW")]
    pub const fn write<const N: u32>() -> Self {
        Self::new(_IOW::<T>(TYPE, number::<N>()))
    }

    /// Describes an ioctl with which applications pass a value, and get it back after a success.
    #[doc(alias = "_IOWR")]
    pub const fn read_write<const N: u32>() -> Self {
        Self::new(_IOWR::<T>(TYPE, number::<N>()))
    }
}

/// Gives a node ioctls of its own. It is one of the [`Extensions`](crate::Extensions).
#[doc(alias = "vidioc_default")]
pub trait PrivateIoctls {
    /// Calls [`Ioctl::answer`] for each command that the driver has. Any other gives `ENOTTY`.
    fn private_ioctl(&mut self, ioctl: &mut Ioctl<'_>) -> Result;
}

/// An ioctl that the V4L2 core does not know. See [`PrivateIoctls`].
pub struct Ioctl<'a> {
    call: Unknown<'a>,
    is_answered: bool,
}

impl Ioctl<'_> {
    /// Calls `f` with the argument if the ioctl is `command`, and does nothing otherwise.
    ///
    /// The argument is whatever the application has passed, so `f` must check it. Every command but
    /// a [`Command::read`] gives `EBUSY` while another file has a higher priority (`VIDIOC_S_PRIORITY`).
    pub fn answer<T: FromBytes + IntoBytes>(
        &mut self,
        command: Command<T>,
        f: impl FnOnce(&mut T) -> Result,
    ) -> Result {
        if self.call.command != command.0 || core::mem::replace(&mut self.is_answered, true) {
            return Ok(());
        }
        if !self.call.has_priority && _IOC_DIR(command.0) != _IOC_DIR(_IOR::<u8>(0, 0)) {
            return Err(EBUSY);
        }
        let argument = self.call.argument.as_mut_ptr().cast::<T>();
        if self.call.argument.len() != size_of::<T>() || !argument.is_aligned() {
            return Err(EINVAL);
        }
        // SAFETY: The bytes are borrowed exclusively, and have the size and alignment of a `T`. Any
        // bytes make a `T`, and any `T` leaves them all initialised.
        f(unsafe { &mut *argument })
    }
}

/// What has private ioctls.
pub(crate) trait Host {
    fn driver(&mut self) -> Option<&mut dyn PrivateIoctls>;
}

/// Adds the ioctls to a table.
pub(crate) const fn add_ops<R: Role>(ops: &mut bindings::v4l2_ioctl_ops)
where
    for<'a> Locked<'a, R>: Host,
{
    ops.vidioc_default = ioctl::unknown::<R, _>(|locked, call| dispatch(locked.driver(), call));
}

fn dispatch(driver: Option<&mut dyn PrivateIoctls>, call: Unknown<'_>) -> Result {
    let mut ioctl = Ioctl {
        call,
        is_answered: false,
    };
    driver.ok_or(ENOTTY)?.private_ioctl(&mut ioctl)?;
    ioctl.is_answered.then_some(()).ok_or(ENOTTY)
}
