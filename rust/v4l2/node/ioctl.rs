// SPDX-License-Identifier: GPL-2.0

//! Turns safe functions into entries of a `struct v4l2_ioctl_ops`.

use crate::{
    bindings,
    node::context::{
        Holder,
        Locked,
        Role, //
    },
    sys::raw_mutex::Proof, //
};
use kernel::{
    error::from_result,
    prelude::*, //
};

pub(crate) type Operation<A> =
    Option<unsafe extern "C" fn(*mut bindings::file, *mut c_void, A) -> c_int>;

/// Calls the function of type `F` on the context of `file`.
///
/// # Safety
///
/// Must be called from an ioctl operation of a node with role `R`. `F` must have no size,
/// and have a value.
#[inline(always)]
unsafe fn dispatch<R: Role, F: Copy>(
    file: *mut bindings::file,
    call: impl FnOnce(F, &mut Locked<'_, R>) -> Result,
) -> c_int {
    const { assert!(size_of::<F>() == 0) };
    // SAFETY: The only value of `F` exists and is `Copy`. The V4L2 core holds the node's lock
    // around an ioctl operation, and calls none from inside another.
    from_result(|| unsafe {
        let context = R::Holder::context(file);
        let mut lock = Proof::new(context.lock());
        let mut locked = context.enter(&mut lock)?;
        call(core::mem::zeroed(), &mut locked).map(|()| 0)
    })
}

/// Makes the operation for an ioctl that gives its argument back to userspace.
pub(crate) const fn exchange<R: Role, A, F>(_: F) -> Operation<*mut A>
where
    F: Fn(&mut Locked<'_, R>, &mut A) -> Result + Copy,
{
    /// # Safety
    ///
    /// Must only be called as an ioctl operation of a node with role `R`.
    unsafe extern "C" fn operation<R: Role, A, F>(
        file: *mut bindings::file,
        _: *mut c_void,
        argument: *mut A,
    ) -> c_int
    where
        F: Fn(&mut Locked<'_, R>, &mut A) -> Result + Copy,
    {
        // SAFETY: By the safety requirements. The argument is the call's own initialised copy.
        unsafe { dispatch::<R, F>(file, |f, locked| f(locked, &mut *argument)) }
    }
    Some(operation::<R, A, F>)
}

/// Makes the operation for an ioctl whose argument is a number.
pub(crate) const fn number<R: Role, A, F>(_: F) -> Operation<A>
where
    F: Fn(&mut Locked<'_, R>, A) -> Result + Copy,
{
    /// # Safety
    ///
    /// Must only be called as an ioctl operation of a node with role `R`.
    unsafe extern "C" fn operation<R: Role, A, F>(
        file: *mut bindings::file,
        _: *mut c_void,
        argument: A,
    ) -> c_int
    where
        F: Fn(&mut Locked<'_, R>, A) -> Result + Copy,
    {
        // SAFETY: By the safety requirements.
        unsafe { dispatch::<R, F>(file, |f, locked| f(locked, argument)) }
    }
    Some(operation::<R, A, F>)
}

/// Makes the operation for an ioctl that only reads its argument.
pub(crate) const fn submit<R: Role, A, F>(_: F) -> Operation<*const A>
where
    F: Fn(&mut Locked<'_, R>, &A) -> Result + Copy,
{
    /// # Safety
    ///
    /// Must only be called as an ioctl operation of a node with role `R`.
    unsafe extern "C" fn operation<R: Role, A, F>(
        file: *mut bindings::file,
        _: *mut c_void,
        argument: *const A,
    ) -> c_int
    where
        F: Fn(&mut Locked<'_, R>, &A) -> Result + Copy,
    {
        // SAFETY: By the safety requirements. The argument is the call's own initialised copy.
        unsafe { dispatch::<R, F>(file, |f, locked| f(locked, &*argument)) }
    }
    Some(operation::<R, A, F>)
}

/// Makes the operation of role `$role` that calls `$function` with its locked context.
///
/// `$shape` is [`exchange`], [`number`] or [`submit`].
macro_rules! operation {
    ($shape:ident, $role:ty, $function:expr) => {
        $crate::node::ioctl::$shape::<$role, _, _>(|locked, argument| $function(locked, argument))
    };
}

pub(crate) use operation;
