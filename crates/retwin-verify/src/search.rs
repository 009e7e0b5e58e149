//! Explores one model until each of some goals is decided.

use std::ops::Range;

use retwin_explore::{Focus, Path, Reductions, Script, Space};
use retwin_lts::lazy::{Interrupt, Lazy, Permit, Restart, Restartable, with_restarts};
use retwin_lts::{Budget, LimitReached};
use retwin_model::{AnalysisError, Model, Observed};

use crate::goal::Goal;
use crate::kripke::{Judgement, Kripke};
use crate::{Answer, Doubt, Finding, Logic, NoRun, Question, ltl, tctl};

/// Formulas are judged on what is explored at so many states, and whenever those have grown by this factor.
const FIRST_LOOK: usize = 1 << 12;
const LOOK_FACTOR: usize = 8;
/// After a failure the search goes on to this many times its states, for the goals that do not depend on it.
const FAILURE_FACTOR: usize = 4;
const STATES_AFTER_FAILURE: usize = 100_000;

/// What the search makes of a goal.
pub(crate) struct Decision {
    /// It has no run yet.
    pub(crate) finding: Finding,
    /// What a run must do to show the answer, if the question is decided.
    pub(crate) script: Option<Result<Script, NoRun>>,
}

impl Decision {
    pub(crate) fn bytes(&self) -> usize {
        self.script.iter().flatten().map(Script::bytes).sum()
    }
}

/// How far the search has come when it looks at its goals.
#[derive(Clone, Copy)]
enum Moment {
    /// Only what costs nothing is looked at.
    Passing,
    Look,
    /// Every state is expanded or fails, or it is no use going on behind a failure.
    End,
    Limit(LimitReached),
}

pub(crate) struct Search<'a> {
    model: &'a Model,
    space: Space<'a>,
    budget: &'a Budget,
    /// Each with the numbers of its atoms.
    goals: Vec<(&'a Goal, Range<usize>)>,
}

impl<'a> Search<'a> {
    /// `model` is `whole`, or a slice of it.
    pub(crate) fn new(
        whole: &'a Model,
        model: &'a Model,
        goals: &[&'a Goal],
        reductions: Reductions,
        budget: &'a Budget,
    ) -> Result<Self, AnalysisError> {
        let mut observed = Observed::default();
        let mut focus = Focus::default();
        let mut atoms = Vec::new();
        let mut ranges = Vec::new();
        for &goal in goals {
            if goal.question == Question::Formula(Logic::Ltl) && observed.messages.is_empty() {
                for (id, _) in model.program().rebecs() {
                    observed.messages.extend(
                        model.program().class_of(id).servers().map(|(_, server)| (id, server.name.as_str())),
                    );
                }
            }
            let own = goal.focus(whole.declared());
            focus.rebecs.extend(own.rebecs);
            focus.ticks |= own.ticks;
            let first = atoms.len();
            atoms.extend(goal.atoms());
            ranges.push((goal, first..atoms.len()));
        }
        focus.rebecs.sort_unstable();
        focus.rebecs.dedup();
        Ok(Self {
            model,
            space: Space::new(model, Some(&observed), reductions, budget)?.evaluating(atoms, focus),
            budget,
            goals: ranges,
        })
    }

    /// One decision for each goal. `held` is the memory that earlier runs take, which leaves less for scripts.
    pub(crate) fn run(mut self, mut held: usize) -> Vec<Decision> {
        let mut decisions: Vec<Option<Decision>> = self.goals.iter().map(|_| None).collect();
        while decisions.iter().any(Option::is_none) {
            let open: Vec<usize> = (0..decisions.len()).filter(|&goal| decisions[goal].is_none()).collect();
            for (goal, decision) in with_restarts(&mut self, |search| search.decide_some(&open, held)) {
                held += decision.bytes();
                decisions[goal] = Some(decision);
            }
        }
        decisions.into_iter().flatten().collect()
    }

    fn decide_some(&mut self, open: &[usize], mut held: usize) -> Result<Vec<(usize, Decision)>, Restart> {
        let mut next_look = FIRST_LOOK.max(LOOK_FACTOR * self.space.explored().state_count());
        loop {
            let result = Interrupt::split(self.space.grow())?;
            let states = self.space.explored().state_count();
            let last_state =
                self.space.failing_state().map(|(_, found)| FAILURE_FACTOR * found + STATES_AFTER_FAILURE);
            let moment = match result {
                Err(limit) => Moment::Limit(limit),
                Ok(()) if self.space.is_exhausted() || last_state.is_some_and(|last| states > last) => {
                    Moment::End
                }
                Ok(()) if states >= next_look => {
                    next_look = LOOK_FACTOR * states;
                    Moment::Look
                }
                Ok(()) => Moment::Passing,
            };
            let decide = |&position: &usize| {
                let (goal, atoms) = &self.goals[position];
                let (finding, path) = self.decide(goal, atoms.clone(), moment)?;
                let script =
                    path.map(|path| self.space.script(&path?, goal.atoms(), &self.budget.holding(held)));
                let decision = Decision { finding, script };
                held += decision.bytes();
                Some((position, decision))
            };
            let decided: Vec<_> = open.iter().filter_map(decide).collect();
            if !decided.is_empty() {
                return Ok(decided);
            }
        }
    }

    fn decide(
        &self,
        goal: &Goal,
        atoms: Range<usize>,
        moment: Moment,
    ) -> Option<(Finding, Option<Result<Path, NoRun>>)> {
        let space = &self.space;
        let budget = self.budget.holding(space.bytes());
        let kripke = || Kripke {
            explored: self.space.explored(),
            initial: self.space.initial_states(),
            truths: &self.space.truths()[atoms.clone()],
            budget: &budget,
        };
        let judgement = match goal.question {
            Question::Failures if space.failure().is_some() => Ok(Judgement::Violated(
                space.failing_state().map(|(state, _)| space.path_to(state)).ok_or(NoRun::NotFound),
            )),
            Question::Formula(_)
                if matches!(moment, Moment::Passing) || self.space.initial_states().is_empty() =>
            {
                Ok(Judgement::Unknown)
            }
            Question::Formula(Logic::Ltl) => ltl::check(&goal.tree, &kripke(), self.model.program()),
            Question::Formula(Logic::Tctl) => tctl::check(&goal.tree, &kripke()).map_err(Doubt::from),
            _ => Ok(match atoms.clone().find_map(|atom| space.truths()[atom].first_untrue()) {
                Some(state) => Judgement::Violated(Ok(space.path_to(state))),
                None if matches!(moment, Moment::End) && self.space.explored().is_complete() => {
                    Judgement::Holds(Err(NoRun::NoSingleRun))
                }
                None => Judgement::Unknown,
            }),
        };
        let (answer, path) = match (judgement, moment, space.failure()) {
            (Ok(Judgement::Holds(path)), ..) => (Answer::Holds, Some(path)),
            (Ok(Judgement::Violated(path)), ..) => (Answer::Violated, Some(path)),
            (Ok(Judgement::Unknown), Moment::Passing | Moment::Look, _) => return None,
            (Ok(Judgement::Unknown), _, Some(failure)) => {
                (Answer::Inconclusive(Doubt::Failure(failure.clone())), None)
            }
            (_, Moment::Limit(limit), _) => (Answer::Inconclusive(Doubt::Limit(space.stopped(limit))), None),
            (Ok(Judgement::Unknown), Moment::End, None) => {
                let undefined = kripke().truths.iter().enumerate().filter_map(|(atom, truths)| {
                    goal.undefined(atom, &space.state(truths.first_unknown()?)?)
                });
                (Answer::Inconclusive(Doubt::Undefined(undefined.collect())), None)
            }
            (Err(doubt), ..) => (Answer::Inconclusive(doubt), None),
        };
        let mut finding = Finding::new(goal, answer);
        finding.explored_states = space.state_count();
        finding.assumes_no_wrap = space.assumptions();
        if finding.answer == Answer::Violated {
            finding.failure = space.failure().filter(|_| goal.question == Question::Failures).cloned();
            if goal.question == Question::Formula(Logic::Tctl) && tctl::has_one_upper_bound(&goal.tree) {
                // The tight bound needs all states, which are worth waiting for as long as there are not too many.
                const WORTH_WAITING: usize = 1 << 21;
                if matches!(moment, Moment::Look)
                    && space.failure().is_none()
                    && LOOK_FACTOR * finding.explored_states < WORTH_WAITING
                {
                    return None;
                }
                if self.space.explored().is_complete() && !kripke().has_unknown_atom() {
                    finding.bound = tctl::tight_bound(&goal.tree, &kripke()).ok().flatten();
                }
            }
        }
        Some((finding, path))
    }
}

impl Restartable for Search<'_> {
    fn restart(&mut self, permit: &Permit) {
        self.space.restart(permit);
    }
}
