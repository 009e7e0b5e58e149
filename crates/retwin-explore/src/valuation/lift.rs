//! Turns a path through a slice into a run of the whole model.
//!
//! The whole model takes the same steps, and between them only those of its own that are in the way.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use retwin_lts::{Budget, Label, LimitReached, StateId};
use retwin_model::Model;
use retwin_model::ir::{Program, RebecId, Retention, Scalar, Variable, Word};
use rustc_hash::{FxHashSet, FxHasher};

use super::{Atom, Reader};
use crate::plan::{Focus, Plan, Reductions};
use crate::search::{Move, RealNames};
use crate::{Failure, SimulationError, Space, State, Step};
use retwin_lts::lazy::Lazy;

/// So many steps of the whole model are tried, and so many more for each of the slice.
const MOST_STEPS: usize = 100_000;
const STEPS_PER_CUE: usize = 20;

/// A path through the states of a search.
#[derive(Clone, Debug, Default)]
pub struct Trail {
    /// From an initial state on. Each has the rebec whose step leads to it, if that matters.
    pub states: Vec<(StateId, Option<RebecId>)>,
    /// The time that passes after the last.
    pub lingers: u64,
}

/// What the slice does next.
enum Deed {
    Start,
    /// A rebec, by its name, takes a message or goes on after a delay.
    Step(String, Label),
    WaitUntil(u64),
}

struct Cue {
    deed: Deed,
    /// What the state after it looks like. It tells which of a step's outcomes to try first.
    likeness: u64,
    /// The atoms in that state.
    truths: Vec<Option<bool>>,
}

/// A path through a slice, in terms that its model understands.
pub struct Script {
    cues: Vec<Cue>,
    slice: Model,
    atoms: Vec<Atom>,
    ticks: bool,
    has_exact_integers: bool,
}

/// How a script went in the whole model.
pub enum Lifted {
    /// The run, and for each state of the trail the step that reaches it.
    Run(Vec<Step>, Vec<usize>),
    /// The model fails after these steps.
    Fails(Vec<Step>, Failure),
    /// No run was found within the limits.
    Lost,
}

/// A hash of the relevant variables and messages. It leaves out what a slice numbers in another way than its model.
fn likeness<'n>(state: &'n State, slice: &Program, has_exact_integers: bool, names: &RealNames<'n>) -> u64 {
    let is_comparable = |variable: &&Variable| {
        variable.retention == Retention::Kept
            && match variable.ty.scalar {
                Scalar::Int | Scalar::Timer => has_exact_integers,
                scalar => !scalar.is_rebec() && scalar != Scalar::Text,
            }
    };
    let hash = |variables: &[Variable], words: &[Word], mut hasher: FxHasher| {
        for variable in variables.iter().filter(is_comparable) {
            words[variable.words()].hash(&mut hasher);
        }
        // The sum of these must not be linear in their parts.
        let hash = hasher.finish();
        (hash ^ hash >> 29).wrapping_mul(hash | 1)
    };
    let mut sum = 0u64;
    for (actor, &local) in state.rules.network.actors.iter().zip(state.locals.iter()) {
        let (class, local) = (slice.class_of(actor.id), actor.local(local));
        let mut own = FxHasher::default();
        names.of(state.rules.network.program().rebec(actor.id).name.as_str()).hash(&mut own);
        if !class.procedures.is_empty() && local.suspension.is_none() {
            sum = sum.wrapping_add(hash(&class.fields, actor.fields.key(local.fields.index()), own.clone()));
        }
        for message in &local.queue {
            let payload = actor.payload(*message);
            let Some(server) = class.find(actor.class.procedure(payload.server).signature) else { continue };
            let mut hasher = own.clone();
            (server, message.arrival).hash(&mut hasher);
            sum = sum.wrapping_add(hash(class.procedure(server).parameters(), &payload.arguments, hasher));
        }
    }
    sum
}

impl Space<'_> {
    /// A shortest path to a state.
    pub fn trail_to(&self, goal: StateId) -> Trail {
        let path =
            self.explored().path_to(goal).into_iter().skip(self.state(StateId::new(0)).is_none().into());
        Trail { states: path.map(|state| (state, None)).collect(), lingers: 0 }
    }

    /// The steps along a trail, from the constructors on. The search must use no reduction.
    pub fn steps(&self, trail: &Trail) -> Option<Vec<Step>> {
        let search = self.search()?;
        let mut run: Vec<Step> = Vec::new();
        for &(id, mover) in &trail.states {
            let wanted = self.state(id)?;
            let mut steps = Step::all(&search.rules, run.last().map(Step::target)).ok()?.into_iter();
            run.push(
                steps.find(|step| *step.target() == wanted && mover.is_none_or(|_| step.mover() == mover))?,
            );
        }
        Some(run)
    }

    /// Describes a trail through `slice`. The whole model will have to agree on the atoms.
    pub fn script(&self, slice: &Model, trail: &Trail, atoms: Vec<Atom>) -> Option<Script> {
        let search = self.search()?;
        let network = &search.rules.network;
        let has_exact_integers = network.bounds.is_none();
        let states: Vec<State> = trail.states.iter().map(|&(id, _)| self.state(id)).collect::<Option<_>>()?;
        let mut names = RealNames::default();
        let mut now = 0u64;
        let mut before = self.state(StateId::new(0)).is_none().then_some(StateId::new(0));
        let mut cues = Vec::new();
        for (&(id, mover), state) in trail.states.iter().zip(&states) {
            let (made, permutation) = match before.replace(id) {
                Some(before) => search.step_between(before, id, mover)?,
                None => (Move::Start(Vec::new()), None),
            };
            let deed = match made {
                Move::Start(_) => Deed::Start,
                Move::Wait(time) => {
                    now = now.saturating_add(time);
                    Deed::WaitUntil(now)
                }
                Move::Rebec(slot, _) => {
                    let rebec = names.of(network.program().rebec(network.actor(slot).id).name.as_str());
                    Deed::Step(rebec.to_owned(), names.label(made.label(network)))
                }
            };
            if let Some(permutation) = permutation {
                names = names.after(&permutation, network);
            }
            let truths = atoms.iter().map(|atom| (atom.condition)(&Reader::new(state))).collect();
            cues.push(Cue {
                deed,
                likeness: likeness(state, slice.program(), has_exact_integers, &names),
                truths,
            });
        }
        if let Some(last) = cues.last().filter(|_| trail.lingers > 0) {
            cues.push(Cue {
                deed: Deed::WaitUntil(now.saturating_add(trail.lingers)),
                likeness: 0,
                truths: last.truths.clone(),
            });
        }
        Some(Script { cues, slice: slice.clone(), atoms, ticks: search.rules.ticks, has_exact_integers })
    }
}

impl Script {
    /// Runs the script in `model`, to a state that `is_goal`. Depth first, since the first guess is nearly always right.
    pub fn lift(&self, model: &Model, is_goal: impl Fn(&State) -> bool, budget: &Budget) -> Lifted {
        self.search(model, is_goal, budget).unwrap_or(Lifted::Lost)
    }

    fn search(
        &self,
        model: &Model,
        is_goal: impl Fn(&State) -> bool,
        budget: &Budget,
    ) -> Result<Lifted, LimitReached> {
        let mut plan = Plan::new(model, None, Reductions::None);
        plan.focus = Focus { ticks: self.ticks, ..Focus::default() };
        let rules = Arc::new(plan.rules(budget)?);
        #[expect(clippy::mutable_key_type, reason = "only the caches behind a state change")]
        let mut seen = FxHashSet::default();
        // Each step with the cues that are done after it.
        let mut run: Vec<(Step, usize)> = Vec::new();
        let mut open: Vec<(usize, Step, usize)> = Vec::new();
        let mut ending = Lifted::Lost;
        let steps_of = |run: &[(Step, usize)]| Vec::from_iter(run.iter().map(|(step, _)| step.clone()));
        for _ in 0..MOST_STEPS + STEPS_PER_CUE * self.cues.len() {
            let (state, done) = run.last().map_or((None, 0), |(step, done)| (Some(step.target()), *done));
            let rests = |state: &State| {
                state.is_deadlocked()
                    && !self.ticks
                    && matches!(self.cues[done..], [Cue { deed: Deed::WaitUntil(_), .. }])
            };
            if state.is_some_and(|state| (done == self.cues.len() || rests(state)) && is_goal(state)) {
                let reached =
                    (1..=self.cues.len()).map(|count| run.partition_point(|(_, done)| *done < count));
                return Ok(Lifted::Run(steps_of(&run), reached.collect()));
            }
            match Step::all(&rules, state) {
                Ok(_) if done == self.cues.len() => {}
                Ok(steps) => open.extend(
                    self.options(steps, done).into_iter().rev().map(|(step, done)| (run.len(), step, done)),
                ),
                Err(SimulationError::Failure(failure)) if matches!(ending, Lifted::Lost) => {
                    ending = Lifted::Fails(
                        steps_of(&run),
                        failure.after(run.iter().skip(1).map(|(step, _)| step.label().clone())),
                    );
                }
                Err(SimulationError::Limit(limit)) => return Err(limit),
                Err(_) => {}
            }
            let mut fresh = std::iter::from_fn(|| open.pop());
            let Some((depth, step, done)) = fresh
                .find(|(_, step, done)| seen.insert((step.target().clone(), step.target().now(), *done)))
            else {
                return Ok(ending);
            };
            run.truncate(depth);
            run.push((step, done));
        }
        Ok(Lifted::Lost)
    }

    /// The steps that keep to the script, the likeliest first, each with the cues that are then done.
    fn options(&self, steps: Vec<Step>, done: usize) -> Vec<(Step, usize)> {
        let cue = &self.cues[done];
        let agrees = |step: &Step| {
            let reader = Reader::new(step.target());
            self.atoms.iter().map(|atom| (atom.condition)(&reader)).eq(cue.truths.iter().copied())
        };
        let mut options: Vec<(u8, Step, usize)> = Vec::new();
        let mut hidden: Option<Step> = None;
        for step in steps {
            let is_cued = match (&cue.deed, step.label()) {
                (Deed::Start, _) => true,
                (Deed::WaitUntil(time), Label::Wait(_)) if step.target().now() < *time => {
                    options.push((0, step, done));
                    continue;
                }
                (Deed::WaitUntil(_), label) => matches!(label, Label::Wait(_)),
                (Deed::Step(_, Label::Action(cued)), Label::Action(action)) => {
                    // An overload that the slice lacks has the same name.
                    !self.is_hidden(&step)
                        && action.name() == cued.name()
                        && (cued.arguments().is_empty() || action.arguments() == cued.arguments())
                }
                (Deed::Step(rebec, cued), label) => label == cued && step.rebec() == Some(rebec),
            };
            let is_cued_rebec =
                |step: &Step| matches!(&cue.deed, Deed::Step(rebec, _) if step.rebec() == Some(rebec));
            if is_cued && agrees(&step) {
                let is_like = likeness(
                    step.target(),
                    self.slice.program(),
                    self.has_exact_integers,
                    &RealNames::default(),
                ) == cue.likeness;
                options.push((if is_like { 0 } else { 2 }, step.clone(), done + 1));
            }
            if self.is_hidden(&step)
                && hidden.as_ref().is_none_or(|other| is_cued_rebec(&step) && !is_cued_rebec(other))
            {
                hidden = Some(step);
            }
        }
        // Hidden steps commute with all that matters, so one is as good as another. None helps a rebec that can move.
        let is_blocked =
            options.is_empty() || hidden.as_ref().is_some_and(|step| *step.label() == Label::Internal);
        let can_help = |step: &Step| {
            !self.slice.is_core() || matches!(&cue.deed, Deed::Step(rebec, _) if step.rebec() == Some(rebec))
        };
        options.extend(hidden.filter(|step| is_blocked && can_help(step)).map(|step| (3, step, done)));
        options.sort_by_key(|(rank, ..)| *rank);
        options.into_iter().map(|(_, step, done)| (step, done)).collect()
    }

    /// Whether the slice may lack this step.
    fn is_hidden(&self, step: &Step) -> bool {
        let Some(class) = step.mover().map(|rebec| self.slice.program().class_of(rebec)) else {
            return false;
        };
        step.server().map_or(class.servers().next().is_none(), |server| class.find(server).is_none())
    }

    /// Makes a loop fair in the whole model: each rebec that has a message outside the slice, and has not moved in the
    /// loop, takes it.
    pub fn take_turns(&self, run: &mut Vec<Step>, loop_start: usize) {
        let mut moved: FxHashSet<Option<RebecId>> =
            run[loop_start.min(run.len())..].iter().map(Step::mover).collect();
        while let Some(steps) = run.last().and_then(|last| last.target().steps().ok())
            && let Some(step) =
                steps.into_iter().find(|step| self.is_hidden(step) && !moved.contains(&step.mover()))
        {
            moved.insert(step.mover());
            run.push(step);
        }
    }
}
