// SPDX-License-Identifier: GPL-2.0

//! The format ioctls of the kinds whose buffers are one run of bytes.

use crate::{
    bindings,
    feature::{
        format::uapi,
        kind::Kind, //
    },
    queue::{
        prepare::Layout,
        vb2::LockedQueue, //
    }, //
};
use kernel::prelude::*;

/// A kind whose buffers are one run of bytes.
pub(crate) trait Flat: Kind {
    /// The class of the node's device file.
    const CLASS: bindings::vfl_devnode_type;

    /// The capabilities of a capture node, and of an output node.
    const CAPABILITIES: [u32; 2];

    /// The buffer type of a capture node, and of an output node.
    const BUFFER_TYPES: [u32; 2];

    /// Returns `current`, with the format in `table` that is nearest to the one in `raw`.
    fn negotiate(
        table: &Self::Formats,
        current: &Self::Config,
        raw: &bindings::v4l2_format,
    ) -> Result<Self::Config>;

    /// Fills in a format that is all zeros. It must leave the padding alone.
    fn describe(config: &Self::Config, raw: &mut bindings::v4l2_format);

    /// Returns the length of the longest buffer that any format in `table` needs.
    fn largest(table: &Self::Formats) -> u32;

    /// Returns the length of a buffer.
    fn bytes(config: &Self::Config) -> u32;
}

/// What has one queue of such buffers.
pub(crate) trait Host {
    type Kind: Flat;

    fn queue(&self) -> LockedQueue<'_>;

    /// Returns what the driver supports now, and what has been negotiated.
    fn parts(&mut self) -> (&Formats<Self>, &mut Config<Self>);

    fn config(&self) -> &Config<Self>;

    /// Returns the table that `VIDIOC_ENUM_FMT` is about. It may take a flag out of the index.
    fn listed(&mut self, query: &mut bindings::v4l2_fmtdesc) -> Result<&Formats<Self>>;
}

pub(crate) type Formats<H> = <<H as Host>::Kind as Kind>::Formats;
pub(crate) type Config<H> = <<H as Host>::Kind as Kind>::Config;

/// Returns what `config` demands of buffers. Fails with `EINVAL` if they would be empty.
pub(crate) fn layout<K: Flat>(config: &K::Config) -> Result<Layout> {
    Ok(Layout::flat(K::bytes(config).try_into()?))
}

/// Makes the result of `choose` the current configuration. The queue must have no buffers.
pub(super) fn adopt<H: Host>(
    host: &mut H,
    choose: impl FnOnce(&Formats<H>, &Config<H>) -> Result<Config<H>>,
) -> Result {
    let (table, current) = host.parts();
    let config = choose(table, current)?;
    let layout = layout::<H::Kind>(&config)?;
    *current = config;
    host.queue().set_layout(layout);
    Ok(())
}

fn answer<K: Flat>(config: &K::Config, raw: &mut bindings::v4l2_format) {
    uapi::clear(raw);
    K::describe(config, raw);
}

/// Adjusts the configuration to a table that may have changed.
pub(crate) fn renegotiate<H: Host>(host: &mut H) -> Result {
    let mut raw = bindings::v4l2_format::default();
    answer::<H::Kind>(host.config(), &mut raw);
    adopt(host, |table, current| {
        H::Kind::negotiate(table, current, &raw)
    })
}

/// Fails with `EINVAL` unless the queue has `buffer_type`.
pub(super) fn check_type(host: &impl Host, buffer_type: u32) -> Result {
    if buffer_type != host.queue().buffer_type() {
        return Err(EINVAL);
    }
    Ok(())
}

pub(super) fn get<H: Host>(host: &mut H, raw: &mut bindings::v4l2_format) -> Result {
    check_type(host, raw.type_)?;
    answer::<H::Kind>(host.config(), raw);
    Ok(())
}

pub(super) fn attempt<H: Host>(host: &mut H, raw: &mut bindings::v4l2_format) -> Result {
    check_type(host, raw.type_)?;
    let (table, current) = host.parts();
    answer::<H::Kind>(&H::Kind::negotiate(table, current, raw)?, raw);
    Ok(())
}

pub(super) fn set<H: Host>(host: &mut H, raw: &mut bindings::v4l2_format) -> Result {
    check_type(host, raw.type_)?;
    host.queue().ensure_idle()?;
    adopt(host, |table, current| {
        H::Kind::negotiate(table, current, raw)
    })?;
    get(host, raw)
}

/// Puts the three format ioctls of role `$role` into table `$ops`, for the type `$name`.
macro_rules! add_format_ops {
    ($ops:ident, $role:ty, $name:ident) => {{
        use $crate::{feature::flat, node::ioctl::operation};
        kernel::macros::paste! {
            $ops.[<vidioc_g_fmt_ $name>] = operation!(exchange, $role, flat::get);
            $ops.[<vidioc_try_fmt_ $name>] = operation!(exchange, $role, flat::attempt);
            $ops.[<vidioc_s_fmt_ $name>] = operation!(exchange, $role, flat::set);
        }
    }};
}

pub(super) use add_format_ops;
