// SPDX-License-Identifier: GPL-2.0

//! Typed controls.
//!
//! A driver describes each control with a [`Spec`], adds it to the [`Controls`] of a node or of a
//! mem2mem file, and keeps the [`Control`] that it gets back. The V4L2 core checks what
//! applications set, and sends the events.
//!
//! A driver that only needs the current value calls [`Control::get`]. One that must act on a change
//! implements [`ControlHandler`].
//!
//! C header: `include/media/v4l2-ctrls.h`.
//!
//! # Examples
//!
//! ```
//! use v4l2::{control::{Change, Control, ControlHandler, Id, Spec}, prelude::*};
//!
//! struct Sensor {
//!     gain: Control<i32>,
//!     register: u8,
//! }
//!
//! impl Sensor {
//!     fn new(node: &mut Node) -> Result<Self> {
//!         let gain = node.controls().add(Spec::integer(Id::GAIN, 0..=255, 16))?;
//!         Ok(Self { gain, register: 0 })
//!     }
//! }
//!
//! impl ControlHandler for Sensor {
//!     fn set_control(&mut self, change: &Change<'_>) -> Result {
//!         if let Some(gain) = change.get(&self.gain) {
//!             self.register = gain.try_into()?;
//!         }
//!         Ok(())
//!     }
//! }
//! ```

mod builder;
pub(crate) mod handler;
mod id;
mod spec;

pub use builder::Controls;
pub use id::Id;
pub use spec::{
    Array,
    Element,
    Scalar,
    Spec,
    Text, //
};

use crate::bindings;
use core::marker::PhantomData;
use handler::{
    Entry,
    Handler, //
};
use kernel::{
    error::to_result,
    prelude::*,
    sync::{
        atomic::Relaxed,
        Arc, //
    }, //
};

/// Lets a driver act on its controls. See [`Extensions::controls`](crate::Extensions::controls).
///
/// Both methods run in process context, for applications only: [`Control::set`] calls neither.
pub trait ControlHandler {
    /// Applies new values of one control, or of one cluster. An error leaves the old values.
    ///
    /// It is also called with the default of each writable control, before the node or file is used.
    fn set_control(&mut self, _change: &Change<'_>) -> Result {
        Ok(())
    }

    /// Supplies the present values of a volatile control, or of a cluster that has one.
    fn refresh_control(&mut self, _refresh: &Refresh<'_>) -> Result {
        Ok(())
    }
}

/// A control whose values have type `V`.
///
/// # Invariants
///
/// `entry` belongs to `handler`, and is for a control of the type that [`Spec`] pairs with `V`.
pub struct Control<V> {
    handler: Arc<Handler>,
    entry: *const Entry,
    _value: PhantomData<fn() -> V>,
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
    fn entry(&self) -> &Entry {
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
    #[inline]
    pub fn get(&self) -> V {
        V::from_raw(self.entry().value.load(Relaxed))
    }

    /// Sets the value, also of a read-only control, and tells subscribers. Sleeps.
    ///
    /// Inside a [`ControlHandler`] method, the controls that it was called for give `EBUSY`.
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

/// The control, or cluster of controls, that a call from the V4L2 core is about.
///
/// # Invariants
///
/// For `'a`, `master` is the first control of a cluster whose handler's lock the task holds.
pub(crate) struct Cluster<'a> {
    master: *mut bindings::v4l2_ctrl,
    _lifetime: PhantomData<&'a ()>,
}

impl Cluster<'_> {
    /// Returns the C control of `entry`, if it is in the cluster.
    fn member(&self, entry: &Entry) -> Option<*mut bindings::v4l2_ctrl> {
        // SAFETY: By the type invariants, the cluster is valid and does not change.
        unsafe { handler::members(self.master) }
            .iter()
            .copied()
            .find(|&raw| raw == entry.raw)
    }
}

/// The new values that an application sets. See [`ControlHandler::set_control`].
pub struct Change<'a>(Cluster<'a>);

impl Change<'_> {
    /// Returns whether the change is about `control`, or about a cluster that has it.
    pub fn concerns<V>(&self, control: &Control<V>) -> bool {
        self.0.member(control.entry()).is_some()
    }

    /// Returns the new value of `control`, if the change concerns it.
    pub fn get<V: Scalar>(&self, control: &Control<V>) -> Option<V> {
        let raw = self.0.member(control.entry())?;
        // SAFETY: The control is a scalar in a cluster whose lock is held.
        Some(V::from_raw(unsafe { handler::new_value(raw) }))
    }
}

/// A request for the values of volatile controls. See [`ControlHandler::refresh_control`].
pub struct Refresh<'a>(Cluster<'a>);

impl Refresh<'_> {
    /// Gives `control` the result of `value`, which is called only if the request is about it.
    pub fn supply<V: Scalar>(
        &self,
        control: &Control<V>,
        value: impl FnOnce() -> Result<V>,
    ) -> Result {
        let Some(raw) = self.0.member(control.entry()) else {
            return Ok(());
        };
        let value = value()?.into_raw();
        // SAFETY: The control is a scalar in a cluster whose lock is held.
        to_result(unsafe { handler::supply_value(raw, value) })
    }
}
