//! The definitions of the equivalences, on unit ticks.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use retwin_lts::{Label, Lts};
use rustc_hash::{FxHashMap, FxHashSet};

/// A step of a unit-tick system.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Step {
    /// An internal step.
    Tau,
    /// One unit of time.
    Tick,
    /// An action, as it is printed.
    Act(String),
}

impl Step {
    /// A timed trace, tick by tick.
    pub fn unfold(trace: &[Label]) -> Vec<Self> {
        let unfold = |label: &Label| match label {
            Label::Internal => Vec::new(),
            Label::Action(action) => vec![Self::Act(action.to_string())],
            Label::Wait(duration) => vec![Self::Tick; *duration as usize],
        };
        trace.iter().flat_map(unfold).collect()
    }
}

type States = BTreeSet<usize>;

/// A system in which time passes one tick at a time. State 0 is initial.
#[derive(Clone, Debug)]
pub struct Ticks {
    edges: Vec<Vec<(Step, usize)>>,
}

impl From<&Lts> for Ticks {
    fn from(lts: &Lts) -> Self {
        let edges = lts.transitions().map(|transition| {
            let (step, count) = match transition.label {
                Label::Internal => (Step::Tau, 1),
                Label::Action(action) => (Step::Act(action.to_string()), 1),
                Label::Wait(duration) => (Step::Tick, *duration),
            };
            (transition.source.index(), step, count, transition.target.index())
        });
        Self::new(lts.state_count(), edges)
    }
}

impl Ticks {
    /// Each edge is a source, a step, how often it is repeated, and a target.
    pub(crate) fn new(states: usize, timed: impl Iterator<Item = (usize, Step, u64, usize)>) -> Self {
        let mut edges = vec![Vec::new(); states];
        for (mut source, step, count, target) in timed {
            for _ in 1..count {
                let inside = edges.len();
                edges.push(Vec::new());
                edges[source].push((step.clone(), inside));
                source = inside;
            }
            edges[source].push((step, target));
        }
        for (state, own) in edges.iter_mut().enumerate().filter(|(_, own)| own.is_empty()) {
            own.push((Step::Tick, state));
        }
        Self { edges }
    }

    /// The system in the Aldebaran format, with `i` for internal steps.
    pub fn to_aut(&self) -> String {
        let mut lines = Vec::new();
        for (source, own) in self.edges.iter().enumerate() {
            lines.extend(own.iter().map(|(step, target)| match step {
                Step::Tau => format!("({source},\"i\",{target})\n"),
                Step::Tick => format!("({source},\"tick\",{target})\n"),
                Step::Act(name) => format!("({source},\"{name}\",{target})\n"),
            }));
        }
        format!("des (0,{},{})\n{}", lines.len(), self.edges.len(), lines.concat())
    }

    fn closure(&self, start: impl IntoIterator<Item = usize>) -> States {
        let mut open = Vec::from_iter(start);
        let mut closed = States::new();
        while let Some(state) = open.pop() {
            if closed.insert(state) {
                open.extend(
                    self.edges[state]
                        .iter()
                        .filter(|(step, _)| *step == Step::Tau)
                        .map(|(_, target)| *target),
                );
            }
        }
        closed
    }

    /// The visible steps of a closed set, each with the closed set after it.
    fn successors(&self, states: &States) -> BTreeMap<&Step, States> {
        let mut targets: BTreeMap<&Step, Vec<usize>> = BTreeMap::new();
        for (step, target) in
            states.iter().flat_map(|&state| &self.edges[state]).filter(|(step, _)| *step != Step::Tau)
        {
            targets.entry(step).or_default().push(*target);
        }
        targets.into_iter().map(|(step, targets)| (step, self.closure(targets))).collect()
    }

    fn after(&self, start: States, trace: &[Step]) -> States {
        trace.iter().fold(start, |states, step| self.successors(&states).remove(step).unwrap_or_default())
    }

    /// Whether it can do `trace`.
    pub fn accepts(&self, trace: &[Step]) -> bool {
        !self.after(self.closure([0]), trace).is_empty()
    }

    /// The steps that can follow `trace`.
    pub fn next_steps(&self, trace: &[Step]) -> Vec<Step> {
        self.successors(&self.after(self.closure([0]), trace)).into_keys().cloned().collect()
    }

    /// Whether, after `trace`, it can be in a state that cannot do `continuation`.
    pub fn may_refuse(&self, trace: &[Step], continuation: &[Step]) -> bool {
        self.after(self.closure([0]), trace)
            .into_iter()
            .any(|state| self.after(self.closure([state]), continuation).is_empty())
    }

    /// The length of a shortest trace that only one of the two has.
    pub fn trace_difference(&self, other: &Self) -> Option<usize> {
        let start = (self.closure([0]), other.closure([0]));
        let mut seen = FxHashSet::from_iter([start.clone()]);
        let mut queue = VecDeque::from([(start, 0)]);
        while let Some(((left, right), length)) = queue.pop_front() {
            let ours = self.successors(&left);
            let theirs = other.successors(&right);
            if !ours.keys().eq(theirs.keys()) {
                return Some(length + 1);
            }
            queue.extend(
                ours.into_values()
                    .zip(theirs.into_values())
                    .filter(|pair| seen.insert(pair.clone()))
                    .map(|pair| (pair, length + 1)),
            );
        }
        None
    }

    /// The least duration of a trace that only one of the two has.
    pub fn time_of_difference(&self, other: &Self) -> Option<u64> {
        let mut seen = FxHashSet::default();
        let mut instant = vec![(self.closure([0]), other.closure([0]))];
        for time in 0.. {
            let mut next_instant = Vec::new();
            let mut only_one_ticks = false;
            while let Some(pair) = instant.pop() {
                if !seen.insert(pair.clone()) {
                    continue;
                }
                let mut ours = self.successors(&pair.0);
                let mut theirs = other.successors(&pair.1);
                match (ours.remove(&Step::Tick), theirs.remove(&Step::Tick)) {
                    (Some(left), Some(right)) => next_instant.push((left, right)),
                    (None, None) => {}
                    _ => only_one_ticks = true,
                }
                if !ours.keys().eq(theirs.keys()) {
                    return Some(time);
                }
                instant.extend(ours.into_values().zip(theirs.into_values()));
            }
            if only_one_ticks {
                return Some(time + 1);
            }
            if next_instant.is_empty() {
                break;
            }
            instant = next_instant;
        }
        None
    }

    /// Whether the two are weakly bisimilar.
    pub fn is_bisimilar(&self, other: &Self) -> bool {
        let offset = self.edges.len();
        let moved = other
            .edges
            .iter()
            .map(|own| own.iter().map(|(step, target)| (step.clone(), target + offset)).collect());
        let classes = Self { edges: self.edges.iter().cloned().chain(moved).collect() }.classes();
        classes[0] == classes[offset]
    }

    /// The number of states that are not weakly bisimilar to each other.
    pub fn class_count(&self) -> usize {
        self.classes().into_iter().max().map_or(0, |last| last + 1)
    }

    /// Splits classes by the weak steps of their states, until none splits.
    fn classes(&self) -> Vec<usize> {
        let mut numbers = FxHashMap::from_iter([(&Step::Tau, 0)]);
        let mut weak_steps = |state| -> Vec<(usize, usize)> {
            let closed = self.closure([state]);
            let mut steps: Vec<_> = closed.iter().map(|&target| (0, target)).collect();
            for (step, targets) in self.successors(&closed) {
                let fresh = numbers.len();
                let number = *numbers.entry(step).or_insert(fresh);
                steps.extend(targets.into_iter().map(|target| (number, target)));
            }
            steps
        };
        let weak: Vec<_> = (0..self.edges.len()).map(&mut weak_steps).collect();
        let mut classes = vec![0; weak.len()];
        let mut count = 1;
        loop {
            let mut signatures = FxHashMap::default();
            let class = |steps: &Vec<(usize, usize)>| {
                let mut signature: Vec<usize> =
                    steps.iter().map(|&(step, target)| step * weak.len() + classes[target]).collect();
                signature.sort_unstable();
                signature.dedup();
                let fresh = signatures.len();
                *signatures.entry(signature).or_insert(fresh)
            };
            classes = weak.iter().map(class).collect();
            if std::mem::replace(&mut count, signatures.len()) == signatures.len() {
                return classes;
            }
        }
    }
}
