// SPDX-License-Identifier: GPL-2.0

//! Property tests of `rust/v4l2/values/`. An overflow panics here, as it does in the kernel.

// The path names a directory, so that the submodules of `values.rs` are found.
#[path = "../../../../../../rust/v4l2"]
mod v4l2 {
    #[allow(dead_code, reason = "the rest of the crate is not here")]
    pub(crate) mod values;
}

mod geometry;
mod negotiation;
mod parameters;
mod rows;
mod time;
mod timings;

use proptest::{
    prelude::*,
    test_runner::{Config, RngAlgorithm, TestRng, TestRunner},
};
use v4l2::values::{self, geometry::Size};

fn check<S: Strategy>(strategy: S, test: impl Fn(S::Value)) {
    let config = Config {
        cases: 20_000,
        failure_persistence: None,
        ..Config::default()
    };
    let rng = TestRng::deterministic_rng(RngAlgorithm::ChaCha);
    let result = TestRunner::new_with_rng(config, rng).run(&strategy, |value| {
        test(value);
        Ok(())
    });
    result.unwrap();
}

/// Gives any number, and most often a small or an extreme one.
fn number() -> impl Strategy<Value = u32> + Clone {
    prop_oneof![
        3 => 0..20u32,
        4 => 0..5000u32,
        1 => 65_530..65_540u32,
        1 => u32::MAX - 20..=u32::MAX,
        1 => any::<u32>(),
    ]
}

fn size<S: Strategy<Value = u32> + Clone>(side: S) -> impl Strategy<Value = Size> + Clone {
    (side.clone(), side).prop_map(|(width, height)| Size::new(width, height))
}
