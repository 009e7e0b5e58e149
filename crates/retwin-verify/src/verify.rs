//! Gives each question its slice, and has it decided there.

use indexmap::IndexMap;
use retwin_lts::{Budget, Limits};
use retwin_model::{AnalysisError, Model, Observed};
use retwin_rdg::{Rdg, RdgError};
use retwin_slice::Slice;
use retwin_text::{closest, did_you_mean};

use crate::evidence::Evidence;
use crate::goal::{self, Goal};
use crate::search::{Decision, Search};
use crate::since::Old;
use crate::{Answer, Doubt, Finding, Properties, PropertyError, Question, Verification};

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

    /// The limit on time is for all questions together, and those on states and memory are for each search. The runs
    /// together also keep the limit on memory.
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Answers every question.
    pub fn run(&self, model: &Model) -> Result<Verification, VerifyError> {
        let budget = Budget::start(&self.limits);
        let properties =
            self.properties.as_ref().map(|properties| properties.for_model(model)).transpose()?;
        let goals = self.select(Goal::all(properties.as_ref())?)?;
        let undecided = |goal, answer| Decision { finding: Finding::new(goal, answer), script: None };
        let rdg = match Rdg::within(model, &budget) {
            Ok(rdg) => rdg,
            Err(RdgError::Analysis(error)) => return Err(error.into()),
            Err(RdgError::Limit(limit)) => {
                let stopped = |goal| Finding::new(goal, Answer::Inconclusive(limit.into()));
                return Ok(Verification { results: goals.iter().map(stopped).collect() });
            }
        };
        let slice = |goal: &Goal| {
            budget.check(rdg.flow().bytes()).map(|()| Slice::rooted(&rdg, Observed::default(), &goal.roots()))
        };
        let old = self.old.as_ref().and_then(|old| Old::new(old, properties.as_ref(), &budget));
        let mut evidence = Evidence::new(model, &budget);
        // Questions with the same slice share a search.
        let mut groups: IndexMap<_, Vec<(usize, &Goal)>> = IndexMap::new();
        for (position, goal) in goals.iter().enumerate() {
            let answer = match (goal.foreign_logic(model), slice(goal)) {
                (Some(logic), _) => Answer::Inconclusive(Doubt::Dialect(logic)),
                (None, Err(limit)) => Answer::Inconclusive(limit.into()),
                (None, Ok(slice))
                    if old.as_ref().is_some_and(|old| old.has_same_answer(goal, &slice, &budget)) =>
                {
                    Answer::Unchanged
                }
                (None, Ok(slice)) => {
                    let ticks = goal.focus(model.declared()).ticks;
                    let key = (Vec::from_iter(slice.marks().vertices()), ticks, goal.roots().control as u8);
                    groups.entry(key).or_default().push((position, goal));
                    continue;
                }
            };
            evidence.add(position, goal, undecided(goal, answer));
        }
        for group in groups.into_values() {
            let (positions, goals): (Vec<usize>, Vec<&Goal>) = group.into_iter().unzip();
            // It is made again, since the slices of all groups together may be large.
            let decisions = match slice(goals[0]).map(|slice| slice.runnable()) {
                Ok(slice) => {
                    Search::new(model, &slice, &goals, goal::reductions(&goals), &budget)?.run(evidence.held)
                }
                Err(limit) => {
                    goals.iter().map(|goal| undecided(goal, Answer::Inconclusive(limit.into()))).collect()
                }
            };
            for ((position, goal), decision) in positions.into_iter().zip(goals).zip(decisions) {
                evidence.add(position, goal, decision);
            }
        }
        Ok(Verification { results: evidence.finish() })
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
