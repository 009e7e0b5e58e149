//! Which observations a change touches.

use retwin_lts::{Budget, Limits, Relation};
use retwin_model::Observation;

use crate::check::{Options, Pair};
use crate::{Error, Subject, Verdict};

/// A [`Check`](crate::Check) under several named observations at once.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Impact {
    observations: Vec<(String, Observation)>,
    options: Options,
}

impl Impact {
    /// Starts with no observation.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an observation.
    pub fn observe(mut self, name: impl Into<String>, observation: &Observation) -> Self {
        self.observations.push((name.into(), observation.clone()));
        self
    }

    /// As [`Check::relation`](crate::Check::relation).
    pub fn relation(mut self, relation: Relation) -> Self {
        self.options.relation = Some(relation);
        self
    }

    /// As [`Check::static_only`](crate::Check::static_only).
    pub fn static_only(mut self, is_static: bool) -> Self {
        self.options.is_static = is_static;
        self
    }

    /// As [`Check::horizon`](crate::Check::horizon).
    pub fn horizon(mut self, time: u64) -> Self {
        self.options.horizon = Some(time);
        self
    }

    /// Sets the limits. The time limit is for all observations together.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.options.limits = limits;
        self
    }

    /// Each name with its verdict, in the order added.
    pub fn run<'a>(
        &self,
        old: impl Into<Subject<'a>>,
        new: impl Into<Subject<'a>>,
    ) -> Result<Vec<(String, Verdict)>, Error> {
        let budget = Budget::start(&self.options.limits);
        let pair = Pair::new([old.into(), new.into()], &budget)?;
        self.observations
            .iter()
            .map(|(name, observation)| Ok((name.clone(), pair.decide(observation, &self.options, &budget)?)))
            .collect()
    }
}
