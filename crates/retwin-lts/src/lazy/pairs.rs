//! Follows the traces that two partly explored systems share, the nearest first, until only one can go on.
//!
//! A difference is *certain* if one system has a step after some trace, and all that the other can do after that
//! trace is known and lacks the step.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::closure::{Closer, Closure, FOR_EVER, Seeds};
use super::explored::Explored;
use super::sweep::{BEYOND, Metric};
use crate::compare::path;
use crate::{Alphabet, Budget, Label, LabelId, LimitReached, Side, Witness};

/// What a pair costs besides its closures, in edges passed.
const PAIR_WORK: usize = 48;
/// What a pair takes besides its lists.
const PAIR_BYTES: usize = 256;
const WORK_PER_CHECK: usize = 1 << 14;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Step {
    Action(LabelId),
    Wait(u64),
}

/// The pair before, and the step from there.
type Parent = Option<(usize, Step)>;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Pending {
    distance: u64,
    /// First come, first served, so that no loop within an instant can starve the rest.
    arrival: usize,
    seeds: [Seeds; 2],
    parent: Parent,
}

impl Pending {
    fn bytes(&self) -> usize {
        PAIR_BYTES + self.seeds.iter().map(|seeds| size_of_val(&seeds.points[..])).sum::<usize>()
    }
}

/// How far one run may go.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    /// Only pairs nearer than this are looked at.
    pub(super) distance: u64,
    /// It pauses once all its work so far comes to this.
    pub(super) work: usize,
}

pub(super) struct Pairs {
    metric: Metric,
    shared: Alphabet,
    closers: [Closer; 2],
    visited: IndexMap<[Closure; 2], Parent, FxBuildHasher>,
    pending: BinaryHeap<Reverse<Pending>>,
    arrivals: usize,
    /// The distance of the first pair that was not wholly known.
    first_partial: u64,
    work: usize,
    bytes: usize,
}

impl Pairs {
    pub(super) fn new(metric: Metric) -> Self {
        let mut pairs = Self {
            metric,
            shared: Alphabet::default(),
            closers: Default::default(),
            visited: IndexMap::default(),
            pending: BinaryHeap::new(),
            arrivals: 0,
            first_partial: BEYOND,
            work: 0,
            bytes: 0,
        };
        let start = Seeds { points: vec![(0, crate::StateId::new(0))], is_partial: false };
        pairs.push(0, [start.clone(), start], None);
        pairs
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes + self.closers.iter().map(Closer::bytes).sum::<usize>()
    }

    /// After every trace that ends nearer than this, both systems can do the same.
    pub(super) fn agreed(&self) -> u64 {
        self.pending.peek().map_or(BEYOND, |next| next.0.distance).min(self.first_partial)
    }

    /// Like [`run`](Self::run), but may meet open states, and so forgets afterwards what it has seen.
    pub(super) fn look_ahead(
        &mut self,
        systems: [&Explored; 2],
        reach: Reach,
        budget: &Budget,
    ) -> Result<Option<Witness>, LimitReached> {
        let pending = self.pending.clone();
        let visited = self.visited.len();
        let first_partial = self.first_partial;
        let bytes = self.bytes;
        self.work += PAIR_WORK * pending.len();
        let result = self.run(systems, reach, budget);
        self.pending = pending;
        self.visited.truncate(visited);
        self.first_partial = first_partial;
        self.bytes = bytes;
        result
    }

    pub(super) fn run(
        &mut self,
        systems: [&Explored; 2],
        reach: Reach,
        budget: &Budget,
    ) -> Result<Option<Witness>, LimitReached> {
        let ignores_case = systems.iter().any(|system| system.ignores_case());
        for (closer, system) in self.closers.iter_mut().zip(systems) {
            closer.catch_up(system, &mut self.shared, |label| match label {
                Label::Action(action) if ignores_case => action.to_lowercase().into(),
                _ => label.clone(),
            });
        }
        let mut next_check = self.work + WORK_PER_CHECK;
        while self.work < reach.work
            && self.pending.peek().is_some_and(|next| next.0.distance < reach.distance)
        {
            if self.work >= next_check {
                next_check = self.work + WORK_PER_CHECK;
                budget.check(self.bytes())?;
            }
            let Some(Reverse(pending)) = self.pending.pop() else { break };
            self.bytes -= pending.bytes();
            self.work += PAIR_WORK;
            let pair = [0, 1].map(|i| self.closers[i].close(systems[i], &pending.seeds[i], &mut self.work));
            if let Some(witness) = self.visit(pair, &pending) {
                return Ok(Some(witness));
            }
        }
        Ok(None)
    }

    fn visit(&mut self, pair: [Closure; 2], pending: &Pending) -> Option<Witness> {
        let [old, new] = &pair;
        if old.is_partial || new.is_partial {
            self.first_partial = self.first_partial.min(pending.distance);
        }
        if (old.is_partial && new.is_partial) || self.visited.contains_key(&pair) {
            return None;
        }
        let index = self.visited.len();
        let difference = self.certain_difference(&pair);
        if difference.is_none() {
            for label in old.labels().filter(|&label| new.can(label)) {
                let distance = self.metric.after(pending.distance, self.shared.get(label));
                self.push(
                    distance,
                    [old.after_action(label), new.after_action(label)],
                    Some((index, Step::Action(label))),
                );
            }
            if let (Some(first), Some(second)) = (old.waits.first(), new.waits.first())
                && first.0.min(second.0) != FOR_EVER
            {
                let time = first.0.min(second.0);
                let distance = self.metric.after(pending.distance, &Label::Wait(time));
                self.push(
                    distance,
                    [old.after_wait(time), new.after_wait(time)],
                    Some((index, Step::Wait(time))),
                );
            }
        }
        self.bytes += PAIR_BYTES + old.bytes() + new.bytes();
        self.visited.insert(pair, pending.parent);
        let (side, last) = difference?;
        let parent = |at: usize| {
            self.visited[at].map(|(before, step)| match step {
                Step::Action(label) => (before, self.shared.get(label).clone()),
                Step::Wait(time) => (before, Label::Wait(time)),
            })
        };
        Some(Witness::of_trace(side, path(index, parent, Some(last))))
    }

    /// Of several, the one with the least label.
    fn certain_difference(&self, pair: &[Closure; 2]) -> Option<(Side, Label)> {
        let mut found = Vec::new();
        for side in Side::BOTH {
            let own = &pair[side.index()];
            let other = &pair[side.other().index()];
            if other.is_partial {
                continue;
            }
            for label in own.labels().filter(|&label| !other.can(label)) {
                found.push((side, self.shared.get(label).clone()));
            }
            if !own.waits.is_empty() && other.waits.is_empty() {
                found.push((side, Label::Wait(1)));
            }
        }
        found.into_iter().min_by(|a, b| a.1.cmp(&b.1))
    }

    fn push(&mut self, distance: u64, seeds: [Seeds; 2], parent: Parent) {
        self.arrivals += 1;
        let pending = Pending { distance, arrival: self.arrivals, seeds, parent };
        self.bytes += pending.bytes();
        self.pending.push(Reverse(pending));
    }
}
