//! Conditions that every state must meet, and the search for the nearest state that does not.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, OnceLock};

use retwin_lts::lazy::Explored;
use retwin_lts::{Label, StateId};
use retwin_model::AnalysisError;

use crate::search::Search;
use crate::{Failure, FailureKind, ReadError, State, Step};

/// The states that a thread checks at a time.
const PART: usize = 2048;

/// A deadlock often lies at the end of every run, far deeper than a breadth-first search gets. So random runs look
/// for one once so many states are found, and for any broken invariant at a limit.
const STATES_BEFORE_WALKS: usize = 500_000;
/// The steps of all those runs, and of one.
const WALKED_STEPS: usize = 20_000;
const LONGEST_WALK: usize = 4000;

#[derive(Clone)]
pub(crate) struct Invariant {
    /// The failure if it does not hold.
    kind: FailureKind,
    holds: Arc<AssertUnwindSafe<Box<Condition>>>,
}

type Condition = dyn Fn(&State) -> bool + Send + Sync;

impl Invariant {
    pub(crate) fn new(kind: FailureKind, holds: impl Fn(&State) -> bool + Send + Sync + 'static) -> Self {
        Self { kind, holds: Arc::new(AssertUnwindSafe(Box::new(holds))) }
    }
}

impl fmt::Debug for Invariant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Invariant").field(&self.kind).finish()
    }
}

/// All that each state must meet.
#[derive(Default)]
pub(crate) struct Invariants {
    invariants: Vec<Invariant>,
    forbids_deadlock: bool,
}

/// Checks the states of one breadth-first search in the order in which they are found.
#[derive(Default)]
pub(crate) struct Checker {
    /// The states before this one meet them all.
    checked: usize,
    /// By state: the time at which it was first reached. Empty as long as no time has passed.
    times: Vec<u64>,
    /// The states before this one have passed their times on.
    timed: usize,
    has_walked: bool,
}

impl Invariants {
    pub(crate) fn new(invariants: &[Invariant], forbids_deadlock: bool) -> Self {
        let deadlock =
            forbids_deadlock.then(|| Invariant::new(FailureKind::Deadlock, |state| !state.is_deadlocked()));
        Self { invariants: invariants.iter().cloned().chain(deadlock).collect(), forbids_deadlock }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.invariants.is_empty()
    }

    /// In a state that is watched, an invariant that fails to read something counts as broken.
    fn judge(&self, state: &State) -> Option<FailureKind> {
        let has_misread = || state.misread.as_ref().is_some_and(|first| first.get().is_some());
        let broken = self.invariants.iter().find(|invariant| !(invariant.holds.0)(state) || has_misread())?;
        Some(broken.kind.clone())
    }

    /// Fails if what is wrong with `state` is only that an invariant cannot read it.
    pub(crate) fn ensure_readable(&self, state: &State) -> Result<(), AnalysisError> {
        for Invariant { kind, holds } in &self.invariants {
            let misread = Arc::new(OnceLock::new());
            let holds = (holds.0)(&State { misread: Some(misread.clone()), ..state.clone() });
            match (misread.get(), kind) {
                // Reading a value as a narrower type is one way to test its range.
                (None | Some(ReadError::WrongType(..)), _) if !holds => break,
                (Some(error), FailureKind::InvariantBroken(name)) => {
                    return Err(AnalysisError::unreadable_invariant(name, error));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// The shortest of some random runs to a failure, if any has one. The runs are always the same.
    pub(crate) fn walk(&self, search: &Search) -> Option<(Failure, Vec<Step>)> {
        if self.is_empty() {
            return None;
        }
        let mut random = fastrand::Rng::with_seed(0);
        let mut best: Option<(FailureKind, Vec<Step>)> = None;
        let mut run: Vec<Step> = Vec::new();
        for _ in 0..WALKED_STEPS {
            let mut steps = Step::all(&search.rules, run.last().map(Step::target)).unwrap_or_default();
            if steps.is_empty()
                || run.len() + 1 >= best.as_ref().map_or(LONGEST_WALK, |(_, shortest)| shortest.len())
            {
                run.clear();
                continue;
            }
            run.push(steps.swap_remove(random.u64(..steps.len() as u64) as usize));
            if let Some(kind) = self.judge(run[run.len() - 1].target()) {
                best = Some((kind, std::mem::take(&mut run)));
            }
        }
        let (kind, run) = best?;
        let trace = run[1..].iter().map(|step| step.label().clone()).collect();
        let mut failure = Failure::of_state(&search.rules.network, kind, trace);
        failure.0.is_shortest = false;
        Some((failure, run))
    }
}

impl Checker {
    /// Looks at the states that are new. Gives the first failure among them, with a shortest run to it.
    pub(crate) fn check(
        &mut self,
        invariants: &Invariants,
        search: &Search,
        explored: &Explored,
    ) -> Option<(Failure, Vec<Step>)> {
        if invariants.is_empty() || !search.is_started() {
            return None;
        }
        self.note_times(explored);
        let end = explored.state_count();
        let mut parts: Vec<_> =
            (self.checked..end).step_by(PART).map(|first| (first..end.min(first + PART), None)).collect();
        self.checked = end;
        search.share(&mut parts, |_, (states, found)| {
            *found = self.first_broken(invariants, search, states.clone())
        });
        let Some((state, kind)) = parts.into_iter().find_map(|(_, found)| found) else {
            let is_due = end >= STATES_BEFORE_WALKS
                && !explored.is_complete()
                && !std::mem::replace(&mut self.has_walked, true);
            return if is_due && invariants.forbids_deadlock {
                invariants.walk(search).filter(|(failure, _)| *failure.kind() == FailureKind::Deadlock)
            } else {
                None
            };
        };
        let path = explored.path_to(state);
        let run = run_along(search, &path);
        // The constructors are a step of their own only if they choose.
        let shown = &run[run.len().saturating_sub(path.len() - 1)..];
        let trace = shown.iter().map(|step| step.label().clone()).collect();
        Some((Failure::of_state(&search.rules.network, kind, trace), run))
    }

    fn note_times(&mut self, explored: &Explored) {
        if !explored.alphabet.iter().any(|label| matches!(label, Label::Wait(_))) {
            return;
        }
        self.times.resize(self.times.len().max(1), 0);
        while self.timed < explored.state_count()
            && let Some(edges) = explored.edges(StateId::new(self.timed))
        {
            // States are numbered as they are found, so an edge to the next number is the first to its target.
            for edge in edges {
                if edge.target.index() == self.times.len() {
                    let wait = explored.alphabet.duration(edge.label).unwrap_or(0);
                    self.times.push(self.times[self.timed].saturating_add(wait));
                }
            }
            self.timed += 1;
        }
    }

    fn first_broken(
        &self,
        invariants: &Invariants,
        search: &Search,
        states: std::ops::Range<usize>,
    ) -> Option<(StateId, FailureKind)> {
        let mut state = blank(search);
        for number in states {
            // An invariant may have kept a clone of the last state.
            if search.unpack(StateId::new(number), Arc::make_mut(&mut state.locals)) {
                state.now = self.times.get(number).copied().unwrap_or(0);
                if let Some(kind) = invariants.judge(&state) {
                    return Some((StateId::new(number), kind));
                }
            }
        }
        None
    }
}

fn blank(search: &Search) -> State {
    State { misread: Some(Arc::default()), ..State::blank(search) }
}

/// The steps through `path`, from the constructors on. Only a limit can cut it short.
fn run_along(search: &Search, path: &[StateId]) -> Vec<Step> {
    let mut run: Vec<Step> = Vec::new();
    let mut wanted = blank(search);
    for &state in path {
        if search.unpack(state, Arc::make_mut(&mut wanted.locals)) {
            let steps = Step::all(&search.rules, run.last().map(Step::target)).unwrap_or_default();
            let Some(step) = steps.into_iter().find(|step| *step.target() == wanted) else { break };
            run.push(step);
        }
    }
    run
}
