// SPDX-License-Identifier: GPL-2.0

//! The tests that run in the guest.
//!
//! To add a suite, write a file in `suites/` with a `declare` function, and name it in
//! `suites/mod.rs`. A test is a function that returns [`guest::Result`], and it may also panic.

mod options;
mod runner;
mod subject;
mod suite;
mod suites;

use options::options;
use std::process::ExitCode;

fn main() -> ExitCode {
    let outcome = options::parse(std::env::args().skip(1)).and_then(|()| {
        let mut tests = suites::all();
        tests.retain(suite::Test::is_selected);
        let (first, parts) = options().part;
        let tests: Vec<_> = tests.into_iter().skip(first).step_by(parts).collect();
        if options().list {
            tests.iter().for_each(|test| println!("{}", test.name));
            return Ok(true);
        }
        runner::run(&tests).map_err(|error| error.to_string())
    });
    match outcome {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(message) => {
            eprintln!("guest-tests: {message}");
            ExitCode::from(2)
        }
    }
}
