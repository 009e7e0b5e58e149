//! Where a twin can be, and how that changes as time passes.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use retwin_lts::{Budget, Limits, StateId};

use super::MonitorError;
use super::automaton::{Automaton, Move};

pub(super) const FOR_EVER: u64 = u64::MAX;
/// A silence of fewer steps is not searched for a cycle.
const SHORT_SILENCE: u64 = 16;
/// Positions that have not repeated together after this many steps are followed one by one.
const PATIENCE: u64 = 4096;
/// Without limits of the user's, a silence may take this many steps of one position: about a second.
const MOST_WORK: usize = 50_000_000;

/// The time left until a state is reached, and the state.
pub(super) type Position = (u64, StateId);

/// The positions that a twin can be in at one moment.
#[derive(Clone, Debug)]
pub(super) struct Frontier {
    pub(super) now: u64,
    /// Sorted, and closed under internal steps.
    pub(super) positions: Vec<Position>,
    /// The positions that [`commit`](Self::commit) moves to.
    pub(super) next: Vec<Position>,
    /// For each state, the last closure that reached it.
    reached: Vec<u64>,
    closures: u64,
    /// For each state, the number of events before the last time that it was left by waiting, and that time.
    left: Vec<(u64, u64)>,
    /// Counted from 1.
    events: u64,
}

/// What a long silence has cost so far.
struct Effort {
    budget: Option<Budget>,
    work: usize,
}

impl Effort {
    fn spend(&mut self, positions: usize) -> Result<(), MonitorError> {
        const WORK_PER_CHECK: usize = 1 << 14;
        let is_due = self.work % WORK_PER_CHECK + positions >= WORK_PER_CHECK;
        self.work += positions;
        match &self.budget {
            Some(budget) if is_due => Ok(budget.check(3 * positions * size_of::<Position>())?),
            None if self.work > MOST_WORK => Err(MonitorError::SilenceTooLong),
            _ => Ok(()),
        }
    }
}

impl Frontier {
    pub(super) fn new(automaton: &Automaton, start: Vec<Position>) -> Self {
        let states = automaton.states.len();
        let mut frontier = Self {
            now: 0,
            positions: Vec::new(),
            next: start,
            reached: vec![0; states],
            closures: 0,
            left: vec![(0, 0); states],
            events: 1,
        };
        frontier.commit(automaton);
        frontier
    }

    /// Forgets all that went before.
    pub(super) fn place(
        &mut self,
        automaton: &Automaton,
        now: u64,
        positions: impl Iterator<Item = Position>,
    ) {
        self.now = now;
        self.next.clear();
        self.next.extend(positions);
        self.commit_event(automaton);
    }

    /// Moves to `next` by an event.
    #[inline]
    pub(super) fn commit_event(&mut self, automaton: &Automaton) {
        self.events += 1;
        self.commit(automaton);
    }

    /// Closes `next` under internal steps, and moves there.
    #[inline]
    fn commit(&mut self, automaton: &Automaton) {
        self.closures += 1;
        let mut done = 0;
        while let Some(&(wait, state)) = self.next.get(done) {
            done += 1;
            for &target in automaton.states[state.index()].internal.iter().filter(|_| wait == 0) {
                if std::mem::replace(&mut self.reached[target.index()], self.closures) != self.closures {
                    self.next.push((0, target));
                }
            }
        }
        if self.next.len() > 1 {
            self.next.sort_unstable();
            self.next.dedup();
        }
        std::mem::swap(&mut self.positions, &mut self.next);
    }

    /// Lets time pass up to `time`, or as far as it can.
    #[inline]
    pub(super) fn advance(
        &mut self,
        automaton: &Automaton,
        time: u64,
        limits: Option<&Limits>,
    ) -> Result<(), MonitorError> {
        for _ in 0..SHORT_SILENCE {
            if self.now == time || !self.pass(automaton, time - self.now) {
                return Ok(());
            }
        }
        let mut effort = Effort { budget: limits.map(Budget::start), work: 0 };
        if self.skip_cycles(automaton, time, PATIENCE, &mut effort)? {
            return Ok(());
        }
        // Cycles of different lengths repeat together only after their least common multiple.
        let start = self.now;
        let parts = self.positions.clone();
        let mut furthest = start;
        let mut ends = Vec::new();
        for &part in &parts {
            self.now = start;
            self.next = vec![part];
            self.commit(automaton);
            if let Err(limit) = self.skip_cycles(automaton, time, u64::MAX, &mut effort) {
                self.now = start;
                self.positions = parts;
                return Err(limit);
            }
            if self.now > furthest {
                furthest = self.now;
                ends.clear();
            }
            if self.now == furthest {
                ends.append(&mut self.positions);
            }
        }
        self.now = furthest;
        self.next = ends;
        self.commit(automaton);
        Ok(())
    }

    /// Lets time pass, and skips whole rounds of a cycle that Brent's search finds. False if `most_steps` are not
    /// enough.
    fn skip_cycles(
        &mut self,
        automaton: &Automaton,
        time: u64,
        most_steps: u64,
        effort: &mut Effort,
    ) -> Result<bool, MonitorError> {
        let mut checkpoint = Vec::new();
        let mut checkpoint_time = self.now;
        for step in 1..most_steps {
            if self.now == time || !self.pass(automaton, time - self.now) {
                return Ok(true);
            }
            effort.spend(self.positions.len())?;
            if self.positions == checkpoint {
                let period = self.now - checkpoint_time;
                // The last round is walked, so that `left` is true.
                self.now += ((time - self.now) / period).saturating_sub(1) * period;
                checkpoint.clear();
            } else if step.is_power_of_two() {
                checkpoint.clone_from(&self.positions);
                checkpoint_time = self.now;
            }
        }
        Ok(false)
    }

    /// Lets at most `most` time pass, up to the next state that is reached. False if no time can pass.
    #[inline]
    fn pass(&mut self, automaton: &Automaton, most: u64) -> bool {
        self.next.clear();
        for &(wait, id) in &self.positions {
            let state = &automaton.states[id.index()];
            if state.is_idle {
                self.next.push((FOR_EVER, id));
            } else if wait > 0 {
                self.next.push((wait, id));
            } else {
                self.next.extend_from_slice(&state.waits);
                self.left[id.index()] = self.left[id.index()].max((self.events, self.now));
            }
        }
        let Some(time) = self.next.iter().map(|&(wait, _)| wait.min(most)).min() else { return false };
        for (wait, _) in self.next.iter_mut().filter(|(wait, _)| *wait != FOR_EVER) {
            *wait -= time;
        }
        self.now += time;
        self.commit(automaton);
        true
    }

    /// The last time since the last event at which a state was left that has a move which `fits`.
    pub(super) fn last_chance(&self, automaton: &Automaton, fits: impl Fn(&Move) -> bool) -> Option<u64> {
        let states = automaton.states.iter().zip(&self.left);
        let since_event =
            states.filter(|(state, (events, _))| *events == self.events && state.moves.iter().any(&fits));
        since_event.map(|(_, &(_, time))| time).filter(|&time| time < self.now).max()
    }

    /// Each action that can come next with its earliest time, by Dijkstra's search over waits and internal steps.
    pub(super) fn upcoming<'a>(&self, automaton: &'a Automaton) -> Vec<(u64, &'a Move)> {
        let mut heap: BinaryHeap<_> = self.positions.iter().copied().map(Reverse).collect();
        let mut is_done = vec![false; automaton.states.len()];
        let mut earliest = BTreeMap::new();
        while let Some(Reverse((wait, id))) = heap.pop() {
            if std::mem::replace(&mut is_done[id.index()], true) {
                continue;
            }
            let state = &automaton.states[id.index()];
            for next in &state.moves {
                earliest.entry(&next.action).or_insert((self.now.saturating_add(wait), next));
            }
            heap.extend(state.internal.iter().map(|&target| Reverse((wait, target))));
            heap.extend(
                state
                    .waits
                    .iter()
                    .map(|&(duration, target)| Reverse((wait.saturating_add(duration), target))),
            );
        }
        let mut upcoming: Vec<_> = earliest.into_values().collect();
        upcoming.sort_by_key(|(time, _)| *time);
        upcoming
    }
}
