//! Gives each question its slice, and each answer its run.

use indexmap::IndexMap;
use retwin_explore::valuation::{Lifted, Reader, Script};
use retwin_explore::{Explorer, Reductions, Step};
use retwin_lts::{Budget, LimitReached, Limits};
use retwin_model::{AnalysisError, Model, Observed};
use retwin_rdg::{Rdg, RdgError};
use retwin_slice::Slice;
use retwin_text::{closest, did_you_mean};

use crate::goal::{self, Goal};
use crate::kripke::{Path, Tail};
use crate::search::{Decision, Search};
use crate::since::Old;
use crate::{Answer, Doubt, Ending, Finding, Properties, PropertyError, Question, Run, Verification};

/// A run is first searched for among so many states of the whole model, where it is a shortest one or a true loop.
const STATES_IN_MODEL: usize = 20_000;

/// Why nothing can be verified.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum VerifyError {
    /// The model cannot be analysed.
    #[error(transparent)]
    Analysis(#[from] AnalysisError),
    /// The property file does not suit the model.
    #[error(transparent)]
    Property(#[from] PropertyError),
    /// No question has this name. The second name is the one that it may misspell.
    #[error("there is no property `{0}`{hint}", hint = did_you_mean(.1))]
    NoSuchProperty(String, Option<String>),
}

/// Verifies that a model never fails, and its properties. Each question is decided on its own slice, so the model
/// itself may be infinite.
///
/// ```
/// use retwin::Verify;
/// use retwin::explore::Properties;
/// use retwin::verify::Answer;
///
/// let model = "reactiveclass Oven(2) {
///                statevars { int heat; int rounds; }
///                Oven() { self.warm(); }
///                msgsrv warm() { heat = (heat + 80) % 240; rounds++; self.warm() after(1); }
///              }
///              main { Oven oven():(); }"
///     .parse()?;
/// let text = "property { TCTL { Cools: AG(time >= 0, oven.heat > 100 -> AF(time <= 1, oven.heat == 0)); } }";
/// let verification = Verify::new().properties(&Properties::parse(text, &model)?).run(&model)?;
/// assert!(verification.results().iter().all(|finding| *finding.answer() == Answer::Holds));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Verify {
    properties: Option<Properties>,
    asks_deadlock: bool,
    only: Option<Vec<String>>,
    old: Option<Model>,
    limits: Limits,
}

impl Verify {
    /// Asks only whether the model fails.
    pub fn new() -> Self {
        Self::default()
    }

    /// Also asks for the assertions and formulas of a property file.
    pub fn properties(self, properties: &Properties) -> Self {
        Self { properties: Some(properties.clone()), ..self }
    }

    /// Also asks whether the model never stops.
    pub fn deadlock(self, asks_deadlock: bool) -> Self {
        Self { asks_deadlock, ..self }
    }

    /// Asks only the questions of these names. `failures` and `deadlock` are names too.
    pub fn only<S: Into<String>>(self, names: impl IntoIterator<Item = S>) -> Self {
        Self { only: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// Answers [`Answer::Unchanged`], without exploring, where no edit since `old` can change the answer.
    pub fn since(self, old: &Model) -> Self {
        Self { old: Some(old.clone()), ..self }
    }

    /// The limit on time is for all questions together, and those on states and memory are for each search.
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Answers every question.
    pub fn run(&self, model: &Model) -> Result<Verification, VerifyError> {
        let limits = self.limits.clone().since(Budget::start(&self.limits).started());
        let work = Work { model, budget: Budget::start(&limits), limits };
        let properties =
            self.properties.as_ref().map(|properties| properties.for_model(model)).transpose()?;
        let goals = self.select(Goal::all(properties.as_ref())?)?;
        let rdg = match Rdg::within(model, &work.budget) {
            Ok(rdg) => rdg,
            Err(RdgError::Analysis(error)) => return Err(error.into()),
            Err(RdgError::Limit(limit)) => {
                return Ok(Verification { results: goals.iter().map(|goal| stopped(goal, limit)).collect() });
            }
        };
        let old = self.old.as_ref().and_then(|old| Old::new(old, properties.as_ref(), &work.budget));
        let mut results: Vec<Option<Finding>> = vec![None; goals.len()];
        let mut groups: IndexMap<_, (Model, Vec<usize>)> = IndexMap::new();
        for (position, goal) in goals.iter().enumerate() {
            if let Some(logic) = goal.foreign_logic(model) {
                results[position] = Some(Finding::new(goal, Answer::Inconclusive(Doubt::Dialect(logic))));
            } else if let Err(limit) = work.budget.check(rdg.flow().bytes()) {
                results[position] = Some(stopped(goal, limit));
            } else {
                let roots = goal.roots();
                let slice = Slice::rooted(&rdg, Observed::default(), &roots);
                if old.as_ref().is_some_and(|old| old.has_same_answer(goal, &slice, &work.budget)) {
                    results[position] = Some(Finding::new(goal, Answer::Unchanged));
                } else {
                    let key = (
                        Vec::from_iter(slice.marks().vertices()),
                        goal.focus(model.declared()).ticks,
                        roots.control as u8,
                    );
                    groups.entry(key).or_insert_with(|| (slice.runnable(), Vec::new())).1.push(position);
                }
            }
        }
        for (slice, positions) in groups.into_values() {
            let group: Vec<&Goal> = positions.iter().map(|&position| &goals[position]).collect();
            for (position, finding) in positions.into_iter().zip(work.decide(&slice, &group)?) {
                results[position] = Some(finding);
            }
        }
        Ok(Verification { results: results.into_iter().flatten().collect() })
    }

    fn select(&self, mut goals: Vec<Goal>) -> Result<Vec<Goal>, VerifyError> {
        if let Some(name) =
            self.only.iter().flatten().find(|name| goals.iter().all(|goal| goal.name != **name))
        {
            return Err(VerifyError::NoSuchProperty(
                name.clone(),
                closest(name, goals.iter().map(|goal| goal.name.clone())),
            ));
        }
        goals.retain(|goal| match (&self.only, goal.question) {
            (_, Question::Deadlock) if self.asks_deadlock => true,
            (Some(names), _) => names.contains(&goal.name),
            (None, question) => question != Question::Deadlock,
        });
        Ok(goals)
    }
}

fn stopped(goal: &Goal, limit: LimitReached) -> Finding {
    Finding::new(goal, Answer::Inconclusive(limit.into()))
}

struct Work<'m> {
    model: &'m Model,
    /// With their clock running.
    limits: Limits,
    budget: Budget,
}

impl Work<'_> {
    fn decide(&self, slice: &Model, goals: &[&Goal]) -> Result<Vec<Finding>, AnalysisError> {
        let search = Search::new(self.model, slice, goals, goal::reductions(goals), &self.budget)?;
        let decisions =
            search.run(|space, path, goal| Some((space.script(slice, &path.trail, goal.atoms())?, path)));
        let finish = |(Decision { mut finding, evidence }, goal): (Decision<(Script, Path)>, &&Goal)| {
            match (evidence, &finding.answer) {
                (Some((script, path)), _) => match self.run_in_model(goal, &finding) {
                    Some(run) => finding.run = Some(run),
                    None => self.lift(goal, &script, &path, &mut finding),
                },
                (None, Answer::Inconclusive(Doubt::Limit(_))) => self.walk(goal, &mut finding),
                // A constructor fails, so there is no state.
                (None, Answer::Violated) if finding.failure.is_some() => {
                    let mut run = self.run(goal, Vec::new(), Ending::Step);
                    run.is_shortest = true;
                    finding.run = Some(run);
                }
                (None, _) => {}
            }
            finding
        };
        Ok(decisions.into_iter().zip(goals).map(finish).collect())
    }

    fn run(&self, goal: &Goal, steps: Vec<Step>, ending: Ending) -> Run {
        Run::new(steps, ending, goal, !self.model.is_core())
    }

    fn few_states(&self) -> Limits {
        self.limits.clone().max_states(self.budget.most_states().min(STATES_IN_MODEL))
    }

    /// The run from a search of the whole model, if a short one gives the same answer.
    fn run_in_model(&self, goal: &Goal, finding: &Finding) -> Option<Run> {
        // The slice of these two has every step already.
        if matches!(goal.question, Question::Failures | Question::Deadlock)
            || finding.explored_states > STATES_IN_MODEL
        {
            return None;
        }
        let budget = Budget::start(&self.few_states());
        let search = Search::new(self.model, self.model, &[goal], Reductions::None, &budget).ok()?;
        let decision = search.run(|space, path, _| Some((space.steps(&path.trail)?, path))).pop()?;
        let (steps, path) = decision.evidence.filter(|_| decision.finding.answer == finding.answer)?;
        let reached: Vec<usize> = (0..steps.len()).collect();
        let ending = ending(&path, &steps, &reached);
        let mut run = self.run(goal, steps, ending);
        run.is_shortest = goal.question == Question::Assertion;
        Some(run)
    }

    fn lift(&self, goal: &Goal, script: &Script, path: &Path, finding: &mut Finding) {
        // A lift stores no state space and counts its own steps, so a low limit on states must not end it.
        let budget =
            Budget::start(&self.limits.clone().max_states(self.budget.most_states().max(STATES_IN_MODEL)));
        // A failure is where the script has no way on.
        match script.lift(self.model, |_| goal.question != Question::Failures, &budget) {
            Lifted::Run(mut steps, reached) => {
                let ending = ending(path, &steps, &reached);
                if let (Ending::Loop(start), true) = (ending, self.model.is_core()) {
                    script.take_turns(&mut steps, start);
                }
                finding.run = Some(self.run(goal, steps, ending));
            }
            Lifted::Fails(steps, failure) if goal.question == Question::Failures => {
                finding.run = Some(self.run(goal, steps, Ending::Step));
                finding.failure = Some(failure);
            }
            // The slice has left out a failure that is in the way, so its run is none of the model's.
            Lifted::Fails(_, failure) => {
                finding.answer = Answer::Inconclusive(Doubt::Failure(failure));
                finding.bound = None;
            }
            Lifted::Lost => {}
        }
        if let Some(run) = &mut finding.run {
            run.is_shortest = matches!(goal.question, Question::Failures | Question::Deadlock);
        }
    }

    /// A deadlock often lies far deeper than a breadth-first search gets. At its limit, the explorer tries random runs.
    fn walk(&self, goal: &Goal, finding: &mut Finding) {
        let explorer = Explorer::new().limits(self.few_states());
        let explorer = match (goal.question, goal.conditions.first().cloned()) {
            (Question::Deadlock, _) => explorer.forbid_deadlock(true),
            (Question::Assertion, Some(condition)) => {
                explorer.invariant(&goal.name, move |state| condition.holds(&Reader::new(state)))
            }
            _ => return,
        };
        if let Some(steps) = explorer.run(self.model).ok().as_ref().and_then(|exploration| exploration.run())
        {
            finding.answer = Answer::Violated;
            finding.assumes_no_wrap.clear();
            finding.run = Some(self.run(goal, steps.to_vec(), Ending::Step));
        }
    }
}

/// `reached` has the step that reaches each state of the path.
fn ending(path: &Path, steps: &[Step], reached: &[usize]) -> Ending {
    match path.tail {
        Tail::Loop(start) => Ending::Loop(reached[start] + 1),
        Tail::Rest => Ending::Rest,
        Tail::Any if path.trail.lingers == 0 => Ending::Step,
        Tail::Any => Ending::Time(
            steps[reached[path.trail.states.len() - 1]].target().now().saturating_add(path.trail.lingers),
        ),
    }
}
