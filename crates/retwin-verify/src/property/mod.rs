//! Afra's property files.

mod evaluate;
pub(crate) mod formula;
mod lower;

use std::collections::HashSet;
use std::fmt;
use std::sync::Arc;

use retwin_explore::survey::Reader;
use retwin_explore::{Exploration, Explorer, State, Step};
use retwin_lts::Value;
use retwin_model::{AnalysisError, Model, Problem};
use retwin_parser::property::{self, Block, Entry};
use retwin_text::{Location, Source, Span};

pub(crate) use evaluate::Condition;
use formula::{Draft, Node, Tree};
use lower::{Located, Part};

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

/// A temporal formula, which only [`Verify`](crate::Verify) decides.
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
    /// One for each formula.
    meanings: Result<Vec<Meaning>, PropertyError>,
    warnings: Vec<PropertyError>,
    source: Arc<Source>,
}

/// What a formula says.
#[derive(Clone, Debug)]
pub(crate) struct Meaning {
    pub(crate) tree: Tree,
    pub(crate) atoms: Vec<Arc<Condition>>,
}

fn logic(entry: &Entry) -> Option<Logic> {
    match entry.block {
        Block::Ltl => Some(Logic::Ltl),
        Block::Tctl => Some(Logic::Tctl),
        Block::Define | Block::Assertion => None,
    }
}

fn ensure_distinct<'e>(mut entries: impl Iterator<Item = &'e Entry>) -> Located<()> {
    let mut names = HashSet::new();
    let twice = entries.find(|entry| !names.insert(entry.name.as_str()));
    twice.map_or(Ok(()), |entry| Err((Problem::Duplicate(entry.name.to_string()), entry.name.span)))
}

fn meanings(entries: &[Entry], model: &Model) -> Located<Vec<Meaning>> {
    ensure_distinct(entries.iter().filter(|entry| logic(entry).is_some()))?;
    let drafts = entries
        .iter()
        .filter_map(|entry| Some(Draft::new(&entry.value, logic(entry)?)))
        .collect::<Located<Vec<_>>>()?;
    let parts = drafts.iter().flat_map(|draft| {
        draft.atoms.iter().copied().chain(draft.times.iter().map(|time| Part::Integer(time)))
    });
    let parts: Vec<Part<'_>> = parts.collect();
    let mut conditions =
        if parts.is_empty() { Vec::new() } else { lower::conditions(entries, &parts, model)? }.into_iter();
    let mut meanings = Vec::new();
    for Draft { mut tree, atoms, times, .. } in drafts {
        let atoms = conditions.by_ref().take(atoms.len()).map(Arc::new).collect();
        let slots = tree
            .nodes
            .iter_mut()
            .filter_map(|node| if let Node::Timed { time, .. } = node { Some(time) } else { None });
        for (slot, expr) in slots.zip(times) {
            *slot = conditions
                .next()
                .and_then(|time| time.constant())
                .ok_or((Problem::NotConstant, expr.span))?;
        }
        meanings.push(Meaning { tree, atoms });
    }
    Ok(meanings)
}

impl Properties {
    /// Parses a property file, and checks the names and types of its definitions and assertions. It stops at the first
    /// error. One in a formula does not keep the assertions from being checked, and is left to
    /// [`formula_error`](Self::formula_error).
    pub fn parse(text: &str, model: &Model) -> Result<Self, PropertyError> {
        let source = Arc::new(Source::new(text));
        let locate = |(problem, span): (Problem, Span)| PropertyError {
            problem,
            span,
            location: source.location(span),
        };
        let entries = property::parse(text).map_err(|errors| {
            let first = errors.iter().next().expect("a failed parse has an error");
            locate((Problem::Syntax(first.kind().clone()), first.span()))
        })?;
        let assertions = || entries.iter().filter(|entry| entry.block == Block::Assertion);
        ensure_distinct(assertions()).map_err(locate)?;
        let parts: Vec<Part<'_>> = assertions().map(|entry| Part::Boolean(&entry.value)).collect();
        let conditions = lower::conditions(&entries, &parts, model).map_err(locate)?;
        let place = |entry: &Entry| source.location(entry.name.span);
        let formula = |entry: &Entry| {
            Some(Formula { name: entry.name.to_string(), logic: logic(entry)?, location: place(entry) })
        };
        Ok(Self {
            model: model.clone(),
            assertions: assertions()
                .zip(conditions)
                .map(|(entry, condition)| (entry.name.to_string(), place(entry), Arc::new(condition)))
                .collect(),
            formulas: entries.iter().filter_map(formula).collect(),
            meanings: meanings(&entries, model).map_err(locate),
            warnings: entries
                .iter()
                .filter_map(|entry| Some(locate((Problem::ImplicationChain, entry.chain?))))
                .collect(),
            source: source.clone(),
        })
    }

    /// The first thing that is wrong with a name, an operator or a type in the formulas.
    pub fn formula_error(&self) -> Option<&PropertyError> {
        self.meanings.as_ref().err()
    }

    /// What is allowed, but may not mean what it seems to.
    pub fn warnings(&self) -> &[PropertyError] {
        &self.warnings
    }

    /// The text of the file.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// The same file, as it applies to `model`.
    pub(crate) fn for_model(&self, model: &Model) -> Result<Self, PropertyError> {
        let is_same = std::ptr::eq(self.model.declared(), model.declared());
        if is_same { Ok(self.clone()) } else { Self::parse(self.source.text(), model) }
    }

    pub(crate) fn conditions(&self) -> impl Iterator<Item = (&str, &Arc<Condition>)> {
        self.assertions.iter().map(|(name, _, condition)| (name.as_str(), condition))
    }

    pub(crate) fn meanings(&self) -> Result<impl Iterator<Item = (&Formula, &Meaning)>, PropertyError> {
        Ok(self.formulas.iter().zip(self.meanings.as_ref().map_err(Clone::clone)?))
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
            explorer = explorer.invariant(name, move |state| condition.holds(&Reader::new(state)));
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
