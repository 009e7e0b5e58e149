//! A failure, with the way to it.

use std::fmt;

use retwin_lts::{Action, Label};
use retwin_text::{Location, Span, abridged, printable};

use super::RealNames;
use crate::Choice;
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
    pub(crate) choices: Vec<Choice>,
    pub(crate) queue: Vec<Action>,
}

impl Failure {
    /// The failure of the step after `trace`, in a state whose rebecs stand for those of `names`.
    pub(crate) fn new(network: &Network, fault: Fault, mut trace: Vec<Label>, names: &RealNames<'_>) -> Self {
        trace.extend(fault.step.map(|step| names.label(step)));
        let mut kind = fault.kind;
        if let FailureKind::QueueFull { receiver, .. } | FailureKind::NoSuchServer(receiver) = &mut kind {
            *receiver = names.owned(receiver);
        }
        let mut queue = Vec::new();
        for &(slot, message) in &fault.queue {
            if let Label::Action(action) =
                names.label(network.full_label(network.actor(slot), Some(message.payload)))
            {
                queue.push((message.arrival, action));
            }
        }
        // Messages that arrive together are stored in an order that depends on which was met first.
        if !network.program().is_core {
            queue.sort_by_cached_key(|(arrival, action)| (*arrival, action.to_string()));
        }
        let source = network.machine.model.source();
        Self(Box::new(Details {
            kind,
            rebec: names.owned(network.program().rebec(fault.rebec).name.as_str()),
            span: fault.span,
            location: source.location(fault.span),
            trace,
            is_shortest: true,
            choices: Choice::all(&fault.picks, source),
            queue: queue.into_iter().map(|(_, action)| action).collect(),
        }))
    }

    /// A failure of a state as a whole, which no statement is to blame for.
    pub(crate) fn of_state(network: &Network, kind: FailureKind, trace: Vec<Label>) -> Self {
        let span = network.program().main;
        Self(Box::new(Details {
            kind,
            rebec: String::new(),
            span,
            location: network.machine.model.source().location(span),
            trace,
            is_shortest: true,
            choices: Vec::new(),
            queue: Vec::new(),
        }))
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

    /// The choices that the failing step has made.
    pub fn choices(&self) -> &[Choice] {
        &self.0.choices
    }

    /// If a queue is full, the messages in it, the earliest first. One that is being served still takes a slot.
    pub fn queue(&self) -> &[Action] {
        &self.0.queue
    }

    /// A line that says what is in the queue, if one is full.
    #[doc(hidden)]
    pub fn queue_text(&self) -> String {
        const MOST_PRINTED: usize = 12;
        let Some(receiver) = self.queue().first().and_then(Action::rebec) else { return String::new() };
        let texts =
            self.queue().iter().map(|action| printable(&action.without_rebec().to_string())).collect();
        let texts = abridged(texts, MOST_PRINTED, |count| format!("{count} more"));
        format!("The queue of `{receiver}` holds {}.\n", texts.join(", "))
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
