// SPDX-License-Identifier: GPL-2.0

//! Device nodes and their parent devices, as sysfs shows them.

use crate::{Context, Device, Errno, Result};
use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::{fmt, fs, io};

const CLASS: &str = "/sys/class/video4linux";

/// A video, VBI, SDR, radio or touch node.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Node {
    name: String,
    file_name: OsString,
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

impl Node {
    /// All nodes, sorted by name.
    pub fn all() -> Result<Vec<Self>> {
        let entries = match fs::read_dir(CLASS) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            other => other?,
        };
        let mut nodes = Vec::new();
        for entry in entries {
            let entry = entry?;
            if !entry.file_name().as_bytes().starts_with(b"v4l-subdev") {
                let name = fs::read_to_string(entry.path().join("name"))?;
                nodes.push(Self {
                    name: name.trim_end().to_owned(),
                    file_name: entry.file_name(),
                });
            }
        }
        nodes.sort();
        Ok(nodes)
    }

    /// The node with this sysfs name.
    pub fn find(name: &str) -> Result<Self> {
        let nodes = Self::all()?;
        let found = nodes.iter().find(|node| node.name == name).cloned();
        found.context(format_args!("no node {name:?} among {nodes:?}"))
    }

    /// The name in sysfs.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The path in `/dev`.
    pub fn path(&self) -> PathBuf {
        Path::new("/dev").join(&self.file_name)
    }

    /// Opens the node in blocking mode.
    pub fn open(&self) -> Result<Device, Errno> {
        Device::open(self.path())
    }

    /// Whether the node can stream.
    pub fn has_queue(&self) -> Result<bool> {
        let device = self.open().context(self)?;
        Ok(!device.stream_types().context(self)?.is_empty())
    }

    /// The device that the node's driver is bound to.
    pub fn parent(&self) -> Result<Parent> {
        let link = Path::new(CLASS).join(&self.file_name).join("device");
        let resolve = |path: &Path| fs::canonicalize(path).context(path.display());
        Ok(Parent {
            device: resolve(&link)?,
            driver: resolve(&link.join("driver"))?,
        })
    }
}

/// A way to take a device from its driver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Removal {
    /// The driver's `unbind` file.
    Unbind,
    /// The `remove` file of a PCI device.
    PciRemove,
}

/// A bus device and its driver.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Parent {
    device: PathBuf,
    driver: PathBuf,
}

impl Parent {
    /// The device's directory in sysfs.
    pub fn path(&self) -> &Path {
        &self.device
    }

    /// The device's name on its bus.
    pub fn name(&self) -> &[u8] {
        self.device.file_name().unwrap_or_default().as_bytes()
    }

    /// The path of its `/dev/mediaN`.
    pub fn media_device(&self) -> Result<PathBuf> {
        let mut names = fs::read_dir(self.path())?
            .flatten()
            .map(|entry| entry.file_name());
        let name = names.find(|name| name.to_string_lossy().starts_with("media"));
        Ok(Path::new("/dev").join(name.context("there is no media device")?))
    }

    /// The file that binds the driver when [`name`](Self::name) is written to it.
    pub fn bind_file(&self) -> PathBuf {
        self.driver.join("bind")
    }

    /// Whether the device has a driver.
    pub fn is_bound(&self) -> bool {
        self.device.join("driver").exists()
    }

    /// Whether it is a PCI device.
    pub fn is_pci(&self) -> bool {
        self.driver.starts_with("/sys/bus/pci")
    }

    /// The ways in which this device can go.
    pub fn removals(&self) -> &'static [Removal] {
        if self.is_pci() {
            &[Removal::Unbind, Removal::PciRemove]
        } else {
            &[Removal::Unbind]
        }
    }

    /// Takes the device from its driver.
    pub fn remove(&self, how: Removal) -> Result {
        crate::kernel::allowing_pending_dma(|| match how {
            Removal::Unbind => store(&self.driver.join("unbind"), self.name()),
            Removal::PciRemove => store(&self.device.join("remove"), b"1"),
        })
    }

    /// Undoes [`remove`](Self::remove). Nodes may come back under other paths.
    pub fn restore(&self, how: Removal) -> Result {
        match how {
            Removal::Unbind => store(&self.bind_file(), self.name()),
            Removal::PciRemove => store(Path::new("/sys/bus/pci/rescan"), b"1"),
        }
    }
}

fn store(path: &Path, value: &[u8]) -> Result {
    fs::write(path, value).context(path.display())
}
