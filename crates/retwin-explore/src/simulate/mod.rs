//! Runs a model one step at a time.

mod choice;
mod replay;
mod state;
mod step;
mod typed;
mod walk;

use std::fmt;
use std::sync::Arc;

use retwin_lts::{Budget, LimitReached, Limits};
use retwin_model::{AnalysisError, Model, Observed};

use crate::plan::{Plan, Reductions};
use crate::run::Stop;
use crate::search::{RealNames, Rules};
use crate::{Explorer, Failure};
pub use choice::{Choice, choices_text};
pub use state::{Pending, ReadError, State};
pub use step::{Sent, Step};
pub use typed::FromValue;

/// Why a simulation cannot go on.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SimulationError {
    /// The model cannot be run, or the observation does not suit it.
    #[error(transparent)]
    Analysis(#[from] AnalysisError),
    /// A step that is enabled fails. The trace holds just that step.
    #[error("the model fails: {0}")]
    Failure(#[from] Failure),
    /// A limit was reached.
    #[error(transparent)]
    Limit(#[from] LimitReached),
    /// The model has no run like the one to replay.
    #[error("the model has no such run")]
    NoSuchRun,
}

/// Runs a model one step at a time. Only the states that are asked for are computed, so the model may be infinite.
///
/// It keeps each rebec's local states that it has met until it and all its states are dropped.
/// [`Explorer::simulator`] makes one with an observation or limits.
///
/// ```
/// use retwin::simulate::Simulator;
///
/// let model = "reactiveclass Bell(2) {
///                statevars { int rings; }
///                Bell() { self.ring(); }
///                msgsrv ring() { rings++; self.ring() after(5); }
///              }
///              main { Bell door():(); }"
///     .parse()?;
/// let mut state = Simulator::new(&model)?.initial_states()?.remove(0);
/// while state.now() < 10 {
///     state = state.steps()?.remove(0).take();
/// }
/// assert_eq!(state.get::<i32>("door", "rings")?, 2);
/// assert_eq!(state.queue("door")?[0].action.name(), "door.ring");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Simulator {
    rules: Arc<Rules>,
}

impl Simulator {
    /// A simulator that observes every message with its arguments, and has no limit on time.
    pub fn new(model: &Model) -> Result<Self, SimulationError> {
        Explorer::new().limits(Limits::new().timeout(std::time::Duration::MAX)).simulator(model)
    }

    #[doc(hidden)]
    pub fn resolved(
        model: &Model,
        observed: Option<&Observed<'_>>,
        reductions: Reductions,
        budget: &Budget,
    ) -> Result<Self, SimulationError> {
        model.ensure_supported()?;
        // States must be exact, and hold the real rebecs.
        let reductions = match reductions {
            Reductions::Pruning | Reductions::All => Reductions::Pruning,
            Reductions::None | Reductions::Merging | Reductions::Bounds => Reductions::None,
        };
        Ok(Self { rules: Arc::new(Plan::new(model, observed, reductions).rules(budget)?) })
    }

    /// The rules must use no reduction but pruning.
    pub(crate) fn of(rules: &Arc<Rules>) -> Self {
        Self { rules: rules.clone() }
    }

    /// The ways in which the constructors can run, each as one step.
    pub fn start(&self) -> Result<Vec<Step>, SimulationError> {
        Step::all(&self.rules, None)
    }

    /// The states after the constructors: one for each outcome of their choices.
    pub fn initial_states(&self) -> Result<Vec<State>, SimulationError> {
        Ok(self.start()?.into_iter().map(Step::take).collect())
    }
}

impl fmt::Debug for Simulator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Simulator").field(&self.rules.network.machine.model).finish()
    }
}

fn error(rules: &Rules, stop: Stop) -> SimulationError {
    match stop {
        Stop::Fault(fault) => Failure::new(&rules.network, *fault, Vec::new(), &RealNames::default()).into(),
        Stop::Limit(limit) => limit.into(),
        Stop::Imprecise(_) => unreachable!("a simulator has no bounds"),
    }
}
