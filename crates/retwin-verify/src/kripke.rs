//! What a formula is judged on, and what that can come to.

use retwin_explore::valuation::Truths;
use retwin_explore::{NoRun, Path};
use retwin_lts::lazy::Explored;
use retwin_lts::{Budget, Edge, Graph, LabelId, LimitReached, Phase, StateId};

use crate::property::formula::AtomId;

/// The states that are explored so far. What follows an open state, or one that fails, is unknown.
pub(crate) struct Kripke<'s> {
    pub(crate) explored: &'s Explored,
    pub(crate) initial: Vec<StateId>,
    /// By atom.
    pub(crate) truths: &'s [Truths],
    pub(crate) budget: &'s Budget,
}

impl Kripke<'_> {
    /// `None` if the atom cannot be evaluated there.
    pub(crate) fn truth(&self, atom: AtomId, state: StateId) -> Option<bool> {
        self.truths[atom.index()].get(state)
    }

    /// Whether some atom cannot be evaluated in some state.
    pub(crate) fn has_unknown_atom(&self) -> bool {
        self.truths.iter().any(|truths| truths.first_unknown().is_some())
    }

    /// Reports progress and checks the limits, on one in so many rounds of a loop.
    #[inline]
    pub(crate) fn poll(&self, round: usize, bytes: impl FnOnce() -> usize) -> Result<(), LimitReached> {
        const ROUNDS_PER_REPORT: usize = 1 << 14;
        if (round + 1).is_multiple_of(ROUNDS_PER_REPORT) {
            self.budget.report(Phase::Verifying, round, bytes())
        } else {
            Ok(())
        }
    }
}

/// What is assumed of all that is not known: of what is not explored, and of an atom that cannot be evaluated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Hope {
    /// A formula counts as true where it may be. So if it is then false, it is false whatever the truth is.
    Best,
    /// Only where it must be.
    Worst,
}

/// Each verdict has the path that shows it, or the reason why it has none.
pub(crate) enum Judgement {
    Holds(Result<Path, NoRun>),
    Violated(Result<Path, NoRun>),
    /// It depends on what is not known.
    Unknown,
}

/// For each node, its strongly connected component. An edge never leads to a higher one.
pub(crate) fn components<I: Iterator<Item = usize>>(
    nodes: usize,
    successors: impl Fn(usize) -> I,
) -> Vec<StateId> {
    let mut graph = Graph::default();
    for node in 0..nodes {
        graph.push(
            successors(node).map(|target| Edge { label: LabelId::INTERNAL, target: StateId::new(target) }),
        );
    }
    retwin_lts::components(&graph)
}
