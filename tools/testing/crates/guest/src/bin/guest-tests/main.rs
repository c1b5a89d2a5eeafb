// SPDX-License-Identifier: GPL-2.0

//! The tests that run in the guest.
//!
//! To add a suite, write a file in `suites/` with a `declare` function, and name it in
//! `suites/mod.rs`. A test is a function that returns [`guest::Result`], and it may also panic.

mod driver;
mod fixture;
mod job;
mod options;
mod report;
mod runner;
mod subject;
mod suite;
mod suites;

use guest::{Context, Result};
use options::{options, Action};
use std::io;
use std::process::ExitCode;
use suite::Test;

/// The tests of the job that was asked for, or else all that the kernel can run.
fn chosen(tests: &[Test]) -> Result<Vec<&Test>> {
    let kernel = options().kernel();
    let Some(name) = &options().job else {
        return Ok(tests.iter().filter(|t| t.is_selected(kernel)).collect());
    };
    let mut jobs = job::plan(tests).into_iter();
    let job = jobs.find(|job| job.kernel == kernel && job.name == *name);
    Ok(job.context(format_args!("there is no job {name:?}"))?.tests)
}

fn act() -> Result<bool> {
    let tests = suites::all();
    match options().action {
        Action::Run => return runner::run(&chosen(&tests)?),
        Action::Report => {
            let (input, output) = (io::stdin().lock(), io::stdout());
            return Ok(report::relay(options().kernel(), input, output)?);
        }
        Action::List => chosen(&tests)?.iter().for_each(|t| println!("{}", t.name)),
        Action::Jobs => {
            for job in job::plan(&tests) {
                let (seconds, kernel, name) = (job.estimate(), job.kernel, job.name);
                println!("{seconds:.0} {kernel}/{name} {kernel} {name}");
            }
        }
    }
    Ok(true)
}

fn main() -> ExitCode {
    let parsed = options::parse(std::env::args().skip(1));
    match parsed.and_then(|()| act().map_err(|error| error.to_string())) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(message) => {
            eprintln!("guest-tests: {message}");
            ExitCode::from(2)
        }
    }
}
