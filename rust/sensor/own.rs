// SPDX-License-Identifier: GPL-2.0

//! The controls that a driver adds to those of every sensor.

use crate::target::Target;
use kernel::prelude::*;
use v4l2::control::{
    Change,
    Control,
    Controls,
    Scalar,
    Spec, //
};

/// The value of a control that can have a [`Target`]: `i32`, `i64`, `bool`, or `u32` for a menu.
pub trait Value: Scalar + Into<i64> + Send + Sync + 'static {}

impl<V: Scalar + Into<i64> + Send + Sync + 'static> Value for V {}

/// A control of any [`Value`].
trait Source: Send {
    fn current(&self) -> i64;

    fn changed(&self, change: &Change<'_>) -> Option<i64>;
}

impl<V: Value> Source for Control<V> {
    fn current(&self) -> i64 {
        self.get().into()
    }

    fn changed(&self, change: &Change<'_>) -> Option<i64> {
        change.get(self).map(Into::into)
    }
}

/// A control whose value goes to the chip as it is.
pub(crate) struct Plain {
    control: KBox<dyn Source>,
    target: Target,
}

impl Plain {
    pub(crate) fn current(&self) -> (Target, i64) {
        (self.target, self.control.current())
    }

    pub(crate) fn changed(&self, change: &Change<'_>) -> Option<(Target, i64)> {
        Some((self.target, self.control.changed(change)?))
    }
}

/// Takes the controls of [`Sensor::controls`](crate::Sensor::controls).
pub struct OwnControls<'a> {
    pub(crate) controls: &'a mut Controls,
    pub(crate) plain: KVec<Plain>,
}

impl OwnControls<'_> {
    /// Adds a control. Its value goes to `target` when a stream starts, and when it changes in one.
    pub fn add<V: Value>(&mut self, spec: Spec<V>, target: Target) -> Result {
        let control = KBox::new(self.controls.add(spec)?, GFP_KERNEL)?;
        Ok(self.plain.push(Plain { control, target }, GFP_KERNEL)?)
    }

    /// Adds a read-only control that the chip need not hear of, such as `V4L2_CID_UNIT_CELL_SIZE`.
    pub fn add_constant<V>(&mut self, spec: Spec<V>) -> Result {
        self.controls.add(spec.read_only()).map(drop)
    }
}
