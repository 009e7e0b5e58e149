//! Turns a path through a slice into a run of the whole model.
//!
//! The whole model takes the same steps, and between them only those of its own that are in the way.

use std::sync::Arc;

use retwin_lts::{Budget, Label};
use retwin_model::{Model, Observed};
use rustc_hash::{FxHashMap, FxHashSet};

use super::likeness::Comparison;
use super::script::{Cue, Deed};
use super::{Ending, Guide, NoRun, Run, Script, Stuck, Tail, follow};
use crate::plan::{Plan, Reductions};
use crate::search::Rules;
use crate::{State, Step};

/// So many steps of the whole model are tried, and so many more for each of the slice.
const MOST_STEPS: usize = 100_000;
const STEPS_PER_CUE: usize = 20;
/// So many steps are tried to get round a failure.
const STEPS_AFTER_FAILURE: usize = 5000;
/// After its first round, a loop is run for so many steps to see whether the whole model repeats, or fails.
const LOOK_AHEAD: usize = 2000;

/// What the run is to end in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Aim {
    /// The end of the script.
    Script,
    /// A failure, wherever it comes.
    Failure,
}

/// Which steps a search tries.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Latitude {
    /// Those that are most like the slice's, and one of several that differ only in what the slice lacks.
    Closest,
    /// All that may do. The others can get round a failure that the slice does not have.
    Any,
}

/// The stem of a script, or one round of its loop.
#[derive(Clone, Copy)]
struct Passage<'s> {
    script: &'s Script,
    cues: &'s [Cue],
    /// The time of its first cue.
    start: u64,
    aim: Aim,
    latitude: Latitude,
}

impl Script {
    /// Finds the run in `model`, of which the script's slice is one.
    pub fn lift(&self, model: &Model, aim: Aim, budget: &Budget) -> Result<Run, Stuck> {
        let mut plan = Plan::new(model, Some(&Observed::default()), Reductions::None);
        plan.focus.ticks = self.ticks;
        let rules = Arc::new(plan.rules(budget)?);
        let mut steps = self.stem_in(&rules, aim)?;
        let (ending, repeats_exactly) = match (self.tail, self.stem.last()) {
            (Tail::Wait(_), Some(&Cue { deed: Deed::WaitUntil(time), .. })) => (Ending::Time(time), true),
            (Tail::Any | Tail::Wait(_), _) => (Ending::Step, true),
            (Tail::Rest, _) => {
                let length = steps.len();
                let (_, repeats_exactly) = self.repeat(&rules, &mut steps)?;
                steps.truncate(length);
                (Ending::Rest, repeats_exactly)
            }
            (Tail::Loop(_), _) => {
                let (start, repeats_exactly) = self.repeat(&rules, &mut steps)?;
                (Ending::Loop(start), repeats_exactly)
            }
        };
        Ok(Run { repeats_exactly, ..Run::new(steps, ending, &self.slice) })
    }

    /// The steps up to the end or the loop.
    pub(crate) fn stem_in(&self, rules: &Arc<Rules>, aim: Aim) -> Result<Vec<Step>, Stuck> {
        let mut steps = Vec::new();
        self.pass(rules, &mut steps, &self.stem, aim).map(|()| steps)
    }

    fn pass(&self, rules: &Arc<Rules>, run: &mut Vec<Step>, cues: &[Cue], aim: Aim) -> Result<(), Stuck> {
        let start = run.last().map_or(0, |last| last.target().now());
        let passage = Passage { script: self, cues, start, aim, latitude: Latitude::Closest };
        match follow(rules, run, &passage) {
            Err(Stuck { reason: NoRun::NotFound, failure }) if aim == Aim::Script || failure.is_none() => {
                follow(rules, run, &Passage { latitude: Latitude::Any, ..passage })
                    .map_err(|stuck| Stuck { failure: failure.or(stuck.failure), ..stuck })
            }
            result => result,
        }
    }

    /// Adds rounds until the whole model is in a state again, and gives the first step that repeats. If it is not so
    /// in time, only the first round stays, and the second result is false.
    fn repeat(&self, rules: &Arc<Rules>, run: &mut Vec<Step>) -> Result<(usize, bool), Stuck> {
        #[expect(clippy::mutable_key_type, reason = "only the caches behind a state change")]
        let mut starts: FxHashMap<State, usize> = FxHashMap::default();
        let (stem, mut first_round) = (run.len(), None);
        while let Some(state) = run.last().map(|last| last.target().clone()) {
            let start = run.len();
            if let Some(earlier) = starts.insert(state, start) {
                return Ok((earlier, true));
            }
            if let Some(end) = first_round.filter(|end| start > end + LOOK_AHEAD) {
                run.truncate(end);
                break;
            }
            self.pass(rules, run, &self.cycle, Aim::Script)?;
            if self.slice.is_core() || self.cycle.is_empty() {
                self.take_turns(rules, run, start)?;
            }
            first_round.get_or_insert(run.len());
        }
        Ok((stem, false))
    }

    /// Makes a round fair: each rebec that has a step outside the slice, and has not moved since `start`, takes it. Time
    /// passes once if the slice has stopped.
    fn take_turns(&self, rules: &Arc<Rules>, run: &mut Vec<Step>, start: usize) -> Result<(), Stuck> {
        let Some(last) = self.cycle.last().or(self.stem.last()) else { return Ok(()) };
        let mut moved: FxHashSet<_> = run[start..].iter().map(Step::mover).collect();
        loop {
            let steps =
                Step::all(rules, run.last().map(Step::target)).map_err(|error| Stuck::at(run, error))?;
            let is_due = |step: &Step| {
                !moved.contains(&step.mover()) && (self.cycle.is_empty() || self.is_hidden(step, last))
            };
            let Some(step) = steps.into_iter().find(is_due) else { return Ok(()) };
            if self.truths(step.target()) != last.truths {
                return Err(NoRun::NotFound.into());
            }
            moved.insert(step.mover());
            run.push(step);
        }
    }

    /// Whether the slice lacks this step, which comes after the cue `last`.
    fn is_hidden(&self, step: &Step, last: &Cue) -> bool {
        step.mover().is_some_and(|rebec| match step.server() {
            Some(server) => self.slice.program().class_of(rebec).find(server).is_none(),
            None => !last.busy.contains(&rebec),
        })
    }
}

impl Passage<'_> {
    /// Whether this cue is the time that passes at the end, within a wait or after the model has stopped.
    fn lingers(&self, done: usize) -> bool {
        matches!(self.script.tail, Tail::Wait(_)) && done + 1 == self.cues.len()
    }

    /// The steps that meet a cue, or that bring a wait nearer to its end.
    fn cued(&self, mut steps: Vec<Step>, done: usize) -> Vec<(Step, usize)> {
        let Some(cue) = self.cues.get(done) else { return Vec::new() };
        let agrees = |step: &Step| self.script.truths(step.target()) == cue.truths;
        match &cue.deed {
            Deed::WaitUntil(time) => {
                let time = self.start.saturating_add(*time);
                let after = |step: Step| match step.target().now() {
                    now if now < time => Some((step, done)),
                    now => ((now == time || self.lingers(done)) && agrees(&step)).then_some((step, done + 1)),
                };
                steps
                    .into_iter()
                    .filter(|step| matches!(step.label(), Label::Wait(_)))
                    .filter_map(after)
                    .collect()
            }
            Deed::Move(cued) => {
                steps.retain(|step| {
                    (step.is_start() || cued.iter().any(|own| own.is_like(step))) && agrees(step)
                });
                if steps.len() > 1 {
                    let mut comparison = Comparison::new(cued, self.script.slice.program());
                    let mut ranked: Vec<_> =
                        steps.into_iter().map(|step| (comparison.distance(&step), step)).collect();
                    ranked.sort_by_key(|((distance, _), _)| *distance);
                    let least = ranked[0].0.0;
                    let mut messages = FxHashSet::default();
                    let is_tried = |((distance, taken), step)| {
                        (self.latitude == Latitude::Any || distance == least && messages.insert(taken))
                            .then_some(step)
                    };
                    steps = ranked.into_iter().filter_map(is_tried).collect();
                }
                steps.into_iter().map(|step| (step, done + 1)).collect()
            }
        }
    }
}

impl Guide for Passage<'_> {
    fn options(&self, steps: Vec<Step>, done: usize) -> Vec<(Step, usize)> {
        // A loop starts where it ends.
        let last = done.checked_sub(1).map_or(self.cues.last(), |last| self.cues.get(last));
        let (mut hidden, shown): (Vec<Step>, _) =
            steps.into_iter().partition(|step| last.is_some_and(|last| self.script.is_hidden(step, last)));
        let mut options = self.cued(shown, done);
        if options.is_empty() || self.latitude == Latitude::Any {
            let is_cued = |step: &Step| matches!(self.cues.get(done), Some(Cue { deed: Deed::Move(cued), .. }) if cued.iter().any(|own| step.mover() == Some(own.rebec)));
            // Hidden steps commute with all that matters, so those of one rebec are as good as another's. In Core
            // Rebeca, only a rebec's own can be in its way.
            let any = hidden.first().filter(|_| !self.script.slice.is_core() || done == self.cues.len());
            let mover = hidden.iter().find(|step| is_cued(step)).or(any).and_then(Step::mover);
            hidden.retain(|step| step.mover() == mover);
            hidden.truncate(if self.latitude == Latitude::Any { usize::MAX } else { 1 });
            options.extend(hidden.into_iter().map(|step| (step, done)));
        }
        options
    }

    fn is_goal(&self, state: &State, done: usize) -> bool {
        let rests = self.lingers(done) && !self.script.ticks && state.is_deadlocked();
        self.aim == Aim::Script && (done == self.cues.len() || rests)
    }

    fn ensure_patience(&self, tried: usize, since_failure: Option<usize>) -> Result<(), NoRun> {
        let is_long = tried > MOST_STEPS + STEPS_PER_CUE * self.cues.len();
        match since_failure {
            Some(more) if self.aim == Aim::Failure || more > STEPS_AFTER_FAILURE => Err(NoRun::NotFound),
            _ if is_long && self.latitude == Latitude::Closest => Err(NoRun::TooLong),
            _ if is_long => Err(NoRun::NotFound),
            _ => Ok(()),
        }
    }
}
