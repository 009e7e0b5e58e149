//! Finds what the system that lacks a trace does at the point where it cannot follow.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use super::explored::Lazy;
use crate::{Action, Instead, Label, StateId};

/// So many states are looked at after the point, besides a few for each state that is explored already.
const MOST_VISITS: usize = 2000;
const VISITS_PER_STATE: usize = 4;

/// Follows hidden steps and waits in order of time.
struct Walk<'s> {
    system: &'s mut dyn Lazy,
    open: BinaryHeap<Reverse<(u64, StateId)>>,
    /// Up to the point a state counts once for each time, and after it only once.
    seen: FxHashSet<(u64, StateId)>,
    point: u64,
    visits_left: usize,
    /// Whether some run lets the time of the point pass.
    passes: bool,
}

/// The states after the messages of a trace, the time of the last message, and that of the trace's end.
struct Reached {
    states: Vec<StateId>,
    since: u64,
    now: u64,
}

impl<'s> Walk<'s> {
    fn new(system: &'s mut dyn Lazy, visits_left: usize) -> Self {
        Self {
            system,
            open: BinaryHeap::new(),
            seen: FxHashSet::default(),
            point: 0,
            visits_left,
            passes: false,
        }
    }

    fn follow(&mut self, trace: &[Label], ignores_case: bool) -> Option<Reached> {
        let mut reached = Reached { states: vec![StateId::new(0)], since: 0, now: 0 };
        for label in trace {
            match label {
                Label::Internal => {}
                Label::Wait(time) => reached.now = reached.now.checked_add(*time)?,
                Label::Action(action) => {
                    let now = reached.now;
                    self.restart(std::mem::take(&mut reached.states), reached.since, now);
                    while let Some(time) = self.next_time().filter(|&time| time <= now) {
                        let matching = self
                            .visit()?
                            .into_iter()
                            .filter(|(own, _)| time == now && is_same(own, action, ignores_case));
                        reached.states.extend(matching.map(|(_, target)| target));
                    }
                    reached.since = now;
                }
            }
        }
        Some(reached)
    }

    fn has(&mut self, trace: &[Label]) -> Option<bool> {
        let Reached { states, since, now } = self.follow(trace, false)?;
        if now == since {
            return Some(!states.is_empty());
        }
        self.restart(states, since, now - 1);
        while !self.passes && self.next_time().is_some() {
            self.visit()?;
        }
        Some(self.passes)
    }

    fn restart(&mut self, states: Vec<StateId>, time: u64, point: u64) {
        self.open = states.into_iter().map(|state| Reverse((time, state))).collect();
        self.seen.clear();
        self.point = point;
        self.passes = false;
    }

    fn next_time(&self) -> Option<u64> {
        self.open.peek().map(|next| next.0.0)
    }

    /// Visits the earliest state, and gives its actions with their targets. `None` if that cannot be done.
    fn visit(&mut self) -> Option<Vec<(Action, StateId)>> {
        let Reverse((time, state)) = self.open.pop()?;
        let mut actions = Vec::new();
        if !self.seen.insert((time.min(self.point.saturating_add(1)), state)) {
            return Some(actions);
        }
        self.visits_left = self.visits_left.checked_sub(1)?;
        if self.system.explored().is_open(state) {
            self.system.expand(&[state], 0).ok()?;
        }
        let explored = self.system.explored();
        let edges = explored.edges(state)?;
        self.passes |= edges.is_empty();
        for edge in edges {
            match explored.alphabet.get(edge.label) {
                Label::Action(action) => actions.push((action.clone(), edge.target)),
                Label::Internal => self.open.push(Reverse((time, edge.target))),
                Label::Wait(wait) => {
                    self.passes |= time.saturating_add(*wait) > self.point;
                    self.open.push(Reverse((time.saturating_add(*wait), edge.target)));
                }
            }
        }
        Some(actions)
    }
}

fn is_same(a: &Action, b: &Action, ignores_case: bool) -> bool {
    a == b || ignores_case && a.to_lowercase() == b.to_lowercase()
}

/// Whether `system` has a trace, by the states along it alone. `None` if one of those fails, or if they are too many.
pub fn has_trace(system: &mut dyn Lazy, trace: &[Label], most_states: usize) -> Option<bool> {
    /// A system starts again when it turns on a further reduction.
    const MOST_STARTS: usize = 16;
    for _ in 0..MOST_STARTS {
        let answer = Walk::new(system, most_states.saturating_mul(VISITS_PER_STATE)).has(trace);
        if answer.is_some() || !system.explored().is_open(StateId::new(0)) {
            return answer;
        }
    }
    None
}

/// `system` must have all of `trace` but its last step, or the last tick of that. `None` if that takes too long.
pub fn instead(system: &mut dyn Lazy, trace: &[Label], ignores_case: bool) -> Option<Instead> {
    let visits_left = MOST_VISITS + VISITS_PER_STATE * system.explored().state_count();
    let mut walk = Walk::new(system, visits_left);
    let (missing, before) = match trace.split_last() {
        Some((Label::Action(action), before)) => (Some(action), before),
        _ => (None, trace),
    };
    let Reached { states, since, now } = walk.follow(before, ignores_case)?;
    let point = if missing.is_some() { now } else { now.checked_sub(1)? };
    walk.restart(states, since, point);
    let mut found = Instead::default();
    while let Some(time) = walk.next_time().filter(|&time| found.later.is_none_or(|later| time <= later)) {
        if time > point {
            walk.visits_left = walk.visits_left.min(MOST_VISITS);
        }
        let Some(actions) = walk.visit() else { return (time > point).then_some(found) };
        for (action, _) in actions {
            if missing.is_some_and(|missing| is_same(&action, missing, ignores_case)) {
                *(if time < point { &mut found.earlier } else { &mut found.later }) = Some(time);
            }
            let entry = (time, action);
            if time >= point
                && found.next.first().is_none_or(|first| first.0 == time)
                && !found.next.contains(&entry)
            {
                found.next.push(entry);
            }
        }
    }
    found.stops_clock = found.next.is_empty() && !walk.passes;
    found.is_silent = found.next.is_empty();
    Some(found)
}
