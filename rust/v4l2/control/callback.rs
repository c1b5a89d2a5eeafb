// SPDX-License-Identifier: GPL-2.0

//! The calls that a driver gets for its controls.

use crate::control::{
    cluster::{
        self,
        Cluster, //
    },
    handler::Call,
    spec::{
        Array,
        Compound,
        Element,
        Scalar,
        Text, //
    },
    structure::{
        sealed::Encode as _,
        Structure, //
    },
    value::{
        until_nul,
        Control, //
    }, //
};
use core::ops::Deref;
use kernel::prelude::*;

/// Lets a driver act on its controls. It is one of the [`Extensions`](crate::Extensions).
///
/// The methods run in process context, and never at the same time as another method of the
/// driver. They are for applications and other drivers: [`Control::set`] calls none of them.
#[doc(alias = "v4l2_ctrl_ops")]
pub trait ControlHandler {
    /// Adjusts or refuses new values of one control, or of one cluster, which are in their ranges.
    ///
    /// It serves `VIDIOC_TRY_EXT_CTRLS` too, so it must change nothing else. It runs once more just
    /// before [`ControlHandler::set_control`], and must then leave its own result as it is. Defaults
    /// are not tried.
    #[doc(alias = "try_ctrl")]
    fn try_control(&self, _trial: &mut Trial<'_>) -> Result {
        Ok(())
    }

    /// Applies new values of one control, or of one cluster. An error leaves the old values.
    ///
    /// It is also called with the default of each writable control, before the node or file is used.
    #[doc(alias = "s_ctrl")]
    fn set_control(&mut self, _change: &Change<'_>) -> Result {
        _change.0.handler().nothing_sets();
        Ok(())
    }

    /// Supplies the present values of a volatile control, or of a cluster that has one.
    #[doc(alias = "g_volatile_ctrl")]
    fn refresh_control(&mut self, _refresh: &Refresh<'_>) -> Result {
        _refresh.0.handler().nothing_refreshes();
        Ok(())
    }
}

/// Lets a driver apply its controls to the stream that runs.
///
/// A [`FrameClock`](crate::FrameClock) keeps its state in its function, which looks at a [`Control`]
/// or a [`Watch`](super::Watch) itself.
pub trait StreamControls {
    /// The `Stream` of the driver's role.
    type Stream: 'static;

    /// Applies new values to `stream`, after [`ControlHandler::set_control`] if the driver has that.
    ///
    /// An error leaves the old values. It is not called while there is no stream, so `start` must
    /// read the current values. On a mem2mem device it waits until a job's `run` has returned.
    #[doc(alias = "s_ctrl")]
    fn update_stream(&mut self, stream: &mut Self::Stream, change: &Change<'_>) -> Result;
}

impl Call<'_> {
    /// Returns the new values, if the call sets any.
    pub(crate) fn change(&self) -> Option<Change<'_>> {
        match *self {
            Self::Set(cluster) => Some(Change(cluster)),
            Self::Try(_) | Self::Refresh(_) => None,
        }
    }

    pub(crate) fn make(&self, driver: &mut dyn ControlHandler) -> Result {
        match *self {
            Self::Try(cluster) => driver.try_control(&mut Trial(Change(cluster))),
            Self::Set(cluster) => {
                // The driver has been free since the first trial, so its answer may be stale.
                if !cluster.handler().is_setting_up.get() {
                    driver.try_control(&mut Trial(Change(cluster)))?;
                    cluster.mark_changes();
                }
                driver.set_control(&Change(cluster))
            }
            Self::Refresh(cluster) => driver.refresh_control(&Refresh(cluster)),
        }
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
        Some(V::from_raw(unsafe { cluster::number(raw, (*raw).p_new) }))
    }

    /// Returns the new text of `control`, without its NUL, if the change concerns it.
    pub fn text(&self, control: &Control<Text>) -> Option<&[u8]> {
        self.elements(control).map(until_nul)
    }

    /// Returns the new elements of `control`, if the change concerns it.
    pub fn array<E: Element>(&self, control: &Control<Array<E>>) -> Option<&[E]> {
        self.elements(control)
    }

    /// Returns the new structure of `control`, if the change concerns it.
    pub fn compound<S: Structure>(&self, control: &Control<Compound<S>>) -> Option<S> {
        self.elements(control).map(S::load)
    }

    /// `E` must be `u8` or the type of the control's elements.
    fn elements<V, E: Element>(&self, control: &Control<V>) -> Option<&[E]> {
        let raw = self.0.member(control.entry())?;
        // SAFETY: The control is in a cluster whose lock is held, and which the driver cannot set
        // during this call. A `Trial` changes it only through `&mut self`.
        Some(unsafe { cluster::new_elements(raw) })
    }
}

/// New values that have not been accepted yet. See [`ControlHandler::try_control`].
///
/// They are read as those of a [`Change`]. Adjusting a control that the trial does not concern does
/// nothing.
pub struct Trial<'a>(Change<'a>);

impl<'a> Deref for Trial<'a> {
    type Target = Change<'a>;

    fn deref(&self) -> &Change<'a> {
        &self.0
    }
}

impl Trial<'_> {
    /// Replaces the new value of `control`, and fails as [`Control::set`] does on a wrong item.
    pub fn adjust<V: Scalar>(&mut self, control: &Control<V>, value: V) -> Result {
        let (entry, value) = (control.entry(), value.into_raw());
        let Some(raw) = self.0 .0.member(entry) else {
            return Ok(());
        };
        // SAFETY: The control is a scalar in a cluster whose lock is held.
        unsafe { cluster::supply_value(raw, value) }
            .map_err(|error| control.handler.refuse_item(entry, value, error))
    }

    /// Lets `adjust` change the new elements of `control`, and then moves them into its range.
    pub fn adjust_array<E: Element>(
        &mut self,
        control: &Control<Array<E>>,
        adjust: impl FnOnce(&mut [E]) -> Result,
    ) -> Result {
        let Some(raw) = self.0 .0.member(control.entry()) else {
            return Ok(());
        };
        // SAFETY: The control is an array of `E` in a cluster whose lock is held, and which the
        // driver cannot set during this call. All other loans of the value borrow `self`.
        let result = adjust(unsafe { cluster::new_elements_mut(raw) });
        // SAFETY: As above, and that loan has ended.
        result.and(unsafe { cluster::validate(raw) })
    }

    /// Replaces the new structure of `control`. A forbidden one gives `EINVAL`, and changes nothing.
    pub fn adjust_compound<S: Structure>(
        &mut self,
        control: &Control<Compound<S>>,
        value: &S,
    ) -> Result {
        let Some(raw) = self.0 .0.member(control.entry()) else {
            return Ok(());
        };
        let mut other = value.encode()?;
        let mut swap = || {
            // SAFETY: The control is an `S` in a cluster whose lock is held. All other loans of the
            // value borrow `self`.
            unsafe { cluster::new_elements_mut::<u8>(raw) }.swap_with_slice(&mut other);
        };
        swap();
        // SAFETY: The lock is held, and nothing borrows the value.
        unsafe { cluster::validate(raw) }.map_err(|error| {
            swap();
            control.handler.refuse_structure(control.entry(), error)
        })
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
        unsafe { cluster::supply_value(raw, value) }
            .map_err(|error| control.handler.refuse_item(control.entry(), value, error))
    }
}
