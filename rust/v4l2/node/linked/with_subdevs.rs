// SPDX-License-Identifier: GPL-2.0

//! Passes the needs of a node on to the hub of its device.

use crate::{
    bindings,
    bridge::{
        bus::BusFormat,
        heirs::Heir,
        pipeline::Consumer, //
    },
    buffer::ledger::Ledger,
    node::{
        context::{
            Locked,
            Role, //
        },
        linked::{
            Expected,
            Linked, //
        },
        video_device::VideoDevice, //
    }, //
};
use kernel::{
    error::to_result,
    prelude::*,
    sync::Arc, //
};

impl Consumer for Ledger {
    fn starve(&self) {
        self.fail_stream();
    }
}

impl VideoDevice {
    /// Gives a capture or output node that has just been registered what it wants of the sub-devices.
    pub(in crate::node) fn join_bridge(&self, heir: Arc<dyn Heir>) -> Result {
        let hub = &self.parent.hub;
        if self.settings.inherits_controls {
            hub.add_heir(heir)?;
        }
        // SAFETY: Nothing fails after this, so the node stays until the hub has been closed.
        let add = |anchor| unsafe { hub.add_anchor(anchor, &raw mut (*self.as_raw()).entity) };
        self.settings.anchor.as_ref().map_or(Ok(()), add)
    }

    /// # Safety
    ///
    /// See [`Heir::inherit`].
    pub(in crate::node) unsafe fn inherit(&self, from: *mut bindings::v4l2_ctrl_handler) -> Result {
        let _guard = self.lock.lock();
        // SAFETY: By the safety requirements. A node that inherits has a handler.
        to_result(unsafe {
            bindings::v4l2_ctrl_add_handler((*self.as_raw()).ctrl_handler, from, None, true)
        })
    }

    /// # Safety
    ///
    /// See [`Heir::disinherit`].
    pub(in crate::node) unsafe fn disinherit(&self, from: *mut bindings::v4l2_ctrl_handler) {
        let _guard = self.lock.lock();
        // SAFETY: By the safety requirements. The lock keeps ioctls away, and files that are closing.
        unsafe { bindings::disinherit(self.as_raw(), from) };
    }
}

impl<R: Role> Locked<'_, R> {
    fn pad(&self) -> *mut bindings::media_pad {
        // SAFETY: The node is valid, and the field does not change once it is registered.
        unsafe { (*self.video.as_raw()).entity.pads }
    }

    /// Starts the pipeline of a node that has none, if it is linked to sub-devices.
    #[inline]
    pub(crate) fn link_up(
        &self,
        expected: Option<Expected>,
        ledger: &'static Ledger,
    ) -> Result<Linked> {
        let expected = expected.map(|Expected { size, field, codes }| {
            (
                BusFormat {
                    field,
                    ..BusFormat::new(0, size)
                },
                codes,
            )
        });
        // SAFETY: The node is registered or its hub closed, and `link_down` has ended its last pipeline.
        unsafe {
            self.video
                .parent
                .hub
                .start(self.video.as_raw(), expected, ledger)
        }
        .map(Linked)
    }

    /// Turns the sub-devices of a pipeline on or off.
    #[inline]
    pub(crate) fn feed(&self, linked: Linked, is_fed: bool) -> Result {
        match linked.0 {
            true => self.video.parent.hub.feed(self.pad(), is_fed),
            false => Ok(()),
        }
    }

    /// Undoes [`Self::link_up`], and turns the sub-devices off.
    #[inline]
    pub(crate) fn link_down(&self, linked: Linked) {
        if linked.0 {
            self.video.parent.hub.stop(self.pad());
        }
    }
}
