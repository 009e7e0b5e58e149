//! Systems without a clock.
//!
//! A state without transitions lets time pass for ever. With an internal loop it does not, and where no state lets
//! time pass, the timed relations are ordinary weak bisimilarity and weak trace equivalence.

use crate::{Edge, Graph, Label, Lts, StateId};

impl Lts {
    /// The same system with an internal loop on each state that has no transition.
    #[doc(hidden)]
    #[must_use]
    pub fn untimed(mut self) -> Self {
        let label = self.alphabet.intern(Label::Internal);
        self.with_rows(|state, row| row.extend(row.is_empty().then_some(Edge { label, target: state })))
    }

    /// The same system without internal loops.
    #[doc(hidden)]
    #[must_use]
    pub fn without_loops(mut self) -> Self {
        let label = self.alphabet.intern(Label::Internal);
        self.with_rows(|state, row| row.retain(|edge| (edge.label, edge.target) != (label, state)))
    }

    /// Whether time passes on any transition.
    #[doc(hidden)]
    pub fn has_waits(&self) -> bool {
        self.transitions().any(|transition| matches!(transition.label, Label::Wait(_)))
    }

    fn with_rows(mut self, change: impl Fn(StateId, &mut Vec<Edge>)) -> Self {
        let mut graph = Graph::default();
        let mut row = Vec::new();
        for state in self.graph.states() {
            row.clear();
            row.extend_from_slice(self.graph.edges(state));
            change(state, &mut row);
            graph.append(&[row.len() as u32], &row);
        }
        self.graph = graph;
        self
    }
}
