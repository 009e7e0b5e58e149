//! Errors and warnings about a model.

use std::fmt;
use std::sync::Arc;

use retwin_parser::SyntaxErrorKind;
use retwin_text::{Location, Source, Span, did_you_mean};

use crate::ObservationError;

/// What a name was expected to denote.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NameKind {
    /// A variable, parameter, constant or rebec.
    Variable,
    /// A type.
    Type,
    /// A message server or method.
    Procedure,
    /// An `env` constant or `featurevar`.
    Constant,
    /// A temporal operator.
    Operator,
}

impl fmt::Display for NameKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Variable => "name",
            Self::Type => "type",
            Self::Procedure => "message server or method",
            Self::Constant => "`env` constant",
            Self::Operator => "temporal operator",
        })
    }
}

/// A limit on the size of models.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// Elements in one array.
    ArrayElements,
    /// Values in the variables of one procedure, one class, or all rebecs together.
    StoredValues,
    /// Rebecs in `main`.
    Rebecs,
    /// Ancestors and interfaces of one class.
    Ancestors,
    /// Declarations and statements, counted once per class and once per rebec that has them.
    ExpandedSize,
    /// Bytes in one string.
    StringBytes,
    /// Nodes in the dependence graph, counted once per class and once per rebec, and possible receivers.
    GraphSize,
}

impl Limit {
    /// The largest number allowed.
    pub const fn maximum(self) -> usize {
        match self {
            Self::ArrayElements => 1_000_000,
            Self::StoredValues => 16_000_000,
            Self::Rebecs => 10_000,
            Self::Ancestors => 100,
            Self::ExpandedSize => 5_000_000,
            Self::StringBytes => 10_000,
            Self::GraphSize => 10_000_000,
        }
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = match self {
            Self::ArrayElements => "elements in an array",
            Self::StoredValues => "values in variables",
            Self::Rebecs => "rebecs",
            Self::Ancestors => "ancestors of a class",
            Self::ExpandedSize => "declarations and statements over all classes and rebecs",
            Self::StringBytes => "bytes in a string",
            Self::GraphSize => "dependences",
        };
        write!(f, "{} {unit}", self.maximum())
    }
}

/// What a [`Diagnostic`] reports. Types appear as they are written in Rebeca.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Problem {
    /// The text does not parse.
    #[error(transparent)]
    Syntax(SyntaxErrorKind),
    /// A name that nothing declares.
    #[error("unknown {kind} `{name}`{}", did_you_mean(suggestion))]
    #[non_exhaustive]
    Unknown {
        /// What was expected.
        kind: NameKind,
        /// The name.
        name: String,
        /// The name that it may misspell.
        suggestion: Option<String>,
    },
    /// A second declaration of a name, or a repeated `case`.
    #[error("duplicate declaration: `{0}` is already declared")]
    Duplicate(String),
    /// A value of the wrong type.
    #[error("type mismatch: expected {expected}, found `{found}`")]
    #[non_exhaustive]
    Mismatch {
        /// What would do, in words.
        expected: String,
        /// The type that is there.
        found: String,
    },
    /// The wrong number of arguments.
    #[error("wrong number of arguments: `{name}` takes {expected}, but is given {found}")]
    #[non_exhaustive]
    ArgumentCount {
        /// The server, method or class.
        name: String,
        /// How many it takes.
        expected: usize,
        /// How many it is given.
        found: usize,
    },
    /// A line of `main` binds the wrong number of known rebecs.
    #[error("wrong number of known rebecs: `{class}` has {expected}, but is given {found}")]
    #[non_exhaustive]
    KnownRebecCount {
        /// The class.
        class: String,
        /// How many it has.
        expected: usize,
        /// How many it is given.
        found: usize,
    },
    /// None of several overloads fits.
    #[error("no overload of `{0}` takes these arguments")]
    NoOverload(String),
    /// More than one overload fits.
    #[error("more than one overload of `{0}` takes these arguments")]
    AmbiguousCall(String),
    /// A class that is not `abstract` lacks a body for this server or method.
    #[error("the class does not implement `{0}`, and is not `abstract`")]
    NotImplemented(String),
    /// An abstract class or an interface in `main`.
    #[error("`{0}` is abstract and cannot be instantiated")]
    Abstract(String),
    /// A class is its own ancestor.
    #[error("`{0}` inherits from itself")]
    InheritanceCycle(String),
    /// What looks like a constructor does not have its class's name.
    #[error("`{0}` is not the name of its class; a server needs `msgsrv` and a method a result type")]
    MisnamedConstructor(String),
    /// A construct in a place where it has no meaning.
    #[error("{0} is not allowed here")]
    Misplaced(Construct),
    /// The target of an assignment is not a variable that can change.
    #[error("this cannot be assigned to")]
    NotAssignable,
    /// A value that must be known before the model runs is not, or cannot be computed.
    #[error("expected a constant value")]
    NotConstant,
    /// A definition given to [`ModelBuilder::define`](crate::ModelBuilder::define) does not suit its constant.
    #[error("`{value}` is not a constant of the type of `{name}`")]
    #[non_exhaustive]
    BadDefinition {
        /// The constant.
        name: String,
        /// The text given for it.
        value: String,
    },
    /// Both kinds of priority are used.
    #[error("a model cannot use both `@priority` and `@globalPriority`")]
    MixedPriorities,
    /// A limit is exceeded.
    #[error("this exceeds the limit of {0}")]
    TooLarge(Limit),
    /// Warning: an annotation that has no effect.
    #[error("the annotation `@{name}` has no effect here{}", did_you_mean(suggestion))]
    #[non_exhaustive]
    IgnoredAnnotation {
        /// Its name.
        name: String,
        /// The annotation that it may misspell.
        suggestion: Option<String>,
    },
    /// Warning: a cast that compiler 2.25 reads differently.
    #[error("this cast binds as in Java, but compiler 2.25 casts all that follows; add parentheses")]
    AmbiguousCast,
    /// Code calls the constructor of this class.
    #[error("the constructor of `{0}` cannot be called; move its code to a method")]
    ConstructorCall(String),
    /// A model that is read as Core Rebeca uses time or a priority.
    #[error("Core Rebeca has neither time nor priorities; remove this, or read the model without --core")]
    TimedInCore,
    /// A warning: a model that is read as Timed Rebeca uses neither time nor a priority.
    #[error(
        "this model uses no time, but its queues are read as Timed Rebeca's, which keep no order; for Core Rebeca, pass --core"
    )]
    Untimed,
    /// A warning: `a -> b -> c` in a property file.
    #[error(
        "a chain of `->` groups to the left, as in Afra, so `a -> b -> c` is `(a -> b) -> c`; add brackets"
    )]
    ImplicationChain,
    /// The first argument of a TCTL operator is no bound on `time`.
    #[error("expected a bound such as `time <= 10`, with `<`, `<=`, `==`, `>=` or `>`")]
    NoTimeBound,
    /// A warning: `a -> b ? c : d` or `a ? b : c -> d` in a property file.
    #[error("`->` binds more weakly than `? :` here, but more tightly in Afra; add brackets")]
    ImplicationBesideConditional,
    /// A warning: a constant in a property file does not fit an `int`, and has this value.
    #[error("this constant wraps at 32 bits, and comes to {0}")]
    WrappedConstant(i64),
    /// A warning: two questions of `verify` have this name.
    #[error("another result is named `{0}` too; rename this one")]
    SharedName(String),
}

/// A construct of the language.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Construct {
    /// `new`
    New,
    /// A variable or method of another rebec.
    ForeignMember,
    /// `break`
    Break,
    /// `continue`
    Continue,
    /// `sender`
    Sender,
    /// `self`
    SelfRef,
    /// `return` with a value.
    ReturnValue,
    /// `after` or `deadline`.
    Timing,
    /// An initial value in a declaration.
    InitialValue,
    /// A send, call, assignment or delay.
    Effect,
    /// Anything else.
    Other,
}

impl fmt::Display for Construct {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::New => "creating a rebec with `new`",
            Self::ForeignMember => "using a variable or method of another rebec",
            Self::Break => "`break`",
            Self::Continue => "`continue`",
            Self::Sender => "`sender`",
            Self::SelfRef => "`self`",
            Self::ReturnValue => "returning a value",
            Self::Timing => "`after` or `deadline`",
            Self::InitialValue => "an initial value",
            Self::Effect => "a send, call or assignment",
            Self::Other => "this construct",
        })
    }
}

/// Whether a [`Diagnostic`] stops the model from being used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "lowercase"))]
pub enum Severity {
    /// It does.
    Error,
    /// It does not.
    Warning,
}

/// An error or a warning, and its place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub(crate) problem: Problem,
    pub(crate) span: Span,
    pub(crate) location: Location,
}

impl Problem {
    #[doc(hidden)]
    pub fn unknown(kind: NameKind, name: &str, suggestion: Option<String>) -> Self {
        Self::Unknown { kind, name: name.to_owned(), suggestion }
    }

    #[doc(hidden)]
    pub fn argument_count(name: &str, expected: usize, found: usize) -> Self {
        Self::ArgumentCount { name: name.to_owned(), expected, found }
    }

    /// Whether it keeps a model from being used.
    pub fn severity(&self) -> Severity {
        match self {
            Self::IgnoredAnnotation { .. }
            | Self::AmbiguousCast
            | Self::Untimed
            | Self::ImplicationChain
            | Self::ImplicationBesideConditional
            | Self::WrappedConstant(_)
            | Self::SharedName(_) => Severity::Warning,
            _ => Severity::Error,
        }
    }
}

impl Diagnostic {
    /// What it reports.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// Whether it is an error or a warning.
    pub fn severity(&self) -> Severity {
        self.problem.severity()
    }

    /// The text that it is about.
    pub fn span(&self) -> Span {
        self.span
    }

    /// Where that text starts.
    pub fn location(&self) -> Location {
        self.location
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.location, self.problem)
    }
}

/// Why a text is not a model.
#[derive(Clone)]
pub struct ModelError {
    pub(crate) source: Arc<Source>,
    pub(crate) diagnostics: Vec<Diagnostic>,
}

impl ModelError {
    /// The errors and warnings, in the order of the text. At least one is an error.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// The text that their spans refer to.
    pub fn text(&self) -> &Source {
        &self.source
    }
}

impl fmt::Display for ModelError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let errors = self.diagnostics.iter().filter(|diagnostic| diagnostic.severity() == Severity::Error);
        f.write_str(&errors.map(Diagnostic::to_string).collect::<Vec<_>>().join("\n"))
    }
}

impl fmt::Debug for ModelError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ModelError({self})")
    }
}

impl PartialEq for ModelError {
    fn eq(&self, other: &Self) -> bool {
        self.diagnostics == other.diagnostics
    }
}

impl Eq for ModelError {}

impl std::error::Error for ModelError {}

/// Why a well-typed model cannot be analysed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum AnalysisError {
    /// One of its rebecs uses a construct that no analysis covers.
    #[error("{location}: {construct} is not analysed")]
    #[non_exhaustive]
    Unsupported {
        /// The construct.
        construct: Construct,
        /// Its text.
        span: Span,
        /// Where that starts.
        location: Location,
    },
    /// Its dependence graph would be too large.
    #[error("the model exceeds the limit of {0}")]
    TooLarge(Limit),
    /// An invariant asks for a rebec or a variable that it does not have.
    #[error("the invariant `{name}` cannot read the state: {cause}")]
    #[non_exhaustive]
    UnreadableInvariant {
        /// The invariant.
        name: String,
        /// What it asked for, in words.
        cause: String,
    },
    /// The observation does not suit it.
    #[error(transparent)]
    Observation(#[from] ObservationError),
}

impl AnalysisError {
    #[doc(hidden)]
    pub fn unreadable_invariant(name: &str, cause: impl ToString) -> Self {
        Self::UnreadableInvariant { name: name.to_owned(), cause: cause.to_string() }
    }
}
