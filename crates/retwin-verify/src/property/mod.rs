//! Afra's property files.

mod evaluate;
pub(crate) mod formula;

use std::collections::HashSet;
use std::fmt;
use std::sync::Arc;

use retwin_explore::valuation::Reader;
use retwin_explore::{Exploration, Explorer, State, Step};
use retwin_lts::Value;
use retwin_model::property::{Located, PropertyChecker};
use retwin_model::{AnalysisError, Construct, Model, Problem, ir};
use retwin_parser::property::{self, Block, Entry, Unbracketed};
use retwin_text::{Location, Source, Span};

pub(crate) use evaluate::Condition;
use evaluate::{Compiler, Evaluation, TermId};
use formula::Meaning;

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
    assertions: Vec<(String, Location, Condition)>,
    formulas: Vec<Formula>,
    /// One for each formula.
    meanings: Result<Vec<Meaning<Condition>>, PropertyError>,
    warnings: Vec<PropertyError>,
    source: Arc<Source>,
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

/// The conditions of one file.
struct Lowered {
    assertions: Vec<Condition>,
    meanings: Located<Vec<Meaning<Condition>>>,
    warnings: Vec<(Problem, Span)>,
}

fn lower(entries: &[Entry], program: &ir::Program, checker: &mut PropertyChecker<'_>) -> Located<Lowered> {
    let mut compiler = Compiler::new(program);
    let mut compile = |expr: &ir::Expr, span, checker: &mut PropertyChecker<'_>| {
        compiler.compile(expr, checker.terms()).ok_or((Problem::Misplaced(Construct::Other), span))
    };
    let block = |block| entries.iter().filter(move |entry| entry.block == block);
    ensure_distinct(block(Block::Assertion))?;
    for entry in block(Block::Define) {
        checker.define(&entry.name, &entry.value)?;
    }
    let mut assertions = Vec::new();
    for entry in block(Block::Assertion) {
        let expr = checker.assertion(entry.name.as_str(), &entry.value)?;
        assertions.push(compile(&expr, entry.value.span, checker)?);
    }
    let formulas = || entries.iter().filter_map(|entry| Some((entry, logic(entry)?)));
    let meaning = |(entry, logic): (&Entry, Logic)| {
        let Meaning { tree, atoms } = formula::meaning(&entry.value, logic, checker)?;
        let atoms = atoms.iter().map(|(expr, span)| Ok((compile(expr, *span, checker)?, *span)));
        Ok(Meaning { tree, atoms: atoms.collect::<Located<_>>()? })
    };
    let meanings: Located<Vec<Meaning<TermId>>> =
        ensure_distinct(formulas().map(|(entry, _)| entry)).and_then(|()| formulas().map(meaning).collect());
    let table = compiler.finish();
    let condition = |root, evaluation| Condition { table: table.clone(), root, evaluation };
    let finish = |Meaning { tree, atoms }: Meaning<TermId>| Meaning {
        tree,
        atoms: atoms
            .into_iter()
            .map(|(root, span)| (condition(root, Evaluation::ThreeValued), span))
            .collect(),
    };
    Ok(Lowered {
        assertions: assertions.into_iter().map(|root| condition(root, Evaluation::Strict)).collect(),
        meanings: meanings.map(|all| all.into_iter().map(finish).collect()),
        warnings: checker.warnings().to_vec(),
    })
}

/// Those that need no types.
fn warnings(entries: &[Entry]) -> Vec<(Problem, Span)> {
    let mut warnings = Vec::new();
    let mut names = HashSet::from(crate::goal::BUILT_IN);
    for entry in entries {
        if entry.block != Block::Define && !names.insert(entry.name.as_str()) {
            warnings.push((Problem::SharedName(entry.name.to_string()), entry.name.span));
        }
        warnings.extend(entry.unbracketed.iter().map(|&(span, kind)| match kind {
            Unbracketed::Chain => (Problem::ImplicationChain, span),
            Unbracketed::BesideConditional => (Problem::ImplicationBesideConditional, span),
        }));
    }
    warnings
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
        let lowered =
            model.check_property(|checker| lower(&entries, model.declared(), checker)).map_err(locate)?;
        let mut warnings = [lowered.warnings, warnings(&entries)].concat();
        warnings.sort_by_key(|(_, span)| span.start());
        let place = |entry: &Entry| source.location(entry.name.span);
        let formula = |entry: &Entry| {
            Some(Formula { name: entry.name.to_string(), logic: logic(entry)?, location: place(entry) })
        };
        Ok(Self {
            model: model.clone(),
            assertions: assertions()
                .zip(lowered.assertions)
                .map(|(entry, condition)| (entry.name.to_string(), place(entry), condition))
                .collect(),
            formulas: entries.iter().filter_map(formula).collect(),
            meanings: lowered.meanings.map_err(locate),
            warnings: warnings.into_iter().map(locate).collect(),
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

    pub(crate) fn conditions(&self) -> impl Iterator<Item = (&str, &Condition)> {
        self.assertions.iter().map(|(name, _, condition)| (name.as_str(), condition))
    }

    pub(crate) fn meanings(
        &self,
    ) -> Result<impl Iterator<Item = (&Formula, &Meaning<Condition>)>, PropertyError> {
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
        found.map(|(.., condition)| condition.account(state).values.into_iter().collect()).unwrap_or_default()
    }
}
