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
use core::slice;
use kernel::{
    error::from_result,
    ioctl::{
        _IO,
        _IOC_DIR,
        _IOC_NR,
        _IOC_SIZE,
        _IOC_TYPE, //
    },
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

/// Makes the operation for `VIDIOC_LOG_STATUS`, which logs the controls first.
pub(crate) const fn log_status<R: Role, F>(
    _: F,
) -> Option<unsafe extern "C" fn(*mut bindings::file, *mut c_void) -> c_int>
where
    F: Fn(&mut Locked<'_, R>) -> Result + Copy,
{
    /// # Safety
    ///
    /// Must only be called as an ioctl operation of a node with role `R`.
    unsafe extern "C" fn operation<R: Role, F>(
        file: *mut bindings::file,
        data: *mut c_void,
    ) -> c_int
    where
        F: Fn(&mut Locked<'_, R>) -> Result + Copy,
    {
        // SAFETY: By the safety requirements. The first call always succeeds.
        unsafe {
            bindings::v4l2_ctrl_log_status(file, data);
            dispatch::<R, F>(file, |f, locked| f(locked))
        }
    }
    Some(operation::<R, F>)
}

/// An ioctl with a private number.
pub(crate) struct Unknown<'a> {
    pub(crate) command: u32,
    /// Whether no other file has a higher priority.
    pub(crate) has_priority: bool,
    /// The call's own copy, aligned to 8 bytes. It has the length that `command` says.
    pub(crate) argument: &'a mut [u8],
}

/// Makes the operation for the ioctls that the V4L2 core does not know.
pub(crate) const fn unknown<R: Role, F>(
    _: F,
) -> Option<
    unsafe extern "C" fn(*mut bindings::file, *mut c_void, bool, c_uint, *mut c_void) -> c_long,
>
where
    F: Fn(&mut Locked<'_, R>, Unknown<'_>) -> Result + Copy,
{
    /// Room for an argument that `video_usercopy()` has on its stack, in an array of `char`.
    #[repr(align(8))]
    struct Aligned([u8; 128]);

    /// # Safety
    ///
    /// Must only be called as the default ioctl operation of a node with role `R`.
    unsafe extern "C" fn operation<R: Role, F>(
        file: *mut bindings::file,
        _: *mut c_void,
        has_priority: bool,
        command: c_uint,
        argument: *mut c_void,
    ) -> c_long
    where
        F: Fn(&mut Locked<'_, R>, Unknown<'_>) -> Result + Copy,
    {
        if _IOC_TYPE(command) != b'V'.into() || _IOC_NR(command) < bindings::BASE_VIDIOC_PRIVATE {
            return ENOTTY.to_errno() as c_long;
        }
        let given = match _IOC_DIR(command) == _IOC_DIR(_IO(0, 0)) {
            true => &mut [],
            // SAFETY: For an ioctl with a direction, the core passes its own copy of this length,
            // which it has filled from userspace or cleared. It translates no private number.
            false => unsafe { slice::from_raw_parts_mut(argument.cast(), _IOC_SIZE(command)) },
        };
        let call = |argument: &mut [u8]| {
            let call = Unknown {
                command,
                has_priority,
                argument,
            };
            // SAFETY: By the safety requirements.
            unsafe { dispatch::<R, F>(file, |f, locked| f(locked, call)) as c_long }
        };
        let mut aligned = Aligned([0; 128]);
        let Some(copy) = aligned.0.get_mut(..given.len()) else {
            return call(given);
        };
        copy.copy_from_slice(given);
        let result = call(copy);
        given.copy_from_slice(copy);
        result
    }
    Some(operation::<R, F>)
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
