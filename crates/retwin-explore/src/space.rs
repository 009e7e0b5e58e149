//! The state space of a model, unfolded on demand.

use std::sync::atomic::Ordering::Relaxed;

use retwin_lts::lazy::{Explored, Interrupt, Lazy};
use retwin_lts::{Budget, LimitReached, Lts, StateId};
use retwin_model::{AnalysisError, Model, Observed};

use crate::Step;
use crate::invariant::Checker;
use crate::plan::{Plan, Reductions};
use crate::rebec::{self, Growth};
use crate::run::Stop;
use crate::search::{Failure, Search};
use crate::stopped::Stopped;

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
    /// Those of a search that was dropped.
    assumptions: Vec<String>,
    /// Made on the first expansion, and dropped after the last.
    search: Option<Search>,
    explored: Explored,
    /// The first that was met.
    failure: Option<Failure>,
    /// What stood out when the search was released.
    growth: Option<Growth>,
    is_released: bool,
    ran_marked: bool,
    pub(crate) checker: Checker,
    /// The way to a broken invariant.
    pub(crate) run: Option<Vec<Step>>,
}

fn only_the_initial_state() -> Explored {
    let mut explored = Explored::default();
    explored.grow(1);
    explored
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
            assumptions: Vec::new(),
            budget: budget.clone(),
            search: None,
            explored: only_the_initial_state(),
            failure: None,
            growth: None,
            is_released: false,
            ran_marked: false,
            checker: Checker::default(),
            run: None,
        })
    }

    /// Makes it the state space of an [untimed](Lts::untimed) system.
    #[must_use]
    pub fn untimed(mut self, is_untimed: bool) -> Self {
        self.plan.never_idles = is_untimed;
        self
    }

    /// The first failure that was met, with a shortest way to it through what was explored by then.
    pub fn failure(&self) -> Option<&Failure> {
        self.failure.as_ref()
    }

    /// What the states explored assume never to wrap at 32 bits: `now`, and variables as `rebec.name`.
    pub fn assumptions(&self) -> Vec<String> {
        match &self.search {
            Some(search) => self.plan.assumptions(&search.rules.network),
            None => self.assumptions.clone(),
        }
    }

    /// Whether a marked statement has run.
    pub fn ran_marked(&self) -> bool {
        self.ran_marked
    }

    /// `limit` with its likely cause.
    pub fn stopped(&self, limit: LimitReached) -> Stopped {
        let growth = self.search.as_ref().map(|search| rebec::diagnose(&search.rules.network));
        Stopped::new(limit, growth.unwrap_or_else(|| self.growth.clone()))
    }

    /// The states found, but no more than the limit allows.
    pub fn state_count(&self) -> usize {
        let has_started = self.is_released || self.search.as_ref().is_none_or(Search::is_started);
        if has_started { self.explored.state_count().min(self.budget.most_states()) } else { 0 }
    }

    /// The transitions found before the first state that the limit does not allow.
    pub fn transition_count(&self) -> usize {
        let graph = &self.explored.graph;
        let most = self.budget.most_states();
        if self.explored.state_count() <= most {
            return graph.edge_count();
        }
        graph.states().flat_map(|row| graph.edges(row)).take_while(|edge| edge.target.index() < most).count()
    }

    /// Forgets all that was explored.
    pub fn reset(&mut self) {
        self.search = None;
        self.explored = only_the_initial_state();
        self.failure = None;
        self.is_released = false;
        self.assumptions.clear();
    }

    /// Expands all open states, breadth first, up to the first failure.
    pub fn complete(&mut self) -> Result<(), LimitReached> {
        if self.is_released && !self.explored.is_complete() {
            self.reset();
        }
        let mut next = 0;
        let mut open = Vec::new();
        while self.failure.is_none() && !self.explored.is_complete() {
            let end = self.explored.state_count().min(next + LARGEST_STEP);
            open.clear();
            open.extend((next..end).map(StateId::new).filter(|&state| self.explored.is_open(state)));
            next = end;
            let result = self.expand_to_failure(&open, 0);
            self.check_invariants();
            match result.and_then(|_| self.after_step()) {
                Ok(()) => {}
                Err(Interrupt::Restarted) => next = 0,
                Err(Interrupt::Limit(limit)) => {
                    if let (None, Some(search), LimitReached::States(_)) =
                        (&self.failure, &self.search, limit)
                    {
                        (self.failure, self.run) = self.checker.walk(search).unzip();
                    }
                    return Err(limit);
                }
            }
        }
        Ok(())
    }

    /// How it ended, after [`complete`](Self::complete) gave `result`.
    pub fn into_outcome(self, result: Result<(), LimitReached>) -> Outcome {
        match (result, self.failure.clone()) {
            (_, Some(failure)) => Outcome::Failure(failure),
            (Err(limit), None) => Outcome::Limit(self.stopped(limit)),
            (Ok(()), None) => Outcome::Complete(self.explored.into_lts()),
        }
    }

    fn check_invariants(&mut self) {
        if let Some(search) = &self.search
            && let Some((failure, run)) = self.checker.check(search, &self.explored)
            && self.failure.as_ref().is_none_or(|other| failure.trace().len() < other.trace().len())
        {
            self.failure = Some(failure);
            self.run = Some(run);
        }
    }

    fn restart(&mut self) -> Interrupt {
        self.reset();
        Interrupt::Restarted
    }

    /// Starts again if a further reduction may get round the limit.
    fn at_limit(&mut self, limit: LimitReached) -> Interrupt {
        let is_about_size = matches!(limit, LimitReached::States(_) | LimitReached::Memory(_));
        match &self.search {
            Some(search)
                if is_about_size
                    && self.failure.is_none()
                    && self.plan.changes_at_limit(&search.rules.network) =>
            {
                self.restart()
            }
            _ => limit.into(),
        }
    }

    /// Expands `states` up to and with the first that fails, and returns the rest.
    fn expand_to_failure<'s>(
        &mut self,
        states: &'s [StateId],
        held: usize,
    ) -> Result<&'s [StateId], Interrupt> {
        let search = match &mut self.search {
            Some(search) => search,
            None => self.search.insert(Search::new(self.plan.rules(&self.budget)?)),
        };
        search.rules.network.meter().set_bytes_elsewhere(held);
        let started = if search.is_started() { Ok(()) } else { search.start() };
        let fault = match started.and_then(|()| search.expand(states, &mut self.explored)) {
            Ok(()) => return Ok(&[]),
            Err(Stop::Limit(limit)) => return Err(self.at_limit(limit)),
            Err(Stop::Imprecise(imprecision)) => {
                self.plan.refine(imprecision);
                return Err(self.restart());
            }
            Err(Stop::Fault(fault)) => fault,
        };
        let failing = states.partition_point(|&state| !self.explored.is_open(state));
        self.explored.mark_failing(states[failing]);
        if self.failure.is_none() {
            self.failure = Some(search.failure(*fault, &self.explored.path_to(states[failing])));
        }
        Ok(&states[failing + 1..])
    }

    fn after_step(&mut self) -> Result<(), Interrupt> {
        let Some(search) = &self.search else { return Ok(()) };
        let network = &search.rules.network;
        self.ran_marked |= network.machine.ran_marked.load(Relaxed);
        if let Err(limit) = network.meter().report(self.explored.state_count(), 0) {
            return Err(self.at_limit(limit));
        }
        if self.explored.is_complete() {
            self.assumptions = self.assumptions();
            if let Some(search) = self.search.take() {
                search.discard();
            }
        } else if self.failure.is_none() && self.plan.changes_at(self.explored.state_count(), network) {
            return Err(self.restart());
        }
        Ok(())
    }
}

impl Lazy for Space<'_> {
    fn explored(&self) -> &Explored {
        &self.explored
    }

    fn expand(&mut self, mut states: &[StateId], held: usize) -> Result<(), Interrupt> {
        while !states.is_empty() {
            states = self.expand_to_failure(states, held)?;
            if !states.is_empty() {
                self.budget.check(0)?;
            }
        }
        self.after_step()
    }

    fn bytes(&self) -> usize {
        self.search.as_ref().map_or(self.explored.bytes(), |search| search.rules.network.meter().bytes())
    }

    fn release(&mut self) -> bool {
        let Some(search) = self.search.take() else { return false };
        self.growth = rebec::diagnose(&search.rules.network);
        self.assumptions = self.plan.assumptions(&search.rules.network);
        self.is_released = true;
        true
    }
}
