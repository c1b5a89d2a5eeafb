// SPDX-License-Identifier: GPL-2.0

//! Looks for the mistakes that show only once a probe has succeeded.
//!
//! The driver core has no hook for that but a notifier for each bus. So a work item waits until it can
//! take the lock of the device. A failed probe releases the item before it lets go of that lock.

use crate::{
    device::V4l2Device,
    sys::{
        in_class,
        mistake::{
            mistake,
            Subject, //
        },
        registry::{
            self,
            Resource, //
        },
        work::{
            self,
            Work, //
        }, //
    }, //
};
use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*,
    sync::{
        atomic::Relaxed,
        Arc, //
    }, //
};

#[pin_data]
pub(super) struct Watch {
    #[pin]
    work: Work,
    parent: Arc<V4l2Device>,
}

impl Watch {
    /// The time between two looks, in nanoseconds.
    const PERIOD: u64 = 10_000_000;

    /// Checks `parent` after the probe of its device, if that is under way.
    pub(super) fn start(
        device: &Device<Bound>,
        module: &ThisModule,
        parent: Arc<V4l2Device>,
    ) -> Result {
        if !parent.is_probing() {
            return Ok(());
        }
        let this = Arc::pin_init(
            pin_init!(&this in Self {
                // SAFETY: `this` is complete before the work is queued, and drops the work first.
                work <- unsafe { in_class!("Watch", Work::new, Self::run, this.as_ptr().cast()) },
                parent,
            }),
            GFP_KERNEL,
        )?;
        registry::insert(module, Some(device), this.clone())?;
        this.look_again();
        Ok(())
    }

    fn look_again(&self) {
        self.work.queue_at(work::now() + Self::PERIOD);
    }

    /// # Safety
    ///
    /// Must only be called by the work item of the `Watch` at `this`.
    unsafe fn run(this: *const ()) {
        // SAFETY: By the safety requirements.
        let this = unsafe { &*this.cast::<Self>() };
        let parent = &this.parent;
        let Some(guard) = parent.try_lock_device() else {
            return this.look_again();
        };
        let subject = Subject(guard.device().name());
        if parent.ended_in_probe.load(Relaxed) {
            if parent.has_nodes() && !registry::has_nodes(guard.device()) {
                mistake!(
                    subject,
                    "`probe` has dropped its Registration, so the nodes are gone. \
                     Return it, as in `-> Result<Registration>`, or keep it in the driver's data."
                );
            }
            return;
        }
        #[cfg(CONFIG_VIDEO_V4L2_SUBDEV_API)]
        if parent.hub.is_waiting() {
            return;
        }
        #[cfg(CONFIG_MEDIA_CONTROLLER)]
        if parent.capabilities.load(Relaxed) & crate::bindings::V4L2_CAP_IO_MC != 0
            && !parent.media.is_registered()
        {
            mistake!(
                subject,
                "a node is media_controlled, and `probe` has made no media device. \
                 Call Registration::add_media_device."
            );
        }
    }
}

impl Resource for Watch {
    fn shut_down(&self) {
        self.work.stop();
    }
}
