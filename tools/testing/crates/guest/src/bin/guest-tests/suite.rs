// SPDX-License-Identifier: GPL-2.0

//! Declaring tests.

use crate::driver::Driver;
use crate::options::{options, Kernel};
use guest::Result;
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
    let total = match options().kernel() {
        Kernel::Stock => total,
        Kernel::Debug => total / 10,
    };
    total.div_ceil(options().subjects.iter().filter(|s| s.stands_alone).count() as u32)
}

pub struct Test {
    pub name: String,
    pub body: Box<dyn Fn() -> Result>,
    /// The kernel on which `make test` runs it.
    pub home: Kernel,
    /// Whether its guest is one of `scripts/vm --icount`.
    pub icount: bool,
    only_at_home: bool,
    slow: bool,
    seconds: Option<f32>,
    /// How many nodes `seconds` is spent on.
    nodes: u32,
}

impl Test {
    /// Whether the command line asks for this test, and `kernel` can run it.
    pub fn is_selected(&self, kernel: Kernel) -> bool {
        (self.home == kernel || !self.only_at_home)
            && (options().slow || !self.slow)
            && format!("{kernel}/{}", self.name).contains(&options().pattern)
    }

    /// About how many seconds of the host it takes on `kernel`.
    pub fn estimate(&self, kernel: Kernel) -> f32 {
        let usual = if self.slow { 60.0 } else { 1.0 };
        let away = match (self.home, kernel) {
            (Kernel::Stock, Kernel::Debug) => 3.0,
            _ => 1.0,
        };
        self.seconds.unwrap_or(usual) * self.nodes as f32 * away
    }

    /// When the test counts as hung.
    pub fn timeout(&self) -> Duration {
        Duration::from_secs(if self.slow { 4 * 3600 } else { 900 })
    }
}

/// The name of the suite that the test called `name` is in.
pub fn suite_of(name: &str) -> &str {
    name.split_once("::").map_or(name, |(suite, _)| suite)
}

/// The tests of one file.
pub struct Suite<'a> {
    pub name: &'static str,
    pub tests: &'a mut Vec<Test>,
}

/// Tests that were just declared.
///
/// Unless they are told otherwise, `make test` runs them on the debug kernel with two CPUs, and
/// `make test-all` on the stock kernel too.
pub struct Declared<'a>(&'a mut [Test]);

impl Suite<'_> {
    fn add(&mut self, name: &str, nodes: u32, body: impl Fn() -> Result + 'static) {
        self.tests.push(Test {
            name: format!("{}::{name}", self.name),
            body: Box::new(body),
            home: Kernel::Debug,
            icount: false,
            only_at_home: false,
            slow: false,
            seconds: None,
            nodes,
        });
    }

    /// Declares `suite::name`. It runs in a process and an empty directory of its own.
    pub fn test(&mut self, name: &str, body: impl Fn() -> Result + 'static) -> Declared<'_> {
        let first = self.tests.len();
        self.add(name, 1, body);
        Declared(&mut self.tests[first..])
    }

    /// Declares `suite::name::module` for each driver and variant. `body` gets it freshly loaded.
    pub fn each_module(&mut self, name: &str, body: fn(&Driver) -> Result) -> Declared<'_> {
        let first = self.tests.len();
        for subject in options().subjects.iter().filter(|s| s.stands_alone) {
            let name = format!("{name}::{subject}");
            self.add(&name, subject.weight, move || body(&subject.load()?));
        }
        Declared(&mut self.tests[first..])
    }
}

impl Declared<'_> {
    fn change(self, change: impl Fn(&mut Test)) -> Self {
        self.0.iter_mut().for_each(change);
        self
    }

    /// Has `make test` run them on this kernel. `make test-all` adds the other.
    pub fn home(self, kernel: Kernel) -> Self {
        self.change(|test| test.home = kernel)
    }

    /// Never runs them on the other kernel.
    pub fn only(self, kernel: Kernel) -> Self {
        self.home(kernel).change(|test| test.only_at_home = true)
    }

    /// Runs them on one CPU whose clock skips idle time, so that waiting for a frame costs nothing
    /// and a busy host drops none. That is no place to look for a race.
    pub fn icount(self) -> Self {
        self.change(|test| test.icount = true)
    }

    /// Leaves them to `make test-all`.
    pub fn slow(self) -> Self {
        self.change(|test| test.slow = true)
    }

    /// Leaves them to `make test-all` unless `quick`.
    pub fn slow_unless(self, quick: bool) -> Self {
        self.change(|test| test.slow |= !quick)
    }

    /// Says that each takes about this long and not a second, for sharing the tests among guests.
    /// After [`Suite::each_module`], it is the time for one node.
    pub fn seconds(self, seconds: f32) -> Self {
        self.change(|test| test.seconds = Some(seconds))
    }
}
