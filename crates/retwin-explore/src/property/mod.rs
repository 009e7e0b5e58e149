//! The assertions of Afra's property files, as invariants.

mod evaluate;
mod lower;

use std::fmt;
use std::sync::Arc;

use retwin_lts::Value;
use retwin_model::{AnalysisError, Model, Problem};
use retwin_parser::property::{self, Block};
use retwin_text::{Location, Source, Span};

use crate::{Exploration, Explorer, State, Step};
use evaluate::Condition;

/// What is wrong with a property file, and where.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{location}: {problem}")]
#[non_exhaustive]
pub struct PropertyError {
    /// What is wrong.
    pub problem: Problem,
    /// The bytes in the property file.
    pub span: Span,
    /// Where they start.
    pub location: Location,
}

/// A temporal logic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Logic {
    /// For Core Rebeca.
    Ltl,
    /// For Timed Rebeca.
    Tctl,
}

impl fmt::Display for Logic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Ltl { "LTL" } else { "TCTL" })
    }
}

/// A temporal formula. It is parsed, but not checked.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Formula {
    /// Its name.
    pub name: String,
    /// The block that it is in.
    pub logic: Logic,
    /// Where its name is.
    pub location: Location,
}

/// A property file, checked against its model.
///
/// ```
/// use retwin::explore::{Explorer, Outcome, Properties};
///
/// let model = "reactiveclass Oven(2) {
///                statevars { int heat; }
///                Oven() { self.warm(); }
///                msgsrv warm() { heat += 80; self.warm() after(1); }
///              }
///              main { Oven oven():(); }"
///     .parse()?;
/// let properties = Properties::parse("property { define { hot = oven.heat > 200; } Assertion { Safe: !hot; } }", &model)?;
/// let exploration = properties.check(&Explorer::new())?;
/// assert!(matches!(exploration.outcome(), Outcome::Failure(failure) if failure.to_string() == "`Safe` is violated"));
/// let state = exploration.run().unwrap().last().unwrap().target();
/// assert_eq!(properties.values("Safe", state), [("oven.heat".to_owned(), 240.into())]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Properties {
    model: Model,
    assertions: Vec<(String, Location, Arc<Condition>)>,
    formulas: Vec<Formula>,
}

impl Properties {
    /// Parses a property file, and checks its names and types. It stops at the first error.
    pub fn parse(text: &str, model: &Model) -> Result<Self, PropertyError> {
        let source = Source::new(text);
        let locate = |(problem, span): (Problem, Span)| PropertyError {
            problem,
            span,
            location: source.location(span),
        };
        let entries = property::parse(text).map_err(|errors| {
            let first = errors.iter().next().expect("a failed parse has an error");
            locate((Problem::Syntax(first.kind().clone()), first.span()))
        })?;
        let mut conditions = lower::assertions(&entries, model).map_err(locate)?.into_iter().map(Arc::new);
        let mut properties = Self { model: model.clone(), assertions: Vec::new(), formulas: Vec::new() };
        for entry in &entries {
            let (name, location) = (entry.name.to_string(), source.location(entry.name.span));
            match entry.block {
                Block::Define => {}
                Block::Assertion => properties
                    .assertions
                    .extend(conditions.next().map(|condition| (name, location, condition))),
                Block::Ltl => properties.formulas.push(Formula { name, logic: Logic::Ltl, location }),
                Block::Tctl => properties.formulas.push(Formula { name, logic: Logic::Tctl, location }),
            }
        }
        Ok(properties)
    }

    /// The name and the place of each assertion.
    pub fn assertions(&self) -> impl Iterator<Item = (&str, Location)> {
        self.assertions.iter().map(|(name, location, _)| (name.as_str(), *location))
    }

    /// The formulas that [`check`](Self::check) leaves out.
    pub fn unchecked(&self) -> &[Formula] {
        &self.formulas
    }

    /// Explores the model with each assertion as an [invariant](Explorer::invariant). One that divides by zero or
    /// indexes out of bounds counts as violated.
    pub fn check(&self, explorer: &Explorer) -> Result<Exploration, AnalysisError> {
        let mut explorer = explorer.clone();
        for (name, _, condition) in &self.assertions {
            let condition = condition.clone();
            explorer = explorer.invariant(name, move |state| condition.holds(state));
        }
        let mut exploration = explorer.run(&self.model)?;
        let state = exploration.run().and_then(<[Step]>::last).map(|last| last.target().clone());
        if let Some((violated, state)) = exploration.violated_mut().zip(state) {
            violated.line =
                self.assertions().find(|(name, _)| *name == violated.name).map(|(_, place)| place.line());
            violated.values = self.values(&violated.name, &state);
        }
        Ok(exploration)
    }

    /// The variables and elements that an assertion reads in a state of the model, in order, with their values.
    pub fn values(&self, assertion: &str, state: &State) -> Vec<(String, Value)> {
        let found = self.assertions.iter().find(|(name, ..)| name == assertion);
        found.map(|(.., condition)| condition.values(state)).unwrap_or_default()
    }
}
