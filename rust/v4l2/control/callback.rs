// SPDX-License-Identifier: GPL-2.0

//! The calls that a driver gets for its controls.

use crate::control::{
    cluster::{
        self,
        Cluster, //
    },
    handler::Call,
    spec::Scalar,
    value::Control, //
};
use kernel::{
    error::to_result,
    prelude::*, //
};

/// Lets a driver act on its controls. It is one of the [`Extensions`](crate::Extensions).
///
/// Both methods run in process context, and never at the same time as another method of the
/// driver. They are for applications and other drivers: [`Control::set`] calls neither.
#[doc(alias = "v4l2_ctrl_ops")]
pub trait ControlHandler {
    /// Applies new values of one control, or of one cluster. An error leaves the old values.
    ///
    /// It is also called with the default of each writable control, before the node or file is used.
    #[doc(alias = "s_ctrl")]
    fn set_control(&mut self, _change: &Change<'_>) -> Result {
        Ok(())
    }

    /// Supplies the present values of a volatile control, or of a cluster that has one.
    #[doc(alias = "g_volatile_ctrl")]
    fn refresh_control(&mut self, _refresh: &Refresh<'_>) -> Result {
        Ok(())
    }
}

/// Lets a driver apply its controls to the stream that runs.
///
/// A [`FrameClock`](crate::FrameClock) keeps its state in its function, which looks at a [`Control`]
/// itself.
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
            Self::Refresh(_) => None,
        }
    }

    pub(crate) fn make(&self, driver: &mut dyn ControlHandler) -> Result {
        match *self {
            Self::Set(cluster) => driver.set_control(&Change(cluster)),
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
        Some(V::from_raw(unsafe { cluster::new_value(raw) }))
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
        to_result(unsafe { cluster::supply_value(raw, value) })
    }
}
