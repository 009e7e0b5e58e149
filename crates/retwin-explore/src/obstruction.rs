//! Why a reduction could not be used.

use std::fmt;

use retwin_model::Model;
use retwin_model::ir::Op;
use retwin_text::{Location, Span, excerpt, printable};

/// What a model does that keeps a variable from being bounded, or rebecs from being merged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum Hindrance {
    /// A comparison or a `switch`.
    Comparison,
    /// A sum.
    Addition,
    /// A difference or a negation.
    Subtraction,
    /// A product.
    Multiplication,
    /// A quotient.
    Division,
    /// A remainder.
    Remainder,
    /// Any other operator, or a conversion.
    Arithmetic,
    /// The variable is an index.
    Index,
    /// The variable is the time of an `after`, a `deadline` or a `delay`.
    Duration,
    /// The variable takes a step that is too large, or starts again while the others of its family go on.
    Step,
    /// The value is an observed argument, or a message or the name of the rebec is observed.
    Observation,
    /// A property reads it.
    Property,
    /// The rebecs have different arguments in `main`.
    Argument,
    /// The rebecs have different known rebecs.
    Binding,
    /// The rebecs have different priorities.
    Priority,
    /// Another rebec names one of them, or uses them in different ways.
    Reference,
}

impl Hindrance {
    pub(crate) fn of(op: Op) -> Self {
        match op {
            Op::Add => Self::Addition,
            Op::Subtract => Self::Subtraction,
            Op::Multiply => Self::Multiplication,
            Op::Divide => Self::Division,
            Op::Remainder => Self::Remainder,
            op if op.is_comparison() => Self::Comparison,
            _ => Self::Arithmetic,
        }
    }
}

impl fmt::Display for Hindrance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Comparison => "the comparison",
            Self::Addition => "the addition",
            Self::Subtraction => "the subtraction",
            Self::Multiplication => "the multiplication",
            Self::Division => "the division",
            Self::Remainder => "the remainder",
            Self::Arithmetic => "the arithmetic",
            Self::Index => "the index",
            Self::Duration => "the duration",
            Self::Step => "the step",
            Self::Observation => "what is observed",
            Self::Property => "a property that reads what is assigned",
            Self::Argument => "the constructor's arguments",
            Self::Binding => "the known rebecs",
            Self::Priority => "the priority",
            Self::Reference => "the references to the rebec",
        })
    }
}

/// What was left unreduced.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unreduced {
    /// An integer whose every value is kept: `rebec.variable`, or `now`.
    Number(String),
    /// The rebecs of this class are nearly replicas.
    Rebecs(String),
}

/// A reduction that was refused or given up, and the place that is responsible.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Obstruction {
    subject: Unreduced,
    hindrance: Hindrance,
    span: Span,
    location: Location,
    code: String,
}

impl Obstruction {
    pub(crate) fn new(model: &Model, subject: Unreduced, hindrance: Hindrance, span: Span) -> Self {
        let code = excerpt(model.source().snippet(span).lines().next().unwrap_or_default().trim());
        Self { subject, hindrance, span, location: model.source().location(span), code }
    }

    /// The variable, or the class.
    pub fn subject(&self) -> &Unreduced {
        &self.subject
    }

    /// The operation, or what tells the rebecs apart.
    pub fn hindrance(&self) -> Hindrance {
        self.hindrance
    }

    /// The statement, or the rebec in `main`.
    pub fn span(&self) -> Span {
        self.span
    }

    /// Where that starts.
    pub fn location(&self) -> Location {
        self.location
    }
}

impl fmt::Display for Obstruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.subject {
            Unreduced::Number(name) => write!(f, "the values of `{name}` are kept apart")?,
            Unreduced::Rebecs(class) => write!(f, "the rebecs of `{class}` are told apart")?,
        }
        write!(f, " by {} on line {}: `{}`", self.hindrance, self.location.line(), printable(&self.code))
    }
}
