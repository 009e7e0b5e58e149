//! Finds what the system that lacks a trace does at the point where it cannot follow.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use super::{Interrupt, Lazy, Restart, with_restarts};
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

/// Why a walk has no answer.
enum Halt {
    /// The system asks to start again, to turn on or refine a reduction.
    Restart,
    /// A state fails, or the visits or a limit have run out.
    Blocked,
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

    fn follow(&mut self, trace: &[Label], ignores_case: bool) -> Result<Reached, Halt> {
        let mut reached = Reached { states: vec![StateId::new(0)], since: 0, now: 0 };
        for label in trace {
            match label {
                Label::Internal => {}
                Label::Wait(time) => reached.now = reached.now.checked_add(*time).ok_or(Halt::Blocked)?,
                Label::Action(action) => {
                    let now = reached.now;
                    self.set_out(std::mem::take(&mut reached.states), reached.since, now);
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
        Ok(reached)
    }

    fn has(&mut self, trace: &[Label]) -> Result<bool, Halt> {
        let Reached { states, since, now } = self.follow(trace, false)?;
        if now == since {
            return Ok(!states.is_empty());
        }
        self.set_out(states, since, now - 1);
        while !self.passes && self.next_time().is_some() {
            self.visit()?;
        }
        Ok(self.passes)
    }

    fn set_out(&mut self, states: Vec<StateId>, time: u64, point: u64) {
        self.open = states.into_iter().map(|state| Reverse((time, state))).collect();
        self.seen.clear();
        self.point = point;
        self.passes = false;
    }

    fn next_time(&self) -> Option<u64> {
        self.open.peek().map(|next| next.0.0)
    }

    /// Visits the earliest state, and gives its actions with their targets.
    fn visit(&mut self) -> Result<Vec<(Action, StateId)>, Halt> {
        let Reverse((time, state)) = self.open.pop().ok_or(Halt::Blocked)?;
        let mut actions = Vec::new();
        if !self.seen.insert((time.min(self.point.saturating_add(1)), state)) {
            return Ok(actions);
        }
        self.visits_left = self.visits_left.checked_sub(1).ok_or(Halt::Blocked)?;
        if self.system.explored().is_open(state) {
            self.system.expand(&[state], 0).map_err(|interrupt| match interrupt {
                Interrupt::Restart => Halt::Restart,
                Interrupt::Limit(_) => Halt::Blocked,
            })?;
        }
        let explored = self.system.explored();
        let edges = explored.edges(state).ok_or(Halt::Blocked)?;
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
        Ok(actions)
    }
}

fn is_same(a: &Action, b: &Action, ignores_case: bool) -> bool {
    a == b || ignores_case && a.to_lowercase() == b.to_lowercase()
}

/// `None` if the walk is blocked.
fn walk<T>(
    system: &mut dyn Lazy,
    visits: usize,
    task: impl Fn(Walk<'_>) -> Result<T, Halt> + Sync,
) -> Option<T> {
    let forgotten = system.forgotten_states();
    with_restarts(system, |system| {
        // What is forgotten counts as visited, which bounds the restarts.
        let visits_left = visits.saturating_sub(system.forgotten_states() - forgotten);
        match task(Walk::new(system, visits_left)) {
            Ok(answer) => Ok(Some(answer)),
            Err(Halt::Blocked) => Ok(None),
            Err(Halt::Restart) => Err(Restart),
        }
    })
}

/// Whether `system` has a trace, by the states along it alone. `None` if one of those fails, or if they are too many.
pub fn has_trace(system: &mut dyn Lazy, trace: &[Label], most_states: usize) -> Option<bool> {
    walk(system, most_states.saturating_mul(VISITS_PER_STATE), |mut walk| walk.has(trace))
}

/// `system` must have all of `trace` but its last step, or the last tick of that. `None` if that takes too long.
pub fn instead(system: &mut dyn Lazy, trace: &[Label], ignores_case: bool) -> Option<Instead> {
    let visits = MOST_VISITS + VISITS_PER_STATE * system.explored().state_count();
    walk(system, visits, |walk| alternatives(walk, trace, ignores_case))
}

fn alternatives(mut walk: Walk<'_>, trace: &[Label], ignores_case: bool) -> Result<Instead, Halt> {
    let (missing, before) = match trace.split_last() {
        Some((Label::Action(action), before)) => (Some(action), before),
        _ => (None, trace),
    };
    let Reached { states, since, now } = walk.follow(before, ignores_case)?;
    let point = if missing.is_some() { now } else { now.checked_sub(1).ok_or(Halt::Blocked)? };
    walk.set_out(states, since, point);
    let mut found = Instead::default();
    while let Some(time) = walk.next_time().filter(|&time| found.later.is_none_or(|later| time <= later)) {
        if time > point {
            walk.visits_left = walk.visits_left.min(MOST_VISITS);
        }
        let actions = match walk.visit() {
            Err(Halt::Blocked) if time > point => return Ok(found),
            actions => actions?,
        };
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
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lazy::{Explored, Permit, Restartable};
    use crate::{Edge, Graph};

    /// One state that loops with `a.m`, once it has been asked often enough.
    struct Restless {
        explored: Explored,
        wanted: usize,
        restarts: usize,
    }

    impl Restartable for Restless {
        fn restart(&mut self, _: &Permit) {
            self.restarts += 1;
        }
    }

    impl Lazy for Restless {
        fn explored(&self) -> &Explored {
            &self.explored
        }

        fn forgotten_states(&self) -> usize {
            self.restarts
        }

        fn expand(&mut self, states: &[StateId], _: usize) -> Result<(), Interrupt> {
            if self.restarts < self.wanted {
                return Err(Interrupt::Restart);
            }
            let label = self.explored.alphabet.intern(Label::Action(Action::parse("a.m")));
            self.explored.graph = Graph::default();
            self.explored.graph.append(&[1], &[Edge { label, target: states[0] }]);
            self.explored.mark_expanded(states[0]);
            Ok(())
        }
    }

    #[test]
    fn a_trace_is_followed_through_as_many_restarts_as_the_visits_allow() {
        let has = |wanted, name: &str| {
            let mut explored = Explored::default();
            explored.grow(1);
            has_trace(
                &mut Restless { explored, wanted, restarts: 0 },
                &[Label::Action(Action::parse(name))],
                100,
            )
        };
        assert_eq!(
            (has(200, "a.m"), has(200, "a.n"), has(usize::MAX, "a.m")),
            (Some(true), Some(false), None)
        );
    }
}
