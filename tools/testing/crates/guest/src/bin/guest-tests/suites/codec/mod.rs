// SPDX-License-Identifier: GPL-2.0

//! Stateful codecs, encoder commands and the encoder index, on `rust_mpeg2` and the sample.

mod capture;
mod chain;
mod change;
mod client;
mod decoder;
mod encoder;
mod jobs;
mod judge;
mod refusal;
mod sample;
mod wander;

use crate::suite::Suite;
use guest::{Module, Node, Result};

/// Fails unless two values are equal, and shows both.
macro_rules! same {
    ($found:expr, $expected:expr) => {{
        let (found, expected) = (&$found, &$expected);
        guest::ensure!(
            found == expected,
            "{} is {found:?}, not {expected:?}",
            stringify!($found)
        );
    }};
}
use same;

/// Makes the body of a test that gets the node `name` of a freshly loaded driver.
fn on(name: &'static str, body: impl Fn(&Node) -> Result) -> impl Fn() -> Result {
    move || {
        let module = Module::load("rust_mpeg2", &[])?;
        body(&module.node(name)?)
    }
}

pub fn declare(suite: &mut Suite) {
    encoder::declare(suite);
    decoder::declare(suite);
    change::declare(suite);
    refusal::declare(suite);
    wander::declare(suite);
    capture::declare(suite);
    chain::declare(suite);
    jobs::declare(suite);
    sample::declare(suite);
}
