// SPDX-License-Identifier: GPL-2.0

//! Model tests of the codec state machine and of the encoder index.

mod application;
#[path = "../../../../../../rust/v4l2/values/index.rs"]
mod index;
mod model;
#[path = "../../../../../../rust/v4l2/values/session.rs"]
mod session;

use application::{Action, Application};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use std::collections::VecDeque;

fn check<S: Strategy>(cases: u32, strategy: S, test: impl Fn(S::Value)) {
    let config = Config {
        cases,
        failure_persistence: None,
        ..Config::default()
    };
    let rng = TestRng::deterministic_rng(RngAlgorithm::ChaCha);
    let result = TestRunner::new_with_rng(config, rng).run(&strategy, |value| {
        test(value);
        Ok(())
    });
    result.unwrap_or_else(|failure| panic!("{failure}"));
}

fn formats() -> impl Strategy<Value = model::Format> {
    1..4u32
}

fn actions() -> impl Strategy<Value = Vec<Action>> {
    let action = prop_oneof![
        9 => (1..5u8).prop_map(Action::Turns),
        3 => Just(Action::QueueSource),
        2 => proptest::option::weighted(0.8, formats()).prop_map(Action::QueueNewFormat),
        6 => Just(Action::QueueDestination),
        5 => Just(Action::Dequeue),
        3 => Just(Action::DequeueEvent),
        1 => Just(Action::ReadFormat),
        1 => Just(Action::FreeDestinations),
        3 => Just(Action::ReplaceDestinations),
        1 => formats().prop_map(Action::ReplaceSources),
        2 => Just(Action::Stop),
        2 => Just(Action::Start),
        4 => Just(Action::SourceOn),
        2 => Just(Action::SourceOff),
        4 => Just(Action::DestinationOn),
        2 => Just(Action::DestinationOff),
    ];
    vec(action, 0..160)
}

fn any_calls(is_encoder: bool, cases: u32) {
    let strategy = (0..3usize, formats(), actions(), formats());
    check(cases, strategy, |(delay, guess, actions, last)| {
        let mut application = Application::new(is_encoder, delay, guess);
        for action in actions {
            application.act(action);
        }
        application.wind_up(last);
    });
}

#[test]
fn encoder_loses_nothing_and_never_hangs() {
    any_calls(true, 5000);
}

#[test]
fn decoder_loses_nothing_and_never_hangs() {
    any_calls(false, 10_000);
}

#[test]
#[ignore = "slow"]
fn decoder_in_a_long_run() {
    any_calls(false, 300_000);
}

#[test]
fn ring_keeps_the_newest_entries_in_order() {
    let steps = vec((0..16u8, any::<u32>(), any::<u64>()), 0..300);
    check(500, (1..80usize, steps), |(capacity, steps)| {
        let mut ring = index::Ring::new(vec![index::Entry::default(); capacity]);
        let (mut expected, mut offset) = (VecDeque::new(), 0);
        for (kind, length, pts) in steps {
            match kind {
                0 if length % 8 == 0 => {
                    ring.reset();
                    (expected, offset) = (VecDeque::new(), 0);
                }
                0..=2 => assert_eq!(ring.pop(), expected.pop_front()),
                3..=5 => {
                    ring.skip(length);
                    offset += u64::from(length);
                }
                _ => {
                    let flags = length % 3;
                    ring.record(length, pts, flags);
                    let pts = pts % 0x2_0000_0000;
                    expected.push_back(index::Entry {
                        offset,
                        pts,
                        length,
                        flags,
                    });
                    expected.drain(..expected.len().saturating_sub(capacity));
                    offset += u64::from(length);
                }
            }
        }
        assert_eq!(
            std::iter::from_fn(|| ring.pop()).collect::<VecDeque<_>>(),
            expected
        );
    });
}
