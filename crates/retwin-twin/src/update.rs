//! Brings a twin up to date with as little work as is sound.

use std::collections::BTreeSet;
use std::fmt;

use retwin_explore::may_be_unbounded;
use retwin_lts::lazy::{End, Explored, Finding, JointSearch};
use retwin_lts::{Budget, LimitReached, Relation, Side, Witness};
use retwin_model::{Observation, Observed, Selector};
use retwin_prove::{Matching, match_versions};
use retwin_rdg::Rdg;
use retwin_slice::{Granularity, Slice};
use retwin_text::same_but_for_case;

use crate::behaviour::Behaviour;
use crate::view::{View, hide};
use crate::{Error, Subject, Twin, TwinBuilder, Warning, resolve};

/// What it took to bring a twin up to date.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// The slices match, so the twin is kept.
    Kept,
    /// The slices match, and less is observed or a coarser relation is asked for. The new twin is derived from the old.
    Derived,
    /// The twin was built again, and behaves as before in all that both twins observe.
    SameBehaviour,
    /// The twin was built again, and behaves differently.
    NewBehaviour(Witness),
    /// The twin was built again. Comparing it with the old one reached this limit.
    NotCompared(LimitReached),
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Kept => f.write_str("reused: the slices match, so nothing was explored"),
            Self::Derived => f.write_str("reused: derived from the stored twin, so nothing was explored"),
            Self::SameBehaviour => {
                f.write_str("regenerated: the behaviour is unchanged in all that both twins observe")
            }
            Self::NotCompared(limit) => {
                write!(f, "regenerated: whether the behaviour has changed is not known, since {limit}")
            }
            Self::NewBehaviour(witness) => write!(f, "regenerated: the behaviour has changed; {witness}"),
        }
    }
}

/// A twin that is up to date, and how it came to be.
#[derive(Clone, Debug)]
pub struct Update {
    twin: Twin,
    change: Change,
    warnings: Vec<Warning>,
}

impl Update {
    /// The twin of the new version.
    pub fn twin(&self) -> &Twin {
        &self.twin
    }

    /// The same, by value.
    pub fn into_twin(self) -> Twin {
        self.twin
    }

    /// What it took.
    pub fn change(&self) -> &Change {
        &self.change
    }

    /// Whether nothing had to be explored.
    pub fn is_reused(&self) -> bool {
        matches!(self.change, Change::Kept | Change::Derived)
    }

    /// What the user should know besides.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

impl TwinBuilder {
    /// The twin of `new`, reusing `stored` if their slices match. With [`full`](Self::full) it never reuses.
    pub fn update<'a>(&self, stored: &Twin, new: impl Into<Subject<'a>>) -> Result<Update, Error> {
        let budget = Budget::start(&self.limits);
        let new = new.into();
        let is_core = Subject::are_core([stored.into(), new])?;
        let view = View { is_core, ..resolve::alone(new, &self.observation)? };
        if let Some(update) = self.reuse(stored, &view, &budget)? {
            return Ok(update);
        }
        let mut behaviour = self.behaviour(&view, &budget)?;
        let (witness, agrees_until) = match self.search_early(stored, is_core, &mut behaviour, &budget) {
            Some(Finding { end: End::Different(witness), .. }) => (Some(witness), None),
            Some(Finding { end: End::Limit(Some(Side::New), limit), agrees_until })
                if !matches!(limit, LimitReached::Memory(_)) =>
            {
                return Err(behaviour.stopped(limit).knowing(None, agrees_until).into());
            }
            finding => (None, finding.and_then(|finding| finding.agrees_until)),
        };
        let mut finished = behaviour.finish();
        // So that the twin is the very one that building gives.
        finished.lts =
            finished.lts.map(|lts| if finished.explored_states > 0 { lts.breadth_first() } else { lts });
        let twin = match self.reduce(view, finished, &budget) {
            Err(Error::Limit(stopped)) => return Err(stopped.knowing(witness, agrees_until).into()),
            other => other?,
        };
        let comparison = if witness.is_some() { Ok(witness) } else { difference(stored, &twin, &budget) };
        let change = match comparison {
            Ok(None) => Change::SameBehaviour,
            Ok(Some(witness)) => Change::NewBehaviour(witness),
            Err(limit) => Change::NotCompared(limit),
        };
        Ok(Update { warnings: twin.warnings(), twin, change })
    }

    /// Compares the new version with the stored twin while exploring it, if both observe the same. Then a limit
    /// hides no difference that lies before it.
    fn search_early(
        &self,
        stored: &Twin,
        is_core: bool,
        new: &mut Behaviour<'_>,
        budget: &Budget,
    ) -> Option<Finding> {
        let is_comparable = selectors(&stored.observation) == selectors(&self.observation)
            && stored.observation.observes_arguments() == self.observation.observes_arguments();
        is_comparable.then(|| {
            JointSearch::new(&mut Explored::from(stored.behaviour(is_core)), new.lazy(), budget).run(None)
        })
    }

    fn reuse(&self, stored: &Twin, new: &View<'_>, budget: &Budget) -> Result<Option<Update>, Error> {
        let arguments = self.observation.observes_arguments();
        let is_fine_enough = stored.relation == self.relation || self.relation == Relation::Traces;
        if self.is_full || !is_fine_enough || !new.resolved.messages.is_subset(&stored.messages) {
            return Ok(None);
        }
        // The selectors speak of the new version. The stored twin is asked for the messages that they select there.
        let same_messages = Observation::new(new.resolved.messages().map(resolve::selector_of));
        let Ok(old) = resolve::alone(stored.into(), &same_messages.with_arguments(arguments)) else {
            return Ok(None);
        };
        let old_rdg = old.subject.rdg(budget)?;
        let new_rdg = new.subject.rdg(budget)?;
        let Some(before) = old_rdg.as_ref().zip(old.observed.as_ref()) else { return Ok(None) };
        let Some(after) = new_rdg.as_ref().zip(new.observed.as_ref()) else { return Ok(None) };
        let Matching::Matched(found) = match_versions([before, after], budget, |_| ())? else {
            return Ok(None);
        };

        let Some(assumptions) = carried_assumptions(&stored.assumptions, [before, after]) else {
            return Ok(None);
        };
        let is_same = new.resolved.messages == stored.messages
            && arguments == stored.observation.observes_arguments()
            && self.relation == stored.relation;
        let (mut twin, change) = if is_same {
            (Twin { explored_states: 0, ..stored.clone() }, Change::Kept)
        } else {
            (self.build_view(old, budget)?, Change::Derived)
        };
        if self.observation != stored.observation || assumptions != stored.assumptions {
            // Other selectors and names may mean something else in the old source.
            twin.assumptions = assumptions;
            twin.observation = self.observation.clone();
            twin.model = new.subject.model().cloned();
            twin.has_whole_model = new.subject.twin().is_none_or(|twin| twin.has_whole_model);
        }
        let warnings = [Warning::of_match(&found), twin.warnings()].concat();
        Ok(Some(Update { twin, change, warnings }))
    }
}

/// What a stored twin assumes never to wrap, in the names of a new version with a matching slice. `None` if that
/// cannot be told.
fn carried_assumptions(stored: &[String], sides: [(&Rdg<'_>, &Observed<'_>); 2]) -> Option<Vec<String>> {
    if stored.is_empty() {
        return Some(Vec::new());
    }
    let slices = sides.map(|(rdg, observed)| Slice::resolved(rdg, observed.clone(), Granularity::Rebec));
    let [old, new] = slices.each_ref().map(|slice| may_be_unbounded(&slice.runnable()));
    let [old_text, new_text] = slices.each_ref().map(Slice::pruned_source);
    if old_text.is_some() && old_text == new_text {
        return Some(new.into_iter().filter(|name| stored.contains(name)).collect());
    }
    // Names may have changed places, so all that could be meant are named.
    (old.len() == new.len()).then_some(new)
}

fn selectors(observation: &Observation) -> BTreeSet<&Selector> {
    observation.selectors().iter().collect()
}

/// Compares two twins as far as both can tell.
fn difference(old: &Twin, new: &Twin, budget: &Budget) -> Result<Option<Witness>, LimitReached> {
    let has_same_selectors = selectors(&old.observation) == selectors(&new.observation);
    // Under the same selectors, a message that only one twin has is a change. Otherwise it may just be unobserved.
    let ignores_case = old.lts.ignores_case() || new.lts.ignores_case();
    let has = |twin: &Twin, name: &str| {
        twin.messages.contains(name)
            || (ignores_case && twin.messages().any(|own| same_but_for_case(own, name)))
    };
    let is_shared = |name: &str| has_same_selectors || (has(old, name) && has(new, name));
    let arguments = old.observation.observes_arguments() && new.observation.observes_arguments();
    let relation = if old.relation == new.relation { new.relation } else { Relation::Traces };
    hide(&old.behaviour(new.is_core), is_shared, arguments).distinguish_within(
        &hide(&new.behaviour(new.is_core), is_shared, arguments),
        relation,
        budget,
    )
}
