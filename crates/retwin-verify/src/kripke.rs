//! What a formula is judged on, and what that can come to.

use retwin_explore::valuation::{Trail, Truths};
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
    pub(crate) fn holds(&self, atom: AtomId, state: StateId) -> bool {
        self.truths[atom.index()].get(state) == Some(true)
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

/// A path that shows a verdict.
#[derive(Clone, Debug, Default)]
pub(crate) struct Path {
    pub(crate) trail: Trail,
    pub(crate) tail: Tail,
}

/// How a path goes on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Tail {
    /// In any way.
    #[default]
    Any,
    /// Its last state is the one at this position again, and the steps between repeat.
    Loop(usize),
    /// It has no more steps.
    Rest,
}

/// `None` for a path that was too long to find.
pub(crate) enum Judgement {
    Holds(Option<Path>),
    Violated(Option<Path>),
    /// It depends on what is not explored.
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
