// SPDX-License-Identifier: GPL-2.0

//! Declaring tests.

use crate::options::{options, Kernel};
use crate::subject::Driver;
use guest::{ensure, Result};
use std::fmt::Display;
use std::time::Duration;

/// Starts a line of a test's output that the runner adds up.
pub const TALLY: &str = "= ";

/// Prints a count. The runner prints the sum over all tests for each `what`.
pub fn tally(count: impl Display, what: &str) {
    println!("{TALLY}{count} {what}");
}

/// One module's part of a soak. The debug kernel is many times slower, and gets a tenth of `total`.
pub fn soak_share(total: u32) -> u32 {
    let total = match options().kernel {
        Kernel::Stock => total,
        Kernel::Debug => total / 10,
    };
    total.div_ceil(options().subjects.len() as u32)
}

pub struct Test {
    pub name: String,
    pub body: Box<dyn Fn() -> Result>,
    kernel: Option<Kernel>,
    slow: bool,
}

impl Test {
    pub fn is_selected(&self) -> bool {
        let options = options();
        self.kernel.is_none_or(|kernel| kernel == options.kernel)
            && (options.slow || !self.slow)
            && self.name.contains(&options.pattern)
    }

    /// When the test counts as hung.
    pub fn timeout(&self) -> Duration {
        Duration::from_secs(if self.slow { 4 * 3600 } else { 900 })
    }
}

/// The tests of one file.
pub struct Suite<'a> {
    pub name: &'static str,
    pub tests: &'a mut Vec<Test>,
}

/// Tests that were just declared. They run on both kernels unless told otherwise.
pub struct Declared<'a>(&'a mut [Test]);

impl Suite<'_> {
    fn add(&mut self, name: &str, body: impl Fn() -> Result + 'static) {
        self.tests.push(Test {
            name: format!("{}::{name}", self.name),
            body: Box::new(body),
            kernel: None,
            slow: false,
        });
    }

    /// Declares `suite::name`. It runs in a process and an empty directory of its own.
    pub fn test(&mut self, name: &str, body: impl Fn() -> Result + 'static) -> Declared<'_> {
        let first = self.tests.len();
        self.add(name, body);
        Declared(&mut self.tests[first..])
    }

    /// Declares `suite::name::module` for each driver and variant. `body` gets it freshly loaded.
    pub fn each_module(&mut self, name: &str, body: fn(&Driver) -> Result) -> Declared<'_> {
        let first = self.tests.len();
        for subject in &options().subjects {
            self.add(&format!("{name}::{subject}"), move || {
                let module = subject.load()?;
                ensure!(!module.nodes()?.is_empty(), "{subject} made no node");
                body(&module)
            });
        }
        Declared(&mut self.tests[first..])
    }
}

impl Declared<'_> {
    /// Runs them on one kernel.
    pub fn only(self, kernel: Kernel) -> Self {
        self.0.iter_mut().for_each(|t| t.kernel = Some(kernel));
        self
    }

    /// Runs them only with `--slow`.
    pub fn slow(self) -> Self {
        self.0.iter_mut().for_each(|test| test.slow = true);
        self
    }
}
