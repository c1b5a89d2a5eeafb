// SPDX-License-Identifier: GPL-2.0

//! The command line.

use crate::subject::Subject;
use guest::Rng;
use std::sync::OnceLock;

const USAGE: &str = "\
usage: guest-tests --kernel stock|debug [OPTION...] [PATTERN]

Runs the tests whose names contain PATTERN.

  --slow         add the slow tests
  --list         print the names and run nothing
  --part I/N     run every Nth test only, from number I, so that N guests can share a run
  --seed N       seed the random choices with N, not with 1
  --module SPEC  run the generic suites on this module, not on the project's.
                 SPEC is NAME[,PARAMETER=VALUE...]. The option can be repeated.";

/// A kernel that the guest can run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kernel {
    Stock,
    Debug,
}

pub struct Options {
    pub kernel: Kernel,
    pub slow: bool,
    pub list: bool,
    /// The remainder and the divisor that pick this run's tests by their number.
    pub part: (usize, usize),
    pub seed: u64,
    pub pattern: String,
    /// What the generic suites run on.
    pub subjects: Vec<Subject>,
    named_subjects: bool,
}

static OPTIONS: OnceLock<Options> = OnceLock::new();

/// The options of this run.
pub fn options() -> &'static Options {
    OPTIONS.get().expect("the command line is parsed first")
}

/// Random choices that `--seed` repeats.
pub fn rng() -> Rng {
    Rng::new(options().seed)
}

pub fn parse(mut arguments: impl Iterator<Item = String>) -> Result<(), String> {
    let wrong = |what: &str| format!("{what}\n{USAGE}");
    let (mut kernel, mut pattern) = (None, None);
    let (mut slow, mut list, mut seed) = (false, false, 1);
    let (mut part, mut subjects) = ((0, 1), Vec::new());
    while let Some(argument) = arguments.next() {
        let mut value = || {
            let value = arguments.next();
            value.ok_or_else(|| wrong(&format!("{argument} needs a value")))
        };
        match argument.as_str() {
            "--kernel" => {
                kernel = Some(match value()?.as_str() {
                    "stock" => Kernel::Stock,
                    "debug" => Kernel::Debug,
                    other => return Err(wrong(&format!("there is no kernel {other:?}"))),
                })
            }
            "--slow" => slow = true,
            "--list" => list = true,
            "--part" => {
                let text = value()?;
                let numbers = text
                    .split_once('/')
                    .and_then(|(i, n)| i.parse().ok().zip(n.parse().ok()));
                part = numbers
                    .filter(|(i, n)| i < n)
                    .ok_or_else(|| wrong("a part is like 0/2 or 1/2"))?;
            }
            "--seed" => seed = value()?.parse().map_err(|_| wrong("a seed is a number"))?,
            "--module" => subjects.push(Subject::parse(&value()?)),
            "--help" | "-h" => {
                println!("{USAGE}");
                std::process::exit(0);
            }
            _ if !argument.starts_with('-') && pattern.is_none() => pattern = Some(argument),
            _ => return Err(wrong(&format!("unexpected argument {argument:?}"))),
        }
    }
    let kernel = kernel.ok_or_else(|| wrong("--kernel is missing"))?;
    let named_subjects = !subjects.is_empty();
    if !named_subjects {
        subjects = Subject::discover().map_err(|error| error.to_string())?;
    }
    OPTIONS.get_or_init(|| Options {
        kernel,
        slow,
        list,
        part,
        seed,
        pattern: pattern.unwrap_or_default(),
        subjects,
        named_subjects,
    });
    Ok(())
}

impl Options {
    /// The command that runs one test again as this run did.
    pub fn replay(&self, test: &str) -> String {
        let kernel = match self.kernel {
            Kernel::Stock => "--kernel stock",
            Kernel::Debug => "--kernel debug",
        };
        let quote = |word: &str| format!("'{}'", word.replace('\'', r"'\''"));
        let mut command = format!("scripts/vm {kernel} -- guest-tests {kernel}");
        if self.slow {
            command += " --slow";
        }
        for subject in self.subjects.iter().filter(|_| self.named_subjects) {
            command += &format!(" --module {}", quote(&subject.to_string()));
        }
        format!("{command} --seed {} {}", self.seed, quote(test))
    }
}
