//! Brings a twin up to date with as little work as is sound.

use std::collections::BTreeSet;
use std::fmt;

use retwin_lts::{Budget, Relation, Witness};

use crate::check::match_slices;
use crate::subject::{View, hide};
use crate::{Error, Subject, Twin, TwinBuilder, Warning};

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
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Kept => f.write_str("reused: the slices match, so nothing was explored"),
            Self::Derived => f.write_str("reused: derived from the stored twin, so nothing was explored"),
            Self::SameBehaviour => {
                f.write_str("regenerated: the behaviour is unchanged in all that both twins observe")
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
        let (budget, view) = (Budget::start(&self.limits), View::alone(new.into(), &self.observation)?);
        if let Some(update) = self.reuse(stored, &view, &budget)? {
            return Ok(update);
        }
        let twin = self.build_view(view, &budget)?;
        let change = difference(stored, &twin, &budget)?.map_or(Change::SameBehaviour, Change::NewBehaviour);
        Ok(Update { twin, change, warnings: Vec::new() })
    }

    fn reuse(&self, stored: &Twin, new: &View<'_>, budget: &Budget<'_>) -> Result<Option<Update>, Error> {
        let arguments =
            [&self.observation, &stored.observation].map(|observation| observation.observes_arguments());
        let is_fine_enough = stored.relation == self.relation || self.relation == Relation::Traces;
        let is_covered =
            new.messages.is_subset(&stored.messages) && arguments != [true, false] && is_fine_enough;
        if !is_covered || self.is_full {
            return Ok(None);
        }
        let Ok(old) = View::new(stored.into(), &self.observation, None) else { return Ok(None) };
        let rdgs = [old.subject.rdg()?, new.subject.rdg()?];
        let (Some(before), Some(after)) =
            (rdgs[0].as_ref().zip(old.observed.as_ref()), rdgs[1].as_ref().zip(new.observed.as_ref()))
        else {
            return Ok(None);
        };
        let Ok(warnings) = match_slices([before, after], |_| ()) else { return Ok(None) };
        Ok(Some(
            if new.messages == stored.messages
                && arguments[0] == arguments[1]
                && self.relation == stored.relation
            {
                Update {
                    twin: Twin {
                        observation: self.observation.clone(),
                        explored_states: 0,
                        ..stored.clone()
                    },
                    change: Change::Kept,
                    warnings,
                }
            } else {
                Update { twin: self.build_view(old, budget)?, change: Change::Derived, warnings }
            },
        ))
    }
}

/// Compares two twins as far as both can tell.
fn difference(old: &Twin, new: &Twin, budget: &Budget<'_>) -> Result<Option<Witness>, Error> {
    let selectors = [old, new].map(|twin| twin.observation.selectors().iter().collect::<BTreeSet<_>>());
    // Under the same selectors, a message that only one twin has is a change. Otherwise it may just be unobserved.
    let is_shared = |name: &str| {
        selectors[0] == selectors[1]
            || [old, new].iter().all(|twin| twin.messages().any(|message| message.eq_ignore_ascii_case(name)))
    };
    let arguments = old.observation.observes_arguments() && new.observation.observes_arguments();
    let relation = if old.relation == new.relation { new.relation } else { Relation::Traces };
    Ok(hide(&old.lts, is_shared, arguments).distinguish_within(
        &hide(&new.lts, is_shared, arguments),
        relation,
        budget,
    )?)
}
