//! The compact form that the algorithms work on.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::{Label, StateId};

retwin_text::ids! {
    /// A label of an [`Alphabet`].
    pub struct LabelId;
}

impl LabelId {
    /// The internal label, in every alphabet.
    pub const INTERNAL: Self = Self::new(0);
}

/// The labels in use. The first is the internal one.
#[derive(Clone, Debug)]
pub struct Alphabet(IndexSet<Label, FxBuildHasher>);

impl Default for Alphabet {
    fn default() -> Self {
        Self([Label::Internal].into_iter().collect())
    }
}

impl Alphabet {
    /// The id of `label`. A wait of 0 is internal.
    pub fn intern(&mut self, label: Label) -> LabelId {
        if label == Label::Wait(0) { LabelId::INTERNAL } else { LabelId::new(self.0.insert_full(label).0) }
    }

    /// One label.
    #[inline]
    pub fn get(&self, id: LabelId) -> &Label {
        &self.0[id.index()]
    }

    /// How long it takes, if it is a wait.
    #[inline]
    pub fn duration(&self, id: LabelId) -> Option<u64> {
        if let Label::Wait(duration) = self.get(id) { Some(*duration) } else { None }
    }

    /// By label.
    pub(crate) fn durations(&self) -> Vec<Option<u64>> {
        (0..self.0.len()).map(|id| self.duration(LabelId::new(id))).collect()
    }

    /// All labels, by id.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Label> {
        self.0.iter()
    }
}

/// A transition, as its source sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Edge {
    /// What it does.
    pub label: LabelId,
    /// Where it ends.
    pub target: StateId,
}

impl Edge {
    /// Whether it cannot be observed.
    #[inline]
    pub fn is_internal(self) -> bool {
        self.label == LabelId::INTERNAL
    }
}

/// The edges of each state, in one array. No state has the same edge twice.
#[derive(Clone, Debug)]
pub struct Graph {
    ends: Vec<u32>,
    edges: Vec<Edge>,
}

impl Default for Graph {
    fn default() -> Self {
        Self { ends: vec![0], edges: Vec::new() }
    }
}

impl Graph {
    /// The graph of edges in any order, each with its source.
    pub fn from_edges(states: usize, mut edges: Vec<(StateId, Edge)>) -> Self {
        edges.sort_unstable();
        let mut graph = Self::default();
        let mut rest = &edges[..];
        for state in (0..states).map(StateId::new) {
            let own;
            (own, rest) = rest.split_at(rest.iter().take_while(|(source, _)| *source == state).count());
            graph.push(own.iter().map(|(_, edge)| *edge));
        }
        graph
    }

    /// Adds a state with these edges, sorted and without repeats.
    #[inline]
    pub fn push(&mut self, edges: impl IntoIterator<Item = Edge>) {
        let start = self.edges.len();
        self.edges.extend(edges);
        self.edges[start..].sort_unstable();
        let mut kept = start;
        for next in start..self.edges.len() {
            if kept == start || self.edges[kept - 1] != self.edges[next] {
                self.edges[kept] = self.edges[next];
                kept += 1;
            }
        }
        self.edges.truncate(kept);
        self.ends.push(kept as u32);
    }

    /// Adds states whose edges, `counts` of them each, have no repeats.
    pub fn append(&mut self, counts: &[u32], edges: &[Edge]) {
        let mut end = self.edges.len() as u32;
        self.ends.extend(counts.iter().map(|count| {
            end += count;
            end
        }));
        self.edges.extend_from_slice(edges);
    }

    /// The edges of one state.
    #[inline]
    pub fn edges(&self, state: StateId) -> &[Edge] {
        &self.edges[self.ends[state.index()] as usize..self.ends[state.index() + 1] as usize]
    }

    /// All states.
    pub fn states(&self) -> impl DoubleEndedIterator<Item = StateId> + ExactSizeIterator + use<> {
        (0..self.state_count()).map(StateId::new)
    }

    /// The number of states.
    pub fn state_count(&self) -> usize {
        self.ends.len() - 1
    }

    /// The number of edges.
    pub fn edge_count(&self) -> usize {
        self.edges.len()
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.ends[..]) + size_of_val(&self.edges[..])
    }

    /// Renames the target of every edge. No two states may get one name.
    pub(crate) fn retarget(&mut self, rename: impl Fn(StateId) -> StateId) {
        for edge in &mut self.edges {
            edge.target = rename(edge.target);
        }
    }

    pub(crate) fn has_internal_edge(&self) -> bool {
        self.edges.iter().any(|edge| edge.is_internal())
    }

    /// Each edge turned round.
    pub(crate) fn reversed(&self) -> Self {
        let mut ends = vec![0u32; self.ends.len() + 1];
        for edge in &self.edges {
            ends[edge.target.index() + 2] += 1;
        }
        for i in 2..ends.len() {
            ends[i] += ends[i - 1];
        }
        let mut edges = self.edges.clone();
        for source in self.states() {
            for edge in self.edges(source) {
                let next = &mut ends[edge.target.index() + 1];
                edges[*next as usize] = Edge { label: edge.label, target: source };
                *next += 1;
            }
        }
        ends.pop();
        Self { ends, edges }
    }

    /// The part that `roots` reach through `edges_of`, numbered breadth first. The roots are renumbered too.
    pub(crate) fn reachable<I: IntoIterator<Item = Edge>>(
        states: usize,
        roots: &mut [StateId],
        mut edges_of: impl FnMut(StateId) -> I,
    ) -> Self {
        let mut numbers = vec![u32::MAX; states];
        let mut order = Vec::new();
        let mut graph = Self::default();
        let mut number = |state: StateId, order: &mut Vec<StateId>| {
            if numbers[state.index()] == u32::MAX {
                numbers[state.index()] = order.len() as u32;
                order.push(state);
            }
            StateId::new(numbers[state.index()] as usize)
        };
        for root in roots.iter_mut() {
            *root = number(*root, &mut order);
        }
        while let Some(&state) = order.get(graph.state_count()) {
            graph.push(
                edges_of(state)
                    .into_iter()
                    .map(|edge| Edge { target: number(edge.target, &mut order), ..edge }),
            );
        }
        graph
    }
}

#[cfg(test)]
impl Graph {
    /// Each edge is a source, a label and a target. The label 0 is internal.
    pub(crate) fn of(edges: &[(usize, usize, usize)]) -> Self {
        let states = edges.iter().map(|&(source, _, target)| source.max(target) + 1).max().unwrap_or(0);
        let edge = |&(source, label, target)| {
            (StateId::new(source), Edge { label: LabelId::new(label), target: StateId::new(target) })
        };
        Self::from_edges(states, edges.iter().map(edge).collect())
    }
}
