//! The part of a system that is known so far.

use super::{Permit, Restart, Restartable};
use crate::{Alphabet, Edge, Graph, LabelId, LimitReached, Lts, StateId};

const OPEN: u32 = u32::MAX;
const FAILS: u32 = u32::MAX - 1;

/// States that were met, and the edges of those that were expanded. State 0 is initial.
#[derive(Clone, Debug, Default)]
pub struct Explored {
    /// The labels on the edges.
    pub alphabet: Alphabet,
    /// A row of edges for each expanded state, in the order of expansion. The targets are states.
    pub graph: Graph,
    /// By state.
    rows: Vec<u32>,
    expanded: usize,
    ignores_case: bool,
}

impl From<Lts> for Explored {
    fn from(lts: Lts) -> Self {
        let expanded = lts.state_count();
        let ignores_case = lts.ignores_case();
        Self {
            alphabet: lts.alphabet,
            graph: lts.graph,
            rows: (0..expanded as u32).collect(),
            expanded,
            ignores_case,
        }
    }
}

impl Explored {
    /// The states met.
    pub fn state_count(&self) -> usize {
        self.rows.len()
    }

    /// Notes that there are now `count` states.
    pub fn grow(&mut self, count: usize) {
        self.rows.resize(count, OPEN);
    }

    /// Notes that the next row of the graph belongs to `state`.
    #[inline]
    pub fn mark_expanded(&mut self, state: StateId) {
        self.rows[state.index()] = self.expanded as u32;
        self.expanded += 1;
    }

    /// Notes that `state` cannot be expanded.
    pub fn mark_failing(&mut self, state: StateId) {
        self.rows[state.index()] = FAILS;
    }

    /// Whether nobody has tried to expand `state` yet.
    #[inline]
    pub fn is_open(&self, state: StateId) -> bool {
        self.rows[state.index()] == OPEN
    }

    /// `None` if the state is open or fails.
    #[inline]
    pub fn edges(&self, state: StateId) -> Option<&[Edge]> {
        let row = self.rows[state.index()];
        (row < FAILS).then(|| self.graph.edges(StateId::new(row as usize)))
    }

    /// Whether every state is expanded.
    pub fn is_complete(&self) -> bool {
        self.expanded == self.rows.len()
    }

    pub(super) fn ignores_case(&self) -> bool {
        self.ignores_case
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        self.graph.bytes() + size_of_val(&self.rows[..])
    }

    /// The states on a shortest path from the initial one to `goal`.
    pub fn path_to(&self, goal: StateId) -> Vec<StateId> {
        let initial = StateId::new(0);
        let mut parents = vec![None; self.state_count()];
        parents[0] = Some(initial);
        let mut queue = std::collections::VecDeque::from([initial]);
        while parents[goal.index()].is_none()
            && let Some(state) = queue.pop_front()
        {
            for edge in self.edges(state).unwrap_or_default() {
                if parents[edge.target.index()].is_none() {
                    parents[edge.target.index()] = Some(state);
                    queue.push_back(edge.target);
                }
            }
        }
        let mut path: Vec<StateId> =
            std::iter::successors(Some(goal), |&state| parents[state.index()].filter(|_| state != initial))
                .collect();
        path.reverse();
        path
    }

    /// The system, which must be complete. Its states are in the order of their expansion.
    pub fn into_lts(mut self) -> Lts {
        if !self.rows.is_sorted() {
            self.graph.retarget(|state| StateId::new(self.rows[state.index()] as usize));
        }
        Lts::from_parts(self.alphabet, self.graph)
    }
}

impl Lts {
    /// The same system with its states and labels numbered as a breadth-first search meets them.
    #[doc(hidden)]
    #[must_use]
    pub fn breadth_first(&self) -> Self {
        let mut alphabet = Alphabet::default();
        let mut labels: Vec<Option<LabelId>> = vec![None; self.alphabet.iter().len()];
        let mut numbers = vec![None; self.state_count()];
        numbers[0] = Some(self.initial());
        let mut order = vec![self.initial()];
        let mut graph = Graph::default();
        let mut row = Vec::new();
        while let Some(&state) = order.get(graph.state_count()) {
            row.clear();
            for edge in self.graph.edges(state) {
                let label = *labels[edge.label.index()]
                    .get_or_insert_with(|| alphabet.intern(self.alphabet.get(edge.label).clone()));
                let target = *numbers[edge.target.index()].get_or_insert_with(|| {
                    order.push(edge.target);
                    StateId::new(order.len() - 1)
                });
                row.push(Edge { label, target });
            }
            graph.append(&[row.len() as u32], &row);
        }
        Self::from_parts(alphabet, graph)
    }
}

/// Why some states were not expanded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interrupt {
    /// A limit was reached.
    Limit(LimitReached),
    /// The system asks for a [`Restart`], and expands nothing until it gets one.
    Restart,
}

impl Interrupt {
    /// Sets a restart apart, so that `?` can hand it to [`with_restarts`](super::with_restarts).
    pub fn split<T>(result: Result<T, Self>) -> Result<Result<T, LimitReached>, Restart> {
        match result {
            Ok(value) => Ok(Ok(value)),
            Err(Self::Limit(limit)) => Ok(Err(limit)),
            Err(Self::Restart) => Err(Restart),
        }
    }
}

impl From<Restart> for Interrupt {
    fn from(_: Restart) -> Self {
        Self::Restart
    }
}

impl From<LimitReached> for Interrupt {
    fn from(limit: LimitReached) -> Self {
        Self::Limit(limit)
    }
}

/// A system that gives the successors of a state when asked.
pub trait Lazy: Restartable {
    /// What is known so far.
    fn explored(&self) -> &Explored;

    /// Expands open states, or marks them as failing. `held` bytes are in use elsewhere meanwhile.
    fn expand(&mut self, states: &[StateId], held: usize) -> Result<(), Interrupt>;

    /// The states that restarts have made it forget.
    fn forgotten_states(&self) -> usize {
        0
    }

    /// The memory that it takes.
    fn bytes(&self) -> usize {
        self.explored().bytes()
    }

    /// Frees what only expanding needs, and says whether there was any. Expanding then reports `limit`.
    fn release(&mut self, _limit: LimitReached) -> bool {
        false
    }
}

/// A complete system never asks.
impl Restartable for Explored {
    fn restart(&mut self, _: &Permit) {}
}

/// A complete system.
impl Lazy for Explored {
    fn explored(&self) -> &Explored {
        self
    }

    fn expand(&mut self, _: &[StateId], _: usize) -> Result<(), Interrupt> {
        Ok(())
    }
}
