// SPDX-License-Identifier: GPL-2.0

//! The parts of the V4L2 API that a role can offer.
//!
//! A feature keeps its public trait, its state and its ioctls together. It knows no role: its
//! `Host` trait says what it needs, and its `add_ops` puts its ioctls into the table of any role
//! whose locked context implements that.

pub(crate) mod connector;
pub mod dv;
pub(crate) mod encoder_command;
pub(crate) mod flat;
pub(crate) mod format;
pub(crate) mod index;
pub(crate) mod interval;
pub(crate) mod kind;
pub mod meta;
pub mod overlay;
pub(crate) mod overrides;
pub mod private;
pub mod sdr;
pub(crate) mod selection;
pub(crate) mod standard;
pub(crate) mod status;
pub mod vbi;
pub(crate) mod video;
