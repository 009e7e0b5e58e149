//! The checked model.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use retwin_text::{Source, Span};

use crate::ir::{Program, Retention};
use crate::{
    AnalysisError, Diagnostic, ModelError, Observed, Problem, Selector, Severity, Symbols, check, timed,
};

/// A Timed Rebeca model that parses and type-checks. Cloning one is cheap.
///
/// ```
/// use retwin::Model;
///
/// let model = Model::parse("reactiveclass Bell(2) { msgsrv ring() {} } main { Bell door():(); }")?;
/// assert_eq!(model.messages().collect::<Vec<_>>(), [("door", "ring")]);
/// # Ok::<(), retwin::model::ModelError>(())
/// ```
#[derive(Clone)]
pub struct Model {
    origin: Arc<Origin>,
    /// What runs: the origin's program, or a slice of it.
    program: Arc<Program>,
}

struct Origin {
    source: Arc<Source>,
    program: Arc<Program>,
    definitions: BTreeMap<String, String>,
    warnings: Vec<Diagnostic>,
}

impl Model {
    /// Parses and checks `text`.
    pub fn parse(text: &str) -> Result<Self, ModelError> {
        Self::builder().parse(text)
    }

    /// Starts a model whose `env` constants can be overridden.
    pub fn builder() -> ModelBuilder {
        ModelBuilder::default()
    }

    /// The text of the model.
    pub fn source(&self) -> &Source {
        &self.origin.source
    }

    /// The warnings, in the order of the text.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.origin.warnings
    }

    /// Whether it was read as [Core Rebeca](ModelBuilder::core).
    pub fn is_core(&self) -> bool {
        self.program.is_core
    }

    /// A builder that reads other texts as this one was read.
    #[doc(hidden)]
    pub fn reader(&self) -> ModelBuilder {
        self.definitions()
            .fold(Self::builder().core(self.is_core()), |builder, (name, value)| builder.define(name, value))
    }

    /// The constants that were overridden, each with the text of its value.
    pub fn definitions(&self) -> impl Iterator<Item = (&str, &str)> {
        self.origin.definitions.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// Each rebec with its class, in the order of `main`.
    pub fn rebecs(&self) -> impl Iterator<Item = (&str, &str)> {
        self.program
            .rebecs()
            .map(|(id, rebec)| (rebec.name.as_str(), self.program.class_of(id).name.as_str()))
    }

    /// Each rebec with each of its message servers: all that can be observed.
    pub fn messages(&self) -> impl Iterator<Item = (&str, &str)> {
        self.program.rebecs().flat_map(|(id, rebec)| {
            self.program.class_of(id).servers().map(|(_, server)| (rebec.name.as_str(), server.name.as_str()))
        })
    }

    /// Each rebec with each of its state variables.
    pub fn state_variables(&self) -> impl Iterator<Item = (&str, &str)> {
        self.program.rebecs().flat_map(|(id, rebec)| {
            let fields = self.program.class_of(id).fields.iter();
            let used = fields.filter(|field| field.retention != Retention::Unused);
            used.map(|field| (rebec.name.as_str(), field.name.as_str()))
        })
    }

    /// What its names refer to, and the types of its expressions. This reads the text again, so keep the result.
    pub fn symbols(&self) -> Symbols {
        let text = self.source().text();
        let tree = retwin_parser::parse(text).expect("the text of a model parses");
        let checked = check::check(&tree, text, &self.reader().definitions, Some(Box::default()));
        Symbols::new(&tree, text, &checked.program, *checked.record.unwrap_or_default())
    }

    /// Checks the model once more, and then lets `work` check the entries of a property file about it.
    #[doc(hidden)]
    pub fn check_property<T>(&self, work: impl FnOnce(&mut check::property::PropertyChecker<'_>) -> T) -> T {
        let text = self.source().text();
        let tree = retwin_parser::parse(text).expect("the text of a model parses");
        work(&mut check::for_property(&tree, text, &self.reader().definitions))
    }

    /// Whether `selector` matches a message server of this model.
    pub fn has_match(&self, selector: &Selector) -> bool {
        !selector.select(&Observed::candidates(self)).is_ok_and(|matches| matches.is_empty())
    }

    /// Whether the model can be sliced and explored. One that uses `new` cannot.
    pub fn ensure_supported(&self) -> Result<(), AnalysisError> {
        self.program.unsupported.map_or(Ok(()), |(construct, span)| {
            Err(AnalysisError::Unsupported { construct, span, location: self.source().location(span) })
        })
    }

    #[doc(hidden)]
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// The program as it was written, which selectors are resolved against.
    #[doc(hidden)]
    pub fn declared(&self) -> &Program {
        &self.origin.program
    }

    /// This model with the statements at `spans` [marked](Program::marked).
    #[doc(hidden)]
    #[must_use]
    pub fn marking(mut self, spans: Vec<Span>) -> Self {
        Arc::make_mut(&mut self.program).marked = spans;
        self
    }

    /// This model running `slice`, which must have the same rebecs. The source stays, so the result may reach users
    /// only if no observation tells it from this model.
    #[doc(hidden)]
    pub fn with_program(&self, slice: Program) -> Self {
        Self { origin: self.origin.clone(), program: Arc::new(slice) }
    }
}

impl FromStr for Model {
    type Err = ModelError;

    fn from_str(text: &str) -> Result<Self, ModelError> {
        Self::parse(text)
    }
}

/// Shows the source, which is what one wants to see of a failing property test.
impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f)?;
        if self.is_core() {
            writeln!(f, "// Core Rebeca")?;
        }
        for (name, value) in self.definitions() {
            writeln!(f, "// with {name} = {value}")?;
        }
        f.write_str(self.source().text())
    }
}

/// More would only repeat that the model is not Core Rebeca.
const MOST_TIMED_ERRORS: usize = 5;

/// Options for reading a [`Model`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ModelBuilder {
    definitions: BTreeMap<String, Definition>,
    is_core: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Definition {
    pub(crate) value: String,
    pub(crate) is_required: bool,
}

impl ModelBuilder {
    /// Reads the model as Core Rebeca: each queue keeps the order of its messages, in every later stage too. Time and
    /// priorities are then errors.
    pub fn core(self, is_core: bool) -> Self {
        Self { is_core, ..self }
    }

    /// Overrides an `env` constant or a `featurevar`. `value` is written as in Rebeca: `5`, `true`, `{1, 2}`.
    /// It is an error if the model has no such constant.
    pub fn define(mut self, name: impl Into<String>, value: impl ToString) -> Self {
        self.definitions.insert(name.into(), Definition { value: value.to_string(), is_required: true });
        self
    }

    /// Like [`define`](Self::define), but does nothing if the model has no such constant.
    pub fn define_if_declared(mut self, name: impl Into<String>, value: impl ToString) -> Self {
        self.definitions.insert(name.into(), Definition { value: value.to_string(), is_required: false });
        self
    }

    /// Parses and checks `text`.
    pub fn parse(&self, text: &str) -> Result<Model, ModelError> {
        let source = Arc::new(Source::new(text));
        let locate = |mut problems: Vec<(Problem, Span)>| {
            problems.sort_by_key(|(_, span)| span.start());
            problems.dedup();
            let locate = |(problem, span)| Diagnostic { problem, span, location: source.location(span) };
            problems.into_iter().map(locate).collect::<Vec<_>>()
        };
        let tree = retwin_parser::parse(text).map_err(|errors| {
            let problems = errors.iter().map(|error| (Problem::Syntax(error.kind().clone()), error.span()));
            ModelError { source: source.clone(), diagnostics: locate(problems.collect()) }
        })?;
        let mut checked = check::check(&tree, text, &self.definitions, None);
        checked.program.is_core = self.is_core;
        let mut timed = timed::constructs(&tree, &checked.program);
        let is_usable = checked.program.unsupported.is_none()
            && checked.problems.iter().all(|(problem, _)| problem.severity() == Severity::Warning);
        // Whoever has misspelt a priority means Timed Rebeca.
        let means_priority = |(problem, _): &(Problem, Span)| matches!(problem, Problem::IgnoredAnnotation { suggestion: Some(name), .. } if name.to_lowercase().ends_with("priority"));
        let is_usable = is_usable && !checked.problems.iter().any(means_priority);
        if self.is_core {
            checked
                .problems
                .extend(timed.by_ref().take(MOST_TIMED_ERRORS).map(|span| (Problem::TimedInCore, span)));
        } else if is_usable && timed.next().is_none() {
            checked.problems.push((Problem::Untimed, checked.program.main));
        }
        drop(timed);
        let diagnostics = locate(checked.problems);
        if diagnostics.iter().any(|diagnostic| diagnostic.severity() == Severity::Error) {
            return Err(ModelError { source, diagnostics });
        }
        let program = Arc::new(checked.program);
        let origin =
            Origin { source, program: program.clone(), definitions: checked.defined, warnings: diagnostics };
        Ok(Model { origin: Arc::new(origin), program })
    }
}
