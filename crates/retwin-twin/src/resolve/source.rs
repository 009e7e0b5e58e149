//! Selectors in a model, or in what a stored twin keeps of one.

use retwin_model::{Candidate, Match, Model, Observation, Observed, Selector};

use super::Selection;
use crate::{Error, Twin};

pub(super) struct InSource<'a> {
    pub(super) model: &'a Model,
    pub(super) observed: Observed<'a>,
}

impl<'a> InSource<'a> {
    /// `twin` is the twin that `model` belongs to, if any.
    pub(super) fn new(
        model: &'a Model,
        twin: Option<&Twin>,
        observation: &Observation,
    ) -> Result<Self, Error> {
        let source = Self { model, observed: Observed::partial(model, observation)? };
        if let Some(twin) = twin {
            for (selector, found) in observation.selectors().iter().zip(&source.observed.matches) {
                let is_within = source.names(found).all(|message| twin.messages.contains(&message));
                if !is_within || !source.is_as_in_whole_model(twin, selector, found) {
                    return Err(Error::NotObserved(selector.clone()));
                }
            }
        }
        Ok(source)
    }

    /// A stored twin has lost the rebecs, classes and servers outside its slice. Any of them could have been a
    /// further or a better match.
    fn is_as_in_whole_model(&self, twin: &Twin, selector: &Selector, found: &Match<'_>) -> bool {
        let own = twin.observation.selectors();
        if own.contains(selector) || twin.has_whole_model {
            return true;
        }
        let Some(best) = found.candidate.filter(|_| !selector.selects_every_server()) else { return false };
        let is_exact_rebec = selector.owner().is_some() && !best.is_class && best.is_spelt_by(selector);
        // A bare selector has kept every rebec and class with that server.
        is_exact_rebec || (best.server == selector.server() && own.contains(&Selector::any(best.server)))
    }

    pub(super) fn names(&self, found: &Match<'a>) -> impl Iterator<Item = String> {
        let program = self.model.declared();
        found.messages.iter().map(|&(rebec, server)| format!("{}.{server}", program.rebec(rebec).name))
    }

    pub(super) fn selections(&self, observation: &Observation) -> Vec<Selection> {
        let select = |(selector, found): (&Selector, &Match<'a>)| Selection {
            messages: self.names(found).collect(),
            doubtful: Vec::new(),
            is_matched: found.candidate.is_some(),
            is_loose: found.candidate.is_some_and(|best| !best.is_spelt_by(selector)),
        };
        observation.selectors().iter().zip(&self.observed.matches).map(select).collect()
    }

    pub(super) fn candidates(&self) -> Vec<Candidate<'a>> {
        Observed::candidates(self.model)
    }
}
