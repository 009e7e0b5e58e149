//! An implementation that simulates a model passes against that model's twin.
#![expect(clippy::mutable_key_type, reason = "only the caches behind a state change")]

use std::collections::HashSet;

use proptest::prelude::*;
use retwin::Twin;
use retwin::explore::Explorer;
use retwin::lts::{Action, Label};
use retwin::simulate::{Simulator, State, Step};
use retwin_proptest::{Conformance, Edits, Implementation};

use crate::{check, interpret_generated, limits, varied};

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

#[test]
fn an_implementation_that_simulates_the_model_conforms() {
    let pairs = prop_oneof![4 => varied(|models| models.pairs(Edits::Preserving)), 1 => varied(|models| models.core(true).pairs(Edits::Preserving))];
    check(100, (pairs, any::<u64>()), |(pair, seed)| {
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
        let conformance =
            Conformance::new(&twin, &inputs)?.seed(seed).runs(3).max_steps(12).max_shrink_runs(0);
        conformance.check(|| Simulated::new(&simulator, &inputs, seed))?;
        Ok(())
    });
}
