//! Expands the states of one system in order of their distance from the start, by Dijkstra's search.

use std::collections::{BTreeMap, VecDeque};

use super::{Interrupt, Lazy, Restart};
use crate::{Label, LimitReached, StateId};

/// Further than any state is.
pub(super) const BEYOND: u64 = u64::MAX;

/// What distance is measured in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Metric {
    Time,
    /// Actions and ticks, as in the length of a witness.
    Length,
}

impl Metric {
    #[inline]
    pub(super) fn after(self, distance: u64, label: &Label) -> u64 {
        let step = match label {
            Label::Internal => 0,
            Label::Action(_) => u64::from(self == Self::Length),
            Label::Wait(duration) => *duration,
        };
        distance.saturating_add(step).min(BEYOND - 1)
    }
}

pub(super) struct Sweep {
    metric: Metric,
    /// By state: the least distance found so far.
    distances: Vec<u64>,
    /// All states that are nearer have been expanded. [`BEYOND`] once all have.
    pub(super) frontier: u64,
    /// The states at the frontier.
    current: VecDeque<StateId>,
    later: BTreeMap<u64, Vec<StateId>>,
    waiting: usize,
    /// The distance of the first state that fails.
    pub(super) failure: Option<u64>,
    open: Vec<StateId>,
}

impl Sweep {
    pub(super) fn new(metric: Metric) -> Self {
        Self {
            metric,
            distances: vec![0],
            frontier: 0,
            current: [StateId::new(0)].into(),
            later: BTreeMap::new(),
            waiting: 0,
            failure: None,
            open: Vec::new(),
        }
    }

    pub(super) fn bytes(&self) -> usize {
        /// What a distance with one state takes in the tree.
        const DISTANCE_BYTES: usize = 96;
        size_of_val(&self.distances[..])
            + (self.current.capacity() + self.waiting) * size_of::<StateId>()
            + self.later.len() * DISTANCE_BYTES
    }

    /// Passes at most `most` states at the frontier, and returns how many.
    pub(super) fn step(
        &mut self,
        system: &mut dyn Lazy,
        most: usize,
        held: usize,
    ) -> Result<Result<usize, LimitReached>, Restart> {
        let count = self.current.len().min(most);
        let explored = system.explored();
        self.open.clear();
        self.open.extend(self.current.range(..count).filter(|&&state| explored.is_open(state)));
        let result =
            if self.open.is_empty() { Ok(()) } else { Interrupt::split(system.expand(&self.open, held))? };
        let explored = system.explored();
        self.distances.resize(explored.state_count(), BEYOND);
        for _ in 0..count {
            // A limit may have left some open.
            let Some(&state) = self.current.front().filter(|&&state| !explored.is_open(state)) else { break };
            self.current.pop_front();
            let Some(edges) = explored.edges(state) else {
                self.failure.get_or_insert(self.frontier);
                continue;
            };
            for edge in edges {
                let known = &mut self.distances[edge.target.index()];
                if *known <= self.frontier {
                    continue;
                }
                let distance = self.metric.after(self.frontier, explored.alphabet.get(edge.label));
                if distance >= *known {
                    continue;
                }
                *known = distance;
                if distance == self.frontier {
                    self.current.push_back(edge.target);
                } else {
                    self.later.entry(distance).or_default().push(edge.target);
                    self.waiting += 1;
                }
            }
        }
        self.move_on();
        Ok(result.map(|()| count))
    }

    fn move_on(&mut self) {
        while self.current.is_empty() {
            let Some((distance, states)) = self.later.pop_first() else {
                self.frontier = BEYOND;
                return;
            };
            self.frontier = distance;
            self.waiting -= states.len();
            self.current.extend(states.into_iter().filter(|state| self.distances[state.index()] == distance));
        }
    }
}
