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

fn enumerate_input<R: Role>(
    node: &Single<R>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_input,
) -> Result {
    let connector = find::<R>(node.enter(lock)?.driver, answer.index as usize)?;
    copy_text(&mut answer.name, connector.name.to_bytes());
    answer.type_ = bindings::V4L2_INPUT_TYPE_CAMERA;
    Ok(())
}

fn enumerate_output<R: Role>(
    node: &Single<R>,
    lock: &mut Proof,
    answer: &mut bindings::v4l2_output,
) -> Result {
    let connector = find::<R>(node.enter(lock)?.driver, answer.index as usize)?;
    copy_text(&mut answer.name, connector.name.to_bytes());
    answer.type_ = bindings::V4L2_OUTPUT_TYPE_ANALOG;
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
