// SPDX-License-Identifier: GPL-2.0

//! The inputs of a capture node, and the outputs of an output node.

use kernel::prelude::*;

/// One input or output.
#[derive(Clone, Copy)]
pub struct Connector {
    pub(crate) name: &'static CStr,
}

impl Connector {
    /// Describes a connector. Userspace sees the first 31 bytes of `name`.
    pub const fn new(name: &'static CStr) -> Self {
        Self { name }
    }
}

/// Gives a node several inputs or outputs. See [`Extensions::connectors`](crate::Extensions).
///
/// A node without this has one. A node starts on the first.
pub trait Connectors {
    /// Lists the inputs or outputs. The list must not be empty, and should not change.
    fn connectors(&self) -> &[Connector];

    /// Switches to another one, while the node has no buffers.
    ///
    /// The framework then asks for the formats again, and adjusts the current one to them.
    fn select_connector(&mut self, _index: usize) -> Result {
        Ok(())
    }
}
