//! The local state of a rebec, and a step from one. All times in them are relative to the clock.

use retwin_model::ir::{ProcId, RebecId, Word};
use retwin_text::Span;

use crate::run::Stop;

retwin_text::ids! {
    /// A rebec that can do something, and so has a place in the global state.
    pub(crate) struct SlotId;
    /// Within one rebec.
    pub(crate) struct LocalId;
    pub(crate) struct PayloadId;
    pub(crate) struct FieldsId;
    pub(crate) struct ContinuationId;
    /// A message on its way to a rebec.
    pub(crate) struct PostingId;
    pub(crate) struct RawLabel;
}

/// When nothing is pending, and the priority of what has none.
pub(crate) const NEVER: i64 = i64::MAX;
impl RawLabel {
    pub(crate) const INTERNAL: Self = Self::new(0);
}

#[derive(PartialEq, Eq, Hash)]
pub(crate) struct Payload {
    pub(crate) server: ProcId,
    pub(crate) arguments: Box<[Word]>,
    pub(crate) sender: Option<RebecId>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Message {
    pub(crate) arrival: i64,
    pub(crate) payload: PayloadId,
    deadline: i64,
}

impl Message {
    pub(crate) fn new(payload: PayloadId, arrival: i64, deadline: Option<i64>) -> Self {
        Self { arrival, payload, deadline: deadline.unwrap_or(NEVER) }
    }

    pub(crate) fn deadline(self) -> Option<i64> {
        (self.deadline != NEVER).then_some(self.deadline)
    }

    pub(super) fn after(self, time: i64) -> Self {
        Self::new(self.payload, self.arrival - time, self.deadline().map(|deadline| deadline - time))
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Suspension {
    pub(crate) wake: i64,
    pub(crate) continuation: ContinuationId,
    /// `None` in a constructor.
    pub(crate) served: Option<Message>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Local {
    pub(crate) fields: FieldsId,
    pub(crate) suspension: Option<Box<Suspension>>,
    /// Sorted, so by arrival first; in Core Rebeca, in the order of sending.
    pub(crate) queue: Box<[Message]>,
}

impl Local {
    pub(crate) fn served(&self) -> Option<Message> {
        self.suspension.as_ref()?.served
    }
}

/// A message for another rebec.
#[derive(Clone, Copy)]
pub(crate) struct Post {
    pub(crate) receiver: SlotId,
    pub(crate) posting: PostingId,
    pub(crate) span: Span,
}

#[derive(Clone)]
pub(crate) struct Step {
    pub(crate) label: RawLabel,
    /// `None` if it resumes, or is a constructor.
    pub(crate) taken: Option<PayloadId>,
    pub(crate) next: LocalId,
    pub(crate) posts: Box<[Post]>,
    /// Whether it is the only outcome of taking its message, or of resuming.
    pub(crate) is_deterministic: bool,
}

/// All that a run depends on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Cause {
    pub(super) fields: FieldsId,
    pub(super) suspended: Option<ContinuationId>,
    /// `None` in a constructor.
    pub(super) served: Option<Message>,
}

/// A message that a run has sent, to any rebec.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Posted {
    pub(super) receiver: SlotId,
    pub(super) message: Message,
    pub(super) span: Span,
}

/// One outcome of a run.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Effect {
    pub(super) fields: FieldsId,
    /// How long it delays, and where it goes on.
    pub(super) delay: Option<(i64, ContinuationId)>,
    pub(super) sent: Box<[Posted]>,
}

/// The outcomes of all runs from one cause, up to the first that stops.
#[derive(Default)]
pub(crate) struct Effects {
    pub(super) outcomes: Vec<Effect>,
    pub(super) runs: usize,
    pub(super) stop: Option<Stop>,
}
