// SPDX-License-Identifier: GPL-2.0

//! The ioctls for the inputs or outputs of a node with one queue.

use super::{
    ioctl::{
        exchange,
        number, //
    },
    single::{
        Dispatch,
        Role,
        Single, //
    }, //
};
use crate::{
    bindings,
    queue::vb2::Proof,
    role::connector::Connector,
    sys::copy_text, //
};
use kernel::prelude::*;

/// Adds the ioctls to a table.
pub(super) const fn add_ops<R: Role>(ops: &mut bindings::v4l2_ioctl_ops) {
    if R::IS_OUTPUT {
        ops.vidioc_enum_output = exchange(enumerate_output::<R>);
        ops.vidioc_g_output = exchange(get::<R>);
        ops.vidioc_s_output = number(set::<R>);
    } else {
        ops.vidioc_enum_input = exchange(enumerate_input::<R>);
        ops.vidioc_g_input = exchange(get::<R>);
        ops.vidioc_s_input = number(set::<R>);
    }
}

/// Returns the connector with `index`. A driver that lists none has one.
pub(super) fn find<R: Role>(driver: &mut R::Driver, index: usize) -> Result<Connector> {
    let only = [Connector::new(if R::IS_OUTPUT {
        c"Output"
    } else {
        c"Camera"
    })];
    let list = R::EXTENSIONS
        .connectors
        .map_or(&only[..], |view| view(driver).connectors());
    list.get(index).copied().ok_or(EINVAL)
}

/// What the kind of a node knows about a connector, in the terms of `struct v4l2_input`.
#[derive(Default)]
pub struct Facts {
    pub(super) capabilities: u32,
    pub(super) status: u32,
    pub(super) standards: bindings::v4l2_std_id,
}

fn describe<R: Role>(
    node: &Single<R>,
    lock: &mut Proof,
    index: u32,
    name: &mut [u8],
) -> Result<Facts> {
    let mut node = node.enter(lock)?;
    copy_text(
        name,
        find::<R>(node.driver, index as usize)?.name.to_bytes(),
    );
    Ok(R::Kind::describe_connector(&mut node, index as usize))
}

fn enumerate_input<R: Role>(
    node: &Single<R>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_input,
) -> Result {
    let facts = describe(node, lock, answer.index, &mut answer.name)?;
    answer.type_ = bindings::V4L2_INPUT_TYPE_CAMERA;
    answer.capabilities = facts.capabilities;
    answer.status = facts.status;
    answer.std = facts.standards;
    Ok(())
}

fn enumerate_output<R: Role>(
    node: &Single<R>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_output,
) -> Result {
    let facts = describe(node, lock, answer.index, &mut answer.name)?;
    answer.type_ = bindings::V4L2_OUTPUT_TYPE_ANALOG;
    answer.capabilities = facts.capabilities;
    answer.std = facts.standards;
    Ok(())
}

fn get<R: Role>(node: &Single<R>, lock: &mut Proof, index: &mut c_uint) -> Result {
    *index = (*node.enter(lock)?.connector).try_into()?;
    Ok(())
}

fn set<R: Role>(node: &Single<R>, lock: &mut Proof, index: c_uint) -> Result {
    let mut node = node.enter(lock)?;
    let index = index as usize;
    find::<R>(node.driver, index)?;
    if index == *node.connector {
        return Ok(());
    }
    node.port.ensure_idle()?;
    if let Some(view) = R::EXTENSIONS.connectors {
        view(node.driver).select_connector(index)?;
    }
    *node.connector = index;
    R::Kind::reconfigure(&mut node)
}
