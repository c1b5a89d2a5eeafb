// SPDX-License-Identifier: GPL-2.0

//! Shows that the runner's own checks can fail.

use crate::options::options;
use crate::runner::run_in_child;
use crate::subject::FRAMEWORK;
use crate::suite::Suite;
use guest::{bail, ensure, Context, Installed, Result, PATIENCE};
use std::time::Duration;

pub fn declare(suite: &mut Suite) {
    suite.test("finds_the_drivers", finds_the_drivers);
    suite.test("sees_errors_panics_and_hangs", sees_errors_panics_and_hangs);
}

/// The subjects come from the names of source files. No driver may be built beside them.
fn finds_the_drivers() -> Result {
    let subjects = &options().subjects;
    ensure!(!subjects.is_empty(), "the generic suites have no module");
    let modules = Installed::mentioning(FRAMEWORK)?;
    for Installed { name, .. } in &modules {
        let is_library = modules.iter().any(|other| other.needs.contains(name));
        let known = subjects.iter().any(|subject| subject.module == *name);
        // A test module misbehaves on purpose, and has a suite of its own.
        let excused = is_library || name.starts_with("test_") || options().named_subjects;
        ensure!(known || excused, "the generic suites leave {name} out");
    }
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
