// SPDX-License-Identifier: GPL-2.0

//! Shares the tests among guests. A job is one boot.
//!
//! The host lists the jobs and a guest looks its own up by name, so the plan depends on nothing but
//! the command line and the checkout.

use crate::options::{options, Kernel};
use crate::suite::Test;

/// The seconds of tests that are worth a boot of their own.
const LENGTH: f32 = 160.0;

pub struct Job<'a> {
    pub kernel: Kernel,
    /// A number, after `icount-` if the guest needs that option. Each kernel has its own numbers.
    pub name: String,
    pub tests: Vec<&'a Test>,
}

impl Job<'_> {
    /// About how many seconds of the host it takes, with the boot and the search for leaks.
    pub fn estimate(&self) -> f32 {
        let overhead = match self.kernel {
            Kernel::Stock => 10.0,
            Kernel::Debug => 70.0,
        };
        let tests = self.tests.iter().map(|test| test.estimate(self.kernel));
        overhead + tests.sum::<f32>()
    }
}

/// Puts each selected test in one job: at its home, and with `--slow` on the other kernel too.
pub fn plan(tests: &[Test]) -> Vec<Job<'_>> {
    let mut jobs = Vec::new();
    for kernel in [Kernel::Stock, Kernel::Debug] {
        for (icount, prefix) in [(false, ""), (true, "icount-")] {
            let alike = tests.iter().filter(|test| {
                test.is_selected(kernel)
                    && test.icount == icount
                    && (test.home == kernel || options().slow)
            });
            let parts = split(alike.collect(), |test| test.estimate(kernel));
            jobs.extend((1..).zip(parts).map(|(number, tests)| Job {
                kernel,
                name: format!("{prefix}{number}"),
                tests,
            }));
        }
    }
    jobs
}

/// Cuts `items` into runs of about equal cost, none of them empty or much above [`LENGTH`].
fn split<T>(items: Vec<T>, cost: impl Fn(&T) -> f32) -> Vec<Vec<T>> {
    let total: f32 = items.iter().map(&cost).sum();
    let length = total / (total / LENGTH).ceil();
    let mut parts: Vec<Vec<T>> = Vec::new();
    let (mut spent, mut current) = (0.0, None);
    for item in items {
        // An item belongs where its middle falls.
        let part = Some(((spent + cost(&item) / 2.0) / length) as usize);
        spent += cost(&item);
        match parts.last_mut().filter(|_| part == current) {
            Some(last) => last.push(item),
            None => parts.push(vec![item]),
        }
        current = part;
    }
    parts
}

#[cfg(test)]
mod tests {
    use super::{split, LENGTH};

    #[test]
    fn each_item_is_in_one_part() {
        let cut = |costs: &[f32]| split(costs.to_vec(), |share| share * LENGTH);
        assert!(cut(&[]).is_empty());
        assert_eq!(cut(&[9.0]), [[9.0]]);
        assert_eq!(cut(&[0.25; 4]), [[0.25; 4]]);
        assert_eq!(cut(&[0.25; 6]), [[0.25; 3]; 2]);
        assert_eq!(cut(&[0.1, 5.0, 0.2]), [[0.1], [5.0], [0.2]]);
    }
}
