// SPDX-License-Identifier: GPL-2.0

//! The inputs of a capture node, and the outputs of an output node.

use crate::{
    bindings,
    buffer::direction::Side,
    node::{
        context::{
            Locked,
            Role, //
        },
        ioctl::operation, //
    },
    queue::vb2::LockedQueue,
    values::name::Name, //
};
use kernel::prelude::*;

/// One input or output.
#[doc(alias("v4l2_input", "v4l2_output"))]
#[derive(Clone, Copy)]
pub struct Connector {
    name: Name,
}

impl Connector {
    /// Describes a connector. Userspace sees the first 31 bytes of `name`.
    pub const fn new(name: &'static CStr) -> Self {
        Self::probed(name)
    }

    /// Like [`Connector::new`], for a name that is made at run time.
    pub const fn probed(name: &CStr) -> Self {
        Self {
            name: Name::new(name),
        }
    }
}

/// Gives a node several inputs or outputs. See [`Extensions::connectors`](crate::Extensions).
///
/// A node without this has one. A node starts on the first.
pub trait Connectors {
    /// Lists the inputs or outputs. The list must not be empty, and should not change.
    #[doc(alias("VIDIOC_ENUMINPUT", "VIDIOC_ENUMOUTPUT"))]
    fn connectors(&self) -> &[Connector];

    /// Switches to another one, while the node has no buffers.
    ///
    /// The framework then asks for the formats again, and adjusts the current one to them.
    #[doc(alias("VIDIOC_S_INPUT", "VIDIOC_S_OUTPUT"))]
    fn select_connector(&mut self, _index: usize) -> Result {
        Ok(())
    }
}

/// What else there is to say about a connector, in the terms of `struct v4l2_input`.
#[derive(Default)]
pub(crate) struct ConnectorStatus {
    pub(crate) capabilities: u32,
    pub(crate) status: u32,
    pub(crate) standards: bindings::v4l2_std_id,
}

/// The index of the current input or output.
#[derive(Default)]
pub(crate) struct Current(usize);

impl Current {
    pub(crate) fn index(&self) -> usize {
        self.0
    }
}

/// What has inputs or outputs.
pub(crate) trait Host {
    const SIDE: Side;

    /// Returns the driver, if it lists its connectors.
    fn connectors(&mut self) -> Option<&mut dyn Connectors>;

    fn current(&mut self) -> &mut Current;

    fn queue(&self) -> LockedQueue<'_>;

    /// Describes a connector that exists.
    fn status(&mut self, index: usize) -> ConnectorStatus;

    /// Adjusts the configuration to another connector. The queue has no buffers.
    fn switched(&mut self) -> Result;
}

/// Adds the ioctls to a table.
pub(crate) const fn add_ops<R: Role>(ops: &mut bindings::v4l2_ioctl_ops, side: Side)
where
    for<'a> Locked<'a, R>: Host,
{
    let (get, set) = (operation!(exchange, R, get), operation!(number, R, set));
    if side.is_output() {
        ops.vidioc_enum_output = operation!(exchange, R, enumerate_output);
        (ops.vidioc_g_output, ops.vidioc_s_output) = (get, set);
    } else {
        ops.vidioc_enum_input = operation!(exchange, R, enumerate_input);
        (ops.vidioc_g_input, ops.vidioc_s_input) = (get, set);
    }
}

/// Returns the connector with `index`. A driver that lists none has one.
fn find<H: Host>(host: &mut H, index: u32) -> Result<Connector> {
    let only = const {
        &[Connector::new(if H::SIDE.is_output() {
            c"Output"
        } else {
            c"Camera"
        })]
    };
    let list = host
        .connectors()
        .map_or(&only[..], |driver| driver.connectors());
    list.get(index as usize).copied().ok_or(EINVAL)
}

fn enumerate_input(host: &mut impl Host, answer: &mut bindings::v4l2_input) -> Result {
    answer.name = find(host, answer.index)?.name.to_raw();
    answer.type_ = bindings::V4L2_INPUT_TYPE_CAMERA;
    let status = host.status(answer.index as usize);
    answer.capabilities = status.capabilities;
    answer.status = status.status;
    answer.std = status.standards;
    Ok(())
}

fn enumerate_output(host: &mut impl Host, answer: &mut bindings::v4l2_output) -> Result {
    answer.name = find(host, answer.index)?.name.to_raw();
    answer.type_ = bindings::V4L2_OUTPUT_TYPE_ANALOG;
    let status = host.status(answer.index as usize);
    answer.capabilities = status.capabilities;
    answer.std = status.standards;
    Ok(())
}

fn get(host: &mut impl Host, index: &mut c_uint) -> Result {
    *index = host.current().0.try_into()?;
    Ok(())
}

fn set(host: &mut impl Host, index: c_uint) -> Result {
    find(host, index)?;
    let index = index as usize;
    if index == host.current().0 {
        return Ok(());
    }
    host.queue().ensure_idle()?;
    if let Some(driver) = host.connectors() {
        driver.select_connector(index)?;
    }
    host.current().0 = index;
    host.switched()
}
