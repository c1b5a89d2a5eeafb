// SPDX-License-Identifier: GPL-2.0

//! The arithmetic, which never allocates.
//!
//! Of the kernel it needs only an error type, and of `v4l2` only plain values, so the same files
//! get tests on the host.

pub(crate) mod colour;
pub(crate) mod convert;
pub(crate) mod draw;
pub(crate) mod layout;
pub(crate) mod orientation;
pub(crate) mod picture;
pub(crate) mod recolour;
pub(crate) mod refusal;
pub(crate) mod resample;
pub(crate) mod rows;
pub(crate) mod scene;
pub(crate) mod scratch;
pub(crate) mod turn;
