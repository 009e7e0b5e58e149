//! What one run did.

use std::borrow::Cow;

use retwin_model::ir::{ProcId, RebecId, Word};
use retwin_text::Span;

use super::instruction::Pc;

/// Where suspended code goes on.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Continuation {
    /// Where each procedure goes on, the outermost first.
    pub(crate) places: Box<[Pc]>,
    /// The words in scope, of all frames.
    pub(crate) frames: Box<[Word]>,
}

#[derive(Clone)]
pub(crate) struct Sent {
    pub(crate) receiver: RebecId,
    pub(crate) server: ProcId,
    pub(crate) arguments: Box<[Word]>,
    pub(crate) after: i64,
    pub(crate) deadline: Option<i64>,
    pub(crate) span: Span,
}

pub(crate) struct Ending<'r> {
    /// The state variables, and the clock if there was one at the start.
    pub(crate) fields: Vec<Word>,
    pub(crate) sent: Cow<'r, [Sent]>,
    /// The duration of the `delay` that ended it, and where it goes on.
    pub(crate) delay: Option<(i64, Continuation)>,
    /// Roughly the loop rounds and calls of this run and those before it from the same entry.
    pub(crate) work: usize,
    pub(crate) ran_marked: bool,
}

impl Ending<'_> {
    pub(crate) fn into_owned(self) -> Ending<'static> {
        Ending { sent: Cow::Owned(self.sent.into_owned()), ..self }
    }

    pub(crate) fn bytes(&self) -> usize {
        let sent = self.sent.iter().map(|send| size_of::<Sent>() + size_of_val(&*send.arguments));
        let frames = self.delay.as_ref().map_or(0, |(_, continuation)| size_of_val(&*continuation.frames));
        size_of::<Self>() + size_of_val(&self.fields[..]) + sent.sum::<usize>() + frames
    }
}
