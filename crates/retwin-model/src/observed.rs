//! Selectors resolved against a model.

use std::collections::BTreeSet;

use retwin_text::{closest, same_but_for_case};

use crate::ir::{ClassId, Program, RebecId};
use crate::{Model, Observation, ObservationError, Selector};

/// Something that a selector could match: a server of a rebec, or of a class.
#[derive(Clone, Copy, Debug)]
pub struct Candidate<'a> {
    /// The rebec or class.
    pub owner: &'a str,
    /// Which of the two.
    pub is_class: bool,
    /// The server.
    pub server: &'a str,
}

impl Selector {
    /// The indices of the best matches.
    #[doc(hidden)]
    pub fn select(&self, candidates: &[Candidate<'_>]) -> Result<Vec<usize>, ObservationError> {
        let rank = |c: &Candidate<'_>| {
            let owner = self.owner().unwrap_or(c.owner);
            let is_exact = c.is_spelt_by(self);
            let has_server = self.selects_every_server() || same_but_for_case(self.server(), c.server);
            (has_server && same_but_for_case(owner, c.owner))
                .then_some((!is_exact, c.is_class && self.owner().is_some()))
        };
        let mut matches: Vec<_> =
            candidates.iter().enumerate().filter_map(|(i, c)| Some((rank(c)?, i))).collect();
        let best = matches.iter().map(|(rank, _)| *rank).min();
        matches.retain(|(rank, _)| Some(*rank) == best);
        let spelling = |i: usize| {
            (
                self.owner().and(Some(candidates[i].owner)),
                (!self.selects_every_server()).then_some(candidates[i].server),
            )
        };
        if let Some(pair) = matches.windows(2).find(|pair| spelling(pair[0].1) != spelling(pair[1].1)) {
            let first = self.spell(&candidates[pair[0].1]);
            let second = self.spell(&candidates[pair[1].1]);
            return Err(ObservationError::Ambiguous { selector: self.clone(), first, second });
        }
        Ok(matches.into_iter().map(|(_, i)| i).collect())
    }

    /// The error for a selector that matches none of `candidates`.
    #[doc(hidden)]
    pub fn no_match(&self, candidates: &[Candidate<'_>]) -> ObservationError {
        let suggestion = closest(&self.to_string(), candidates.iter().map(|c| self.spell(c)));
        ObservationError::NoMatch { selector: self.clone(), suggestion }
    }

    fn spell(&self, candidate: &Candidate<'_>) -> String {
        match self.owner() {
            Some(_) => format!("{}.{}", candidate.owner, candidate.server),
            None => candidate.server.to_owned(),
        }
    }
}

/// An observation as it applies to one model. It holds for the model's slices too.
#[derive(Clone, Debug, Default)]
pub struct Observed<'m> {
    /// Each rebec with an observed server.
    pub messages: BTreeSet<(RebecId, &'m str)>,
    /// Matches in classes, which count even if the class has no rebec.
    pub in_classes: Vec<(ClassId, &'m str)>,
    /// Whether arguments are observed.
    pub arguments: bool,
    /// The selectors without a match.
    pub unmatched: Vec<Selector>,
    /// By selector.
    pub matches: Vec<Match<'m>>,
}

/// What one selector matches in a model.
#[derive(Clone, Debug, Default)]
pub struct Match<'m> {
    /// Each rebec with the server.
    pub messages: Vec<(RebecId, &'m str)>,
    /// The best match. All others are spelt alike.
    pub candidate: Option<Candidate<'m>>,
}

impl Candidate<'_> {
    /// Whether `selector` spells this with the same case.
    pub fn is_spelt_by(&self, selector: &Selector) -> bool {
        (selector.selects_every_server() || selector.server() == self.server)
            && selector.owner().is_none_or(|owner| owner == self.owner)
    }
}

impl<'m> Observed<'m> {
    /// Resolves `observation`. A selector without a match is an error.
    pub fn new(model: &'m Model, observation: &Observation) -> Result<Self, ObservationError> {
        let observed = Self::partial(model, observation)?;
        match observed.unmatched.first() {
            Some(selector) => Err(selector.no_match(&Self::candidates(model))),
            None => Ok(observed),
        }
    }

    /// Resolves `observation`, and lists the selectors without a match.
    pub fn partial(model: &'m Model, observation: &Observation) -> Result<Self, ObservationError> {
        let program = model.declared();
        let (candidates, owners): (Vec<_>, Vec<_>) = owned_candidates(model).unzip();
        let mut observed = Self { arguments: observation.observes_arguments(), ..Self::default() };
        observation.ensure_title_is_no_selector(&candidates)?;
        for selector in observation.selectors() {
            let matches = selector.select(&candidates)?;
            if matches.is_empty() {
                observed.unmatched.push(selector.clone());
            }
            let mut found =
                Match { messages: Vec::new(), candidate: matches.first().map(|&i| candidates[i]) };
            for i in matches {
                let server = candidates[i].server;
                match owners[i] {
                    Owner::Rebec(rebec) => found.messages.push((rebec, server)),
                    Owner::Class(class) => {
                        observed.in_classes.push((class, server));
                        if selector.owner().is_some() {
                            let rebecs = program
                                .rebecs()
                                .filter(|(id, _)| program.class_of(*id).lineage.contains(&class));
                            found.messages.extend(rebecs.map(|(id, _)| (id, server)));
                        }
                    }
                }
            }
            observed.messages.extend(&found.messages);
            observed.matches.push(found);
        }
        Ok(observed)
    }

    /// All that a selector could match in `model`.
    pub fn candidates(model: &Model) -> Vec<Candidate<'_>> {
        owned_candidates(model).map(|(candidate, _)| candidate).collect()
    }

    /// Whether this server of this rebec is observed.
    pub fn contains(&self, rebec: RebecId, server: &'m str) -> bool {
        self.messages.contains(&(rebec, server))
    }

    /// Whether an observed argument can be a rebec, whose name then shows.
    pub fn shows_names(&self, program: &Program) -> bool {
        let takes_rebec = |&(rebec, name): &(RebecId, &str)| {
            let mut servers =
                program.class_of(rebec).servers().filter(|(_, server)| server.name.as_str() == name);
            servers
                .any(|(_, server)| server.parameters().iter().any(|parameter| parameter.ty.scalar.is_rebec()))
        };
        self.arguments && self.messages.iter().any(takes_rebec)
    }

    /// The observed messages as rebec and server names.
    pub fn names(&self, model: &'m Model) -> impl Iterator<Item = (&'m str, &'m str)> {
        self.messages.iter().map(|&(rebec, server)| (model.declared().rebec(rebec).name.as_str(), server))
    }
}

#[derive(Clone, Copy)]
enum Owner {
    Rebec(RebecId),
    Class(ClassId),
}

fn owned_candidates(model: &Model) -> impl Iterator<Item = (Candidate<'_>, Owner)> {
    let program = model.declared();
    let rebecs = program.rebecs().map(|(id, rebec)| (&rebec.name, program.class_of(id), Owner::Rebec(id)));
    let classes = program
        .classes
        .iter()
        .enumerate()
        .map(|(i, class)| (&class.name, class, Owner::Class(ClassId::new(i))));
    rebecs.chain(classes).flat_map(|(name, class, owner)| {
        let is_class = matches!(owner, Owner::Class(_));
        class.servers().map(move |(_, server)| {
            (Candidate { owner: name.as_str(), is_class, server: server.name.as_str() }, owner)
        })
    })
}
