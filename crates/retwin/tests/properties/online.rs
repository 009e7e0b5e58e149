//! An implementation that simulates a model passes against that model's twin, unless a fault is planted in it.
#![expect(clippy::mutable_key_type, reason = "only the caches behind a state change")]

use std::cell::Cell;
use std::collections::HashSet;

use proptest::prelude::*;
use retwin::Twin;
use retwin::explore::Explorer;
use retwin::lts::{Action, Label, Value};
use retwin::simulate::{Simulator, State, Step};
use retwin_proptest::{Conformance, Edits, Fault, Implementation, Pair, Seed};

use crate::{Outcome, check, interpret_generated, limits, varied};

/// So far ahead it looks for its next output.
const HORIZON: u64 = 12;

/// Keeps every state that the model can be in, so that it can take any input that the twin allows.
#[derive(Clone)]
struct Simulated<'a> {
    states: Vec<State>,
    now: u64,
    inputs: &'a [&'a str],
    random: u64,
}

impl<'a> Simulated<'a> {
    fn new(simulator: &Simulator, inputs: &'a [&'a str], random: u64) -> Self {
        let mut simulated = Self { states: simulator.initial_states().unwrap(), now: 0, inputs, random };
        simulated.settle(0);
        simulated
    }

    /// Follows hidden steps up to `now`. A state that is reached later stands for the wait before it.
    fn settle(&mut self, now: u64) {
        self.now = now;
        let mut seen = HashSet::new();
        let mut open = std::mem::take(&mut self.states);
        while let Some(state) = open.pop() {
            if !seen.insert((state.clone(), state.now())) {
                continue;
            }
            if state.now() <= now {
                open.extend(
                    state
                        .steps()
                        .unwrap()
                        .into_iter()
                        .filter(|step| step.observed().is_none())
                        .map(Step::take),
                );
            }
            if state.now() >= now || state.is_deadlocked() {
                self.states.push(state);
            }
        }
    }

    fn steps(&self) -> impl Iterator<Item = Step> {
        self.states.iter().filter(|state| state.now() == self.now).flat_map(|state| state.steps().unwrap())
    }

    fn is_input(&self, step: &Step) -> bool {
        step.observed().is_some_and(|action| self.inputs.contains(&action.name()))
    }

    fn outputs(&self) -> Vec<Action> {
        let observed = self.steps().filter_map(|step| step.observed().cloned());
        observed.filter(|action| !self.inputs.contains(&action.name())).collect()
    }

    fn take(&mut self, action: &Action) {
        self.states = self.steps().filter(|step| step.observed() == Some(action)).map(Step::take).collect();
        assert!(!self.states.is_empty(), "the model cannot take {action} at {}", self.now);
        self.settle(self.now);
        self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
    }

    fn can_wait(&self) -> bool {
        self.states.iter().any(|state| state.now() > self.now || state.is_deadlocked())
            || self.steps().any(|step| matches!(step.label(), Label::Wait(_)))
    }

    /// Sometimes it lets an output go by, if the model can.
    fn acts(&self) -> bool {
        !self.outputs().is_empty()
            && (!self.can_wait() || !((self.random >> 40) + self.now).is_multiple_of(3))
    }
}

impl Implementation for Simulated<'_> {
    fn input(&mut self, now: u64, input: &Action) -> Vec<Action> {
        self.settle(now);
        self.take(input);
        Vec::new()
    }

    fn next_timer(&self) -> Option<u64> {
        let mut later = self.clone();
        let mut seen = HashSet::new();
        for time in self.now..self.now + HORIZON {
            later.settle(time);
            if later.acts() {
                return Some(time);
            }
            // Once nothing is new, no output will ever come.
            let states = later.states.iter().map(|state| (state.clone(), state.now().saturating_sub(time)));
            if !later.outputs().is_empty() {
                seen.clear();
            } else if states.filter(|state| seen.insert(state.clone())).count() == 0 {
                return None;
            }
        }
        Some(self.now + HORIZON).filter(|_| !later.states.is_empty())
    }

    fn advance(&mut self, now: u64) -> Vec<Action> {
        self.settle(now);
        if !self.acts() {
            return Vec::new();
        }
        let outputs = self.outputs();
        let output = outputs[(self.random >> 33) as usize % outputs.len()].clone();
        self.take(&output);
        vec![output]
    }
}

/// A fault that shows at some output.
#[derive(Clone, Copy, Debug)]
enum Plant {
    /// It gets an argument that no model has.
    Garbled,
    /// It is left out with all that follows, though the model cannot wait. The code goes on asking to be polled.
    Mute,
}

struct Planted<'a> {
    code: Simulated<'a>,
    plant: Plant,
    outputs_before: usize,
    /// The time at which the run has reached the fault.
    reached: &'a Cell<Option<u64>>,
}

impl Implementation for Planted<'_> {
    fn input(&mut self, now: u64, input: &Action) -> Vec<Action> {
        self.code.input(now, input)
    }

    fn next_timer(&self) -> Option<u64> {
        self.reached.get().map(|time| time + 1).or_else(|| self.code.next_timer())
    }

    fn advance(&mut self, now: u64) -> Vec<Action> {
        if self.reached.get().is_some() {
            self.reached.set(Some(now));
            return Vec::new();
        }
        self.code.settle(now);
        let is_owed = !self.code.can_wait() && self.code.steps().all(|step| !self.code.is_input(&step));
        let outputs = self.code.advance(now);
        let Some(output) = outputs.first() else { return outputs };
        self.outputs_before = self.outputs_before.saturating_sub(1);
        match self.plant {
            Plant::Garbled if self.outputs_before == 0 => {
                self.reached.set(Some(now));
                vec![output.clone().with_arguments([Value::Int(-999)])]
            }
            Plant::Mute if self.outputs_before == 0 && is_owed => {
                self.reached.set(Some(now));
                Vec::new()
            }
            Plant::Garbled | Plant::Mute => outputs,
        }
    }
}

/// Calls `property` with a twin, some of whose messages are inputs, and with code that simulates its model.
fn with_simulation(
    pair: &Pair,
    seed: u64,
    property: impl Fn(Conformance, Simulated<'_>) -> Outcome,
) -> Outcome {
    if interpret_generated(&pair.model)?.is_none() {
        return Ok(());
    }
    let twin = Twin::builder(&pair.observation).limits(limits()).build(&pair.model)?;
    let inputs: Vec<&str> = twin
        .messages()
        .enumerate()
        .filter(|(i, _)| seed >> (i % 64) & 1 == 1)
        .map(|(_, name)| name)
        .collect();
    let simulator = Explorer::new().observe(&pair.observation).simulator(&pair.model)?;
    let conformance = Conformance::new(&twin, &inputs)?.seed(seed).runs(3).max_steps(12).max_shrink_runs(0);
    property(conformance, Simulated::new(&simulator, &inputs, seed))
}

#[test]
fn an_implementation_that_simulates_the_model_conforms() {
    let pairs = prop_oneof![4 => varied(|models| models.pairs(Edits::Preserving)), 1 => varied(|models| models.core(true).pairs(Edits::Preserving))];
    let (passed, unjudged) = (Cell::new(0), Cell::new(0));
    check(100, (pairs, any::<u64>()), |(pair, seed)| {
        with_simulation(&pair, seed, |conformance, code| {
            match conformance.check(|| code.clone()) {
                Err(failure) if matches!(failure.fault(), Fault::NotJudged(_)) => {
                    unjudged.set(unjudged.get() + 1)
                }
                result => result.map(|_| passed.set(passed.get() + 1))?,
            }
            Ok(())
        })
    });
    assert!(50 * unjudged.get() < passed.get(), "{unjudged:?} of {passed:?}");
}

#[test]
fn a_planted_fault_that_a_run_reaches_is_never_passed() {
    let plants = prop_oneof![Just(Plant::Garbled), Just(Plant::Mute)];
    let caught = Cell::new(0);
    let cases = (varied(|models| models.pairs(Edits::Preserving)), any::<u64>(), plants, 1..4usize);
    check(200, cases, |(mut pair, seed, plant, outputs_before)| {
        pair.observation = pair.observation.with_arguments(true);
        with_simulation(&pair, seed, |conformance, code| {
            // One cell for each run, since a run that is not judged is done again.
            let reached = [const { Cell::new(None) }; 2];
            let (spare, mut cells) = (Cell::new(None), reached.iter());
            let result = conformance.run(Seed(seed), || {
                spare.set(None);
                Planted { code: code.clone(), plant, outputs_before, reached: cells.next().unwrap_or(&spare) }
            });
            let faulty = reached.iter().filter(|time| time.get().is_some()).count();
            caught.set(caught.get() + u32::from(result.is_err()));
            prop_assert!(faulty > 0 || result.is_ok(), "{result:?}");
            prop_assert!(result.is_err() || conformance.coverage().unjudged_runs() >= faulty);
            Ok(())
        })
    });
    assert!(caught.get() > 20, "{caught:?}");
}
