// SPDX-License-Identifier: GPL-2.0

//! Devices that a driver needs before it has a node, and that `modprobe` does not bring.
//!
//! To add one, implement [`Fixture`], and name it in the table of `subject.rs`.

use guest::{Context, Result};
use std::fs;
use std::path::Path;

/// A device that comes and goes while its driver is loaded.
///
/// The value owns what plays the device, such as a board's [`Module`](guest::Module) or a
/// [`Running`](guest::Running) emulator. It starts unplugged, and is unplugged before it is
/// dropped. Neither method has to wait for the driver.
pub trait Fixture {
    /// How many nodes the driver makes for the device.
    fn nodes(&self) -> usize;

    /// Brings the device.
    fn plug(&mut self) -> Result;

    /// Takes the device away as its user would, and leaves nothing that pins the driver's module.
    fn unplug(&mut self) -> Result;
}

/// A camera of `rust_vcam` that is made through configfs.
pub struct ConfigfsCamera;

impl ConfigfsCamera {
    const DIRECTORY: &str = "/sys/kernel/config/rust_vcam/fixture";
}

impl Fixture for ConfigfsCamera {
    fn nodes(&self) -> usize {
        2
    }

    fn plug(&mut self) -> Result {
        let directory = Path::new(Self::DIRECTORY);
        fs::create_dir(directory).context(Self::DIRECTORY)?;
        fs::write(directory.join("readers"), "1")?;
        Ok(fs::write(directory.join("enable"), "1")?)
    }

    fn unplug(&mut self) -> Result {
        fs::remove_dir(Self::DIRECTORY).context(Self::DIRECTORY)
    }
}
