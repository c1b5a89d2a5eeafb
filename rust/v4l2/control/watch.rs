// SPDX-License-Identifier: GPL-2.0

//! Lets a stream see that a control has changed.

use crate::control::value::Control;
use kernel::sync::atomic::Acquire;

/// Tells whether a control has changed, or a button has been pressed, since it was last asked.
///
/// It takes no lock and works in any context, so a frame clock, a mem2mem job or an interrupt handler
/// can follow a control without a [`ControlHandler`](super::ControlHandler).
/// [`Controls::watch`](super::Controls::watch) makes one. A clone sees the same changes again.
///
/// # Examples
///
/// ```
/// use v4l2::{control::{Id, Spec, Watch}, prelude::*};
///
/// fn add(node: &mut Node) -> Result<Watch<()>> {
///     let button = node.controls().add(Spec::button(Id::custom(0xe000, c"Skip Frame")))?;
///     Ok(node.controls().watch(button))
/// }
///
/// fn start(skip: &Watch<()>, config: &VideoConfig, queue: CaptureQueue) -> Result<FrameClock> {
///     let mut skip = skip.fresh();
///     FrameClock::start(queue, config.interval(), move |queue| {
///         if skip.has_changed() {
///             queue.skip(1);
///         }
///         // ...
///         Ok(())
///     })
/// }
/// ```
pub struct Watch<V> {
    control: Control<V>,
    seen: u64,
}

impl<V> Clone for Watch<V> {
    fn clone(&self) -> Self {
        Self {
            control: self.control.clone(),
            seen: self.seen,
        }
    }
}

impl<V> Watch<V> {
    pub(super) fn new(control: Control<V>) -> Self {
        Self {
            seen: control.entry().changes.load(Acquire),
            control,
        }
    }

    /// Returns the control.
    #[inline]
    pub fn control(&self) -> &Control<V> {
        &self.control
    }

    /// Returns another watch, which sees no change that has been made so far.
    ///
    /// Read the control after this call, so that no change falls between the two.
    pub fn fresh(&self) -> Self {
        Self::new(self.control.clone())
    }

    /// Returns whether there have been changes since the last call. Any number count as one.
    ///
    /// Those of the driver count too. The control then gives the new value, or a later one.
    #[inline]
    pub fn has_changed(&mut self) -> bool {
        let changes = self.control.entry().changes.load(Acquire);
        core::mem::replace(&mut self.seen, changes) != changes
    }
}
