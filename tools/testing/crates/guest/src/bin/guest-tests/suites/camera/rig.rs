// SPDX-License-Identifier: GPL-2.0

//! The sensor and bridge drivers, and a board on which a pair of them is loaded.

use super::board;
use super::pipeline::Pipeline;
use crate::options::options;
use crate::suite::{Declared, Suite};
use guest::{Context, Errno, Module, Result};
use std::path::{Path, PathBuf};
use std::{fmt, fs};

/// What the tests know of a chip.
pub struct Chip {
    pub name: &'static str,
    device: &'static str,
    pub supplies: u32,
    /// The register write that lets frames out.
    pub start: (u16, u8),
    /// The addresses of the frame length and the line length, of 16 bits each.
    pub lengths: [u16; 2],
}

pub const IMX219: Chip = Chip {
    name: "imx219",
    device: "10-0010",
    supplies: 3,
    start: (0x0100, 1),
    lengths: [0x0160, 0x0162],
};

pub const OV5647: Chip = Chip {
    name: "ov5647",
    device: "10-0036",
    supplies: 3,
    start: (0x4202, 0),
    lengths: [0x380e, 0x380c],
};

pub const CCS: Chip = Chip {
    name: "ccs",
    device: "10-0010",
    supplies: 1,
    start: (0x0100, 1),
    lengths: [0x0340, 0x0342],
};

/// A sensor's driver.
#[derive(Clone, Copy)]
pub struct Sensor {
    pub module: &'static str,
    pub chip: &'static Chip,
}

const SENSORS: [Sensor; 5] = [
    Sensor::new("test_imx219", &IMX219),
    Sensor::new("test_ov5647", &OV5647),
    Sensor::new("rust_imx219", &IMX219),
    Sensor::new("rust_ov5647", &OV5647),
    Sensor::new("rust_v4l2_sensor", &CCS),
];

impl Sensor {
    const fn new(module: &'static str, chip: &'static Chip) -> Self {
        Self { module, chip }
    }

    pub fn is_rust(self) -> bool {
        self.module.starts_with("rust_")
    }

    /// The kernel's driver for the chip of a Rust driver.
    pub fn reference(self) -> Option<Self> {
        let mut all = SENSORS.into_iter();
        all.find(|other| self.is_rust() && !other.is_rust() && other.chip.name == self.chip.name)
    }
}

/// A bridge's driver.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bridge {
    C,
    Rust,
}

impl Bridge {
    pub const RUST_MODULE: &str = "rust_v4l2_bridge";

    fn parameter(self) -> &'static str {
        match self {
            Self::C => "c",
            Self::Rust => "rust",
        }
    }
}

#[derive(Clone, Copy)]
pub struct Pair {
    pub sensor: Sensor,
    pub bridge: Bridge,
}

impl fmt::Display for Pair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (sensor, bridge) = (self.sensor.module, self.bridge.parameter());
        write!(f, "{sensor}+{bridge}_bridge")
    }
}

impl Pair {
    /// Each sensor under each bridge, without the Rust drivers that this run leaves out.
    pub fn all() -> Vec<Self> {
        let is_in = |module: &str| options().subjects.iter().any(|s| s.module == module);
        let mut pairs = Vec::new();
        for sensor in SENSORS.into_iter() {
            for bridge in [Bridge::C, Bridge::Rust] {
                if (!sensor.is_rust() || is_in(sensor.module))
                    && (bridge == Bridge::C || is_in(Bridge::RUST_MODULE))
                {
                    pairs.push(Self { sensor, bridge });
                }
            }
        }
        pairs
    }

    /// Each sensor under the C bridge.
    pub fn each_sensor() -> impl Iterator<Item = Self> {
        Self::all().into_iter().filter(|p| p.bridge == Bridge::C)
    }

    /// Whether either driver is the project's.
    pub fn has_rust(self) -> bool {
        self.sensor.is_rust() || self.bridge == Bridge::Rust
    }

    /// Declares `camera::name::pair`.
    pub fn test<'a>(
        self,
        suite: &'a mut Suite,
        name: &str,
        body: impl Fn(Self) -> Result + 'static,
    ) -> Declared<'a> {
        suite.test(&format!("{name}::{self}"), move || body(self))
    }
}

/// One end of the link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Sensor,
    Bridge,
}

/// The board with a pair of drivers. Dropping it unloads them, so close their files first.
pub struct Rig {
    pub pair: Pair,
    parameters: Vec<String>,
}

impl Rig {
    pub fn new(pair: Pair) -> Result<Self> {
        Self::with(pair, &[])
    }

    /// With more parameters for the board.
    pub fn with(pair: Pair, parameters: &[&str]) -> Result<Self> {
        let mut parameters: Vec<_> = parameters.iter().map(|&p| p.to_owned()).collect();
        parameters.push(format!("sensor={}", pair.sensor.chip.name));
        parameters.push(format!("bridge={}", pair.bridge.parameter()));
        let this = Self { pair, parameters };
        this.load(End::Sensor)?;
        this.load(End::Bridge)?;
        this.plug()?;
        Ok(this)
    }

    /// The module of one end. The C bridge is a part of the board.
    pub fn module(&self, end: End) -> Option<&'static str> {
        match end {
            End::Sensor => Some(self.pair.sensor.module),
            End::Bridge => (self.pair.bridge == Bridge::Rust).then_some(Bridge::RUST_MODULE),
        }
    }

    pub fn load(&self, end: End) -> Result {
        self.module(end).map_or(Ok(()), |name| keep(name, &[]))
    }

    /// Loads the board.
    pub fn plug(&self) -> Result {
        let parameters: Vec<_> = self.parameters.iter().map(String::as_str).collect();
        keep(board::MODULE, &parameters)
    }

    pub fn unplug(&self) -> Result<(), Errno> {
        Module::remove(board::MODULE)
    }

    fn bus_and_name(&self, end: End) -> (&'static str, &'static str) {
        match (end, self.pair.bridge) {
            (End::Sensor, _) => ("/sys/bus/i2c", self.pair.sensor.chip.device),
            (End::Bridge, Bridge::C) => ("/sys/bus/platform", "test-bridge"),
            (End::Bridge, Bridge::Rust) => ("/sys/bus/platform", "rust-bridge"),
        }
    }

    /// The device's directory in sysfs.
    pub fn path(&self, end: End) -> PathBuf {
        let (bus, name) = self.bus_and_name(end);
        Path::new(bus).join("devices").join(name)
    }

    pub fn is_bound(&self, end: End) -> bool {
        self.path(end).join("driver").exists()
    }

    pub fn unbind(&self, end: End) -> Result {
        let file = self.path(end).join("driver/unbind");
        fs::write(&file, self.bus_and_name(end).1).context(file.display())
    }

    /// Offers the device to its driver, and tells whether that took it.
    pub fn probe(&self, end: End) -> Result<bool> {
        let (bus, name) = self.bus_and_name(end);
        fs::write(Path::new(bus).join("drivers_probe"), name).context(name)?;
        Ok(self.is_bound(end))
    }

    pub fn bind(&self, end: End) -> Result {
        guest::ensure!(self.probe(end)?, "the {end:?} did not bind");
        Ok(())
    }

    /// Sets how long the sensor stays on after its last use. Tells whether its driver has a delay.
    pub fn set_autosuspend(&self, milliseconds: u32) -> Result<bool> {
        let file = self.path(End::Sensor).join("power/autosuspend_delay_ms");
        match fs::write(file, milliseconds.to_string()).map_err(Errno::from) {
            Err(Errno::EIO) => Ok(false),
            other => Ok(other.map(|()| true)?),
        }
    }

    /// The path of the bridge's `/dev/mediaN`.
    pub fn media_device(&self) -> Result<PathBuf> {
        let entries = fs::read_dir(self.path(End::Bridge))?.flatten();
        let mut names = entries.map(|entry| entry.file_name());
        let name = names.find(|name| name.to_string_lossy().starts_with("media"));
        Ok(Path::new("/dev").join(name.context("the bridge has no media device")?))
    }

    /// Opens the nodes from the sensor to the capture node.
    pub fn open(&self) -> Result<Pipeline> {
        Pipeline::open(&self.media_device()?)
    }
}

/// Loads a module that the [`Rig`] unloads.
fn keep(name: &str, parameters: &[&str]) -> Result {
    Module::load(name, parameters).map(std::mem::forget)
}

impl Drop for Rig {
    fn drop(&mut self) {
        // A bound sensor pins its module, so the board goes first. The runner reports what stays.
        let _ = self.unplug();
        for name in [End::Sensor, End::Bridge].map(|end| self.module(end)) {
            let _ = name.map(Module::remove);
        }
    }
}
