// SPDX-License-Identifier: GPL-2.0

//! The ioctls for analogue television standards. The core enumerates them by itself.

use super::{
    connector::Facts,
    flat::{
        self,
        Flat, //
    },
    ioctl::{
        exchange,
        number, //
    },
    single::{
        Locked,
        Role,
        Single, //
    }, //
};
use crate::{
    bindings,
    queue::vb2::Proof,
    role::standard::Standard, //
};
use kernel::prelude::*;

/// A kind whose formats depend on the standard.
pub(super) trait Analogue: Flat {
    /// Returns the standards of each entry of `table`.
    fn listed(table: &Self::Formats) -> impl Iterator<Item = Standard>;

    /// Returns the standard of `config`.
    fn standard(config: &Self::Config) -> Standard;

    /// Returns the default configuration for `standard`, which an entry of `table` must contain.
    fn default_for(table: &Self::Formats, standard: Standard) -> Result<Self::Config>;
}

/// Adds the ioctls to a table.
pub(super) const fn add_ops<R: Role<Kind: Analogue>>(ops: &mut bindings::v4l2_ioctl_ops) {
    ops.vidioc_g_std = exchange(get::<R>);
    ops.vidioc_s_std = number(set::<R>);
    if R::EXTENSIONS.standards.is_some() {
        ops.vidioc_querystd = exchange(query::<R>);
    }
}

/// Checks a driver's table, and returns the configuration that a node starts with.
pub(super) fn initial<K: Analogue>(table: &K::Formats) -> Result<K::Config> {
    for standard in K::listed(table) {
        if !standard.is_uniform() {
            pr_err!("the standards of a VBI format must have the same number of lines\n");
            return Err(EINVAL);
        }
        flat::layout::<K>(&K::default_for(table, standard)?)?;
    }
    K::default_for(table, K::listed(table).next().ok_or(EINVAL)?)
}

fn union<K: Analogue>(table: &K::Formats) -> bindings::v4l2_std_id {
    K::listed(table).fold(0, |all, standard| all | standard.0)
}

/// Returns every standard that a driver ever supports.
pub(super) fn all<R: Role<Kind: Analogue>>(driver: &mut R::Driver) -> bindings::v4l2_std_id {
    union::<R::Kind>(R::formats(driver)) | R::all_formats(driver).map_or(0, union::<R::Kind>)
}

/// Describes any connector of a node.
pub(super) fn facts<R: Role>(node: &Locked<'_, R>) -> Facts {
    Facts {
        capabilities: if R::IS_OUTPUT {
            bindings::V4L2_OUT_CAP_STD
        } else {
            bindings::V4L2_IN_CAP_STD
        },
        standards: node.settings.standards,
        ..Facts::default()
    }
}

/// Adjusts the configuration to another connector, which may lack the current standard.
pub(super) fn reconfigure<R: Role<Kind: Analogue>>(node: &mut Locked<'_, R>) -> Result {
    flat::renegotiate(node).or_else(|_| select(node, node.settings.standards))
}

/// Switches to the first entry that has any of `wanted`. The queue must have no buffers.
fn select<R: Role<Kind: Analogue>>(
    node: &mut Locked<'_, R>,
    wanted: bindings::v4l2_std_id,
) -> Result {
    let table = R::formats(node.driver);
    let common = R::Kind::listed(table)
        .map(|listed| listed.0 & wanted)
        .find(|&common| common != 0);
    let standard = Standard(common.ok_or(EINVAL)?);
    let config = R::Kind::default_for(table, standard)?;
    if let Some(view) = R::EXTENSIONS.standards {
        view(node.driver).select_standard(standard)?;
    }
    flat::adopt(node, config)
}

fn get<R: Role<Kind: Analogue>>(
    node: &Single<R>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_std_id,
) -> Result {
    *answer = R::Kind::standard(node.enter(lock)?.config).0;
    Ok(())
}

fn set<R: Role<Kind: Analogue>>(
    node: &Single<R>,
    lock: &mut Proof,
    wanted: bindings::v4l2_std_id,
) -> Result {
    let mut node = node.enter(lock)?;
    if Standard(wanted).contains(R::Kind::standard(node.config)) {
        return Ok(());
    }
    node.port.ensure_idle()?;
    select(&mut node, wanted)
}

/// The core passes in all standards of the node.
fn query<R: Role>(
    node: &Single<R>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_std_id,
) -> Result {
    let view = R::EXTENSIONS.standards.ok_or(ENOTTY)?;
    let detected = view(node.enter(lock)?.driver).detect_standard();
    *answer &= detected.map_or(0, |standard| standard.0);
    Ok(())
}
