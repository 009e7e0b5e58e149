//! The twin, and how it is built.

use std::collections::BTreeSet;

use retwin_explore::{Reductions, Space};
use retwin_lts::{Action, Budget, Limits, Lts, Relation};
use retwin_model::{Model, Observation};

use crate::behaviour::{Behaviour, Finished};
use crate::view::View;
use crate::{Error, Subject, Warning, resolve};

/// The smallest automaton with a model's observed behaviour, and the context that it was made in.
#[derive(Clone, Debug)]
pub struct Twin {
    pub(crate) lts: Lts,
    pub(crate) observation: Observation,
    pub(crate) relation: Relation,
    /// `rebec.server`. Some may never occur in the automaton.
    pub(crate) messages: BTreeSet<String>,
    /// The model, or at least its slice. `None` if the twin was made from a state space.
    pub(crate) model: Option<Model>,
    /// Whether `model` is known to be all of the source.
    pub(crate) has_whole_model: bool,
    pub(crate) is_core: bool,
    pub(crate) explored_states: usize,
    /// What it assumes never to wrap.
    pub(crate) assumptions: Vec<String>,
}

impl Twin {
    /// Starts a twin under this observation.
    pub fn builder(observation: &Observation) -> TwinBuilder {
        TwinBuilder {
            observation: observation.clone(),
            relation: Relation::Traces,
            is_full: false,
            limits: Limits::default(),
        }
    }

    /// The automaton. One model always gives the same; for traces, so do all equivalent models.
    pub fn lts(&self) -> &Lts {
        &self.lts
    }

    /// The observation.
    pub fn observation(&self) -> &Observation {
        &self.observation
    }

    /// The relation by which it is equivalent to its model.
    pub fn relation(&self) -> Relation {
        self.relation
    }

    /// The observed messages as `rebec.server`, sorted. One that is not in the automaton must never occur.
    pub fn messages(&self) -> impl Iterator<Item = &str> {
        self.messages.iter().map(String::as_str)
    }

    /// The model that it was made from. After loading, that is the part of the source that holds the slice.
    pub fn model(&self) -> Option<&Model> {
        self.model.as_ref()
    }

    /// Whether it is the twin of a Core Rebeca model, and so has no time.
    pub fn is_core(&self) -> bool {
        self.is_core
    }

    /// The automaton as it is compared.
    pub(crate) fn behaviour(&self, is_core: bool) -> Lts {
        if is_core { self.lts.clone().untimed() } else { self.lts.clone() }
    }

    /// What must never wrap at 32 bits for the twin to be right, named as in [`Warning::AssumesNoWrap`]. There are
    /// none unless ages or counters had to be bounded to make the model finite.
    pub fn assumes_no_wrap(&self) -> &[String] {
        &self.assumptions
    }

    /// What the user should know besides.
    pub fn warnings(&self) -> Vec<Warning> {
        if self.assumptions.is_empty() {
            Vec::new()
        } else {
            vec![Warning::AssumesNoWrap(self.assumptions.clone())]
        }
    }

    /// Fails if two observed messages differ only in case. An `.aut` file is in lower case, so in that form one of
    /// them could pass for the other, even if it never occurs.
    pub fn ensure_case_is_irrelevant(&self) -> Result<(), Error> {
        resolve::collision(self.messages.iter().cloned(), |_| true)
    }

    /// The observed messages that never occur, and which an `.aut` file therefore cannot record.
    pub fn silent_messages(&self) -> Vec<&str> {
        let occurring: BTreeSet<&str> = self.lts.actions().into_iter().map(Action::name).collect();
        self.messages().filter(|message| !occurring.contains(message)).collect()
    }

    /// The states explored to make it; 0 if it was loaded, reused or derived.
    pub fn explored_states(&self) -> usize {
        self.explored_states
    }
}

/// Options for building a [`Twin`], or for bringing one up to date.
#[derive(Clone, Debug)]
#[must_use]
pub struct TwinBuilder {
    pub(crate) observation: Observation,
    pub(crate) relation: Relation,
    pub(crate) is_full: bool,
    pub(crate) limits: Limits,
}

impl TwinBuilder {
    /// Sets the relation to reduce by. The default is traces.
    pub fn relation(self, relation: Relation) -> Self {
        Self { relation, ..self }
    }

    /// Explores the whole model, with no slicing and no pruning. The twin is equivalent, but every failure is met.
    pub fn full(self, is_full: bool) -> Self {
        Self { is_full, ..self }
    }

    /// Sets the limits.
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Builds the twin of a model, a state space or another twin.
    pub fn build<'a>(&self, subject: impl Into<Subject<'a>>) -> Result<Twin, Error> {
        self.build_view(resolve::alone(subject.into(), &self.observation)?, &Budget::start(&self.limits))
    }

    pub(crate) fn build_view(&self, view: View<'_>, budget: &Budget) -> Result<Twin, Error> {
        let finished = self.behaviour(&view, budget)?.finish();
        self.reduce(view, finished, budget)
    }

    pub(crate) fn behaviour<'a>(&self, view: &View<'a>, budget: &Budget) -> Result<Behaviour<'a>, Error> {
        match view.subject {
            Subject::Model(model) if self.is_full => {
                let space = Space::new(model, view.observed.as_ref(), Reductions::None, budget)?;
                Ok(Behaviour::Unfolding(Box::new(space.untimed(view.is_core))))
            }
            subject => view.behaviour(subject.rdg(budget)?.as_ref(), self.relation, Vec::new(), budget),
        }
    }

    pub(crate) fn reduce(&self, view: View<'_>, finished: Finished, budget: &Budget) -> Result<Twin, Error> {
        let Finished { lts, explored_states, assumptions } =
            if finished.explored_states > 0 { finished.shrunk(budget) } else { finished };
        let lts = lts?.reduce_within(self.relation, budget)?;
        Ok(Twin {
            lts: if view.is_core { lts.without_loops() } else { lts },
            is_core: view.is_core,
            observation: self.observation.clone(),
            relation: self.relation,
            model: view.subject.model().cloned(),
            has_whole_model: view.subject.twin().is_none_or(|twin| twin.has_whole_model),
            messages: view.resolved.messages,
            assumptions,
            explored_states,
        })
    }
}
