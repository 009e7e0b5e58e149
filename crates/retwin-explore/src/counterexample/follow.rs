//! The one search for a run that keeps to a guide. It is depth first, since the first guess is nearly always right.

use std::sync::Arc;

use retwin_lts::LimitReached;
use rustc_hash::FxHashSet;

use crate::search::Rules;
use crate::{Failure, SimulationError, State, Step};

/// Why an answer comes without a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NoRun {
    /// The answer is about all runs, as for an `EU` that is violated.
    #[error("no single run shows it")]
    NoSingleRun,
    /// The search for it has ended after about a hundred thousand steps, or a million within the slice.
    #[error("the run is too long")]
    TooLong,
    /// A limit was reached after the answer was known.
    #[error(transparent)]
    Limit(#[from] LimitReached),
    /// The answer is that of the slice, and no run of the whole model was found to confirm it.
    #[error("no run of the whole model was found to match the one of the slice")]
    NotFound,
}

/// Why a search has not reached its goal.
#[derive(Debug)]
pub struct Stuck {
    /// How it has ended.
    pub reason: NoRun,
    /// The first failure that it has met, and the steps before that.
    pub failure: Option<(Vec<Step>, Failure)>,
}

impl<R: Into<NoRun>> From<R> for Stuck {
    fn from(reason: R) -> Self {
        Self { reason: reason.into(), failure: None }
    }
}

impl Stuck {
    /// The steps after `run` cannot be had.
    pub(super) fn at(run: &[Step], error: SimulationError) -> Self {
        match error {
            SimulationError::Failure(failure) => {
                let failure = failure.after(run.iter().skip(1).map(|step| step.label().clone()));
                Self { reason: NoRun::NotFound, failure: Some((run.to_vec(), failure)) }
            }
            SimulationError::Limit(limit) => limit.into(),
            _ => NoRun::NotFound.into(),
        }
    }
}

/// What a run must do. `done` counts its cues that have been met.
pub(crate) trait Guide {
    /// Those of the enabled steps that keep to it, the likeliest first, each with the cues that are then done.
    fn options(&self, steps: Vec<Step>, done: usize) -> Vec<(Step, usize)>;

    fn is_goal(&self, state: &State, done: usize) -> bool;

    /// Fails if the search is to end after so many steps, of which so many were tried after a failure was met.
    fn ensure_patience(&self, tried: usize, since_failure: Option<usize>) -> Result<(), NoRun>;
}

/// About what a step holds, with its label and its state.
pub(super) fn step_bytes(rules: &Rules) -> usize {
    const FIXED: usize = 2 * size_of::<Step>() + 128;
    FIXED + size_of::<u32>() * rules.network.actors.len()
}

/// Extends `run` to a goal of `guide`, or leaves it as it is. A state that fails is a dead end.
pub(crate) fn follow(rules: &Arc<Rules>, run: &mut Vec<Step>, guide: &impl Guide) -> Result<(), Stuck> {
    let start = run.len();
    let mut failure = None;
    search(rules, run, guide, &mut failure).map_err(|reason| {
        run.truncate(start);
        Stuck { reason, failure }
    })
}

fn search(
    rules: &Arc<Rules>,
    run: &mut Vec<Step>,
    guide: &impl Guide,
    failure: &mut Option<(Vec<Step>, Failure)>,
) -> Result<(), NoRun> {
    #[expect(clippy::mutable_key_type, reason = "only the caches behind a state change")]
    let mut seen = FxHashSet::default();
    // Each step to try, with its place in the run and the cues that are done after it.
    let mut open: Vec<(Step, usize, usize)> = Vec::new();
    let mut done = 0;
    let mut failed_at = None;
    loop {
        let state = run.last().map(Step::target);
        if state.is_some_and(|state| guide.is_goal(state, done)) {
            return Ok(());
        }
        match Step::all(rules, state) {
            Ok(steps) => open.extend(
                guide.options(steps, done).into_iter().rev().map(|(step, done)| (step, run.len(), done)),
            ),
            Err(SimulationError::Limit(limit)) => return Err(limit.into()),
            Err(error) if failure.is_none() => {
                *failure = Stuck::at(run, error).failure;
                failed_at = Some(seen.len());
            }
            Err(_) => {}
        }
        guide.ensure_patience(seen.len(), failed_at.map(|count| seen.len() - count))?;
        rules.network.meter().check((run.len().max(seen.len()) + open.len()) * step_bytes(rules))?;
        let is_new = |(step, _, done): &(Step, usize, usize)| {
            seen.insert((step.target().clone(), step.target().now(), *done))
        };
        let (step, depth, cues) = std::iter::from_fn(|| open.pop()).find(is_new).ok_or(NoRun::NotFound)?;
        run.truncate(depth);
        run.push(step);
        done = cues;
    }
}
