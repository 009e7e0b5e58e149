//! A failure, with the way to it.

use std::fmt;

use retwin_lts::Label;
use retwin_text::{Location, Span};

use crate::rebec::Network;
use crate::run::{FailureKind, Fault};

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
    pub(crate) is_shortest: bool,
}

impl Failure {
    pub(crate) fn new(network: &Network, fault: Fault, mut trace: Vec<Label>) -> Self {
        trace.extend(fault.step);
        let rebec = network.program().rebec(fault.rebec).name.to_string();
        Self::located(network, fault.kind, rebec, fault.span, trace)
    }

    /// A failure of a state as a whole, which no statement is to blame for.
    pub(crate) fn of_state(network: &Network, kind: FailureKind, trace: Vec<Label>) -> Self {
        Self::located(network, kind, String::new(), network.program().main, trace)
    }

    pub(super) fn located(
        network: &Network,
        kind: FailureKind,
        rebec: String,
        span: Span,
        trace: Vec<Label>,
    ) -> Self {
        let location = network.machine.model.source().location(span);
        Self(Box::new(Details { kind, rebec, span, location, trace, is_shortest: true }))
    }

    /// The failure of a step that a simulator has tried after `run`.
    pub(crate) fn after(mut self, run: impl Iterator<Item = Label>) -> Self {
        self.0.trace.splice(..0, run);
        self
    }

    /// What went wrong.
    pub fn kind(&self) -> &FailureKind {
        &self.0.kind
    }

    /// The rebec that was running. Empty for a broken invariant or a deadlock.
    pub fn rebec(&self) -> &str {
        &self.0.rebec
    }

    /// The statement that failed; for a late message, its server; for a broken invariant or a deadlock, `main`.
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

    /// Whether no way to a failure of its kind is shorter. That is unknown only where a random run has found a
    /// deadlock or a broken invariant in a state space too large to search.
    pub fn is_shortest(&self) -> bool {
        self.0.is_shortest
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.rebec().is_empty() {
            return self.kind().fmt(f);
        }
        write!(f, "{}: in `{}`, {}", self.location(), self.rebec(), self.kind())
    }
}

impl std::error::Error for Failure {}
