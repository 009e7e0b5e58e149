//! Weak timed reduction.
//!
//! 1. [`fold`] shrinks the system in linear passes, taking waits for plain labels.
//! 2. [`System::settle`] sums waits through states where nothing else can happen.
//! 3. [`System::cut`] splits waits again, only where one could be level with a real state. From then on,
//!    equivalence of the labelled graph is equivalence of the unit ticks.
//! 4. Branching bisimulation shrinks that graph. Only its quotient is saturated or determinised.

pub(crate) mod condense;
mod determinise;
mod fold;
pub(crate) mod points;
mod refine;
mod saturate;
mod signature;
mod time;

pub(crate) use fold::fold;

use crate::{Alphabet, Budget, Edge, Graph, Label, LabelId, LimitReached, Lts, Phase, Relation, StateId};

/// A system on its way through the reduction. Here idling is a loop of one tick, and a state without edges
/// is one in which time cannot pass.
pub(crate) struct System {
    pub(crate) alphabet: Alphabet,
    pub(crate) graph: Graph,
    pub(crate) roots: Vec<StateId>,
}

pub(crate) fn minimal(lts: &Lts, relation: Relation, budget: &Budget) -> Result<Lts, LimitReached> {
    let mut system = System::new();
    system.include(lts, |label| label.clone(), budget)?;
    system.minimise(relation, budget)?;
    if relation == Relation::Traces {
        system.determinise(budget)?;
        system.minimise(relation, budget)?;
    }
    let mut graph = Graph::default();
    for state in system.graph.states() {
        match system.graph.edges(state) {
            [] => graph.push([Edge { label: LabelId::INTERNAL, target: state }]),
            _ if system.is_idle(state) => graph.push([]),
            edges => graph.push(edges.iter().copied()),
        }
    }
    Ok(canonical(&graph, &system.alphabet, system.roots[0]))
}

/// Numbers labels in their order, and states breadth first along them.
pub(crate) fn canonical(graph: &Graph, labels: &Alphabet, initial: StateId) -> Lts {
    let mut order: Vec<(&Label, usize)> = labels.iter().zip(0..).collect();
    order.sort_unstable();
    let mut alphabet = Alphabet::default();
    let mut ids = vec![LabelId::INTERNAL; order.len()];
    for (label, old) in order {
        ids[old] = alphabet.intern(label.clone());
    }
    let graph = Graph::reachable(graph.state_count(), &mut [initial], |state| {
        let mut edges: Vec<Edge> =
            graph.edges(state).iter().map(|edge| Edge { label: ids[edge.label.index()], ..*edge }).collect();
        edges.sort_unstable();
        edges
    });
    Lts::from_parts(alphabet, graph)
}

impl System {
    pub(crate) fn new() -> Self {
        Self { alphabet: Alphabet::default(), graph: Graph::default(), roots: Vec::new() }
    }

    /// Adds the states of `lts`, with its initial state as one more root.
    pub(crate) fn include(
        &mut self,
        lts: &Lts,
        rename: impl Fn(&Label) -> Label,
        budget: &Budget,
    ) -> Result<(), LimitReached> {
        let folded = fold(&lts.graph, &lts.alphabet, budget)?;
        let offset = self.graph.state_count();
        let tick = self.tick();
        let ids: Vec<LabelId> =
            lts.alphabet.iter().map(|label| self.alphabet.intern(rename(label))).collect();
        let moved = |state: StateId| StateId::new(offset + state.index());
        for state in folded.states() {
            let idling = folded.edges(state).is_empty().then_some(Edge { label: tick, target: moved(state) });
            let edges = folded
                .edges(state)
                .iter()
                .map(|edge| Edge { label: ids[edge.label.index()], target: moved(edge.target) });
            self.graph.push(edges.chain(idling));
        }
        self.roots.push(moved(lts.initial()));
        Ok(())
    }

    /// Leaves a settled quotient: by weak bisimilarity for that relation, else by branching bisimilarity.
    pub(crate) fn minimise(&mut self, relation: Relation, budget: &Budget) -> Result<(), LimitReached> {
        budget.report(Phase::Reducing, self.graph.state_count(), 4 * self.graph.bytes())?;
        self.condense();
        self.settle(budget)?;
        self.cut(budget)?;
        self.condense();
        self.quotient(&refine::branching(&self.graph, budget)?);
        if relation == Relation::Bisimilarity && self.graph.has_internal_edge() {
            self.condense();
            self.quotient(&refine::strong(&saturate::saturated(&self.graph, budget)?, budget)?);
            self.condense();
            self.graph = saturate::without_implied_edges(&self.graph, budget)?;
        }
        self.settle(budget)
    }

    /// Merges the states of each block, and drops the internal steps within one.
    fn quotient(&mut self, blocks: &[StateId]) {
        let count = blocks.iter().max().map_or(0, |last| last.index() + 1);
        let edges = self.graph.states().flat_map(|state| {
            let source = blocks[state.index()];
            self.graph
                .edges(state)
                .iter()
                .map(move |edge| (source, Edge { target: blocks[edge.target.index()], ..*edge }))
        });
        self.graph = Graph::from_edges(
            count,
            edges.filter(|(source, edge)| !edge.is_internal() || edge.target != *source).collect(),
        );
        for root in &mut self.roots {
            *root = blocks[root.index()];
        }
    }

    /// Merges each cycle of internal steps. Afterwards every internal step leads to a lower number.
    fn condense(&mut self) {
        self.quotient(&condense::components(&self.graph));
    }

    fn tick(&mut self) -> LabelId {
        self.alphabet.intern(Label::Wait(1))
    }

    /// The wait that is all that `state` can do.
    fn sole_wait(&self, state: StateId) -> Option<(u64, StateId)> {
        let [edge] = self.graph.edges(state) else { return None };
        Some((self.alphabet.duration(edge.label)?, edge.target))
    }

    fn is_idle(&self, state: StateId) -> bool {
        self.sole_wait(state).is_some_and(|(_, target)| target == state)
    }
}
