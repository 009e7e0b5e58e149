//! The state space of a model, unfolded on demand.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use retwin_lts::lazy::{Explored, Interrupt, Lazy, Permit, Restart, Restartable, with_restarts};
use retwin_lts::{Budget, LimitReached, Lts, StateId};
use retwin_model::{AnalysisError, Model, Observed};

use crate::plan::{Focus, Plan, Reductions, Review, Watch};
use crate::run::{Lack, Stop};
use crate::search::{Failure, Search};
use crate::stopped::{Diagnosis, Stopped};
use crate::valuation::{Atom, Truths, Valuation};
use crate::{Hindrance, State};

/// A breadth-first search expands at most so many states between two checks of the limit on states.
const LARGEST_STEP: usize = 1 << 15;

/// How an exploration ended.
#[derive(Clone, Debug)]
pub enum Outcome {
    /// Every state was explored.
    Complete(Lts),
    /// The model fails.
    Failure(Failure),
    /// A limit was reached first.
    Limit(Stopped),
}

/// The state space of a model. It starts as one open state, and grows as states are expanded.
pub struct Space<'m> {
    plan: Plan<'m>,
    budget: Budget,
    /// `None` unless the states are read. They then outlast the end of the search.
    atoms: Option<Vec<Atom>>,
    /// A marked statement that has run has done so in a real run, so a restart keeps this.
    ran_marked: bool,
    forgotten_states: usize,
    attempt: Attempt,
}

/// All that a restart drops.
struct Attempt {
    stage: Stage,
    explored: Explored,
    /// A breadth-first search has expanded the states before this one.
    frontier: usize,
    /// The first that was met.
    failure: Option<Met>,
    valuation: Valuation,
    watch: Watch,
}

/// A failure that a search has met.
struct Met {
    failure: Failure,
    state: StateId,
    /// The states that were found by then.
    states: usize,
}

enum Stage {
    Unstarted,
    Searching(Box<Search>),
    /// The plan has changed, and the space waits for a restart.
    Outdated,
    /// Every state is expanded, and the search is freed.
    Complete {
        assumptions: Vec<String>,
    },
    /// The search was freed at this limit, to make room. Open states stay open.
    Released {
        limit: LimitReached,
        assumptions: Vec<String>,
        diagnosis: Diagnosis,
    },
}

impl Attempt {
    fn new(atoms: Option<&[Atom]>) -> Self {
        let mut explored = Explored::default();
        explored.grow(1);
        Self {
            stage: Stage::Unstarted,
            explored,
            frontier: 0,
            failure: None,
            valuation: Valuation::new(atoms.unwrap_or_default()),
            watch: Watch::default(),
        }
    }
}

impl<'m> Space<'m> {
    /// Without an observation, everything is observed.
    pub fn new(
        model: &Model,
        observed: Option<&Observed<'m>>,
        reductions: Reductions,
        budget: &Budget,
    ) -> Result<Self, AnalysisError> {
        model.ensure_supported()?;
        Ok(Self {
            plan: Plan::new(model, observed, reductions),
            budget: budget.clone(),
            atoms: None,
            ran_marked: false,
            forgotten_states: 0,
            attempt: Attempt::new(None),
        })
    }

    /// Makes it the state space of an [untimed](Lts::untimed) system.
    #[must_use]
    pub fn untimed(mut self, is_untimed: bool) -> Self {
        self.plan.never_idles = is_untimed;
        self
    }

    /// Has the atoms evaluated in each state that [`grow`](Self::grow) finds.
    #[must_use]
    pub fn evaluating(mut self, atoms: Vec<Atom>, focus: Focus) -> Self {
        self.plan.focus = focus;
        Self { atoms: Some(atoms), ..self }.afresh()
    }

    /// The first failure that was met, with a shortest way to it through what was explored by then.
    pub fn failure(&self) -> Option<&Failure> {
        Some(&self.attempt.failure.as_ref()?.failure)
    }

    /// The state that has that failure, and the number of states that were found by then.
    pub fn failing_state(&self) -> Option<(StateId, usize)> {
        self.attempt.failure.as_ref().map(|met| (met.state, met.states))
    }

    /// By atom.
    pub fn truths(&self) -> &[Truths] {
        &self.attempt.valuation.truths
    }

    /// A state that was found. `None` for the one before constructors that choose.
    pub fn state(&self, id: StateId) -> Option<State> {
        let search = self.search()?;
        let mut state = State { now: self.attempt.valuation.time(id), ..State::watched(search) };
        search.unpack(id, Arc::make_mut(&mut state.locals)).then_some(state)
    }

    /// The states after the constructors. There is none as long as they are not all known.
    pub fn initial_states(&self) -> Vec<StateId> {
        let first = StateId::new(0);
        if self.state(first).is_some() {
            return vec![first];
        }
        self.attempt.explored.edges(first).unwrap_or_default().iter().map(|edge| edge.target).collect()
    }

    /// Whether a breadth-first search has no state left to expand.
    pub fn is_exhausted(&self) -> bool {
        self.attempt.frontier == self.attempt.explored.state_count()
    }

    /// What the states explored assume never to wrap at 32 bits.
    pub fn assumptions(&self) -> Vec<String> {
        match &self.attempt.stage {
            Stage::Unstarted | Stage::Outdated => Vec::new(),
            Stage::Searching(search) => self.plan.assumptions(&search.rules.network),
            Stage::Complete { assumptions } | Stage::Released { assumptions, .. } => assumptions.clone(),
        }
    }

    /// Whether a marked statement has run.
    pub fn ran_marked(&self) -> bool {
        self.ran_marked
    }

    /// `limit` with its likely cause.
    pub fn stopped(&self, limit: LimitReached) -> Stopped {
        Stopped::new(limit, self.diagnosis())
    }

    fn diagnosis(&self) -> Diagnosis {
        match &self.attempt.stage {
            Stage::Searching(search) => {
                let growth = search.growth();
                Diagnosis { obstruction: self.plan.obstruction(growth.as_ref()), growth }
            }
            Stage::Released { diagnosis, .. } => diagnosis.clone(),
            Stage::Unstarted | Stage::Outdated | Stage::Complete { .. } => Diagnosis::default(),
        }
    }

    /// The states found, but no more than the limit allows.
    pub fn state_count(&self) -> usize {
        match &self.attempt.stage {
            Stage::Searching(search) if !search.is_started() => 0,
            _ => self.attempt.explored.state_count().min(self.budget.most_states()),
        }
    }

    /// The transitions found before the first state that the limit does not allow.
    pub fn transition_count(&self) -> usize {
        let graph = &self.attempt.explored.graph;
        let most = self.budget.most_states();
        if self.attempt.explored.state_count() <= most {
            return graph.edge_count();
        }
        graph.states().flat_map(|row| graph.edges(row)).take_while(|edge| edge.target.index() < most).count()
    }

    /// The same space with nothing explored.
    #[must_use]
    pub fn afresh(self) -> Self {
        Self { attempt: Attempt::new(self.atoms.as_deref()), ..self }
    }

    /// Expands all open states, breadth first, up to the first failure.
    pub fn complete(&mut self) -> Result<(), LimitReached> {
        with_restarts(self, |space| Interrupt::split(space.attempt_all()))
    }

    fn attempt_all(&mut self) -> Result<(), Interrupt> {
        if matches!(self.attempt.stage, Stage::Released { .. }) && !self.attempt.explored.is_complete() {
            return Err(self.outdate().into());
        }
        while self.attempt.failure.is_none() && !self.attempt.explored.is_complete() {
            self.grow()?;
        }
        Ok(())
    }

    /// Expands the next states, breadth first, and evaluates the atoms in those that are new. It stops at the first
    /// failure of the search. If it is called after that, it goes past every failure.
    pub fn grow(&mut self) -> Result<(), Interrupt> {
        let Attempt { explored, frontier, failure, .. } = &self.attempt;
        let end = explored.state_count().min(frontier + LARGEST_STEP);
        let open: Vec<_> =
            (*frontier..end).map(StateId::new).filter(|&state| explored.is_open(state)).collect();
        let result = match failure {
            None => self.expand_to_failure(&open, 0),
            Some(_) => self.expand_all(&open, 0).map(|()| &[][..]),
        };
        self.evaluate()?;
        self.attempt.frontier = result?.first().map_or(end, |state| state.index());
        self.after_step()
    }

    fn evaluate(&mut self) -> Result<(), Interrupt> {
        let Attempt { stage: Stage::Searching(search), explored, valuation, .. } = &mut self.attempt else {
            return Ok(());
        };
        let Some(atoms) = self.atoms.as_ref().filter(|atoms| !atoms.is_empty() && search.is_started()) else {
            return Ok(());
        };
        valuation.extend(atoms, search, explored).map_err(|imprecision| {
            self.plan.refine(Lack { imprecision, hindrance: Hindrance::Property, span: None });
            self.outdate()
        })?;
        self.attempt.valuation.limit.map_or(Ok(()), |limit| Err(limit.into()))
    }

    /// How it ended, after [`complete`](Self::complete) gave `result`.
    pub fn into_outcome(self, result: Result<(), LimitReached>) -> Outcome {
        match (result, self.failure().cloned()) {
            (_, Some(failure)) => Outcome::Failure(failure),
            (Err(limit), None) => Outcome::Limit(self.stopped(limit)),
            (Ok(()), None) => {
                if let Stage::Searching(search) = self.attempt.stage {
                    search.discard();
                }
                Outcome::Complete(self.attempt.explored.into_lts())
            }
        }
    }

    /// The model, and what is read from its states.
    pub(crate) fn subject(&self) -> (&Model, &Focus) {
        (&self.plan.model, &self.plan.focus)
    }

    pub(crate) fn search(&self) -> Option<&Search> {
        if let Stage::Searching(search) = &self.attempt.stage {
            Some(&**search).filter(|search| search.is_started())
        } else {
            None
        }
    }

    fn outdate(&mut self) -> Restart {
        self.attempt.stage = Stage::Outdated;
        Restart
    }

    /// Starts again if a further reduction may get round the limit.
    fn at_limit(&mut self, limit: LimitReached) -> Interrupt {
        let is_about_size = matches!(limit, LimitReached::States(_) | LimitReached::Memory(_));
        let Attempt { stage: Stage::Searching(search), failure: None, watch, .. } = &mut self.attempt else {
            return limit.into();
        };
        if !is_about_size {
            return limit.into();
        }
        match self.plan.review_at_limit(&search.rules.network, watch) {
            Review::Changed => self.outdate().into(),
            Review::Unchanged => limit.into(),
        }
    }

    fn expand_all(&mut self, mut states: &[StateId], held: usize) -> Result<(), Interrupt> {
        while !states.is_empty() {
            states = self.expand_to_failure(states, held)?;
            if !states.is_empty() {
                self.budget.check(0)?;
            }
        }
        Ok(())
    }

    /// Expands `states` up to and with the first that fails, and returns the rest.
    fn expand_to_failure<'s>(
        &mut self,
        states: &'s [StateId],
        held: usize,
    ) -> Result<&'s [StateId], Interrupt> {
        if matches!(self.attempt.stage, Stage::Unstarted) {
            self.attempt.stage = Stage::Searching(Box::new(Search::new(self.plan.rules(&self.budget)?)));
        }
        let search = match &mut self.attempt.stage {
            Stage::Searching(search) => search,
            Stage::Released { limit, .. } => return Err((*limit).into()),
            Stage::Outdated => return Err(Interrupt::Restart),
            // No state is open.
            Stage::Unstarted | Stage::Complete { .. } => return Ok(&[]),
        };
        search.rules.network.meter().set_bytes_elsewhere(held + self.attempt.valuation.bytes());
        let started = if search.is_started() { Ok(()) } else { search.start() };
        let fault = match started.and_then(|()| search.expand(states, &mut self.attempt.explored)) {
            Ok(()) => return Ok(&[]),
            Err(Stop::Limit(limit)) => return Err(self.at_limit(limit)),
            Err(Stop::Imprecise(lack)) => {
                self.plan.refine(*lack);
                return Err(self.outdate().into());
            }
            Err(Stop::Fault(fault)) => fault,
        };
        let failing = states.partition_point(|&state| !self.attempt.explored.is_open(state));
        self.attempt.explored.mark_failing(states[failing]);
        if self.attempt.failure.is_none() {
            let (state, explored) = (states[failing], &self.attempt.explored);
            let failure = search.failure(*fault, &explored.path_to(state));
            self.attempt.failure = Some(Met { failure, state, states: explored.state_count() });
        }
        Ok(&states[failing + 1..])
    }

    fn after_step(&mut self) -> Result<(), Interrupt> {
        let Stage::Searching(search) = &self.attempt.stage else { return Ok(()) };
        let network = &search.rules.network;
        self.ran_marked |= network.machine.ran_marked.load(Relaxed);
        if let Err(limit) = network.meter().report(self.attempt.explored.state_count(), 0) {
            return Err(self.at_limit(limit));
        }
        if self.attempt.explored.is_complete() {
            if self.atoms.is_some() {
                return Ok(());
            }
            let complete = Stage::Complete { assumptions: self.assumptions() };
            if let Stage::Searching(search) = std::mem::replace(&mut self.attempt.stage, complete) {
                search.discard();
            }
        } else if self.attempt.failure.is_none() {
            let review =
                self.plan.review(self.attempt.explored.state_count(), network, &mut self.attempt.watch);
            if review == Review::Changed {
                return Err(self.outdate().into());
            }
        }
        Ok(())
    }
}

impl Restartable for Space<'_> {
    fn restart(&mut self, _: &Permit) {
        if let Stage::Outdated = self.attempt.stage {
            self.forgotten_states += self.attempt.explored.state_count();
            self.attempt = Attempt::new(self.atoms.as_deref());
        }
    }
}

impl Lazy for Space<'_> {
    fn forgotten_states(&self) -> usize {
        self.forgotten_states
    }

    fn explored(&self) -> &Explored {
        &self.attempt.explored
    }

    fn expand(&mut self, states: &[StateId], held: usize) -> Result<(), Interrupt> {
        self.expand_all(states, held)?;
        self.after_step()
    }

    fn bytes(&self) -> usize {
        match &self.attempt.stage {
            Stage::Searching(search) => search.rules.network.meter().bytes() + self.attempt.valuation.bytes(),
            _ => self.attempt.explored.bytes(),
        }
    }

    fn release(&mut self, limit: LimitReached) -> bool {
        let Stage::Searching(_) = &self.attempt.stage else { return false };
        self.attempt.stage =
            Stage::Released { limit, assumptions: self.assumptions(), diagnosis: self.diagnosis() };
        true
    }
}
