//! Sets of points: the states of the unit-tick system, named without unfolding it.

use std::collections::BTreeMap;

use super::System;
use crate::{Label, LabelId, Relation, StateId};

const FOR_EVER: u64 = u64::MAX;

/// `wait` ticks before `state`, which does not just wait. In a settled quotient, equivalent points are equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Point {
    wait: u64,
    state: StateId,
}

/// Sorted, and closed under internal steps.
pub(crate) type Points = Box<[Point]>;

/// How time can pass from a set of points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Horizon {
    Stuck,
    /// After this long some point reaches a state.
    Until(u64),
    Idle,
}

impl Point {
    /// How long it is sure to do nothing but wait.
    pub(crate) fn quiet(self) -> u64 {
        self.wait
    }
}

pub(crate) struct Stepper<'s> {
    system: &'s System,
    relation: Relation,
    seen: Vec<usize>,
    round: usize,
}

impl<'s> Stepper<'s> {
    pub(crate) fn new(system: &'s System, relation: Relation) -> Self {
        Self { system, relation, seen: vec![0; system.graph.state_count()], round: 0 }
    }

    pub(crate) fn point(&self, state: StateId) -> Point {
        match self.system.sole_wait(state) {
            Some((_, end)) if end == state => Point { wait: FOR_EVER, state },
            Some((wait, state)) => Point { wait, state },
            None => Point { wait: 0, state },
        }
    }

    pub(crate) fn close(&mut self, mut open: Vec<Point>) -> Points {
        self.round += 1;
        let mut closed = Vec::with_capacity(open.len());
        while let Some(point) = open.pop() {
            if point.wait > 0 {
                closed.push(point);
            } else if std::mem::replace(&mut self.seen[point.state.index()], self.round) != self.round {
                let edges = self.system.graph.edges(point.state);
                open.extend(
                    edges.iter().filter(|edge| edge.is_internal()).map(|edge| self.point(edge.target)),
                );
                // Traces do not depend on the states that have only internal steps.
                if self.relation != Relation::Traces || edges.iter().any(|edge| !edge.is_internal()) {
                    closed.push(point);
                }
            }
        }
        closed.sort_unstable();
        closed.dedup();
        closed.into()
    }

    /// Each action that some point can do, with where it leads.
    pub(crate) fn actions(&mut self, points: &[Point]) -> BTreeMap<LabelId, Points> {
        let mut targets: BTreeMap<LabelId, Vec<Point>> = BTreeMap::new();
        for edge in points
            .iter()
            .filter(|point| point.wait == 0)
            .flat_map(|point| self.system.graph.edges(point.state))
        {
            if matches!(self.system.alphabet.get(edge.label), Label::Action(_)) {
                targets.entry(edge.label).or_default().push(self.point(edge.target));
            }
        }
        targets.into_iter().map(|(label, open)| (label, self.close(open))).collect()
    }

    /// The waits under way, and those that can start.
    fn waits(&self, points: &[Point]) -> impl Iterator<Item = Point> {
        let System { alphabet, graph, .. } = self.system;
        points.iter().flat_map(move |point| {
            let edges = if point.wait == 0 { graph.edges(point.state) } else { &[] };
            let starting = edges.iter().filter_map(move |edge| {
                let duration = alphabet.duration(edge.label)?;
                Some(Point {
                    wait: if self.system.is_idle(edge.target) { FOR_EVER } else { duration },
                    state: edge.target,
                })
            });
            starting.chain((point.wait > 0).then_some(*point))
        })
    }

    pub(crate) fn horizon(&self, points: &[Point]) -> Horizon {
        match self.waits(points).map(|point| point.wait).min() {
            None => Horizon::Stuck,
            Some(FOR_EVER) => Horizon::Idle,
            Some(wait) => Horizon::Until(wait),
        }
    }

    /// The points after `time`, which must not be past the horizon.
    pub(crate) fn advance(&mut self, points: &[Point], time: u64) -> Points {
        let later = |point: Point| {
            if point.wait == FOR_EVER { point } else { Point { wait: point.wait - time, ..point } }
        };
        self.close(self.waits(points).map(later).collect())
    }
}
