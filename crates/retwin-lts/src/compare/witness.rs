//! What tells two systems apart.

use std::fmt;

use crate::Label;

/// One of two things compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "lowercase"))]
pub enum Side {
    /// The first.
    Old,
    /// The second.
    New,
}

impl Side {
    /// The old side and the new.
    pub const BOTH: [Self; 2] = [Self::Old, Self::New];

    /// Its position in a pair: 0 for the old side, 1 for the new.
    pub fn index(self) -> usize {
        self as usize
    }

    /// The other one.
    #[must_use]
    pub fn other(self) -> Self {
        if self == Self::Old { Self::New } else { Self::Old }
    }
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Old { "old" } else { "new" })
    }
}

/// Behaviour that one system has and the other lacks.
///
/// If their traces differ, it is a trace that only one has: one with the fewest actions and ticks, unless finding
/// that would cost far more than the first did. Otherwise it is
/// a trace after which the two can have chosen differently, and what one can then do that the other cannot.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Witness {
    side: Side,
    trace: Vec<Label>,
    continuation: Option<Vec<Label>>,
}

impl Witness {
    pub(crate) fn of_trace(side: Side, trace: Vec<Label>) -> Self {
        Self { side, trace, continuation: None }
    }

    pub(crate) fn of_choice(side: Side, trace: Vec<Label>, continuation: Vec<Label>) -> Self {
        Self { side, trace, continuation: Some(continuation) }
    }

    /// The system that has the behaviour.
    pub fn side(&self) -> Side {
        self.side
    }

    /// The trace that only that side has; or, with a continuation, the trace up to the choice.
    pub fn trace(&self) -> &[Label] {
        &self.trace
    }

    /// If only the branching differs: what that side can do after the choice, and the other cannot.
    pub fn continuation(&self) -> Option<&[Label]> {
        self.continuation.as_deref()
    }
}

impl fmt::Display for Witness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let steps = |labels: &[Label]| labels.iter().map(Label::to_string).collect::<Vec<_>>().join("; ");
        let side = self.side;
        let other = self.side.other();
        let trace = steps(&self.trace);
        let Some(continuation) = self.continuation().map(steps) else {
            return write!(f, "only the {side} version can do: {trace}");
        };
        let when = if trace.is_empty() { "at the start".to_owned() } else { format!("after {trace}") };
        write!(
            f,
            "the traces are the same, but {when} the {other} version can have ruled out what the {side} can still do: {continuation}"
        )
    }
}
