// SPDX-License-Identifier: GPL-2.0

//! The drivers that the generic suites run on.

use crate::driver::Driver;
use crate::fixture::{ConfigfsCamera, Fixture};
use guest::{Context, Module, Node, Result};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{env, fmt, fs};

/// The module that every driver of the project needs.
pub const FRAMEWORK: &str = "rust_v4l2";

/// Tells whether a node is of interest.
pub type Filter = fn(&Node) -> Result<bool>;

/// Makes a fixture, once the driver's module is loaded.
type SetUp = fn() -> Result<Box<dyn Fixture>>;

/// How to test a driver for which one plain `modprobe` is not all. These entries replace that.
fn table() -> Vec<Subject> {
    let multi_planar: Filter = |node| {
        let kinds = node.open()?.buf_types()?;
        Ok(kinds.iter().any(|kind| kind.is_mplane()))
    };
    vec![
        Subject::new("rust_edu"),
        Subject::new("rust_edu,sg=1"),
        Subject::new("rust_dw9714").on_the_board(),
        Subject::new("rust_imx219").on_the_board(),
        Subject::new("rust_ov5647").on_the_board(),
        Subject::new("rust_v4l2_bridge").on_the_board(),
        Subject::new("rust_v4l2_sensor").on_the_board(),
        Subject::new("rust_mpeg2").weight(3),
        Subject::new("rust_testcard").weight(13),
        Subject::new("rust_testcard,mplane=1")
            .changes(multi_planar)
            .weight(5),
        Subject::new("rust_vcam").weight(3),
        Subject::new("rust_vcam")
            .fixture("configfs", || Ok(Box::new(ConfigfsCamera)))
            .weight(2),
    ]
}

/// A module with its parameters, and with the fixture that gives it a device.
pub struct Subject {
    pub module: String,
    /// About how many nodes a quick run uses. Only estimates of time depend on it.
    pub weight: u32,
    /// A sensor or a bridge does not, and is left to the `camera` suite.
    pub stands_alone: bool,
    parameters: Vec<String>,
    changes: Filter,
    fixture: Option<(&'static str, SetUp)>,
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.module)?;
        self.parameters.iter().try_for_each(|p| write!(f, ",{p}"))?;
        self.fixture
            .map_or(Ok(()), |(name, _)| write!(f, "+{name}"))
    }
}

impl Subject {
    /// Reads `NAME[,PARAMETER=VALUE...]`.
    pub fn new(text: &str) -> Self {
        let mut words = text.split(',').map(str::to_owned);
        Self {
            module: words.next().unwrap_or_default(),
            weight: 1,
            stands_alone: true,
            parameters: words.collect(),
            changes: |_| Ok(true),
            fixture: None,
        }
    }

    fn weight(self, weight: u32) -> Self {
        Self { weight, ..self }
    }

    fn on_the_board(self) -> Self {
        let stands_alone = false;
        Self {
            stands_alone,
            ..self
        }
    }

    /// Keeps a quick run to the nodes that the parameters change.
    fn changes(self, changes: Filter) -> Self {
        Self { changes, ..self }
    }

    /// Tests the nodes that a fixture brings, and not those that come with the module.
    fn fixture(self, name: &'static str, set_up: SetUp) -> Self {
        let fixture = Some((name, set_up));
        Self { fixture, ..self }
    }

    /// Every driver in the checkout, or those in `V4L2_MODULES` if that names any.
    pub fn discover() -> Result<Vec<Self>> {
        let mut modules = sources()?;
        let built = env::var("V4L2_MODULES").unwrap_or_default();
        if !built.trim().is_empty() {
            modules.retain(|module| built.split_whitespace().any(|name| name == module));
        }
        let mut subjects = Vec::new();
        for module in modules {
            let mut entries = table();
            entries.retain(|entry| entry.module == module);
            if entries.is_empty() {
                entries.push(Self::new(&module));
            }
            subjects.extend(entries);
        }
        Ok(subjects)
    }

    /// Loads the module and sets the fixture up. It fails unless that gives a node.
    pub fn load(&self) -> Result<Driver> {
        let parameters: Vec<_> = self.parameters.iter().map(String::as_str).collect();
        let module = Module::load(&self.module, &parameters)?;
        let fixture = self.fixture.map(|(_, set_up)| set_up()).transpose()?;
        Driver::new(module, fixture, self.changes).context(self)
    }
}

/// The drivers that have a source file. Kbuild is not asked, so that one which it skips is missed.
///
/// A sample is a file in `samples/`. A folder in `drivers/` has a `rust_*.rs` for each module.
fn sources() -> Result<BTreeSet<String>> {
    let checkout = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../..");
    let list = |folder: &Path| -> Result<Vec<PathBuf>> {
        let entries = fs::read_dir(folder).context(folder.display())?;
        entries.map(|entry| Ok(entry?.path())).collect()
    };
    let stem = |path: &Path| Some(path.file_name()?.to_str()?.strip_suffix(".rs")?.to_owned());
    let samples = list(&checkout.join("samples"))?;
    let mut modules: BTreeSet<_> = samples.iter().filter_map(|path| stem(path)).collect();
    for folder in list(&checkout.join("drivers"))? {
        if folder.is_dir() {
            let mut roots: Vec<_> = list(&folder)?.iter().filter_map(|p| stem(p)).collect();
            roots.retain(|name| name.starts_with("rust_"));
            let name = folder.file_name().unwrap_or_default().to_string_lossy();
            guest::ensure!(
                !roots.is_empty(),
                "drivers/{name} has no rust_*.rs: name its main file after its module"
            );
            modules.extend(roots);
        }
    }
    Ok(modules)
}
