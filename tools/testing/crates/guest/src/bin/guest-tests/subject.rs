// SPDX-License-Identifier: GPL-2.0

//! Finds the modules that the generic suites run on.

use crate::options::options;
use guest::{ensure, Context, Module, Node, Result};
use std::collections::BTreeSet;
use std::ops::Deref;
use std::path::Path;
use std::{fmt, fs};

/// The module that every driver of the project needs.
pub const FRAMEWORK: &str = "rust_v4l2";

/// Tells whether a node is of interest.
type Filter = fn(&Node) -> Result<bool>;

/// Parameters that are tested beside the defaults, each with the nodes that it changes.
const VARIANTS: &[(&str, Filter)] = &[
    ("rust_edu,sg=1", |_| Ok(true)),
    ("rust_testcard,mplane=1", |node| {
        let kinds = node.open()?.buf_types()?;
        Ok(kinds.iter().any(|kind| kind.is_mplane()))
    }),
];

/// A module with its parameters.
pub struct Subject {
    pub module: String,
    parameters: Vec<String>,
    changes: Filter,
}

/// A [`Subject`] that is loaded.
pub struct Driver {
    module: Module,
    changes: Filter,
}

impl Deref for Driver {
    type Target = Module;

    fn deref(&self) -> &Module {
        &self.module
    }
}

impl Driver {
    /// The nodes for a test that is slow for each: in a quick run, only those that a variant changes.
    pub fn focus(&self) -> Result<Vec<Node>> {
        let mut nodes = Vec::new();
        for node in self.nodes()? {
            if options().slow || (self.changes)(&node)? {
                nodes.push(node);
            }
        }
        ensure!(!nodes.is_empty(), "the parameters changed no node");
        Ok(nodes)
    }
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
            changes: |_| Ok(true),
        }
    }

    /// Every driver of the project, and its variants.
    pub fn discover() -> Result<Vec<Self>> {
        let mut modules = BTreeSet::new();
        if crate::runner::in_guest() {
            modules = installed()?;
        } else {
            let checkout = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../..");
            for kbuild in ["samples/Kbuild", "drivers/Kbuild"] {
                modules.extend(declared(&checkout.join(kbuild))?);
            }
        }
        let mut subjects = Vec::new();
        for module in modules.iter().filter(|module| !is_test_module(module)) {
            subjects.push(Self::parse(module));
            let variants = VARIANTS.iter().map(|&(text, changes)| Self {
                changes,
                ..Self::parse(text)
            });
            subjects.extend(variants.filter(|variant| variant.module == *module));
        }
        Ok(subjects)
    }

    pub fn load(&self) -> Result<Driver> {
        let parameters: Vec<_> = self.parameters.iter().map(String::as_str).collect();
        Ok(Driver {
            module: Module::load(&self.module, &parameters)?,
            changes: self.changes,
        })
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

/// The modules that a Kbuild file names, for `--list` on the host.
fn declared(kbuild: &Path) -> Result<Vec<String>> {
    let text = fs::read_to_string(kbuild).context(kbuild.display())?;
    let lines = text.lines().filter(|line| !line.starts_with('#'));
    let words = lines.flat_map(|line| line.split([' ', '\t', ',', '/', ')']));
    let objects = words.filter_map(|word| word.strip_suffix(".o"));
    Ok(objects.map(str::to_owned).collect())
}
