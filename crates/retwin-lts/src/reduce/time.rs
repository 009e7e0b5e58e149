//! Sums waits, and splits them again where that can matter.
//!
//! A state's *level* is the least time after which it can act or stop the clock. Equivalent states have the
//! same level, and within a wait the level falls by one a tick. So a point inside a wait can be equivalent to
//! a real state only at that state's level: those are the only places where waits need to be cut.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::System;
use crate::{Budget, Edge, Graph, Label, LimitReached, StateId};

fn sum(a: u64, b: u64) -> Result<u64, LimitReached> {
    a.checked_add(b).filter(|sum| *sum < u64::MAX).ok_or(LimitReached::Overflow)
}

impl System {
    /// `None` is the level of a state that can only idle. There must be no cycle of internal steps.
    fn levels(&self, budget: &Budget) -> Result<Vec<Option<u64>>, LimitReached> {
        let acts = |edge: &Edge| matches!(self.alphabet.get(edge.label), Label::Action(_));
        let is_urgent = |state: &StateId| {
            self.graph.edges(*state).is_empty() || self.graph.edges(*state).iter().any(acts)
        };
        let mut heap: BinaryHeap<_> =
            self.graph.states().filter(is_urgent).map(|state| Reverse((0, state))).collect();
        let incoming = self.graph.reversed();
        let mut levels = vec![None; self.graph.state_count()];
        let mut round = 0..;
        while let Some(Reverse((level, state))) = heap.pop() {
            budget.poll(round.next().unwrap_or(0), || 0)?;
            if levels[state.index()].is_none() {
                levels[state.index()] = Some(level);
                for edge in incoming
                    .edges(state)
                    .iter()
                    .filter(|edge| !acts(edge) && levels[edge.target.index()].is_none())
                {
                    heap.push(Reverse((
                        sum(level, self.alphabet.duration(edge.label).unwrap_or(0))?,
                        edge.target,
                    )));
                }
            }
        }
        Ok(levels)
    }

    /// Merges all that idles into one state, and makes every wait end in a state that does not just wait.
    pub(super) fn settle(&mut self, budget: &Budget) -> Result<(), LimitReached> {
        let levels = self.levels(budget)?;
        let idle = self.graph.states().find(|state| levels[state.index()].is_none());
        let merged =
            |state: StateId| if levels[state.index()].is_none() { idle.unwrap_or(state) } else { state };
        // For each state, how long it just waits and where that ends. Waits that sum to the same are one wait,
        // and lead to lower levels, which are therefore done first.
        let mut ends: Vec<(u64, StateId)> = self.graph.states().map(|state| (0, merged(state))).collect();
        let mut order: Vec<_> =
            self.graph.states().filter_map(|state| Some((levels[state.index()]?, state))).collect();
        order.sort_unstable();
        for (_, state) in order {
            let mut waits = self.graph.edges(state).iter().map(|edge| {
                let (rest, end) = ends[edge.target.index()];
                Some((sum(self.alphabet.duration(edge.label)?, rest).ok()?, end))
            });
            if let Some(only) =
                waits.next().flatten().filter(|&first| waits.all(|other| other == Some(first)))
            {
                ends[state.index()] = only;
            }
        }
        let tick = self.tick();
        let mut overflow = Ok(());
        let Self { alphabet, graph, roots } = self;
        for root in roots.iter_mut() {
            *root = merged(*root);
        }
        *graph = Graph::reachable(levels.len(), roots, |state| {
            let mut summed = |edge: &Edge| match (alphabet.duration(edge.label), ends[edge.target.index()]) {
                (Some(_), (_, target)) if Some(target) == idle => Edge { label: tick, target },
                (Some(first), (rest, target)) => {
                    let total = sum(first, rest).inspect_err(|limit| overflow = Err(*limit)).unwrap_or(first);
                    Edge { label: alphabet.intern(Label::Wait(total)), target }
                }
                _ => Edge { target: merged(edge.target), ..*edge },
            };
            if Some(state) == idle {
                vec![Edge { label: tick, target: state }]
            } else {
                graph.edges(state).iter().map(&mut summed).collect()
            }
        });
        overflow
    }

    /// Makes each real state start its waits with one tick, and cuts the rest at the critical levels.
    /// The system must be settled.
    pub(super) fn cut(&mut self, budget: &Budget) -> Result<(), LimitReached> {
        let levels = self.levels(budget)?;
        // A state that just waits is a point within a wait. It counts as real only if an internal step leads
        // to it, for then its first tick is also a tick of the state before.
        let mut is_real: Vec<bool> =
            self.graph.states().map(|state| self.sole_wait(state).is_none()).collect();
        let edges = self.graph.states().flat_map(|state| self.graph.edges(state));
        for edge in edges.filter(|edge| edge.is_internal()) {
            is_real[edge.target.index()] = true;
        }
        let real_levels =
            levels.iter().zip(&is_real).filter_map(|(level, is_real)| level.filter(|_| *is_real));
        let mut critical: Vec<u64> = real_levels.flat_map(|level| [level, level.saturating_sub(1)]).collect();
        critical.sort_unstable();
        critical.dedup();

        let count = self.graph.state_count();
        let mut graph = Graph::default();
        let mut edges = Vec::new();
        let durations = self.alphabet.durations();
        let mut points: IndexSet<(u64, StateId), FxBuildHasher> = IndexSet::default();
        while graph.state_count() < count + points.len() {
            let state = StateId::new(graph.state_count());
            budget.poll(state.index(), || 40 * points.len() + 8 * graph.bytes())?;
            let inside = match state.index().checked_sub(count) {
                Some(point) => Some(points[point]),
                None => self.sole_wait(state),
            };
            let mut step = |length: u64, duration: u64, end: StateId| Edge {
                label: self.alphabet.intern(Label::Wait(length)),
                target: if length == duration {
                    end
                } else {
                    StateId::new(count + points.insert_full((duration - length, end)).0)
                },
            };
            match inside.and_then(|(duration, end)| Some((duration, end, levels[end.index()]?))) {
                Some((duration, end, bottom)) => {
                    let level = sum(bottom, duration)?;
                    let next = critical[critical.partition_point(|&other| other < level) - 1];
                    edges.push(step(level - next, duration, end));
                }
                None => edges.extend(self.graph.edges(state).iter().map(|edge| {
                    match durations[edge.label.index()] {
                        Some(duration) => step(1, duration, edge.target),
                        None => *edge,
                    }
                })),
            }
            graph.push(edges.drain(..));
        }
        self.graph = graph;
        Ok(())
    }
}
