//! Properties of generated models, judged by the naive interpreter and the unit-tick checker.
//!
//! `RETWIN_CASES` sets the number of cases of each property, and `RETWIN_SEED` the seed.

mod causes;
mod core_rebeca;
mod early;
mod formulas;
mod generator;
mod limits;
mod mixes;
mod monitor;
mod numbers;
mod online;
mod queries;
mod reductions;
mod runs;
mod stages;
mod threads;
mod verdicts;
mod verify;

use std::cell::Cell;
use std::fmt::Debug;

use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};
use retwin::{Limits, Model, Observation};
use retwin_oracle::{Space, Ticks, Unfinished};
use retwin_proptest::{Feature, Models};

/// Larger models are left out: the oracle is slow.
const MOST_STATES: usize = 200;

type Outcome = Result<(), TestCaseError>;

fn setting(name: &str, default: u32) -> u32 {
    std::env::var(name).map_or(default, |value| value.parse().expect("a number"))
}

fn check<T: Debug>(cases: u32, strategy: impl Strategy<Value = T>, property: impl Fn(T) -> Outcome) {
    let config = ProptestConfig {
        cases: setting("RETWIN_CASES", cases),
        rng_seed: RngSeed::Fixed(setting("RETWIN_SEED", 1).into()),
        failure_persistence: None,
        max_shrink_iters: setting("RETWIN_SHRINK", 20_000),
        ..Default::default()
    };
    let passed = Cell::new((0, true));
    let counted = |case| {
        let outcome = property(case);
        let (count, is_unbroken) = passed.get();
        passed.set((count + u32::from(is_unbroken), is_unbroken && outcome.is_ok()));
        outcome
    };
    if let Err(error) = TestRunner::new(config).run(&strategy, counted) {
        panic!("After {} cases: {error}", passed.get().0);
    }
}

/// Mostly the default models, and some that put all their statements into a few features.
fn varied<T: Debug + 'static>(make: impl Fn(Models) -> BoxedStrategy<T>) -> BoxedStrategy<T> {
    use Feature::*;
    let all = Models::new().with(ZeroTimeCycles);
    let only = |features: &[Feature]| make(all.clone().max_statements(10).features(features.iter().copied()));
    prop_oneof![
            9 => make(all.clone()),
            1 => make(all.clone().max_classes(3).max_rebecs(4).max_servers(5)),
            2 => make(all.clone().max_classes(1).max_rebecs(2).max_servers(3)),
            2 => only(&[Choices, Constants, ZeroTimeCycles]),
            1 => only(&[Priorities, Delays]),
            1 => only(&[Priorities, InitialServers]),
    1 => only(&[InitialServers, Choices]),
            1 => only(&[Delays, Choices]),
            1 => only(&[Strings, Overloading, Selection]),
            1 => only(&[Delays, Priorities, Choices]),
            1 => only(&[Delays, Clocks, Methods]),
            1 => only(&[Loops, Selection, Methods, Arrays]),
            1 => only(&[RebecValues, Inheritance, Arrays]),
        ]
    .boxed()
}

fn limits() -> Limits {
    Limits::new().max_states(50 * MOST_STATES).threads(1)
}

fn interpret(model: &Model) -> Result<Space, Unfinished> {
    let explore = if model.is_core() { retwin_oracle::explore_core } else { retwin_oracle::explore };
    explore(model.source().text(), MOST_STATES)
}

/// The state space of a generated model, unless it is too large.
fn interpret_generated(model: &Model) -> Result<Option<Space>, TestCaseError> {
    let result = interpret(model);
    prop_assert!(!matches!(result, Err(Unfinished::Fails)), "a generated model fails");
    Ok(result.ok())
}

fn observed(space: &Space, observation: &Observation) -> Ticks {
    let selectors: Vec<_> = observation.selectors().iter().map(|s| (s.owner(), s.server())).collect();
    space.observe(&selectors, observation.observes_arguments())
}
