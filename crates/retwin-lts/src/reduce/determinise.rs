//! The subset construction, stepping over time from one event to the next.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::System;
use super::points::{Horizon, Points, Stepper};
use crate::{Budget, Edge, Graph, Label, LimitReached, Phase, Relation, StateId};

impl System {
    /// The system must be settled and have one root.
    pub(super) fn determinise(&mut self, budget: &Budget) -> Result<(), LimitReached> {
        let mut stepper = Stepper::new(self, Relation::Traces);
        let mut alphabet = self.alphabet.clone();
        let mut graph = Graph::default();
        let mut sets: IndexSet<Points, FxBuildHasher> = IndexSet::default();
        sets.insert(stepper.close(vec![stepper.point(self.roots[0])]));
        let mut bytes = 0;
        while let Some(set) = sets.get_index(graph.state_count()) {
            let mut successors: Vec<_> = stepper.actions(set).into_iter().collect();
            let time = match stepper.horizon(set) {
                Horizon::Stuck => None,
                Horizon::Until(time) => Some(time),
                Horizon::Idle => Some(1),
            };
            successors
                .extend(time.map(|time| (alphabet.intern(Label::Wait(time)), stepper.advance(set, time))));
            graph.push(successors.into_iter().map(|(label, next)| {
                let size = 64 + size_of_val(&*next);
                let (index, is_new) = sets.insert_full(next);
                bytes += if is_new { size } else { 0 };
                Edge { label, target: StateId::new(index) }
            }));
            budget.report(Phase::Determinising, sets.len(), bytes + graph.bytes())?;
        }
        *self = Self { alphabet, graph, roots: vec![StateId::new(0)] };
        Ok(())
    }
}
