// SPDX-License-Identifier: GPL-2.0

//! The way in which data flows through a queue.

pub(crate) mod sealed {
    /// What a queue needs to know about its direction.
    pub trait Direction: Send + Sync + 'static {
        /// Whether data flows from the application to the device.
        const IS_OUTPUT: bool;
    }
}

/// The way in which data flows through a queue: [`Rx`] or [`Tx`].
#[doc(alias = "vfl_devnode_direction")]
pub trait Direction: sealed::Direction {}

impl<D: sealed::Direction> Direction for D {}

/// Capture: the driver fills buffers for the application.
#[doc(alias = "VFL_DIR_RX")]
pub enum Rx {}

impl sealed::Direction for Rx {
    const IS_OUTPUT: bool = false;
}

/// Output: the application fills buffers for the driver.
#[doc(alias = "VFL_DIR_TX")]
pub enum Tx {}

impl sealed::Direction for Tx {
    const IS_OUTPUT: bool = true;
}

/// A [`Direction`] as a value. It names one of the queues of a context.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    /// The queue that the application fills: the source of a mem2mem device.
    Output,
    /// The queue that the driver fills: the destination of a mem2mem device.
    Capture,
}

impl Side {
    pub(crate) const BOTH: [Self; 2] = [Self::Output, Self::Capture];

    #[inline]
    pub(crate) const fn of<D: Direction>() -> Self {
        if D::IS_OUTPUT {
            Self::Output
        } else {
            Self::Capture
        }
    }

    #[inline]
    pub(crate) const fn is_output(self) -> bool {
        matches!(self, Self::Output)
    }
}
