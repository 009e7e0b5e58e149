//! Unfolds two systems together, earliest behaviour first, until a difference in their traces is certain.
//!
//! Two [sweeps](Sweep) expand states in order of time, and [`Pairs`] follows them. Following traces can cost far
//! more than exploring, so it gets only a share of the work until exploring has stopped. All decisions rest on
//! counts, never on the clock or the number of threads.

use super::explored::{Interrupt, Lazy};
use super::pairs::{Pairs, Reach};
use super::restart::{Permit, Restart, Restartable, with_restarts};
use super::sweep::{BEYOND, Metric, Sweep};
use crate::{Budget, Label, LimitReached, Side, Witness};

/// The work that following traces may take: at the start, for each edge found, and for each step of a sweep.
const FIRST_WORK: usize = 1 << 17;
const WORK_PER_EDGE: usize = 3;
const WORK_PER_STEP: usize = 24;
/// Traces are followed whenever the states passed have grown by this part, or by this many.
const CHECK_DIVISOR: usize = 16;
const FEWEST_BETWEEN_CHECKS: usize = 8;
/// A step of a sweep passes at most this part of the states so far, within these bounds.
const STEP_DIVISOR: usize = 4;
const SMALLEST_STEP: usize = 16;
const LARGEST_STEP: usize = 1 << 15;
/// A side that is ahead in time still gets a turn once the other has passed so many times its states.
const GREATEST_IMBALANCE: usize = 8;
const HEAD_START: usize = 1000;
/// After a failure, the search may go on for as many states again, and this many more.
const STATES_AFTER_FAILURE: usize = 10_000;

/// Shortening a witness may explore so many times the states that finding it took, and this many more.
const SHORTENING_FACTOR: usize = 4;
const STATES_FOR_SHORTENING: usize = 20_000;
/// The work that following traces may then take for each of those states.
const WORK_PER_SHORTENING_STATE: usize = 1024;

/// Why a joint search ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum End {
    /// The traces differ. Unless a limit or its own budget prevented it, the witness is a shortest one.
    Different(Witness),
    /// Both systems are complete.
    Complete,
    /// The traces agree up to the horizon.
    Horizon,
    /// This side fails first, and no difference lies before that.
    Failure {
        /// The side.
        side: Side,
        /// Whether the other side was explored past that time, and no failure of it was met.
        is_alone: bool,
    },
    /// A limit was reached: in exploring one side, or else in following traces.
    Limit(Option<Side>, LimitReached),
}

/// The result of a [`JointSearch`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    /// Why it ended.
    pub end: End,
    /// Both systems have the same traces of at most this duration. `None` if not even that of 0 is known.
    pub agrees_until: Option<u64>,
}

/// A search for a difference between two lazy systems.
pub struct JointSearch<'s> {
    systems: [&'s mut dyn Lazy; 2],
    budget: &'s Budget,
}

/// Whether a round may still expand the states of one side.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    Going,
    /// It reached a limit, or the other side reached one that both share.
    Stopped,
}

/// One search in the order of one metric. It holds all that a restart of either system makes void.
struct Round {
    statuses: [Status; 2],
    /// The first limit that a side reached.
    first_stop: Option<(Side, LimitReached)>,
    /// The states that both systems may have together, and the work that following traces may take in the end.
    most_states: usize,
    most_work: usize,
    metric: Metric,
    sweeps: [Sweep; 2],
    pairs: Pairs,
    /// Differences that lie further than this are not looked for.
    cap: u64,
    /// The states that each sweep has passed.
    passed: [usize; 2],
    steps: usize,
    next_check: usize,
    /// The frontier at the last look ahead or advance, and the states passed by then.
    last_advance: (u64, usize),
    /// The count of states passed at which the instant of a failure is given up.
    patience: Option<usize>,
}

impl Round {
    fn new(metric: Metric, cap: u64) -> Self {
        Self {
            statuses: [Status::Going; 2],
            first_stop: None,
            most_states: usize::MAX,
            most_work: usize::MAX,
            metric,
            sweeps: [Sweep::new(metric), Sweep::new(metric)],
            pairs: Pairs::new(metric),
            cap,
            passed: [0, 0],
            steps: 0,
            next_check: FEWEST_BETWEEN_CHECKS,
            last_advance: (0, FEWEST_BETWEEN_CHECKS),
            patience: None,
        }
    }

    fn goes(&self, side: Side) -> bool {
        self.statuses[side.index()] == Status::Going
    }

    fn stop(&mut self, side: Side, limit: LimitReached) {
        self.first_stop.get_or_insert((side, limit));
        self.statuses[side.index()] = Status::Stopped;
        if !matches!(limit, LimitReached::States(_)) {
            self.statuses[side.other().index()] = Status::Stopped;
        }
    }

    /// What has kept the sweeps from the horizon.
    fn obstacle(&self) -> Option<End> {
        if let Some((time, side)) = self.first_failure() {
            let other = &self.sweeps[side.other().index()];
            return Some(End::Failure { side, is_alone: other.failure.is_none() && other.frontier > time });
        }
        self.first_stop.map(|(side, limit)| End::Limit(Some(side), limit))
    }

    /// The side that is behind in distance, unless it is starving the other.
    fn next_side(&self) -> Option<Side> {
        // What lies past the place where one side has stopped cannot be compared.
        let stopped = Side::BOTH.into_iter().filter(|&side| !self.goes(side));
        let cap = stopped.map(|side| self.sweeps[side.index()].frontier).fold(self.cap, u64::min);
        let may_go = |side: &Side| self.goes(*side) && self.sweeps[side.index()].frontier <= cap;
        let rank = |side: &Side| (self.sweeps[side.index()].frontier, self.passed[side.index()]);
        let behind = Side::BOTH.into_iter().filter(may_go).min_by_key(rank)?;
        let share = self.passed[behind.index()] / GREATEST_IMBALANCE;
        let is_starved = self.passed[behind.other().index()] + HEAD_START < share;
        Some(if is_starved && may_go(&behind.other()) { behind.other() } else { behind })
    }

    fn frontier(&self) -> u64 {
        self.sweeps[0].frontier.min(self.sweeps[1].frontier)
    }

    fn all_passed(&self) -> usize {
        self.passed[0] + self.passed[1]
    }

    fn sweep_bytes(&self) -> usize {
        self.sweeps.iter().map(Sweep::bytes).sum()
    }

    fn first_failure(&self) -> Option<(u64, Side)> {
        let failures =
            Side::BOTH.into_iter().filter_map(|side| Some((self.sweeps[side.index()].failure?, side)));
        failures.min_by_key(|&(time, _)| time)
    }

    fn agrees_until(&self, horizon: u64) -> Option<u64> {
        self.pairs.agreed().checked_sub(1).map(|time| time.min(horizon))
    }
}

impl Restartable for JointSearch<'_> {
    fn restart(&mut self, permit: &Permit) {
        for system in &mut self.systems {
            system.restart(permit);
        }
    }
}

impl<'s> JointSearch<'s> {
    /// Prepares a search of the old system and the new.
    pub fn new(old: &'s mut dyn Lazy, new: &'s mut dyn Lazy, budget: &'s Budget) -> Self {
        Self { systems: [old, new], budget }
    }

    /// Searches up to `horizon`, or until both systems are complete.
    pub fn run(mut self, horizon: Option<u64>) -> Finding {
        let horizon = horizon.map_or(BEYOND - 1, |time| time.min(BEYOND - 1));
        let finding = with_restarts(&mut self, |search| {
            let mut round = Round::new(Metric::Time, horizon);
            let end = Interrupt::split(search.by_time(&mut round))?
                .unwrap_or_else(|limit| round.obstacle().unwrap_or(End::Limit(None, limit)));
            Ok(Finding { end, agrees_until: round.agrees_until(horizon) })
        });
        self.shortened(finding)
    }

    /// Follows the traces of two complete systems for as long as the limits allow.
    pub fn exhaust(mut self) -> Finding {
        let mut by_time = Round::new(Metric::Time, BEYOND - 1);
        let end = match self.finish(&mut by_time) {
            Ok(Some(witness)) => End::Different(witness),
            Ok(None) => End::Complete,
            Err(limit) => End::Limit(None, limit),
        };
        let agrees_until = by_time.agrees_until(BEYOND);
        drop(by_time);
        self.shortened(Finding { end, agrees_until })
    }

    fn by_time(&mut self, round: &mut Round) -> Result<End, Interrupt> {
        if let Some(witness) = self.sweep(round)? {
            return Ok(End::Different(witness));
        }
        if round.first_stop.is_none() && self.systems.iter().all(|system| system.explored().is_complete()) {
            return Ok(End::Complete);
        }
        if let Some(witness) = self.finish(round)? {
            return Ok(End::Different(witness));
        }
        if let Some((_, Side::New)) = round.first_failure() {
            self.search_for_failure(round, Side::Old)?;
        }
        Ok(round.obstacle().unwrap_or(End::Horizon))
    }

    fn state_count(&self) -> usize {
        self.explored().iter().map(|explored| explored.state_count()).sum()
    }

    /// The earliest difference need not be the shortest, since actions count too.
    fn shortened(&mut self, finding: Finding) -> Finding {
        let End::Different(mut witness) = finding.end else { return finding };
        let most_states = SHORTENING_FACTOR * self.state_count() + STATES_FOR_SHORTENING;
        let most_work = most_states.saturating_mul(WORK_PER_SHORTENING_STATE);
        loop {
            let length =
                witness.trace().iter().fold(0, |sum, label: &Label| Metric::Length.after(sum, label));
            // A shorter witness ends one step after a shared trace.
            let Some(cap) = length.checked_sub(2) else { break };
            let shorter = with_restarts(self, |search| {
                let mut round = Round { most_states, most_work, ..Round::new(Metric::Length, cap) };
                Ok(match Interrupt::split(search.sweep(&mut round))? {
                    Ok(None) => search.finish(&mut round),
                    other => other,
                })
            });
            let Ok(Some(shorter)) = shorter else { break };
            witness = shorter;
        }
        Finding { end: End::Different(witness), agrees_until: None }
    }

    /// Explores up to the cap, and follows traces as far as their share of the work allows.
    fn sweep(&mut self, round: &mut Round) -> Result<Option<Witness>, Interrupt> {
        while self.state_count() <= round.most_states
            && let Some(side) = round.next_side()
        {
            self.step(round, side)?;
            if round.metric == Metric::Time
                && let Some((time, _)) = round.first_failure()
            {
                round.cap = round.cap.min(time);
                let patience = *round.patience.get_or_insert(2 * round.all_passed() + STATES_AFTER_FAILURE);
                if round.all_passed() > patience && round.frontier() >= time {
                    break;
                }
            }
            if round.all_passed() >= round.next_check
                && let Some(witness) = self.check(round)?
            {
                return Ok(Some(witness));
            }
        }
        Ok(None)
    }

    fn step(&mut self, round: &mut Round, side: Side) -> Result<(), Restart> {
        let own = side.index();
        let held = self.systems[side.other().index()].bytes() + round.sweep_bytes() + round.pairs.bytes();
        let most = (round.passed[own] / STEP_DIVISOR).clamp(SMALLEST_STEP, LARGEST_STEP);
        round.steps += 1;
        match round.sweeps[own].step(self.systems[own], most, held)? {
            Ok(count) => round.passed[own] += count,
            Err(limit) => {
                round.stop(side, limit);
                // Following the traces needs some memory too.
                if matches!(limit, LimitReached::Memory(_)) && round.first_failure().is_none() {
                    let has_freed = self.systems[Side::New.index()].release(limit);
                    if !has_freed {
                        self.systems[Side::Old.index()].release(limit);
                    }
                }
            }
        }
        Ok(())
    }

    fn check(&self, round: &mut Round) -> Result<Option<Witness>, LimitReached> {
        let passed = round.all_passed();
        round.next_check = passed + (passed / CHECK_DIVISOR).max(FEWEST_BETWEEN_CHECKS);
        let edges: usize = self.systems.iter().map(|system| system.explored().graph.edge_count()).sum();
        let work = FIRST_WORK + WORK_PER_EDGE * edges + WORK_PER_STEP * round.steps;
        let frontier = round.frontier();
        if round.metric == Metric::Time && frontier != BEYOND {
            self.budget.report_time(frontier);
        }
        if let Some(witness) = self.follow(round, Reach { distance: frontier.min(round.cap + 1), work })? {
            return Ok(Some(witness));
        }
        // An instant that takes as many states as all before it may never end.
        let (last_frontier, passed_then) = round.last_advance;
        if frontier == last_frontier && passed < 2 * passed_then {
            return Ok(None);
        }
        round.last_advance = (frontier, passed);
        if frontier != last_frontier {
            return Ok(None);
        }
        let budget = self.budget_for_pairs(round);
        round.pairs.look_ahead(self.explored(), Reach { distance: round.cap + 1, work }, &budget)
    }

    /// Follows the traces through all that was explored.
    fn finish(&self, round: &mut Round) -> Result<Option<Witness>, LimitReached> {
        let reach = Reach { distance: round.cap + 1, work: round.most_work };
        self.follow(round, reach)
    }

    fn follow(&self, round: &mut Round, reach: Reach) -> Result<Option<Witness>, LimitReached> {
        let budget = self.budget_for_pairs(round);
        round.pairs.run(self.explored(), reach, &budget)
    }

    fn explored(&self) -> [&super::Explored; 2] {
        [self.systems[0].explored(), self.systems[1].explored()]
    }

    fn budget_for_pairs(&self, round: &Round) -> Budget {
        self.budget.holding(self.systems[0].bytes() + self.systems[1].bytes() + round.sweep_bytes())
    }

    /// Explores `side` a little further, so that a failure is not blamed on the other side alone too readily.
    fn search_for_failure(&mut self, round: &mut Round, side: Side) -> Result<(), Interrupt> {
        let own = side.index();
        let enough = 2 * round.passed[own] + STATES_AFTER_FAILURE;
        while round.goes(side)
            && round.passed[own] < enough
            && round.sweeps[own].failure.is_none()
            && round.sweeps[own].frontier != BEYOND
        {
            self.step(round, side)?;
        }
        Ok(())
    }
}
