// SPDX-License-Identifier: GPL-2.0

//! Loading and unloading kernel modules.

use crate::{ensure, Context, Errno, Node, Result, Tool};
use std::ffi::CString;
use std::fs::{self, File};
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

/// The modules that this process has loaded.
static HISTORY: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// A module that `modprobe` knows.
#[derive(Debug)]
pub struct Installed {
    /// Its name.
    pub name: String,
    /// The names of all the modules that must be loaded before it.
    pub needs: Vec<String>,
    path: PathBuf,
}

impl Installed {
    /// Those whose line in `modules.dep` holds `text`.
    pub fn mentioning(text: &str) -> Result<Vec<Self>> {
        let release = fs::read_to_string("/proc/sys/kernel/osrelease")?;
        let tree = Path::new("/lib/modules").join(release.trim());
        let table = fs::read_to_string(tree.join("modules.dep")).context("modules.dep")?;
        let name = |path: &str| {
            let file = path.rsplit('/').next().unwrap_or(path);
            file.split('.').next().unwrap_or(file).replace('-', "_")
        };
        let lines = table.lines().filter(|line| line.contains(text));
        let entries = lines.filter_map(|line| line.split_once(':'));
        let entries = entries.map(|(path, needs)| Self {
            name: name(path),
            needs: needs.split_whitespace().map(name).collect(),
            path: tree.join(path),
        });
        Ok(entries.collect())
    }

    /// The module called `name`, if [`insert`](Self::insert) is all that it takes to load it.
    pub(crate) fn ready(name: &str) -> Result<Option<Self>> {
        Ok(Self::mentioning(name.rsplit('_').next().unwrap_or(name))?
            .into_iter()
            .find(|module| {
                module.name == name
                    && module.path.extension().is_some_and(|end| end == "ko")
                    && module.needs.iter().all(|need| Module::is_loaded(need))
            }))
    }

    /// Loads the module in the calling process.
    pub(crate) fn insert(&self, parameters: &[&str]) -> Result {
        let file = File::open(&self.path).context(self.path.display())?;
        let parameters = CString::new(parameters.join(" ")).map_err(|_| Errno::EINVAL)?;
        let (fd, parameters) = (file.as_raw_fd(), parameters.as_ptr());
        // SAFETY: `parameters` is a C string.
        let status = unsafe { libc::syscall(libc::SYS_finit_module, fd, parameters, 0) };
        Errno::check(status)
            .map(drop)
            .context(format_args!("cannot load {}", self.name))
    }
}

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
        HISTORY.lock().unwrap().push(name.to_owned());
        // In an emulator, starting `modprobe` takes longer than many a test.
        match Installed::ready(name)? {
            Some(module) => module.insert(parameters)?,
            None => drop(Tool::new("modprobe").arg(name).args(parameters).run()?),
        }
        ensure!(Self::is_loaded(name), "modprobe did not load {name}");
        Ok(Self {
            name: name.to_owned(),
            other_nodes,
        })
    }

    /// The names that this process has given to [`load`](Self::load), in order.
    pub fn history() -> Vec<String> {
        HISTORY.lock().unwrap().clone()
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
}

impl Drop for Module {
    fn drop(&mut self) {
        // The test runner reports a module that stays.
        let _ = self.unload();
    }
}
