//! The ways in which a model can go wrong.

use retwin_lts::{Label, LimitReached};
use retwin_model::Limit;
use retwin_model::ir::RebecId;
use retwin_text::{Span, excerpt};

use super::Pick;
use super::symbolic::Imprecision;
use crate::Hindrance;
use crate::rebec::{Message, SlotId};

/// The most loop rounds and calls of one run.
pub(super) const MOST_STEPS: usize = 10_000_000;
pub(super) const DEEPEST_CALL: usize = 10_000;

/// What went wrong.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FailureKind {
    /// A send finds no free slot.
    #[error("the queue of `{receiver}` is full (capacity {capacity})")]
    #[non_exhaustive]
    QueueFull {
        /// The receiver.
        receiver: String,
        /// Its number of slots.
        capacity: u32,
    },
    /// A message is taken this long after its deadline.
    #[error("a message is taken {0} after its deadline")]
    DeadlineMissed(u64),
    /// An assertion is false. It may have a text.
    #[error("an assertion is false{}", .0.as_deref().map_or_else(String::new, |text| format!(": {}", excerpt(text))))]
    AssertionFalse(Option<String>),
    /// A division or remainder by zero.
    #[error("division by zero")]
    DivisionByZero,
    /// An index is outside its array.
    #[error("the index {index} is out of bounds for an array of {length}")]
    #[non_exhaustive]
    BadIndex {
        /// The index.
        index: i64,
        /// The length.
        length: u32,
    },
    /// The receiver of a send is `null`.
    #[error("a send to null")]
    SendToNull,
    /// After a wrong cast, the receiver, named here, has no server for the message.
    #[error("`{0}` has no server for this message")]
    NoSuchServer(String),
    /// An `after` or a `delay` is negative.
    #[error("the time {0} is negative")]
    NegativeTime(i64),
    /// A server neither ends nor delays within the limit on loop rounds and calls.
    #[error(
        "a server does not end within {MOST_STEPS} loop rounds and calls, or {DEEPEST_CALL} nested calls"
    )]
    TooManySteps,
    /// A string outgrows its limit.
    #[error("a string exceeds the limit of {}", Limit::StringBytes)]
    StringTooLong,
    /// A state breaks the invariant with this name.
    #[error("`{0}` is violated")]
    InvariantBroken(String),
    /// No rebec has a message or is in a delay. That is a failure only if asked for.
    #[error("deadlock: no rebec has anything left to do")]
    Deadlock,
}

impl FailureKind {
    #[doc(hidden)]
    pub fn bad_index(index: i64, length: u32) -> Self {
        Self::BadIndex { index, length }
    }
}

/// A failure before its trace is known.
#[derive(Clone)]
pub(crate) struct Fault {
    pub(crate) kind: FailureKind,
    pub(crate) rebec: RebecId,
    pub(crate) span: Span,
    /// The step that fails; `None` in a constructor.
    pub(crate) step: Option<Label>,
    /// The choices that the step has made.
    pub(crate) picks: Vec<Pick>,
    /// What takes the slots of a queue that is full.
    pub(crate) queue: Vec<(SlotId, Message)>,
}

/// An imprecision, and what has met it.
#[derive(Clone, Copy)]
pub(crate) struct Lack {
    pub(crate) imprecision: Imprecision,
    pub(crate) hindrance: Hindrance,
    /// `None` outside the model's code.
    pub(crate) span: Option<Span>,
}

/// Why a state could not be expanded.
#[derive(Clone)]
pub(crate) enum Stop {
    Fault(Box<Fault>),
    Limit(LimitReached),
    /// A value was stored with too little precision for what the code does with it.
    Imprecise(Box<Lack>),
}

impl Stop {
    pub(crate) fn fault(kind: FailureKind, rebec: RebecId, span: Span) -> Self {
        Self::Fault(Box::new(Fault { kind, rebec, span, step: None, picks: Vec::new(), queue: Vec::new() }))
    }

    pub(crate) fn imprecise(imprecision: Imprecision, hindrance: Hindrance, span: Option<Span>) -> Self {
        Self::Imprecise(Box::new(Lack { imprecision, hindrance, span }))
    }

    /// Adds to what is known of a fault.
    #[cold]
    pub(crate) fn noting(mut self, note: impl FnOnce(&mut Fault)) -> Self {
        if let Self::Fault(fault) = &mut self {
            note(fault);
        }
        self
    }
}

impl From<LimitReached> for Stop {
    fn from(limit: LimitReached) -> Self {
        Self::Limit(limit)
    }
}

/// For one that is met in storing the result of a step.
impl From<Imprecision> for Stop {
    fn from(imprecision: Imprecision) -> Self {
        Self::imprecise(imprecision, Hindrance::Step, None)
    }
}
