// SPDX-License-Identifier: GPL-2.0

//! The format ioctls of the kinds whose buffers are one run of bytes.

use super::{
    format,
    single::{
        ConfigOf,
        Dispatch,
        FormatsOf,
        Locked,
        Role,
        Setup,
        Single, //
    }, //
};
use crate::{
    bindings,
    queue::{
        prepare::Layout,
        vb2::Proof, //
    }, //
};
use kernel::prelude::*;

/// A kind whose buffers are one run of bytes.
pub(super) trait Flat: Dispatch {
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

    /// Returns the length of a buffer.
    fn bytes(config: &Self::Config) -> u32;
}

/// Returns what `config` demands of buffers. Fails with `EINVAL` if they would be empty.
pub(super) fn layout<K: Flat>(config: &K::Config) -> Result<Layout> {
    Ok(Layout::flat(K::bytes(config).try_into()?))
}

/// Returns how a node begins that has `config`.
pub(super) fn setup<R: Role<Kind: Flat>>(
    ioctl_ops: &'static bindings::v4l2_ioctl_ops,
    config: ConfigOf<R>,
) -> Result<Setup<ConfigOf<R>>> {
    let direction = usize::from(R::IS_OUTPUT);
    Ok(Setup {
        class: R::Kind::CLASS,
        capabilities: R::Kind::CAPABILITIES[direction],
        buffer_type: R::Kind::BUFFER_TYPES[direction],
        ioctl_ops,
        layout: layout::<R::Kind>(&config)?,
        config,
    })
}

/// Makes `config` the current one. The queue must have no buffers.
pub(super) fn adopt<R: Role<Kind: Flat>>(node: &mut Locked<'_, R>, config: ConfigOf<R>) -> Result {
    node.port.set_layout(layout::<R::Kind>(&config)?);
    *node.config = config;
    Ok(())
}

/// Zeroes all of a format but its type.
pub(super) fn clear(raw: &mut bindings::v4l2_format) {
    raw.fmt.raw_data = [0; 200];
}

fn answer<K: Flat>(config: &K::Config, raw: &mut bindings::v4l2_format) {
    clear(raw);
    K::describe(config, raw);
}

/// Adjusts the configuration to a table that may have changed.
pub(super) fn renegotiate<R: Role<Kind: Flat>>(node: &mut Locked<'_, R>) -> Result {
    let mut raw = bindings::v4l2_format::default();
    answer::<R::Kind>(node.config, &mut raw);
    let config = R::Kind::negotiate(R::formats(node.driver), node.config, &raw)?;
    adopt(node, config)
}

/// Returns the table that `VIDIOC_ENUM_FMT` is about.
pub(super) fn listed<'a, R: Role>(
    node: Locked<'a, R>,
    answer: &mut bindings::v4l2_fmtdesc,
) -> Result<&'a FormatsOf<R>> {
    let varies = R::all_formats(node.driver).is_some();
    if varies && (format::take_enum_all(answer) || node.settings.media_controlled) {
        return R::all_formats(node.driver).ok_or(EINVAL);
    }
    Ok(R::formats(node.driver))
}

pub(super) fn get<R: Role<Kind: Flat>>(
    node: &Single<R>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_format,
) -> Result {
    answer::<R::Kind>(node.enter_for(lock, raw.type_)?.config, raw);
    Ok(())
}

pub(super) fn attempt<R: Role<Kind: Flat>>(
    node: &Single<R>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_format,
) -> Result {
    let node = node.enter_for(lock, raw.type_)?;
    let config = R::Kind::negotiate(R::formats(node.driver), node.config, raw)?;
    answer::<R::Kind>(&config, raw);
    Ok(())
}

pub(super) fn set<R: Role<Kind: Flat>>(
    node: &Single<R>,
    lock: &mut Proof,
    raw: &mut bindings::v4l2_format,
) -> Result {
    let mut node = node.enter_for(lock, raw.type_)?;
    node.port.ensure_idle()?;
    let config = R::Kind::negotiate(R::formats(node.driver), node.config, raw)?;
    adopt(&mut node, config)?;
    answer::<R::Kind>(node.config, raw);
    Ok(())
}

/// Puts the three format ioctls of role `$role` into the named fields of table `$ops`.
macro_rules! add_format_ops {
    ($ops:ident, $role:ty, $get:ident, $attempt:ident, $set:ident) => {
        $ops.$get = $crate::node::ioctl::exchange($crate::node::flat::get::<$role>);
        $ops.$attempt = $crate::node::ioctl::exchange($crate::node::flat::attempt::<$role>);
        $ops.$set = $crate::node::ioctl::exchange($crate::node::flat::set::<$role>);
    };
}

pub(super) use add_format_ops;
