//! The result of a command.

use std::process::ExitCode;

use retwin::Verdict;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Status {
    Done = 0,
    /// Different, a failing model or a violated twin.
    Refuted = 1,
    BadInput = 2,
    Inconclusive = 3,
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(status as u8)
    }
}

impl From<&Verdict> for Status {
    fn from(verdict: &Verdict) -> Self {
        match verdict {
            Verdict::Equivalent(_) => Self::Done,
            Verdict::Different(_) => Self::Refuted,
            Verdict::Inconclusive(_) => Self::Inconclusive,
        }
    }
}

/// A command's result, in both of the forms that it can be printed in.
pub(crate) struct Reply {
    pub(crate) status: Status,
    pub(crate) json: serde_json::Value,
    pub(crate) text: String,
}

/// `3 states`, `1 state`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
