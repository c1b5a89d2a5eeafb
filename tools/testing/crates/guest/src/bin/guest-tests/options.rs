// SPDX-License-Identifier: GPL-2.0

//! The command line.

use crate::subject::Subject;
use guest::Rng;
use std::fmt;
use std::sync::OnceLock;

const USAGE: &str = "\
usage: guest-tests --kernel stock|debug [OPTION...] [[--] PATTERN]
       guest-tests --jobs [OPTION...] [[--] PATTERN]

Runs the tests whose names contain PATTERN, wherever their home is.

  --slow         add the slow tests
  --list         print the names and run nothing
  --jobs         print the guests that share the tests: SECONDS KERNEL/JOB KERNEL JOB
  --job JOB      run only the tests of one of those guests
  --report       on the host, read the output of a job and print it with real times
  --seed N       seed the random choices with N, not with 1
  --module SPEC  run the generic suites on this module, not on the project's.
                 SPEC is NAME[,PARAMETER=VALUE...]. The option can be repeated.";

/// A kernel that the guest can run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kernel {
    Stock,
    Debug,
}

impl fmt::Display for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Stock => "stock",
            Self::Debug => "debug",
        })
    }
}

/// What the program is to do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Run,
    List,
    Jobs,
    Report,
}

pub struct Options {
    pub action: Action,
    kernel: Option<Kernel>,
    pub slow: bool,
    pub job: Option<String>,
    pub seed: u64,
    pub pattern: String,
    /// What the generic suites run on.
    pub subjects: Vec<Subject>,
    /// Whether `--module` has chosen them.
    pub named_subjects: bool,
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
    let (mut slow, mut action, mut seed) = (false, Action::Run, 1);
    let (mut job, mut subjects) = (None, Vec::new());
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
            "--list" => action = Action::List,
            "--jobs" => action = Action::Jobs,
            "--report" => action = Action::Report,
            "--job" => job = Some(value()?),
            "--seed" => seed = value()?.parse().map_err(|_| wrong("a seed is a number"))?,
            "--module" => subjects.push(Subject::new(&value()?)),
            "--help" | "-h" => {
                println!("{USAGE}");
                std::process::exit(0);
            }
            "--" if pattern.is_none() => pattern = arguments.next(),
            _ if !argument.starts_with('-') && pattern.is_none() => pattern = Some(argument),
            _ => return Err(wrong(&format!("unexpected argument {argument:?}"))),
        }
    }
    if kernel.is_none() && action != Action::Jobs {
        return Err(wrong("--kernel is missing"));
    }
    let named_subjects = !subjects.is_empty();
    if !named_subjects {
        subjects = Subject::discover().map_err(|error| error.to_string())?;
    }
    OPTIONS.get_or_init(|| Options {
        kernel,
        slow,
        action,
        job,
        seed,
        pattern: pattern.unwrap_or_default(),
        subjects,
        named_subjects,
    });
    Ok(())
}

impl Options {
    /// The kernel that the tests run on.
    pub fn kernel(&self) -> Kernel {
        self.kernel.expect("only --jobs has no kernel")
    }

    /// The command that runs one test again as this run did.
    pub fn replay(&self, test: &str, icount: bool) -> String {
        let kernel = format!("--kernel {}", self.kernel());
        let clock = if icount { " --icount" } else { "" };
        let quote = |word: &str| format!("'{}'", word.replace('\'', r"'\''"));
        let mut command = format!("scripts/vm {kernel}{clock} -- guest-tests {kernel}");
        if self.slow {
            command += " --slow";
        }
        for subject in self.subjects.iter().filter(|_| self.named_subjects) {
            command += &format!(" --module {}", quote(&subject.to_string()));
        }
        format!("{command} --seed {} {}", self.seed, quote(test))
    }
}
