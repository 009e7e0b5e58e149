//! Where an until holds. No algorithm here unfolds a wait, and only that for `==` depends on the size of the bound.

use std::collections::BTreeMap;

use retwin_lts::LimitReached;

use super::timeline::{NEVER, Set, Timeline, later, members};
use crate::kripke::components;
use crate::property::formula::{Comparison, Quantifier};

/// The elapsed times at which the goal counts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Window {
    Empty,
    Until(u64),
    At(u64),
    /// From a time after 0 on.
    From(u64),
}

impl Window {
    pub(super) const ALWAYS: Self = Self::Until(NEVER - 1);

    pub(super) fn new(comparison: Comparison, time: i64) -> Self {
        let until = |last: i64| u64::try_from(last).map_or(Self::Empty, Self::Until);
        let from = |first: i64| if first > 0 { Self::From(first.unsigned_abs()) } else { Self::ALWAYS };
        match comparison {
            Comparison::Below => until(time - 1),
            Comparison::AtMost => until(time),
            Comparison::Exactly => u64::try_from(time).map_or(Self::Empty, Self::At),
            Comparison::AtLeast => from(time),
            Comparison::Above => from(time + 1),
        }
    }
}

impl Timeline<'_> {
    pub(super) fn until(
        &mut self,
        quantifier: Quantifier,
        window: Window,
        hold: &Set,
        goal: &Set,
    ) -> Result<Set, LimitReached> {
        match (window, quantifier) {
            (Window::Empty, _) => Ok(vec![false; self.len()]),
            (Window::Until(last), _) => {
                let distances = self.distances(members(goal), hold, quantifier)?;
                Ok(self.within(&distances, last, |_| true))
            }
            (Window::At(time), _) => self.exactly(quantifier, time, hold, goal),
            (Window::From(first), Quantifier::Exists) => self.can_last(first, hold, goal),
            (Window::From(first), Quantifier::All) => self.must_last(first, hold, goal),
        }
    }

    /// The positions whose distance is at most `most`. Within a stretch that `falls` by one at each tick.
    fn within(&mut self, distances: &[u64], most: u64, falls: impl Fn(usize) -> bool) -> Set {
        let mut set: Set = distances.iter().map(|&distance| distance <= most).collect();
        for (node, &distance) in distances.iter().enumerate() {
            if distance > most && distance != NEVER && falls(node) {
                self.cut(node, distance - most, &mut set, true);
            }
        }
        set
    }

    /// `EU` with a lower bound: the longest time to the goal is long enough.
    fn can_last(&mut self, first: u64, hold: &Set, goal: &Set) -> Result<Set, LimitReached> {
        let reaches = self.distances(members(goal), hold, Quantifier::Exists)?;
        let reaches = |node: usize| reaches[node] != NEVER;
        let onward = |node: usize| {
            self.successors(node).filter(move |&next| hold[node] && reaches(node) && reaches(next))
        };
        let component = components(self.len(), onward);
        let mut nodes: Vec<usize> = (0..self.len()).filter(|&node| reaches(node)).collect();
        nodes.sort_unstable_by_key(|&node| component[node]);
        // By component. One whose cycles take no time has one value for all its nodes.
        let mut longest = vec![0u64; self.len()];
        for node in nodes {
            let (own, length) = (component[node].index(), self.lengths[node]);
            let through = |next: usize| {
                if component[next].index() == own && length > 0 {
                    NEVER
                } else {
                    longest[component[next].index()].saturating_add(length)
                }
            };
            let inside = if hold[node] && goal[node] { length.saturating_sub(1) } else { 0 };
            longest[own] = onward(node).map(through).fold(longest[own].max(inside), u64::max);
        }
        let longest = |node: usize| if reaches(node) { longest[component[node].index()] } else { 0 };
        let mut set: Set = (0..self.len()).map(|node| longest(node) >= first).collect();
        for node in 0..set.len() {
            if set[node] && longest(node) != NEVER {
                self.cut(node, longest(node) - first + 1, &mut set, false);
            }
        }
        Ok(set)
    }

    /// `AU` with a lower bound: no path can spoil it before that bound.
    fn must_last(&mut self, first: u64, hold: &Set, goal: &Set) -> Result<Set, LimitReached> {
        let everywhere = vec![true; self.len()];
        let stretches: Set = self.lengths.iter().map(|&length| length > 0).collect();
        let to_tick = self.distances(members(&stretches), &everywhere, Quantifier::All)?;
        let to_goal = self.distances(members(goal), hold, Quantifier::All)?;
        let is_spoilt = |node: usize| !hold[node] || to_tick[node] == NEVER || to_goal[node] == NEVER;
        let seeds: Vec<(u64, usize)> = (0..self.len())
            .filter_map(|node| match self.lengths[node] {
                _ if is_spoilt(node) => Some((0, node)),
                // Its last tick leads to where the until fails without any bound.
                length @ 1.. if to_goal[self.next(node)] == NEVER => Some((length - 1, node)),
                _ => None,
            })
            .collect();
        let distances = self.distances(seeds.into_iter(), &everywhere, Quantifier::Exists)?;
        Ok(self.within(&distances, first - 1, |_| true).into_iter().map(|is_spoilt| !is_spoilt).collect())
    }

    /// With `== time`. It lets the bound grow from 0, and jumps from one change of a stretch's value to the next.
    fn exactly(
        &mut self,
        quantifier: Quantifier,
        mut time: u64,
        hold: &Set,
        goal: &Set,
    ) -> Result<Set, LimitReached> {
        let stretches: Vec<usize> = (0..self.len()).filter(|&node| self.lengths[node] > 0).collect();
        let passable: Set = (0..self.len()).map(|node| hold[node] && self.lengths[node] == 0).collect();
        // The nodes that hold whatever follows them, and for each stretch the last value that has entered it at its end.
        let (mut seeds, mut entered) = (goal.clone(), goal.clone());
        // By the bound at which it reaches the start of its stretch.
        let mut changes: BTreeMap<u64, Vec<(usize, bool)>> = BTreeMap::new();
        let mut checkpoint = (0, Set::new(), Vec::new());
        let mut now = 0;
        for round in 1usize.. {
            self.kripke.budget.check(self.bytes())?;
            let mut set: Set = self
                .distances(members(&seeds), &passable, quantifier)?
                .into_iter()
                .map(|distance| distance != NEVER)
                .collect();
            for &stretch in stretches.iter().filter(|&&stretch| hold[stretch]) {
                let value = set[self.next(stretch)];
                if std::mem::replace(&mut entered[stretch], value) != value {
                    changes.entry(later(now, self.lengths[stretch])).or_default().push((stretch, value));
                }
            }
            let ahead: Vec<_> = changes.iter().map(|(time, all)| (time - now, all.clone())).collect();
            // Brent's search for a period, whose whole rounds need not be run.
            if checkpoint.0 > 0 && checkpoint.1 == seeds && checkpoint.2 == ahead {
                time = now + (time - now) % (now - checkpoint.0);
            } else if round.is_power_of_two() {
                checkpoint = (now, seeds.clone(), ahead);
            }
            let next = if now == 0 { Some(1) } else { changes.keys().next().copied() };
            let Some(next) = next.filter(|&next| next <= time) else {
                for (arrival, all) in changes.into_iter().rev() {
                    for (stretch, value) in all {
                        self.cut(stretch, arrival - time, &mut set, value);
                    }
                }
                return Ok(set);
            };
            if now == 0 {
                seeds =
                    (0..self.len()).map(|node| seeds[node] && hold[node] && self.lengths[node] > 0).collect();
            }
            now = next;
            for (stretch, value) in changes.remove(&now).unwrap_or_default() {
                seeds[stretch] = value;
            }
        }
        unreachable!("the bound grows in each round")
    }
}
