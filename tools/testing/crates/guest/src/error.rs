// SPDX-License-Identifier: GPL-2.0

//! Error numbers, and errors that say where they came from.

use std::panic::Location;
use std::{fmt, io};

/// The result of a test, or of a step in one.
pub type Result<T = (), E = Error> = std::result::Result<T, E>;

/// The error number of a failed system call.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Errno(pub i32);

macro_rules! errnos {
    ($($name:ident)*) => {
        impl Errno {
            $(
                #[doc = concat!("`", stringify!($name), "`.")]
                pub const $name: Self = Self(libc::$name);
            )*
        }

        impl fmt::Debug for Errno {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match *self {
                    $(Self::$name => f.write_str(stringify!($name)),)*
                    Self(other) => write!(f, "{}", io::Error::from_raw_os_error(other)),
                }
            }
        }
    };
}

errnos! {
    E2BIG EACCES EAGAIN EBADF EBADR EBUSY EEXIST EFAULT EINTR EINVAL EIO ENODATA ENODEV ENOENT
    ENOLCK ENOLINK ENOMEM ENOSPC ENOTTY ENXIO EPERM EPIPE ERANGE ETIMEDOUT
}

impl Errno {
    /// Turns the return value of a C library call into a result.
    pub fn check<T: Default + PartialOrd>(value: T) -> Result<T, Self> {
        if value < T::default() {
            Err(Self::last())
        } else {
            Ok(value)
        }
    }

    /// The calling thread's `errno`.
    pub fn last() -> Self {
        io::Error::last_os_error().into()
    }
}

impl From<io::Error> for Errno {
    fn from(error: io::Error) -> Self {
        error.raw_os_error().map_or(Self::EIO, Self)
    }
}

/// Why a test failed.
pub struct Error {
    message: String,
    errno: Option<Errno>,
}

impl Error {
    /// An error with the caller's place in the source.
    #[track_caller]
    pub fn new(message: impl fmt::Display) -> Self {
        Self {
            message: format!("{}: {message}", Location::caller()),
            errno: None,
        }
    }

    /// The error number, if a system call was the cause.
    pub fn errno(&self) -> Option<Errno> {
        self.errno
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl From<Errno> for Error {
    #[track_caller]
    fn from(errno: Errno) -> Self {
        Self {
            errno: Some(errno),
            ..Self::new(format_args!("{errno:?}"))
        }
    }
}

impl From<io::Error> for Error {
    #[track_caller]
    fn from(error: io::Error) -> Self {
        Self {
            errno: error.raw_os_error().map(Errno),
            ..Self::new(error)
        }
    }
}

/// Says what was being done when a step failed.
pub trait Context<T> {
    /// Puts `what` in front of the error's message.
    fn context(self, what: impl fmt::Display) -> Result<T>;
}

impl<T, E> Context<T> for Result<T, E>
where
    Error: From<E>,
{
    #[track_caller]
    fn context(self, what: impl fmt::Display) -> Result<T> {
        match self {
            Ok(value) => Ok(value),
            Err(error) => {
                let mut error = Error::from(error);
                error.message = format!("{what}: {}", error.message);
                Err(error)
            }
        }
    }
}

impl<T> Context<T> for Option<T> {
    #[track_caller]
    fn context(self, what: impl fmt::Display) -> Result<T> {
        match self {
            Some(value) => Ok(value),
            None => Err(Error::new(what)),
        }
    }
}

/// Returns an [`Error`] with a formatted message.
#[macro_export]
macro_rules! bail {
    ($($message:tt)+) => {
        return Err($crate::Error::new(format!($($message)+)))
    };
}

/// Returns an [`Error`] with a formatted message unless the condition holds.
#[macro_export]
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        if !$condition {
            $crate::bail!($($message)+);
        }
    };
}
