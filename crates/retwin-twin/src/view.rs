//! A subject under an observation, and its behaviour.

use retwin_explore::{Exploration, Outcome, Pruning};
use retwin_lts::{Action, Budget, Lts, Relation};
use retwin_model::{Model, Observed};
use retwin_rdg::Rdg;
use retwin_slice::{Granularity, Slice};

use crate::{Error, Resolved, Subject};

/// A subject under an observation. Only [`resolve`](crate::resolve) makes one.
pub(crate) struct View<'a> {
    pub(crate) subject: Subject<'a>,
    /// If it has a model.
    pub(crate) observed: Option<Observed<'a>>,
    pub(crate) resolved: Resolved,
}

impl View<'_> {
    /// Its state space with all that is not observed hidden, if it has one at hand that is fine enough.
    pub(crate) fn stored(&self, relation: Relation) -> Option<Lts> {
        if self.subject.keeps_only_traces() && relation != Relation::Traces {
            return None;
        }
        let lts = self.subject.lts()?;
        Some(hide(lts, |name| self.resolved.messages.contains(name), self.resolved.arguments))
    }

    /// Its behaviour under the observation. `explored` grows by the states that it took.
    pub(crate) fn behaviour(
        &self,
        rdg: Option<&Rdg<'_>>,
        relation: Relation,
        budget: &Budget,
        explored: &mut usize,
    ) -> Result<Lts, Error> {
        if let Some(lts) = self.stored(relation) {
            return Ok(lts);
        }
        let (rdg, observed) = rdg.zip(self.observed.as_ref()).ok_or(Error::TracesOnly)?;
        let slice = Slice::resolved(rdg, observed.clone(), Granularity::Rebec).to_model();
        explore(&slice, observed, Pruning::On, budget, explored)
    }
}

pub(crate) fn hide(lts: &Lts, is_observed: impl Fn(&str) -> bool, arguments: bool) -> Lts {
    lts.map_actions(|action| {
        is_observed(action.name())
            .then(|| if arguments { action.clone() } else { Action::new(action.name()) })
    })
}

pub(crate) fn explore(
    model: &Model,
    observed: &Observed<'_>,
    pruning: Pruning,
    budget: &Budget,
    explored: &mut usize,
) -> Result<Lts, Error> {
    let exploration = Exploration::within(model, Some(observed), pruning, budget)?;
    *explored += exploration.state_count();
    match exploration.into_outcome() {
        // Shrunk at once, so that two whole state spaces are never held together.
        Outcome::Complete(lts) => Ok(lts.shrunk(budget)?),
        Outcome::Failure(failure) => Err(failure.into()),
        Outcome::Limit(stopped) => Err(stopped.into()),
    }
}
