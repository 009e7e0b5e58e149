//! Finds a run that shows a given trace.

use retwin_lts::{Action, Label, Value};
use retwin_model::Model;
use retwin_text::same_but_for_case;
use rustc_hash::FxHashSet;

use super::{SimulationError, Simulator, State, Step};
use crate::{Failure, FailureKind};

/// What a run must show.
struct Script<'t> {
    /// Each with its time.
    events: Vec<(u64, &'t Action)>,
    end: u64,
    /// The model's rebecs, and its messages as `rebec.server`.
    names: FxHashSet<String>,
}

impl<'t> Script<'t> {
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

impl Simulator {
    /// A run whose [observed](Step::observed) messages and waits are `trace`, such as that of a witness. Its first
    /// step is that of the constructors. Its last wait may go on for longer than the trace.
    pub fn replay(&self, trace: &[Label]) -> Result<Vec<Step>, SimulationError> {
        let script = Script::new(trace, &self.rules.network.machine.model);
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
        let script = Script::new(before, &self.rules.network.machine.model);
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

    /// Depth first, since most interleavings end alike. A state that fails is a dead end.
    fn search(
        &self,
        script: &Script<'_>,
        shown: impl Fn(&Step) -> Option<&Action>,
        is_goal: impl Fn(&State) -> bool,
    ) -> Result<Vec<Step>, SimulationError> {
        #[expect(clippy::mutable_key_type, reason = "only the caches behind a state change")]
        let mut seen = FxHashSet::default();
        let mut run: Vec<Step> = Vec::new();
        // Each step to try, with its place in the run and the events done after it.
        let mut open: Vec<(Step, usize, usize)> =
            self.start()?.into_iter().rev().map(|step| (step, 0, 0)).collect();
        while let Some((step, depth, done)) = open.pop() {
            let state = step.target().clone();
            if !seen.insert((state.clone(), state.now(), done)) {
                continue;
            }
            self.rules.network.meter().report(seen.len(), seen.len() * BYTES_PER_STATE)?;
            run.truncate(depth);
            run.push(step);
            if done == script.events.len() && is_goal(&state) {
                return Ok(run);
            }
            let steps = match state.steps() {
                _ if state.now() > script.end => continue,
                Err(SimulationError::Failure(_)) => continue,
                steps => steps?,
            };
            let first = open.len();
            for step in steps.into_iter().rev() {
                if let Some(done) = script.after(done, &step, shown(&step)) {
                    open.push((step, depth + 1, done));
                }
            }
            open[first..].sort_by_key(|(.., done)| *done);
        }
        Err(SimulationError::NoSuchRun)
    }
}

/// About what a search holds for each state.
const BYTES_PER_STATE: usize = 400;

/// Gives a closure the lifetimes that it needs.
fn for_steps<F: Fn(&Step) -> Option<&Action>>(shown: F) -> F {
    shown
}
