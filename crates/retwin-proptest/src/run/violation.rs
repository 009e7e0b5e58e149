//! Ends a valid run with one violation. The monitor is asked which kind each attempt is.

use std::collections::{BTreeSet, HashSet, VecDeque};

use proptest::sample::Index;
use retwin_lts::{Action, Value};
use retwin_monitor::{Monitor, ViolationKind};
use retwin_twin::Twin;

use super::{Event, Run};

/// So many states are searched for a first example, and so many events are tried in each.
const MOST_STATES: usize = 2000;
const MOST_ACTIONS: usize = 64;
/// Something that is not overdue this long after the last message that can come next never is.
const LONGEST_SILENCE: u64 = 1 << 32;

pub(super) struct Breaker {
    monitor: Monitor,
    kind: ViolationKind,
    /// The twin's actions, the observed messages that it never does, and each action with other arguments.
    actions: Vec<Action>,
    /// For runs that cannot be spoilt anywhere.
    example: Run,
}

fn altered(action: &Action) -> Action {
    let mut arguments = action.arguments().to_vec();
    match arguments.first_mut() {
        Some(Value::Int(number)) => *number = number.wrapping_add(1),
        Some(Value::Bool(holds)) => *holds = !*holds,
        _ => arguments.push(Value::Int(0)),
    }
    Action::new(action.name()).with_arguments(arguments)
}

impl Breaker {
    /// `None` if no run near the start can be spoilt in this way.
    pub(super) fn new(twin: &Twin, kind: ViolationKind) -> Option<Self> {
        let lts = twin.lts();
        let mut actions: BTreeSet<Action> = lts.actions().into_iter().cloned().collect();
        let occurring: HashSet<&str> = lts.actions().into_iter().map(Action::name).collect();
        actions.extend(twin.messages().filter(|name| !occurring.contains(name)).map(Action::new));
        if kind == ViolationKind::WrongArguments {
            actions.extend(lts.actions().into_iter().map(altered));
        }
        let mut breaker = Self {
            monitor: Monitor::new(twin),
            kind,
            actions: actions.into_iter().collect(),
            example: Run::default(),
        };
        let mut seen = HashSet::from([lts.initial()]);
        let mut open = VecDeque::from([(lts.initial(), Run::default())]);
        while let Some((state, run)) = open.pop_front() {
            if let Some(example) = breaker.endings(&run, 0).into_iter().next() {
                breaker.example = example;
                return Some(breaker);
            }
            for step in lts.transitions_from(state) {
                if seen.len() < MOST_STATES && seen.insert(step.target) {
                    let mut longer = run.clone();
                    longer.extend(step.label);
                    open.push_back((step.target, longer));
                }
            }
        }
        None
    }

    /// Spoils the longest part of `run` that can be.
    pub(super) fn spoil(&self, mut run: Run, how: Index) -> Run {
        loop {
            let endings = self.endings(&run, how.index(self.actions.len().max(1)));
            if !endings.is_empty() {
                return how.get(&endings).clone();
            }
            let last = run.events.last().map_or(0, |event| event.time);
            if run.end == last && run.events.pop().is_none() {
                return self.example.clone();
            }
            run.end = last;
        }
    }

    /// The ways to go on from `run` with a violation of the right kind. Actions are tried from `first` on.
    fn endings(&self, run: &Run, first: usize) -> Vec<Run> {
        let mut monitor = self.monitor.clone();
        if run.play(&mut monitor).is_err() {
            return Vec::new();
        }
        let expected: Vec<u64> = monitor.expected().iter().map(|next| next.time).collect();
        if self.kind == ViolationKind::Overdue {
            let latest = expected.last().copied().unwrap_or(run.end);
            let error = monitor.advance(latest.saturating_add(LONGEST_SILENCE)).err();
            let end = error.as_ref().and_then(|error| error.violation()?.time().checked_add(1));
            return end.map(|end| Run { end, ..run.clone() }).into_iter().collect();
        }
        let around = expected.iter().take(MOST_ACTIONS).flat_map(|&time| [time.saturating_sub(1), time]);
        let times: BTreeSet<u64> = around.chain([run.end]).filter(|&time| time >= run.end).collect();
        let mut endings = Vec::new();
        for time in times {
            for action in self.actions.iter().cycle().skip(first).take(self.actions.len().min(MOST_ACTIONS)) {
                let error = monitor.clone().event(time, action.name(), action.arguments()).err();
                if error.is_some_and(|error| {
                    error.violation().is_some_and(|violation| violation.kind() == self.kind)
                }) {
                    let events = run.events.iter().cloned().chain([Event { time, action: action.clone() }]);
                    endings.push(Run { events: events.collect(), end: time });
                }
            }
        }
        endings
    }
}
