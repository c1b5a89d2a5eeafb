// SPDX-License-Identifier: GPL-2.0

//! A driver's own lines in the answer to `VIDIOC_LOG_STATUS`.

use crate::{
    bindings,
    node::{
        context::{
            Locked,
            Role, //
        },
        ioctl, //
    }, //
};
use kernel::{
    fmt,
    prelude::*, //
};

/// Adds lines to what `v4l2-ctl --log-status` shows. It is one of the [`Extensions`](crate::Extensions).
#[doc(alias("VIDIOC_LOG_STATUS", "vidioc_log_status"))]
pub trait LogStatus {
    /// Describes the state of the device. The values of the controls have been logged already.
    fn log_status(&mut self, log: &StatusLog<'_>);
}

/// The kernel log, during `VIDIOC_LOG_STATUS`.
pub struct StatusLog<'a>(pub(crate) &'a CStr);

impl StatusLog<'_> {
    /// Logs one line, after the name of the node. `text` comes from `fmt!`, and needs no newline.
    #[doc(alias = "v4l2_info")]
    pub fn line(&self, text: fmt::Arguments<'_>) {
        pr_info!("{}: {}\n", self.0, text);
    }
}

/// What has a status.
pub(crate) trait Host {
    fn driver(&mut self) -> Option<&mut dyn LogStatus>;
}

/// Adds the ioctl to a table, in place of the one that only logs the controls.
pub(crate) const fn add_ops<R: Role>(ops: &mut bindings::v4l2_ioctl_ops)
where
    for<'a> Locked<'a, R>: Host,
{
    ops.vidioc_log_status = ioctl::log_status::<R, _>(|locked| {
        let log = StatusLog(locked.settings.name.as_c_str());
        locked.driver().ok_or(ENOTTY)?.log_status(&log);
        Ok(())
    });
}
