//! A subject under an observation, and its behaviour.

use retwin_explore::{Reductions, Space};
use retwin_lts::{Action, Budget, Lts, Relation};
use retwin_model::Observed;
use retwin_model::ir::RebecId;
use retwin_rdg::Rdg;
use retwin_slice::{Granularity, Slice};

use retwin_text::Span;

use crate::behaviour::Behaviour;
use crate::{Error, Resolved, Subject};

/// A subject under an observation. Only [`resolve`](crate::resolve) makes one.
pub(crate) struct View<'a> {
    pub(crate) subject: Subject<'a>,
    /// If it has a model.
    pub(crate) observed: Option<Observed<'a>>,
    pub(crate) resolved: Resolved,
    /// Whether it counts as Core Rebeca.
    pub(crate) is_core: bool,
}

impl<'a> View<'a> {
    /// What the state space at hand assumes never to wrap, if that is what answers.
    pub(crate) fn stored_assumptions(&self) -> &[String] {
        self.subject.twin().map_or(&[], |twin| &twin.assumptions)
    }

    /// Its state space with all that is not observed hidden, if it has one at hand that is fine enough.
    pub(crate) fn stored(&self, relation: Relation) -> Option<Lts> {
        if self.subject.keeps_only_traces() && relation != Relation::Traces {
            return None;
        }
        let lts = self.subject.lts()?;
        let hidden = hide(lts, |name| self.resolved.messages.contains(name), self.resolved.arguments);
        Some(if self.is_core { hidden.untimed() } else { hidden })
    }

    /// Its behaviour under the observation. Of a model, that is the reduced state space of its slice.
    pub(crate) fn behaviour(
        &self,
        rdg: Option<&Rdg<'_>>,
        relation: Relation,
        marked: Vec<Span>,
        budget: &Budget,
    ) -> Result<Behaviour<'a>, Error> {
        if let Some(lts) = self.stored(relation) {
            return Ok(Behaviour::stored(lts, self.stored_assumptions()));
        }
        let (rdg, observed) = rdg.zip(self.observed.as_ref()).ok_or(Error::TracesOnly)?;
        let slice = Slice::resolved(rdg, observed.clone(), Granularity::Rebec).runnable().marking(marked);
        Ok(Behaviour::Unfolding(Box::new(
            Space::new(&slice, Some(observed), Reductions::All, budget)?.untimed(self.is_core),
        )))
    }
}

/// The observed messages of a model that nothing sends.
pub(crate) fn unsent(rdg: &Rdg<'_>, observed: &Observed<'_>) -> Vec<String> {
    let flow = rdg.flow();
    let is_sent = |&&(rebec, name): &&(RebecId, &str)| {
        let mut servers =
            flow.program.class_of(rebec).servers().filter(|(_, server)| server.name.as_str() == name);
        servers.any(|(id, _)| !flow.senders(rebec, id).is_empty())
    };
    let unsent = observed.messages.iter().filter(|message| !is_sent(message));
    unsent.map(|&(rebec, name)| format!("{}.{name}", flow.program.rebec(rebec).name)).collect()
}

pub(crate) fn hide(lts: &Lts, is_observed: impl Fn(&str) -> bool, arguments: bool) -> Lts {
    lts.map_actions(|action| {
        is_observed(action.name())
            .then(|| if arguments { action.clone() } else { Action::new(action.name()) })
    })
}
