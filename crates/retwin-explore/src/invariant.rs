//! Conditions that every state must meet, and the search for the nearest state that does not.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, OnceLock};

use retwin_lts::lazy::{Interrupt, Lazy, Restart};
use retwin_lts::{LimitReached, StateId};
use retwin_model::AnalysisError;

use crate::counterexample::Aim;
use crate::valuation::{Atom, Role};
use crate::{Failure, FailureKind, ReadError, Simulator, Space, State, Step};

/// A deadlock often lies at the end of every run, far deeper than a breadth-first search gets. So random runs look
/// for one once so many states are found, and for any broken invariant at a limit.
const STATES_BEFORE_WALKS: usize = 500_000;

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
#[derive(Clone)]
pub(crate) struct Invariants {
    invariants: Vec<Invariant>,
    forbids_deadlock: bool,
}

/// A state that breaks an invariant, and the way there.
pub(crate) struct Broken {
    pub(crate) failure: Failure,
    pub(crate) state: State,
    /// `None` if a limit was reached in rebuilding it.
    pub(crate) run: Option<Vec<Step>>,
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

    /// They are one atom, so that each is asked only where those before it hold.
    pub(crate) fn atom(&self) -> Atom {
        let all = self.clone();
        Atom {
            condition: Arc::new(move |reader| Some(all.judge(reader.state()).is_none())),
            role: Role::Invariant,
        }
    }

    /// Explores `space`, which evaluates the [atom](Self::atom), up to a broken invariant or a failure that is nearer.
    pub(crate) fn check(
        &self,
        space: &mut Space<'_>,
    ) -> Result<(Result<(), LimitReached>, Option<Broken>), Restart> {
        let mut has_walked = !self.forbids_deadlock;
        loop {
            let result = Interrupt::split(space.grow())?;
            let is_nearer = |broken: &Broken| {
                space.failure().is_none_or(|other| broken.failure.trace().len() < other.trace().len())
            };
            let mut broken = space.truths()[0]
                .first_untrue()
                .and_then(|state| self.broken_at(space, state))
                .filter(is_nearer);
            let is_over = space.failure().is_some() || space.explored().is_complete();
            if broken.is_none() && space.failure().is_none() {
                if let Err(LimitReached::States(_)) = result {
                    broken = self.walk(space);
                } else if !is_over
                    && space.state_count() >= STATES_BEFORE_WALKS
                    && !std::mem::replace(&mut has_walked, true)
                {
                    broken = self.walk(space).filter(|found| *found.failure.kind() == FailureKind::Deadlock);
                }
            }
            if is_over || broken.is_some() || result.is_err() {
                return Ok((result, broken));
            }
        }
    }

    fn broken_at(&self, space: &Space<'_>, id: StateId) -> Option<Broken> {
        let (search, state) = (space.search()?, space.state(id)?);
        // An invariant that is no function of the state may hold when it is asked again.
        let kind = self.judge(&state).unwrap_or_else(|| self.invariants[0].kind.clone());
        let (trace, _) = search.trace(&space.explored().path_to(id));
        let script = space.script(&space.path_to(id), Vec::new(), search.rules.network.meter().budget());
        let run = script.ok().and_then(|script| script.stem_in(&search.rules, Aim::Script).ok());
        Some(Broken { failure: Failure::of_state(&search.rules.network, kind, trace), state, run })
    }

    fn walk(&self, space: &Space<'_>) -> Option<Broken> {
        let rules = &space.search()?.rules;
        let run = Simulator::of(rules).walk(|state| self.judge(state).is_some())?;
        let state = run.last()?.target().clone();
        let trace = run[1..].iter().map(|step| step.label().clone()).collect();
        let mut failure = Failure::of_state(&rules.network, self.judge(&state)?, trace);
        failure.0.is_shortest = false;
        Some(Broken { failure, state, run: Some(run) })
    }
}
