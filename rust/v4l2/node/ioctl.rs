// SPDX-License-Identifier: GPL-2.0

//! Turns safe functions into entries of a `struct v4l2_ioctl_ops`.

use crate::{
    bindings,
    queue::vb2::Proof,
    sys::raw_mutex::RawMutex, //
};
use kernel::{
    error::from_result,
    prelude::*, //
};

/// What an ioctl acts on: a node, or an open file of one.
pub(super) trait Target {
    /// # Safety
    ///
    /// `file` must be open for `'a`, on a node whose ioctls were made for this type.
    unsafe fn of_file<'a>(file: *mut bindings::file) -> &'a Self;

    /// Returns the lock of the node.
    fn lock(&self) -> &RawMutex;
}

type Operation<A> = Option<unsafe extern "C" fn(*mut bindings::file, *mut c_void, A) -> c_int>;

/// Calls the function of type `F` on the target of `file`.
///
/// # Safety
///
/// Must be called from an ioctl operation of a `T`. `F` must have no size, and have a value.
#[inline(always)]
unsafe fn dispatch<T: Target, F: Copy>(
    file: *mut bindings::file,
    call: impl FnOnce(F, &T, &mut Proof) -> Result,
) -> c_int {
    const { assert!(size_of::<F>() == 0) };
    // SAFETY: The only value of `F` exists and is `Copy`. The V4L2 core holds the node's lock
    // around an ioctl operation, and calls none from inside another.
    from_result(|| unsafe {
        let target = T::of_file(file);
        call(core::mem::zeroed(), target, &mut Proof::new(target.lock())).map(|()| 0)
    })
}

/// Makes the operation for an ioctl that gives its argument back to userspace.
pub(super) const fn exchange<T: Target, A, F>(_: F) -> Operation<*mut A>
where
    F: Fn(&T, &mut Proof, &mut A) -> Result + Copy,
{
    /// # Safety
    ///
    /// Must only be called as an ioctl operation of a `T`.
    unsafe extern "C" fn operation<T: Target, A, F>(
        file: *mut bindings::file,
        _: *mut c_void,
        argument: *mut A,
    ) -> c_int
    where
        F: Fn(&T, &mut Proof, &mut A) -> Result + Copy,
    {
        // SAFETY: By the safety requirements. The argument is the call's own initialised copy.
        unsafe { dispatch(file, |f: F, target, lock| f(target, lock, &mut *argument)) }
    }
    Some(operation::<T, A, F>)
}

/// Makes the operation for an ioctl whose argument is a number.
pub(super) const fn number<T: Target, A, F>(_: F) -> Operation<A>
where
    F: Fn(&T, &mut Proof, A) -> Result + Copy,
{
    /// # Safety
    ///
    /// Must only be called as an ioctl operation of a `T`.
    unsafe extern "C" fn operation<T: Target, A, F>(
        file: *mut bindings::file,
        _: *mut c_void,
        argument: A,
    ) -> c_int
    where
        F: Fn(&T, &mut Proof, A) -> Result + Copy,
    {
        // SAFETY: By the safety requirements.
        unsafe { dispatch(file, |f: F, target, lock| f(target, lock, argument)) }
    }
    Some(operation::<T, A, F>)
}

/// Makes the operation for an ioctl that only reads its argument.
pub(super) const fn submit<T: Target, A, F>(_: F) -> Operation<*const A>
where
    F: Fn(&T, &mut Proof, &A) -> Result + Copy,
{
    /// # Safety
    ///
    /// Must only be called as an ioctl operation of a `T`.
    unsafe extern "C" fn operation<T: Target, A, F>(
        file: *mut bindings::file,
        _: *mut c_void,
        argument: *const A,
    ) -> c_int
    where
        F: Fn(&T, &mut Proof, &A) -> Result + Copy,
    {
        // SAFETY: By the safety requirements. The argument is the call's own initialised copy.
        unsafe { dispatch(file, |f: F, target, lock| f(target, lock, &*argument)) }
    }
    Some(operation::<T, A, F>)
}
