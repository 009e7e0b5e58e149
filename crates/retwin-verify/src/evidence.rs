//! Gives each answer its run. Only a small share of the time goes to that before every question has its answer.

use std::time::{Duration, Instant};

use retwin_explore::valuation::Reader;
use retwin_explore::{Aim, Ending, Failure, NoRun, Reductions, Run, Script, Simulator, State, Stuck};
use retwin_lts::{Budget, LimitReached};
use retwin_model::{Model, Observed};

use crate::goal::Goal;
use crate::judge::{self, Support};
use crate::search::{Decision, Search};
use crate::{Answer, Doubt, Finding, Question};

/// A better run is searched for among so many states of the whole model, where it is a shortest one or a true loop.
const STATES_IN_MODEL: usize = 20_000;
/// Runs may take one part in so many of the time while questions are open, lest a later one use it all up.
const EARLY_SHARE: u32 = 10;

/// How far the search for the run of an answer has come.
enum Progress {
    /// The question is open, or was not explored.
    NoPath,
    /// The time for early runs was up.
    Deferred(Box<Script>),
    Found(Run),
    /// The slice has left out this failure, which is in the way.
    Blocked(Failure),
    Lost(NoRun),
}

struct Case<'g> {
    /// Its place among the results.
    position: usize,
    goal: &'g Goal,
    finding: Finding,
    progress: Progress,
}

/// The findings so far, and their runs.
pub(crate) struct Evidence<'e> {
    model: &'e Model,
    budget: &'e Budget,
    early_time: Duration,
    /// By scripts and runs.
    pub(crate) held: usize,
    cases: Vec<Case<'e>>,
}

impl Progress {
    fn bytes(&self) -> usize {
        match self {
            Self::Deferred(script) => script.bytes(),
            Self::Found(run) => run.bytes(),
            Self::NoPath | Self::Blocked(_) | Self::Lost(_) => 0,
        }
    }
}

impl Case<'_> {
    /// Whether a limit has kept open a question that one run could decide.
    fn is_open(&self) -> bool {
        matches!(self.goal.question, Question::Deadlock | Question::Assertion)
            && matches!(self.finding.answer, Answer::Inconclusive(Doubt::Limit(_)))
    }

    /// Whether a search of the whole model may give a better run.
    fn may_improve(&self) -> bool {
        let is_small =
            self.finding.explored_states <= STATES_IN_MODEL && self.goal.question != Question::Failures;
        match &self.progress {
            Progress::NoPath => self.is_open(),
            Progress::Found(run) if matches!(self.goal.question, Question::Formula(_)) => {
                is_small && !run.repeats_exactly()
            }
            Progress::Found(run) => !run.is_shortest(),
            Progress::Blocked(_) | Progress::Lost(NoRun::NotFound) => is_small,
            Progress::Deferred(_) | Progress::Lost(_) => false,
        }
    }

    fn into_finding(mut self) -> Finding {
        match self.progress {
            Progress::NoPath | Progress::Deferred(_) => {}
            Progress::Found(run) => {
                self.finding.failure = run.failure().cloned();
                self.finding.run = Some(Ok(run));
            }
            Progress::Blocked(failure) => {
                self.finding.answer = Answer::Inconclusive(Doubt::Failure(failure));
                self.finding.bound = None;
            }
            Progress::Lost(reason) => self.finding.run = Some(Err(reason)),
        }
        self.finding
    }
}

impl<'e> Evidence<'e> {
    pub(crate) fn new(model: &'e Model, budget: &'e Budget) -> Self {
        Self { model, budget, early_time: budget.timeout() / EARLY_SHARE, held: 0, cases: Vec::new() }
    }

    /// Adds the result at `position`, and lifts its script if there is time for that.
    pub(crate) fn add(&mut self, position: usize, goal: &'e Goal, Decision { finding, script }: Decision) {
        let progress = match script {
            None => Progress::NoPath,
            Some(Err(reason)) => Progress::Lost(reason),
            Some(Ok(script)) => {
                let (start, budget) = (Instant::now(), self.budget.within(self.early_time));
                let progress = self.lift(goal, &finding.answer, &script, &budget);
                self.early_time = self.early_time.saturating_sub(start.elapsed());
                // Only the whole timeout may change a result.
                match budget.check(0) {
                    Err(LimitReached::Time(_)) => Progress::Deferred(script.into()),
                    _ => progress,
                }
            }
        };
        self.held += progress.bytes();
        self.cases.push(Case { position, goal, finding, progress });
    }

    /// The findings in their order. What may still decide a question comes first, and better runs come last.
    pub(crate) fn finish(mut self) -> Vec<Finding> {
        let mut cases = std::mem::take(&mut self.cases);
        cases.sort_by_key(|case| case.position);
        for case in cases.iter_mut().filter(|case| case.is_open()) {
            if let Some(run) = self.walk(case.goal) {
                self.settle(case, Answer::Violated, Progress::Found(run));
            }
        }
        for case in &mut cases {
            if let Progress::Deferred(script) = &case.progress {
                let progress = self.lift(case.goal, &case.finding.answer, script, self.budget);
                self.settle(case, case.finding.answer.clone(), progress);
            }
        }
        // A search in which each tick is a step finds other shortest runs.
        let program = self.model.declared();
        let (ticking, others) = cases
            .iter_mut()
            .filter(|case| case.may_improve() && self.budget.check(0).is_ok())
            .partition(|case| case.goal.focus(program).ticks);
        self.search_model(others);
        self.search_model(ticking);
        cases.into_iter().map(Case::into_finding).collect()
    }

    fn settle(&mut self, case: &mut Case<'_>, answer: Answer, progress: Progress) {
        if case.is_open() {
            case.finding.assumes_no_wrap.clear();
        }
        self.held = (self.held + progress.bytes()).saturating_sub(case.progress.bytes());
        (case.finding.answer, case.progress) = (answer, progress);
    }

    fn lift(&self, goal: &Goal, answer: &Answer, script: &Script, budget: &Budget) -> Progress {
        // The whole model may have more steps from one state than the slice has states.
        let budget = budget.holding(self.held + script.bytes()).at_least(STATES_IN_MODEL);
        let aim = if goal.question == Question::Failures { Aim::Failure } else { Aim::Script };
        let lifted =
            budget.check(0).map_err(Stuck::from).and_then(|()| script.lift(self.model, aim, &budget));
        let (run, obstacle) = match lifted {
            Ok(run) => (run, None),
            Err(Stuck { reason, failure: None }) => return Progress::Lost(reason),
            Err(Stuck { failure: Some((steps, failure)), .. }) => {
                let run = Run::new(steps, Ending::Step, script.slice());
                if aim == Aim::Failure { (run.failing(failure), None) } else { (run, Some(failure)) }
            }
        };
        // The slice of these two has every step, and is searched breadth first.
        let run = run.shortest(matches!(goal.question, Question::Failures | Question::Deadlock));
        let support =
            judge::support(goal, *answer == Answer::Holds, &run, self.model, &budget.holding(run.bytes()));
        match (support, obstacle) {
            (Err(limit), _) => Progress::Lost(limit.into()),
            (Ok(support @ Support::Shows), _) | (Ok(support @ Support::Illustrates), None) => run
                .partial(support == Support::Illustrates)
                .reading(|state| goal.values(state), &budget)
                .and_then(Run::released)
                .map_or_else(|limit| Progress::Lost(limit.into()), Progress::Found),
            (Ok(_), Some(failure)) => Progress::Blocked(failure),
            (Ok(Support::None), None) => Progress::Lost(NoRun::NotFound),
        }
    }

    /// A deadlock often lies far deeper than a breadth-first search gets.
    fn walk(&self, goal: &Goal) -> Option<Run> {
        let budget = self.budget.holding(self.held);
        budget.check(0).ok()?;
        let simulator =
            Simulator::resolved(self.model, Some(&Observed::default()), Reductions::None, &budget).ok()?;
        let atom = goal.atoms().pop()?;
        let steps = simulator.walk(|state: &State| (atom.condition)(&Reader::new(state)) != Some(true))?;
        Run::new(steps, Ending::Step, self.model)
            .reading(|state| goal.values(state), &budget)
            .and_then(Run::released)
            .ok()
    }

    /// Takes the runs from one small search of the whole model, where that gives the same answers.
    fn search_model(&mut self, cases: Vec<&mut Case<'_>>) {
        let budget = self.budget.holding(self.held).up_to(STATES_IN_MODEL);
        if cases.is_empty() || budget.check(0).is_err() {
            return;
        }
        let goals: Vec<&Goal> = cases.iter().map(|case| case.goal).collect();
        let Ok(search) = Search::new(self.model, self.model, &goals, Reductions::None, &budget) else {
            return;
        };
        for (case, Decision { finding, script }) in cases.into_iter().zip(search.run(0)) {
            let is_of_use =
                finding.answer == case.finding.answer || case.is_open() && finding.answer == Answer::Violated;
            if let Some(Ok(script)) = script.filter(|_| is_of_use)
                && let Progress::Found(run) = self.lift(case.goal, &finding.answer, &script, self.budget)
            {
                let is_shortest = matches!(case.goal.question, Question::Deadlock | Question::Assertion);
                self.settle(case, finding.answer, Progress::Found(run.shortest(is_shortest)));
            }
        }
    }
}
