//! A failure, with the way to it.

use std::fmt;

use retwin_lts::Label;
use retwin_text::{Location, Span};

use crate::run::FailureKind;

/// A failure, with a shortest way to it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure(pub(crate) Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Details {
    pub(crate) kind: FailureKind,
    pub(crate) rebec: String,
    pub(crate) span: Span,
    pub(crate) location: Location,
    pub(crate) trace: Vec<Label>,
}

impl Failure {
    /// What went wrong.
    pub fn kind(&self) -> &FailureKind {
        &self.0.kind
    }

    /// The rebec that was running.
    pub fn rebec(&self) -> &str {
        &self.0.rebec
    }

    /// The statement that failed; for a late message, its server.
    pub fn span(&self) -> Span {
        self.0.span
    }

    /// Where that starts.
    pub fn location(&self) -> Location {
        self.0.location
    }

    /// The steps from the start, hidden ones too, up to and with the one that fails. Empty if a constructor fails.
    pub fn trace(&self) -> &[Label] {
        &self.0.trace
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: in `{}`, {}", self.location(), self.rebec(), self.kind())
    }
}

impl std::error::Error for Failure {}
