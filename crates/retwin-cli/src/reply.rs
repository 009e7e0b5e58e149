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

/// How a search or a run ended.
#[derive(Clone, Copy, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Outcome {
    Complete,
    Failure,
    Limit,
}

/// A command's result, in both of the forms that it can be printed in.
pub(crate) struct Reply {
    pub(crate) status: Status,
    pub(crate) json: serde_json::Value,
    pub(crate) text: String,
}

/// A result as JSON. `docs/cli.md` lists the fields, which are a promise.
pub(crate) fn data(result: impl serde::Serialize) -> serde_json::Value {
    serde_json::to_value(result).expect("the keys of every result are strings")
}
