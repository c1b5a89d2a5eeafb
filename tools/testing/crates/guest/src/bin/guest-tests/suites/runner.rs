// SPDX-License-Identifier: GPL-2.0

//! Shows that the runner's own checks can fail.

use crate::options::options;
use crate::runner::run_in_child;
use crate::suite::Suite;
use guest::{bail, ensure, Context, Result, PATIENCE};
use std::time::Duration;

pub fn declare(suite: &mut Suite) {
    suite.test("finds_the_drivers", finds_the_drivers);
    suite.test("sees_errors_panics_and_hangs", sees_errors_panics_and_hangs);
}

fn finds_the_drivers() -> Result {
    let subjects = &options().subjects;
    ensure!(!subjects.is_empty(), "the generic suites have no module");
    Ok(())
}

fn sees_errors_panics_and_hangs() -> Result {
    let failure = |body: &dyn Fn() -> Result, timeout| {
        let mut output = String::new();
        let error = run_in_child(body, timeout, &mut output).err();
        error.map(|error| format!("{output}{error}"))
    };
    assert_eq!(failure(&|| Ok(()), PATIENCE), None);

    let said = failure(&|| bail!("no luck"), PATIENCE).context("an error passed")?;
    assert!(said.contains("no luck"), "{said}");

    let said = failure(&|| panic!("no hope"), PATIENCE).context("a panic passed")?;
    assert!(said.contains("no hope"), "{said}");

    let hang = || loop {
        std::thread::park();
    };
    let said = failure(&hang, Duration::from_millis(500)).context("a hang passed")?;
    assert!(said.contains("hung"), "{said}");
    Ok(())
}
