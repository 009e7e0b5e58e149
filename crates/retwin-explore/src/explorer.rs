//! Options and results.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use retwin_lts::lazy::with_restarts;
use retwin_lts::{Budget, Limits, Lts, Value};
use retwin_model::{AnalysisError, Model, Observation, Observed};

use crate::invariant::{Invariant, Invariants};
use crate::plan::{Focus, Reductions};
use crate::simulate::{SimulationError, Simulator};
use crate::space::{Outcome, Space};
use crate::{FailureKind, State, Step};

/// Options for exploring a model.
///
/// ```
/// use retwin::explore::Explorer;
///
/// let model = "reactiveclass Bell(2) { Bell() { self.ring(); } msgsrv ring() { self.ring() after(5); } }
///              main { Bell door():(); }"
///     .parse()?;
/// let exploration = Explorer::new().run(&model)?;
/// assert_eq!((exploration.state_count(), exploration.transition_count()), (2, 2));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Explorer {
    observation: Option<Observation>,
    reductions: Reductions,
    limits: Limits,
    invariants: Vec<Invariant>,
    forbids_deadlock: bool,
}

impl Explorer {
    /// Explores every interleaving, and labels each step with its message and arguments.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes the steps that are not observed internal.
    pub fn observe(self, observation: &Observation) -> Self {
        Self { observation: Some(observation.clone()), ..self }
    }

    /// Takes an internal step alone if it commutes with all that can still happen in its instant. That
    /// preserves weak timed bisimilarity, but may miss a full queue.
    pub fn prune(self, prunes: bool) -> Self {
        Self { reductions: if prunes { Reductions::Pruning } else { Reductions::None }, ..self }
    }

    /// Makes it a failure if `holds` is false in any state, the initial ones too. The failure has the `name` and a
    /// shortest way there, and the exploration has that [run](Exploration::run). Nothing is then pruned.
    ///
    /// A state that is reached at several times is checked once, [at](State::now) the first that is found.
    ///
    /// If `holds` asks for a rebec or a variable that the model lacks, exploring is an error, whatever it makes of
    /// that. So it is if `holds` reads a value as a type that it does not fit, and is true all the same.
    ///
    /// ```
    /// use retwin::explore::{Explorer, Outcome};
    ///
    /// let model = "reactiveclass Oven(2) {
    ///                statevars { int heat; }
    ///                Oven() { self.warm(); }
    ///                msgsrv warm() { heat += ?(10, 50); self.warm() after(1); }
    ///              }
    ///              main { Oven oven():(); }"
    ///     .parse()?;
    /// let explorer = Explorer::new().invariant("cool", |state| state.get::<i32>("oven", "heat").unwrap() < 100);
    /// let exploration = explorer.run(&model)?;
    /// assert!(matches!(exploration.outcome(), Outcome::Failure(failure) if failure.trace().len() == 3));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn invariant(
        mut self,
        name: impl Into<String>,
        holds: impl Fn(&State) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.invariants.push(Invariant::new(FailureKind::InvariantBroken(name.into()), holds));
        self
    }

    /// Makes it a failure if the model [stops](State::is_deadlocked), just as a broken invariant is.
    ///
    /// Past half a million states, random runs look for one too, so the way to it may not be the
    /// [shortest](crate::Failure::is_shortest).
    pub fn forbid_deadlock(self, forbids_deadlock: bool) -> Self {
        Self { forbids_deadlock, ..self }
    }

    /// Sets the limits.
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// A simulator of `model` with this observation, pruning and limits. The limit on time counts from now.
    pub fn simulator(&self, model: &Model) -> Result<Simulator, SimulationError> {
        let observed = self.observation.as_ref().map(|observation| Observed::new(model, observation));
        let observed = observed.transpose().map_err(AnalysisError::from)?;
        Simulator::resolved(model, observed.as_ref(), self.reductions, &Budget::start(&self.limits))
    }

    /// Explores `model`, breadth first. The result is the same for any number of threads.
    pub fn run(&self, model: &Model) -> Result<Exploration, AnalysisError> {
        let observed =
            self.observation.as_ref().map(|observation| Observed::new(model, observation)).transpose()?;
        // Pruning leaves out states.
        let invariants = Invariants::new(&self.invariants, self.forbids_deadlock);
        let reductions = if invariants.is_empty() { self.reductions } else { Reductions::None };
        let mut space = Space::new(model, observed.as_ref(), reductions, &Budget::start(&self.limits))?;
        let (result, broken) = if invariants.is_empty() {
            (space.complete(), None)
        } else {
            space = space.evaluating(vec![invariants.atom()], Focus::default());
            with_restarts(&mut space, |space| invariants.check(space))
        };
        if let Some(broken) = &broken {
            invariants.ensure_readable(&broken.state)?;
        }
        let (failure, run) = broken.map(|broken| (broken.failure, broken.run)).unzip();
        let violated = failure.as_ref().and_then(|failure| match failure.kind() {
            FailureKind::InvariantBroken(name) => {
                Some(Violated { name: name.clone(), line: None, values: Vec::new() })
            }
            _ => None,
        });
        Ok(Exploration {
            states: space.state_count(),
            transitions: space.transition_count(),
            run: run.flatten().map(|run| Arc::new(AssertUnwindSafe(run))),
            violated,
            outcome: failure.map_or_else(|| space.into_outcome(result), Outcome::Failure),
        })
    }
}

/// An invariant, or an assertion of a property file, that some state breaks.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violated {
    /// Its name.
    pub name: String,
    /// The line of an assertion in its file.
    pub line: Option<usize>,
    /// The variables and elements that an assertion has read in that state, with their values.
    pub values: Vec<(String, Value)>,
}

/// What exploring found.
#[derive(Clone, Debug)]
pub struct Exploration {
    pub(crate) states: usize,
    pub(crate) transitions: usize,
    pub(crate) outcome: Outcome,
    run: Option<Arc<AssertUnwindSafe<Vec<Step>>>>,
    violated: Option<Violated>,
}

impl Exploration {
    /// The states found.
    pub fn state_count(&self) -> usize {
        self.states
    }

    /// The transitions found.
    pub fn transition_count(&self) -> usize {
        self.transitions
    }

    /// How it ended.
    pub fn outcome(&self) -> &Outcome {
        &self.outcome
    }

    /// If a state breaks an invariant, the steps to it. The first is that of the constructors.
    pub fn run(&self) -> Option<&[Step]> {
        self.run.as_ref().map(|run| &run[..])
    }

    /// The invariant or assertion that is broken, if one is.
    pub fn violated(&self) -> Option<&Violated> {
        self.violated.as_ref()
    }

    #[doc(hidden)]
    pub fn violated_mut(&mut self) -> Option<&mut Violated> {
        self.violated.as_mut()
    }

    /// How it ended, by value.
    pub fn into_outcome(self) -> Outcome {
        self.outcome
    }

    /// The state space, if it is complete.
    pub fn lts(&self) -> Option<&Lts> {
        if let Outcome::Complete(lts) = &self.outcome { Some(lts) } else { None }
    }
}

/// A state space that is at hand counts as explored.
impl From<Lts> for Exploration {
    fn from(lts: Lts) -> Self {
        let (states, transitions) = (lts.state_count(), lts.transition_count());
        Self { states, transitions, outcome: Outcome::Complete(lts), run: None, violated: None }
    }
}
