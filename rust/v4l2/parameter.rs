// SPDX-License-Identifier: GPL-2.0

//! Module parameters that behave as those of a C module do.
//!
//! Declare them with [`module_parameters!`](crate::module_parameters). The `params` of the kernel's
//! `module!` are integers only, are absent from sysfs, and keep the module from loading if one is
//! given twice.
//!
//! | Type | Spelling |
//! |---|---|
//! | `bool` | `Y`, `N`, `on`, `off` or a number. The name alone means `Y`. |
//! | An integer | Decimal, `0x` and hexadecimal, or `0` and octal. |
//! | [`Text<N>`] | Fewer than `N` bytes, in double quotes if there are spaces. |
//! | [`List<T, N>`] | One to `N` of the above, separated by commas. |
//!
//! The last value for a parameter wins, and replaces a whole list. A wrong one keeps the module from
//! loading: with `ERANGE` for a number that the type cannot hold, `ENOSPC` for a text that is too
//! long, and else `EINVAL`. Everybody can read the values in `/sys/module/*/parameters/`, and nobody
//! can change them. A driver that is built in takes `module.name=value` from the kernel's command
//! line.
//!
//! C header: `include/linux/moduleparam.h`.

pub use crate::values::parameter::{
    List,
    Text,
    Value, //
};

use crate::{
    bindings,
    values::parameter::{
        Page,
        Refusal, //
    }, //
};
use core::{
    cell::UnsafeCell,
    ops::Deref,
    ptr,
    slice, //
};
use kernel::{
    error::from_result,
    page::PAGE_SIZE,
    prelude::*, //
};

/// Declares [module parameters](crate::parameter), as statics in a module called `parameters`.
///
/// The fields are those of `params` in the kernel's `module!`. Each static is a
/// [`Parameter`](crate::parameter::Parameter), and dereferences to its value.
///
/// # Examples
///
/// ```
/// use kernel::device::{Bound, Device};
/// use v4l2::{parameter::{List, Text}, prelude::*};
///
/// v4l2::module_parameters! {
///     mplane: bool {
///         default: false,
///         description: "Use the multi-planar API",
///     },
///     labels: List<Text<32>, 8> {
///         default: List::new(&[Text::new(c"Camera")]),
///         description: "The name of each camera",
///     },
/// }
///
/// fn probe(device: &Device<Bound>) -> Result<Registration> {
///     let registration = Registration::new(device, this_module!())?;
///     for label in parameters::labels.iter() {
///         let node = Node::new(label)?.multi_planar(*parameters::mplane);
///         // Add the node to the registration here.
///     }
///     Ok(registration)
/// }
///
/// v4l2::module_virtual_driver! { device: c"cameras", probe: probe, name: "cameras", license: "GPL", }
/// # fn main() {}
/// ```
#[doc(alias("module_param", "MODULE_PARM_DESC"))]
#[macro_export]
macro_rules! module_parameters {
    ($($name:ident: $type:ty {
        default: $default:expr,
        description: $description:literal $(,)?
    }),+ $(,)?) => {
        #[allow(non_upper_case_globals)]
        mod parameters {
            #[allow(unused_imports)]
            use super::*;

            $(
                #[doc = $description]
                pub(crate) static $name: $crate::parameter::Parameter<$type> =
                    $crate::parameter::Parameter::new($default);
                $crate::__describe_parameter!($name, $type, $description);
            )+
        }
    };
}

/// Tells the kernel and `modinfo` about one static of [`module_parameters!`].
#[doc(hidden)]
#[macro_export]
#[allow(clippy::crate_in_macro_def)]
macro_rules! __describe_parameter {
    ($name:ident, $type:ty, $description:literal) => {
        const _: () = {
            use $crate::parameter::{Entry, Line};

            const BUILT_INTO: Option<&::core::ffi::CStr> = match cfg!(MODULE) {
                true => None,
                false => Some(<crate::LocalModule as ::kernel::ModuleMetadata>::NAME),
            };
            const NAME: Line = Line::name(BUILT_INTO, stringify!($name));
            const TYPE: Line = NAME.of_type::<$type>();
            const HELP: Line = NAME.described($description);

            static NAME_BYTES: [u8; NAME.length()] = NAME.to_bytes();

            #[link_section = ".modinfo"]
            #[used(compiler)]
            static TYPE_BYTES: [u8; TYPE.length()] = TYPE.to_bytes();

            #[link_section = ".modinfo"]
            #[used(compiler)]
            static HELP_BYTES: [u8; HELP.length()] = HELP.to_bytes();

            #[link_section = "__param"]
            #[used(compiler)]
            static ENTRY: Entry = Entry::new(&NAME_BYTES, &$name, cfg!(MODULE));
        };
    };
}

/// A module parameter, from [`module_parameters!`](crate::module_parameters).
///
/// # Invariants
///
/// The value changes only while the kernel reads the parameters of its module. That is before any
/// other code of the module runs, and before sysfs shows it.
#[doc(alias = "kernel_param")]
pub struct Parameter<T>(UnsafeCell<T>);

// SAFETY: By the type invariants, the value does not change once there can be a reference to it.
unsafe impl<T: Value> Sync for Parameter<T> {}

impl<T: Value> Deref for Parameter<T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: By the type invariants, the value no longer changes.
        unsafe { &*self.0.get() }
    }
}

impl<T: Value> Parameter<T> {
    const OPS: &'static bindings::kernel_param_ops = &bindings::kernel_param_ops {
        flags: match T::IMPLIED {
            Some(_) => bindings::KERNEL_PARAM_OPS_FL_NOARG,
            None => 0,
        },
        set: Some(Self::set),
        get: Some(Self::get),
        free: None,
    };

    #[doc(hidden)]
    pub const fn new(default: T) -> Self {
        Self(UnsafeCell::new(default))
    }

    /// # Safety
    ///
    /// Must only be called by the kernel, as an operation of an [`Entry`] for a `Parameter<T>`.
    unsafe extern "C" fn set(text: *const c_char, entry: *const bindings::kernel_param) -> c_int {
        from_result(|| {
            let text = match text.is_null() {
                true => T::IMPLIED.ok_or(EINVAL)?,
                // SAFETY: By the safety requirements, this is a C string.
                false => unsafe { CStr::from_char_ptr(text) }.to_bytes(),
            };
            // SAFETY: By the invariants of `Entry`, it points to the value, and sysfs does not call
            // this. So the kernel is reading the module's parameters, and has the value to itself.
            let value = unsafe { &mut *(*entry).__bindgen_anon_1.arg.cast::<T>() };
            match value.read(text) {
                Ok(()) => Ok(0),
                Err(Refusal::Invalid) => Err(EINVAL),
                Err(Refusal::OutOfRange) => Err(ERANGE),
                Err(Refusal::TooLong) => Err(ENOSPC),
            }
        })
    }

    /// # Safety
    ///
    /// Must only be called by the kernel, as an operation of an [`Entry`] for a `Parameter<T>`.
    unsafe extern "C" fn get(page: *mut c_char, entry: *const bindings::kernel_param) -> c_int {
        // SAFETY: By the invariants of `Entry` it points to the value, which by those of `Self` no
        // longer changes. sysfs passes a zeroed page, and wants its last byte left so.
        let (value, page) = unsafe {
            (
                &*(*entry).__bindgen_anon_1.arg.cast::<T>(),
                slice::from_raw_parts_mut(page, PAGE_SIZE - 1),
            )
        };
        Page::line(value, page) as c_int
    }
}

/// A `struct kernel_param`. The kernel sees only those in the section `__param`.
///
/// # Invariants
///
/// It has a C string as its name, points to the value of a `Parameter<T>` and to the operations for
/// that `T`, and is read-only in sysfs.
#[doc(hidden)]
#[repr(transparent)]
pub struct Entry(bindings::kernel_param);

// SAFETY: Rust never reads an entry, and nobody writes one.
unsafe impl Sync for Entry {}

impl Entry {
    /// Describes a parameter of the module that is being compiled.
    pub const fn new<T: Value>(
        name: &'static [u8],
        parameter: &'static Parameter<T>,
        is_loadable: bool,
    ) -> Self {
        assert!(matches!(name, [.., 0]));
        Self(bindings::kernel_param {
            name: name.as_ptr(),
            mod_: match is_loadable {
                true => &raw mut bindings::__this_module,
                false => ptr::null_mut(),
            },
            ops: Parameter::<T>::OPS,
            perm: 0o444,
            // With this level, the parameters of a built-in driver are read before any initcall.
            level: -1,
            flags: 0,
            __bindgen_anon_1: bindings::kernel_param__bindgen_ty_1 {
                arg: parameter.0.get().cast(),
            },
        })
    }
}

/// A C string about a parameter, put together at compile time.
///
/// For a driver that is built in, it begins with the name of the module and a dot.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Line {
    module: Option<&'static CStr>,
    /// A key, the name of the parameter, and what is said of it.
    parts: [&'static str; 5],
}

impl Line {
    /// The name of a parameter.
    pub const fn name(module: Option<&'static CStr>, name: &'static str) -> Self {
        let parts = ["", name, "", "", ""];
        Self { module, parts }
    }

    /// The line that gives `modinfo` the type of the parameter with this name.
    pub const fn of_type<T: Value>(self) -> Self {
        let parts = ["parmtype=", self.parts[1], ":", T::QUALIFIER, T::NAME];
        Self { parts, ..self }
    }

    /// The line that gives `modinfo` its description.
    pub const fn described(self, description: &'static str) -> Self {
        let parts = ["parm=", self.parts[1], ":", description, ""];
        Self { parts, ..self }
    }

    /// Returns the number of bytes, with the final zero.
    pub const fn length(self) -> usize {
        self.write(&mut []) + 1
    }

    /// Returns the bytes. `N` is their [length](Self::length).
    pub const fn to_bytes<const N: usize>(self) -> [u8; N] {
        let mut bytes = [0; N];
        self.write(&mut bytes);
        bytes
    }

    /// Writes what fits of the text, and returns its whole length.
    const fn write(self, out: &mut [u8]) -> usize {
        const fn copy(text: &[u8], dash: u8, out: &mut [u8], start: usize) -> usize {
            let mut index = 0;
            while index < text.len() && start + index < out.len() {
                out[start + index] = match text[index] {
                    b'-' => dash,
                    byte => byte,
                };
                index += 1;
            }
            start + text.len()
        }

        let (mut length, mut part) = (0, 0);
        if let Some(module) = self.module {
            length = copy(module.to_bytes(), b'_', out, length);
            length = copy(b".", b'-', out, length);
        }
        while part < self.parts.len() {
            length = copy(self.parts[part].as_bytes(), b'-', out, length);
            part += 1;
        }
        length
    }
}
