// SPDX-License-Identifier: GPL-2.0

//! Passes a job's output on, with the times that the host has measured.
//!
//! This runs on the host, because the clock of a guest with `--icount` is not real.

use crate::options::Kernel;
use crate::suite::suite_of;
use std::collections::BTreeMap;
use std::io::{self, BufRead, Write};
use std::time::Instant;

/// Starts the line with which a guest announces a test.
pub const BEGIN: &str = "BEGIN ";

/// Starts the line that names the driver which the present test is charged to.
pub const DRIVER: &str = "DRIVER ";

/// Copies `input` to `output`, and tells whether every test that began has ended.
pub fn relay(kernel: Kernel, input: impl BufRead, mut output: impl Write) -> io::Result<bool> {
    let mut totals = BTreeMap::<_, f32>::new();
    let (mut running, mut driver) = (None, None);
    for line in input.split(b'\n') {
        let line = String::from_utf8_lossy(&line?).into_owned();
        let verdict = ["PASS", "FAIL"].into_iter().find(|v| line.starts_with(v));
        if let Some(name) = line.strip_prefix(BEGIN) {
            running = Some((name.to_owned(), Instant::now()));
        } else if let Some(name) = line.strip_prefix(DRIVER) {
            driver = Some(name.to_owned());
        } else if let Some((verdict, (name, start))) =
            verdict.and_then(|v| Some((v, running.take()?)))
        {
            let seconds = start.elapsed().as_secs_f32();
            writeln!(output, "{verdict} {kernel}/{name} ({seconds:.1} s)")?;
            *totals
                .entry(("suite", suite_of(&name).to_owned()))
                .or_default() += seconds;
            if let Some(driver) = driver.take() {
                *totals.entry(("driver", driver)).or_default() += seconds;
            }
        } else {
            writeln!(output, "{line}")?;
        }
    }
    if let Some((name, _)) = &running {
        writeln!(output, "FAIL {kernel}/{name} (the guest stopped)")?;
    }
    for ((kind, name), seconds) in totals {
        writeln!(output, "TIME {kind} {name} {seconds:.1}")?;
    }
    Ok(running.is_none())
}

#[cfg(test)]
mod tests {
    use super::{relay, Kernel};

    #[test]
    fn results_get_the_hosts_times_and_a_dead_guest_fails_its_test() {
        let input = "BEGIN a::b\nDRIVER d\nPASS a::b (999.0 s)\n    PASS it on\nBEGIN a::c\n";
        let mut output = Vec::new();
        assert!(!relay(Kernel::Debug, input.as_bytes(), &mut output).unwrap());
        let output = String::from_utf8(output).unwrap();
        assert!(!output.contains("999"), "{output}");
        assert_eq!(
            output.replace(|letter: char| letter.is_ascii_digit(), ""),
            "PASS debug/a::b (. s)\n    PASS it on\nFAIL debug/a::c (the guest stopped)\n\
             TIME driver d .\nTIME suite a .\n"
        );
    }
}
