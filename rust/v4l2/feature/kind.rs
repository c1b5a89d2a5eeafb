// SPDX-License-Identifier: GPL-2.0

//! What the buffers of a node hold.

pub(crate) mod sealed {
    /// Keeps other crates from adding a kind.
    pub trait Kind {}
}

/// What the buffers of a node hold, such as [`Video`](crate::Video).
#[doc(alias = "v4l2_buf_type")]
pub trait Kind: sealed::Kind + 'static {
    /// How a driver states what it supports.
    type Formats: ?Sized;

    /// What has been negotiated when a stream starts.
    type Config: Send;
}
