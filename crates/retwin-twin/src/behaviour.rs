//! The behaviour of one side: a state space at hand, or one that is unfolded from a model.

use retwin_explore::{Outcome, Space, Stopped};
use retwin_lts::lazy::{Explored, Lazy};
use retwin_lts::{Budget, Imported, LimitReached, Lts};

use crate::Error;

pub(crate) enum Behaviour<'a> {
    Stored {
        explored: Box<Explored>,
        /// What its file told, which the lazy form does not keep.
        imported: Option<Imported>,
        assumptions: Vec<String>,
    },
    Unfolding(Box<Space<'a>>),
}

impl Behaviour<'_> {
    pub(crate) fn stored(lts: Lts, assumptions: &[String]) -> Self {
        let imported = lts.imported().cloned();
        Self::Stored { explored: Box::new(lts.into()), imported, assumptions: assumptions.to_vec() }
    }

    pub(crate) fn lazy(&mut self) -> &mut dyn Lazy {
        match self {
            Self::Stored { explored, .. } => &mut **explored,
            Self::Unfolding(space) => &mut **space,
        }
    }

    pub(crate) fn space(&self) -> Option<&Space<'_>> {
        if let Self::Unfolding(space) = self { Some(space) } else { None }
    }

    /// The states that were explored, as opposed to read.
    pub(crate) fn explored_states(&self) -> usize {
        self.space().map_or(0, Space::state_count)
    }

    /// What it assumes never to wrap.
    pub(crate) fn assumptions(&self) -> Vec<String> {
        match self {
            Self::Stored { assumptions, .. } => assumptions.clone(),
            Self::Unfolding(space) => space.assumptions(),
        }
    }

    pub(crate) fn stopped(&self, limit: LimitReached) -> Stopped {
        self.space().map_or(limit.into(), |space| space.stopped(limit))
    }

    /// Whether it is a model in which no marked statement has run so far.
    pub(crate) fn avoids_marked(&self) -> bool {
        self.space().is_some_and(|space| !space.ran_marked())
    }

    /// Gives up what was explored, to make room.
    pub(crate) fn afresh(self) -> Self {
        match self {
            Self::Unfolding(space) => Self::Unfolding(Box::new(space.afresh())),
            stored @ Self::Stored { .. } => stored,
        }
    }

    /// Explores all that is left.
    pub(crate) fn finish(self) -> Finished {
        match self {
            Self::Stored { explored, imported, assumptions } => {
                let lts = explored.into_lts();
                let lts = if let Some(file) = imported { lts.read_from(file) } else { lts };
                Finished { lts: Ok(lts), explored_states: 0, assumptions }
            }
            Self::Unfolding(mut space) => {
                let result = space.complete();
                let explored_states = space.state_count();
                let assumptions = space.assumptions();
                let lts = match space.into_outcome(result) {
                    Outcome::Complete(lts) => Ok(lts),
                    Outcome::Failure(failure) => Err(failure.into()),
                    Outcome::Limit(stopped) => Err(stopped.into()),
                };
                Finished { lts, explored_states, assumptions }
            }
        }
    }
}

/// A side that was explored to its end, or to what stopped that.
pub(crate) struct Finished {
    pub(crate) lts: Result<Lts, Error>,
    pub(crate) explored_states: usize,
    pub(crate) assumptions: Vec<String>,
}

impl Finished {
    /// Shrinks the state space at once, so that the next phase has room.
    pub(crate) fn shrunk(self, budget: &Budget) -> Self {
        Self { lts: self.lts.and_then(|lts| Ok(lts.shrunk(budget)?)), ..self }
    }
}
