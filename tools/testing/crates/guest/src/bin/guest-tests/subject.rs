// SPDX-License-Identifier: GPL-2.0

//! Finds the modules that the generic suites run on.

use guest::{Context, Module, Result};
use std::collections::BTreeSet;
use std::path::Path;
use std::{fmt, fs};

/// The module that every driver of the project needs.
pub const FRAMEWORK: &str = "rust_v4l2";

/// Parameters that make another driver of a module. Each entry is tested beside the defaults.
const VARIANTS: &[&str] = &["rust_edu,sg=1", "rust_testcard,mplane=1"];

/// A module with its parameters.
#[derive(Clone)]
pub struct Subject {
    pub module: String,
    parameters: Vec<String>,
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.module)?;
        self.parameters.iter().try_for_each(|p| write!(f, ",{p}"))
    }
}

impl Subject {
    /// Reads `NAME[,PARAMETER=VALUE...]`.
    pub fn parse(text: &str) -> Self {
        let mut words = text.split(',').map(str::to_owned);
        Self {
            module: words.next().unwrap_or_default(),
            parameters: words.collect(),
        }
    }

    /// Every driver of the project, and its variants.
    pub fn discover() -> Result<Vec<Self>> {
        let mut modules = BTreeSet::new();
        if crate::runner::in_guest() {
            modules = installed()?;
        } else {
            let checkout = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../..");
            for directory in ["samples", "drivers"] {
                declared(&checkout.join(directory), &mut modules)?;
            }
        }
        let mut subjects = Vec::new();
        for module in modules.iter().filter(|module| !is_test_module(module)) {
            subjects.push(Self::parse(module));
            let variants = VARIANTS.iter().map(|variant| Self::parse(variant));
            subjects.extend(variants.filter(|variant| variant.module == *module));
        }
        Ok(subjects)
    }

    pub fn load(&self) -> Result<Module> {
        let parameters: Vec<_> = self.parameters.iter().map(String::as_str).collect();
        Module::load(&self.module, &parameters)
    }
}

/// These misbehave on purpose, and have suites of their own.
fn is_test_module(name: &str) -> bool {
    name.split('_')
        .any(|word| matches!(word, "test" | "tests" | "careless"))
}

/// The modules that `modprobe` knows, that need the framework and that no other module needs.
fn installed() -> Result<BTreeSet<String>> {
    let release = fs::read_to_string("/proc/sys/kernel/osrelease")?;
    let path = format!("/lib/modules/{}/modules.dep", release.trim());
    let name = |path: &str| {
        let file = path.rsplit('/').next().unwrap_or(path);
        file.split('.').next().unwrap_or(file).replace('-', "_")
    };
    let (mut users, mut needed) = (BTreeSet::new(), BTreeSet::new());
    for line in fs::read_to_string(&path).context(&path)?.lines() {
        if let Some((module, needs)) = line.split_once(':').filter(|_| line.contains(FRAMEWORK)) {
            let needs: Vec<_> = needs.split_whitespace().map(name).collect();
            if needs.iter().any(|need| need == FRAMEWORK) {
                users.insert(name(module));
                needed.extend(needs);
            }
        }
    }
    Ok(&users - &needed)
}

/// The modules that the Kbuild files under `directory` name, for `--list` on the host.
fn declared(directory: &Path, modules: &mut BTreeSet<String>) -> Result {
    for entry in fs::read_dir(directory).into_iter().flatten() {
        let path = entry?.path();
        if path.is_dir() {
            declared(&path, modules)?;
        } else if path.ends_with("Kbuild") {
            let text = fs::read_to_string(&path)?;
            let lines = text.lines().filter(|line| line.starts_with("obj-"));
            let objects = lines.flat_map(str::split_whitespace);
            let names = objects.filter_map(|object| object.strip_suffix(".o"));
            modules.extend(names.map(str::to_owned));
        }
    }
    Ok(())
}
