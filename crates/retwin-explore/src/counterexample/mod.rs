//! The run behind a witness or an answer: how it is found again in the whole model, and how it is shown.

mod causes;
mod follow;
mod lift;
mod likeness;
mod script;
mod text;

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

pub(crate) use follow::{Guide, follow};
pub use follow::{NoRun, Stuck};
use indexmap::IndexMap;
pub use lift::Aim;
use retwin_lts::{Action, Budget, LimitReached, Value};
use retwin_model::Model;
pub use script::{Path, Script, Tail};

use crate::{Choice, Failure, State, Step};

/// How a [`Run`] ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// What follows its last step does not matter.
    Step,
    /// Nothing more happens up to this time, and what follows that does not matter.
    Time(u64),
    /// The steps from this position on repeat for ever. In Core Rebeca that is fair to every rebec.
    ///
    /// Unless the run [repeats exactly](Run::repeats_exactly), the loop is one of the slice.
    Loop(usize),
    /// Nothing that the question depends on ever happens again.
    Rest,
}

/// A step of a [`Run`], with what a reader wants to know about it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RunStep {
    /// The step. The first is that of the constructors.
    pub step: Step,
    /// Who sent the message that it takes. Of several who sent it to arrive together, it may name another.
    pub sender: Option<String>,
    /// The choices that it makes.
    pub choices: Vec<Choice>,
    /// Whether it is the first to run a statement in which the slices differ.
    pub is_first_edited: bool,
    /// Whether the end of the run depends on it: through a message, a delay, or a change of a variable that is read.
    /// The end is the last message, a message that fails to come, the first edited step, or the values that a
    /// property reads.
    pub is_needed: bool,
}

/// A message that another version does at some time, and that this run lets pass.
#[derive(Clone, Debug)]
pub struct Missing {
    /// When it fails to come.
    pub time: u64,
    /// The message.
    pub action: Action,
}

/// What a run is there to show.
#[derive(Clone, Debug)]
enum Subject {
    /// The values that a question reads.
    Values,
    /// The failure of the step after the last.
    Failure(Failure),
    /// Its observed messages, and perhaps that one more does not come.
    Trace(Option<Missing>),
}

/// A run of the whole model. It prints as a timeline, with the choices made, and with each value that the question
/// reads where it changes.
#[derive(Clone, Debug)]
pub struct Run {
    steps: Arc<AssertUnwindSafe<Vec<Step>>>,
    /// By step.
    changes: Vec<Vec<(String, Value)>>,
    values: Vec<(String, Value)>,
    ending: Ending,
    subject: Subject,
    /// What the subject depends on.
    slice: Arc<AssertUnwindSafe<Model>>,
    is_shortest: bool,
    repeats_exactly: bool,
    is_partial: bool,
}

impl Run {
    #[doc(hidden)]
    pub fn new(steps: Vec<Step>, ending: Ending, slice: &Model) -> Self {
        Self {
            changes: vec![Vec::new(); steps.len()],
            steps: Arc::new(AssertUnwindSafe(steps)),
            values: Vec::new(),
            ending,
            subject: Subject::Values,
            slice: Arc::new(AssertUnwindSafe(slice.clone())),
            is_shortest: false,
            repeats_exactly: true,
            is_partial: false,
        }
    }

    /// Makes it the run to a failure.
    #[doc(hidden)]
    #[must_use]
    pub fn failing(self, failure: Failure) -> Self {
        Self { subject: Subject::Failure(failure), ..self }
    }

    /// Makes it the run behind a witness.
    #[doc(hidden)]
    #[must_use]
    pub fn witnessing(self, missing: Option<Missing>) -> Self {
        Self { subject: Subject::Trace(missing), ..self }
    }

    #[doc(hidden)]
    #[must_use]
    pub fn shortest(self, is_shortest: bool) -> Self {
        Self { is_shortest, ..self }
    }

    #[doc(hidden)]
    #[must_use]
    pub fn partial(self, is_partial: bool) -> Self {
        Self { is_partial, ..self }
    }

    /// Frees it from the limits of its search. Choices and senders are worked out when they are asked for, which may be
    /// after the time is up. So those of heavy code are worked out first, within the limits.
    #[doc(hidden)]
    pub fn released(self) -> Result<Self, LimitReached> {
        let Some(network) = self.steps.first().map(Step::network) else { return Ok(self) };
        for (actor, from, step) in self.steps.iter().flat_map(Step::parts) {
            network.prepare_account(actor, from, step);
            network.meter().check(0)?;
        }
        network.meter().release();
        Ok(self)
    }

    /// Notes the values that `read` finds after each step.
    #[doc(hidden)]
    pub fn reading(
        mut self,
        read: impl Fn(&State) -> IndexMap<String, Value>,
        budget: &Budget,
    ) -> Result<Self, LimitReached> {
        let mut known: IndexMap<String, Value> = IndexMap::new();
        let mut bytes = self.bytes();
        for (step, changes) in self.steps.iter().zip(&mut self.changes) {
            self.values = read(step.target()).into_iter().collect();
            let is_new = |(name, value): &&(String, Value)| known.get(name) != Some(value);
            *changes = self.values.iter().filter(is_new).cloned().collect();
            known.extend(changes.iter().cloned());
            bytes += changes.len() * BYTES_PER_VALUE;
            budget.check(bytes)?;
        }
        Ok(self)
    }

    /// About what it holds, with the local states that its steps keep alive.
    #[doc(hidden)]
    pub fn bytes(&self) -> usize {
        let values: usize = self.changes.iter().map(Vec::len).sum();
        let rules = self.steps.first().map(|step| &step.target().rules);
        values * BYTES_PER_VALUE
            + rules.map_or(0, |rules| {
                self.steps.len() * follow::step_bytes(rules) + rules.network.meter().bytes()
            })
    }

    /// The steps. The first is that of the constructors, unless one of those fails.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// How it ends.
    pub fn ending(&self) -> Ending {
        self.ending
    }

    /// The variables and elements that the question reads after the last step, with their values.
    pub fn values(&self) -> &[(String, Value)] {
        &self.values
    }

    /// For each step, the values that the question reads after it and that are new.
    pub fn changes(&self) -> &[Vec<(String, Value)>] {
        &self.changes
    }

    /// Whether it is known that no run of the whole model gets there in fewer steps. If the model is too large to
    /// search as a whole, the run of an assertion is the shortest that was found on its slice.
    pub fn is_shortest(&self) -> bool {
        self.is_shortest
    }

    /// Whether the whole model is in the same state after each round of the [loop](Ending::Loop), or again and again
    /// while it [rests](Ending::Rest). It is true of a run that does neither.
    ///
    /// If not, the rounds agree in all that the question depends on, while other variables may keep changing. The
    /// model was then run for some thousand steps more without a failure, and one may still come later.
    pub fn repeats_exactly(&self) -> bool {
        self.repeats_exactly
    }

    /// Whether the answer rests on other runs too. A violation of `AF(p) || AF(q)` may need one run without `p`, and
    /// another without `q`.
    pub fn is_partial(&self) -> bool {
        self.is_partial
    }

    /// The failure that comes after the last step, if the run is there to show one.
    pub fn failure(&self) -> Option<&Failure> {
        if let Subject::Failure(failure) = &self.subject { Some(failure) } else { None }
    }

    #[doc(hidden)]
    pub fn missing(&self) -> Option<&Missing> {
        if let Subject::Trace(missing) = &self.subject { missing.as_ref() } else { None }
    }

    #[doc(hidden)]
    pub fn is_timed(&self) -> bool {
        !self.slice.is_core()
    }
}

const BYTES_PER_VALUE: usize = 128;
