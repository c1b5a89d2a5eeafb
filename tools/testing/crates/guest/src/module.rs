// SPDX-License-Identifier: GPL-2.0

//! Loading and unloading kernel modules.

use crate::{ensure, Context, Errno, Node, Parent, Result, Tool};
use std::collections::BTreeSet;
use std::ffi::CString;
use std::path::Path;

/// A loaded module. Dropping it unloads the module, so close its files first.
///
/// The modules that it depends on stay loaded.
#[derive(Debug)]
pub struct Module {
    name: String,
    other_nodes: Vec<Node>,
}

impl Module {
    /// Loads a module with parameters such as `"mplane=1"`.
    pub fn load(name: &str, parameters: &[&str]) -> Result<Self> {
        ensure!(!Self::is_loaded(name), "{name} is loaded already");
        let other_nodes = Node::all()?;
        Tool::new("modprobe").arg(name).args(parameters).run()?;
        ensure!(Self::is_loaded(name), "modprobe did not load {name}");
        Ok(Self {
            name: name.to_owned(),
            other_nodes,
        })
    }

    /// Whether the kernel has a loadable module of this name.
    pub fn is_loaded(name: &str) -> bool {
        let directory = Path::new("/sys/module").join(name);
        directory.join("initstate").exists()
    }

    /// Unloads a module. One that is in use gives `EAGAIN`.
    pub fn remove(name: &str) -> Result<(), Errno> {
        let name = CString::new(name).map_err(|_| Errno::EINVAL)?;
        // SAFETY: `name` is a C string.
        let status =
            unsafe { libc::syscall(libc::SYS_delete_module, name.as_ptr(), libc::O_NONBLOCK) };
        Errno::check(status).map(drop)
    }

    /// Tries to unload this module now.
    pub fn unload(&self) -> Result<(), Errno> {
        Self::remove(&self.name)
    }

    /// The nodes that have appeared since the module was loaded, sorted by name.
    pub fn nodes(&self) -> Result<Vec<Node>> {
        let mut nodes = Node::all()?;
        nodes.retain(|node| !self.other_nodes.contains(node));
        Ok(nodes)
    }

    /// The module's node with this sysfs name.
    pub fn node(&self, name: &str) -> Result<Node> {
        Node::find(name).context(&self.name)
    }

    /// The devices that the module's nodes belong to.
    pub fn parents(&self) -> Result<BTreeSet<Parent>> {
        self.nodes()?.iter().map(Node::parent).collect()
    }
}

impl Drop for Module {
    fn drop(&mut self) {
        // The test runner reports a module that stays.
        let _ = self.unload();
    }
}
