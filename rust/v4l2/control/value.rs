// SPDX-License-Identifier: GPL-2.0

//! The driver's handle to a control.

use crate::control::{
    choice::{
        span,
        Menu, //
    },
    cluster::{
        self,
        Entry, //
    },
    handler::{
        Grab,
        Handler, //
    },
    id::Id,
    spec::{
        sealed::Scalar as _,
        Array,
        Compound,
        Element,
        Scalar,
        Text, //
    },
    structure::{
        sealed::Encode as _,
        Structure, //
    }, //
};
use core::{
    marker::PhantomData,
    ops::RangeInclusive,
    slice, //
};
use kernel::{
    prelude::*,
    sync::{
        atomic::Relaxed,
        Arc, //
    }, //
};

/// A control whose values have type `V`.
///
/// Whatever a driver changes through it is sent to subscribers as an event, and does not reach the
/// driver's own [`ControlHandler`](super::ControlHandler). The methods that sleep can be called from
/// there, but changing the value or the range of a control that it was called for gives `EBUSY`. So
/// does giving a grabbed control a new value.
///
/// # Invariants
///
/// `entry` belongs to `handler`, and is for a control of the type that its description pairs with `V`.
#[doc(alias = "v4l2_ctrl")]
pub struct Control<V> {
    pub(super) handler: Arc<Handler>,
    pub(super) entry: *const Entry,
    pub(super) _value: PhantomData<fn() -> V>,
}

// SAFETY: The entry is immutable or atomic, and the handler's lock protects the C control.
unsafe impl<V> Send for Control<V> {}

// SAFETY: As above.
unsafe impl<V> Sync for Control<V> {}

impl<V> Clone for Control<V> {
    fn clone(&self) -> Self {
        Self {
            handler: self.handler.clone(),
            ..*self
        }
    }
}

impl<V> Control<V> {
    #[inline]
    pub(super) fn entry(&self) -> &Entry {
        // SAFETY: By the type invariants, `self.handler` keeps the entry alive.
        unsafe { &*self.entry }
    }

    /// Returns the ID of the control.
    pub fn id(&self) -> Id {
        self.entry().id
    }

    /// Tells applications whether the control has an effect at present. Sleeps.
    ///
    /// They can still set one that is inactive.
    #[doc(alias("v4l2_ctrl_activate", "V4L2_CTRL_FLAG_INACTIVE"))]
    pub fn set_active(&self, is_active: bool) {
        self.handler.set_active(self.entry(), is_active);
    }

    /// Makes setting the control give `EBUSY`, or takes that back. Sleeps.
    ///
    /// One that is [locked while streaming](super::Spec::locked_while_streaming) stays so.
    #[doc(alias("v4l2_ctrl_grab", "V4L2_CTRL_FLAG_GRABBED"))]
    pub fn set_grabbed(&self, is_grabbed: bool) {
        self.handler.grab(self.entry(), Grab::Driver, is_grabbed);
    }

    /// Lends `f` the current value. `E` must be `u8` or the type of the control's elements.
    fn with_current<E: Element, R>(&self, f: impl FnOnce(&[E]) -> R) -> R {
        self.handler.with_lock(|| {
            // SAFETY: The control is valid, and the lock is held. No `f` in this file sets a control.
            f(unsafe { cluster::current_elements(self.entry().raw) })
        })
    }

    fn copy_current<'a, E: Element>(&self, out: &'a mut [E]) -> &'a [E] {
        self.with_current(|current: &[E]| {
            let count = out.len().min(current.len());
            out[..count].copy_from_slice(&current[..count]);
            &out[..count]
        })
    }
}

impl<V: Scalar> Control<V> {
    /// Returns the current value. Works in any context.
    #[doc(alias = "v4l2_ctrl_g_ctrl")]
    #[inline]
    pub fn get(&self) -> V {
        V::from_raw(self.entry().value.load(Relaxed))
    }

    /// Sets the value, also of a read-only control, and tells subscribers. Sleeps.
    ///
    /// A number is moved into the range. An item that the menu does not offer is refused.
    #[doc(alias = "v4l2_ctrl_s_ctrl")]
    pub fn set(&self, value: V) -> Result {
        self.handler.set(self.entry(), value.into_raw())
    }
}

macro_rules! ranges {
    ($($type:ty),+) => {
        $(impl Control<$type> {
            /// Changes the range and the default, and keeps the step. Sleeps.
            ///
            /// Returns the value, which has been moved into the range. The handler is not called
            /// for that, so the caller must give it to the hardware.
            #[doc(alias = "v4l2_ctrl_modify_range")]
            pub fn set_range(&self, range: RangeInclusive<$type>, default: $type) -> Result<$type> {
                let (min, max) = (range.start().into_raw(), range.end().into_raw());
                let value = self.handler.set_range(self.entry(), min, max, default.into_raw())?;
                Ok(<$type>::from_raw(value))
            }
        })+
    };
}

ranges!(i32, i64);

impl Control<u32> {
    /// Changes which indices a menu offers, out of those that it has names or numbers for. Sleeps.
    ///
    /// Returns the value, which has become `default` if it is no longer offered. The handler is not
    /// called for that, so the caller must give it to the hardware.
    #[doc(alias("v4l2_ctrl_modify_range", "menu_skip_mask"))]
    pub fn set_items(&self, supported: &[u32], default: u32) -> Result<u32> {
        let span = span(supported.iter().copied());
        self.handler
            .set_items(self.entry(), span, default.into())
            .map(u32::from_raw)
    }
}

impl<M: Menu> Control<M> {
    /// Changes which items the menu offers. Sleeps.
    ///
    /// Returns the value, which has become `default` if it is no longer offered. The handler is not
    /// called for that, so the caller must give it to the hardware.
    #[doc(alias("v4l2_ctrl_modify_range", "menu_skip_mask"))]
    pub fn set_items(&self, supported: &[M], default: M) -> Result<M> {
        let span = span(supported.iter().map(|item| item.index()));
        self.handler
            .set_items(self.entry(), span, default.into_raw())
            .map(M::from_raw)
    }
}

impl<E: Element> Control<Array<E>> {
    /// Copies as many of the current elements as fit into `out`, and returns those. Sleeps.
    pub fn read<'a>(&self, out: &'a mut [E]) -> &'a [E] {
        self.copy_current(out)
    }

    /// Sets all elements, each moved into the range. Sleeps.
    #[doc(alias = "v4l2_ctrl_s_ctrl_compound")]
    pub fn set(&self, elements: &[E]) -> Result {
        // SAFETY: An `Element` is an integer, so all its bytes are initialised.
        let bytes =
            unsafe { slice::from_raw_parts(elements.as_ptr().cast(), size_of_val(elements)) };
        self.handler.set_bytes(self.entry(), bytes)
    }
}

impl Control<Text> {
    /// Copies as much of the current text as fits into `out`, and returns that. Sleeps.
    pub fn read<'a>(&self, out: &'a mut [u8]) -> &'a [u8] {
        until_nul(self.copy_current(out))
    }

    /// Sets the text. One that is too long gives `ERANGE`. Sleeps.
    #[doc(alias = "v4l2_ctrl_s_ctrl_string")]
    pub fn set(&self, text: &CStr) -> Result {
        self.handler.set_text(self.entry(), text)
    }
}

pub(super) fn until_nul(text: &[u8]) -> &[u8] {
    text.split(|&byte| byte == 0).next().unwrap_or_default()
}

impl<S: Structure> Control<Compound<S>> {
    /// Returns the current value. Sleeps.
    pub fn read(&self) -> S {
        self.with_current(S::load)
    }

    /// Sets the value. One that the V4L2 specification forbids gives `EINVAL`. Sleeps.
    #[doc(alias("v4l2_ctrl_s_ctrl_compound", "v4l2_ctrl_s_ctrl_area"))]
    pub fn set(&self, value: &S) -> Result {
        self.handler.set_bytes(self.entry(), &value.encode()?)
    }
}
