//! Options and results.

use std::fmt;

use retwin_lts::{Budget, LimitReached, Limits, Lts};
use retwin_model::{AnalysisError, Model, Observation, Observed};

use retwin_rdg::flow::Flow;

use crate::rebec::{self, Growth, Network};
use crate::reduction::Pruner;
use crate::search::{self, End, Failure, Found, Precedence};

/// Whether internal steps that commute with the rest are taken alone.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Pruning {
    On,
    #[default]
    Off,
}

/// Options for exploring a model.
///
/// ```
/// use retwin_explore::Explorer;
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
    pruning: Pruning,
    limits: Limits,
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
        Self { pruning: if prunes { Pruning::On } else { Pruning::Off }, ..self }
    }

    /// Sets the limits.
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Explores `model`, breadth first. The result is the same for any number of threads.
    pub fn run(&self, model: &Model) -> Result<Exploration, AnalysisError> {
        let observed =
            self.observation.as_ref().map(|observation| Observed::new(model, observation)).transpose()?;
        Exploration::within(model, observed.as_ref(), self.pruning, &Budget::start(&self.limits))
    }
}

/// What exploring found.
#[derive(Clone, Debug)]
pub struct Exploration {
    pub(crate) states: usize,
    pub(crate) transitions: usize,
    pub(crate) outcome: Outcome,
}

impl Exploration {
    #[doc(hidden)]
    pub fn within(
        model: &Model,
        observed: Option<&Observed<'_>>,
        pruning: Pruning,
        budget: &Budget,
    ) -> Result<Self, AnalysisError> {
        model.ensure_supported()?;
        let mut pruner = None;
        if pruning == Pruning::On {
            match budget.watching(|watch| Flow::watched(model, watch).transpose()) {
                Ok(flow) => pruner = Some(Pruner::new(&flow?)),
                Err(limit) => {
                    return Ok(Self { states: 0, transitions: 0, outcome: Outcome::Limit(limit.into()) });
                }
            }
        }
        let network = Network::new(model, observed, budget);
        let precedence = pruner.as_ref().map(|pruner| pruner as &dyn Precedence);
        let Found { states, transitions, end } = search::run(&network, precedence);
        let outcome = match end {
            End::Complete(lts) => Outcome::Complete(lts),
            End::Failure(failure) => Outcome::Failure(failure),
            End::Limit(limit) => Outcome::Limit(Stopped { limit, growth: rebec::diagnose(&network) }),
        };
        Ok(Self { states, transitions, outcome })
    }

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

    /// How it ended, by value.
    pub fn into_outcome(self) -> Outcome {
        self.outcome
    }

    /// The state space, if it is complete.
    pub fn lts(&self) -> Option<&Lts> {
        if let Outcome::Complete(lts) = &self.outcome { Some(lts) } else { None }
    }
}

/// How an exploration ended.
#[derive(Clone, Debug)]
pub enum Outcome {
    /// Every state was explored.
    Complete(Lts),
    /// The model fails.
    Failure(Failure),
    /// A limit was reached first.
    Limit(Stopped),
}

/// A limit that was reached, and the likely cause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stopped {
    pub(crate) limit: LimitReached,
    pub(crate) growth: Option<Growth>,
}

impl Stopped {
    /// The limit.
    pub fn limit(&self) -> LimitReached {
        self.limit
    }

    /// What grew the most, if something stands out.
    pub fn growth(&self) -> Option<&Growth> {
        self.growth.as_ref()
    }
}

impl From<LimitReached> for Stopped {
    fn from(limit: LimitReached) -> Self {
        Self { limit, growth: None }
    }
}

impl fmt::Display for Stopped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.limit.fmt(f)?;
        if let Some(growth) = &self.growth {
            write!(f, "; {growth}")?;
        }
        Ok(())
    }
}

impl std::error::Error for Stopped {}
