// SPDX-License-Identifier: GPL-2.0

//! The driver's handle to a control.

use crate::control::{
    cluster::Entry,
    handler::Handler,
    id::Id,
    spec::{
        Array,
        Element,
        Scalar,
        Text, //
    }, //
};
use core::marker::PhantomData;
use kernel::{
    prelude::*,
    sync::{
        atomic::Relaxed,
        Arc, //
    }, //
};

/// A control whose values have type `V`.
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
    /// Inside a [`ControlHandler`](super::ControlHandler) method, the controls that it was called for give `EBUSY`.
    #[doc(alias = "v4l2_ctrl_s_ctrl")]
    pub fn set(&self, value: V) -> Result {
        self.handler.set(self.entry(), value.into_raw())
    }
}

impl<E: Element> Control<Array<E>> {
    /// Copies as many of the current elements as fit into `out`, and returns those. Sleeps.
    pub fn read<'a>(&self, out: &'a mut [E]) -> &'a [E] {
        self.handler.read(self.entry(), out)
    }
}

impl Control<Text> {
    /// Copies as much of the current text as fits into `out`, and returns that. Sleeps.
    pub fn read<'a>(&self, out: &'a mut [u8]) -> &'a [u8] {
        let text = self.handler.read(self.entry(), out);
        text.split(|&byte| byte == 0).next().unwrap_or_default()
    }
}
