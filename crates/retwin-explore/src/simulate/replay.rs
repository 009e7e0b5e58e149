//! Finds a run that shows a given trace.

use retwin_lts::{Action, Label, Value};
use retwin_model::Model;
use retwin_text::same_but_for_case;
use rustc_hash::FxHashSet;

use super::{SimulationError, Simulator, State, Step};
use crate::counterexample::{Guide, NoRun, Stuck, follow};
use crate::search::Rules;
use crate::{Failure, FailureKind};

/// What a run must show.
struct Events<'t> {
    /// Each with its time.
    events: Vec<(u64, &'t Action)>,
    end: u64,
    /// The model's rebecs, and its messages as `rebec.server`.
    names: FxHashSet<String>,
}

impl<'t> Events<'t> {
    fn new(trace: &'t [Label], model: &Model) -> Self {
        let rebecs = model.rebecs().map(|(rebec, _)| rebec.to_owned());
        let messages = model.messages().map(|(rebec, server)| format!("{rebec}.{server}"));
        let mut script = Self { events: Vec::new(), end: 0, names: rebecs.chain(messages).collect() };
        for label in trace {
            match label {
                Label::Action(action) => script.events.push((script.end, action)),
                Label::Wait(time) => script.end = script.end.saturating_add(*time),
                Label::Internal => {}
            }
        }
        script
    }

    /// How many events are done after `step`, which shows `action`. `None` if it leaves the script.
    fn after(&self, done: usize, step: &Step, action: Option<&Action>) -> Option<usize> {
        let now = step.target().now();
        match (action, self.events.get(done)) {
            (Some(action), Some(&(time, expected))) => {
                (time == now && self.is_like(action, expected)).then_some(done + 1)
            }
            (Some(_), None) => None,
            (None, next) => next.is_none_or(|&(time, _)| now <= time).then_some(done),
        }
    }

    /// A trace from a slice may lack arguments.
    fn is_like(&self, action: &Action, expected: &Action) -> bool {
        self.is_named(action.name(), expected.name())
            && (expected.arguments().is_empty() || self.are_like(action.arguments(), expected.arguments()))
    }

    fn are_like(&self, values: &[Value], expected: &[Value]) -> bool {
        let is_like = |pair: (&Value, &Value)| match pair {
            (Value::Name(name), Value::Name(expected)) => self.is_named(name, expected),
            (Value::List(values), Value::List(expected)) => {
                retwin_text::recurse(|| self.are_like(values, expected))
            }
            (value, expected) => value == expected,
        };
        values.len() == expected.len() && values.iter().zip(expected).all(is_like)
    }

    /// A trace from a file may be in lower case. A name that the model has stands for itself alone.
    fn is_named(&self, name: &str, expected: &str) -> bool {
        name == expected || (same_but_for_case(name, expected) && !self.names.contains(expected))
    }
}

/// The search for a run with some events.
struct Replay<'r, S, G> {
    rules: &'r Rules,
    script: &'r Events<'r>,
    /// The message of a step, if it counts as an event.
    shown: S,
    is_goal: G,
}

impl<S: Fn(&Step) -> Option<&Action>, G: Fn(&State) -> bool> Guide for Replay<'_, S, G> {
    fn options(&self, steps: Vec<Step>, done: usize) -> Vec<(Step, usize)> {
        let in_time = steps.into_iter().filter(|step| step.time() <= self.script.end);
        let mut options: Vec<_> = in_time
            .filter_map(|step| self.script.after(done, &step, (self.shown)(&step)).map(|done| (step, done)))
            .collect();
        options.sort_by_key(|(_, done)| std::cmp::Reverse(*done));
        options
    }

    fn is_goal(&self, state: &State, done: usize) -> bool {
        done == self.script.events.len() && (self.is_goal)(state)
    }

    fn ensure_patience(&self, tried: usize, _: Option<usize>) -> Result<(), NoRun> {
        Ok(self.rules.network.meter().report(tried, 0)?)
    }
}

impl Simulator {
    /// A run whose [observed](Step::observed) messages and waits are `trace`, such as that of a witness. Its first
    /// step is that of the constructors. Its last wait may go on for longer than the trace.
    pub fn replay(&self, trace: &[Label]) -> Result<Vec<Step>, SimulationError> {
        let script = Events::new(trace, &self.rules.network.machine.model);
        self.search(
            &script,
            |step| step.observed(),
            |state| state.now() >= script.end || state.is_deadlocked(),
        )
    }

    /// A run to the state in which `failure` occurs. Unless that is a broken invariant or a deadlock, the
    /// [steps](State::steps) of that state fail.
    pub fn replay_failure(&self, failure: &Failure) -> Result<Vec<Step>, SimulationError> {
        let is_of_state = matches!(failure.kind(), FailureKind::InvariantBroken(_) | FailureKind::Deadlock);
        let trace = failure.trace();
        let before = &trace[..trace.len().saturating_sub(usize::from(!is_of_state))];
        // The trace of a slice lacks the messages that do not matter.
        let names: FxHashSet<&str> = trace
            .iter()
            .filter_map(|label| match label {
                Label::Action(action) => Some(action.name()),
                _ => None,
            })
            .collect();
        let script = Events::new(before, &self.rules.network.machine.model);
        let is_goal = |state: &State| {
            state.now() == script.end
                && match failure.kind() {
                    FailureKind::InvariantBroken(_) => true,
                    FailureKind::Deadlock => state.is_deadlocked(),
                    _ => {
                        matches!(state.steps(), Err(SimulationError::Failure(found)) if found.span() == failure.span())
                    }
                }
        };
        let shown = for_steps(|step| match step.label() {
            Label::Action(action) if names.contains(action.name()) => Some(action),
            _ => None,
        });
        self.search(&script, shown, is_goal)
    }

    fn search(
        &self,
        script: &Events<'_>,
        shown: impl Fn(&Step) -> Option<&Action>,
        is_goal: impl Fn(&State) -> bool,
    ) -> Result<Vec<Step>, SimulationError> {
        let mut run = Vec::new();
        match follow(&self.rules, &mut run, &Replay { rules: &self.rules, script, shown, is_goal }) {
            Ok(()) => Ok(run),
            Err(Stuck { reason: NoRun::Limit(limit), .. }) => Err(limit.into()),
            Err(Stuck { failure: Some((steps, failure)), .. }) if steps.is_empty() => Err(failure.into()),
            Err(_) => Err(SimulationError::NoSuchRun),
        }
    }
}

/// Gives a closure the lifetimes that it needs.
fn for_steps<F: Fn(&Step) -> Option<&Action>>(shown: F) -> F {
    shown
}
