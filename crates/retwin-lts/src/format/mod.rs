//! Other tools' files.

mod aut;
mod dot;
mod queues;
mod statespace;

use std::io;

use crate::LimitReached;

/// Why a file is not a transition system.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FormatError {
    /// It cannot be read as text.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// It is larger than the limits allow.
    #[error(transparent)]
    Limit(#[from] LimitReached),
    /// An `.aut` file does not start with its header.
    #[error("line {0}: expected the header `des (initial,transitions,states)`")]
    BadHeader(usize),
    /// A line of an `.aut` file is no transition.
    #[error("line {0}: expected a transition `(from,\"label\",to)`")]
    BadTransition(usize),
    /// A time label does not hold a whole number.
    #[error("line {0}: expected a whole number of time units after `time +=`")]
    BadDuration(usize),
    /// A state's number is not below the count in the header.
    #[error("line {line}: there is no state {state}; the header declares {states} states")]
    #[non_exhaustive]
    UnknownState {
        /// The line.
        line: usize,
        /// The state.
        state: usize,
        /// The count in the header.
        states: usize,
    },
    /// The header's count of transitions is wrong.
    #[error("the header declares {declared} transitions, but the file has {found}")]
    #[non_exhaustive]
    TransitionCount {
        /// The count in the header.
        declared: usize,
        /// The count of lines.
        found: usize,
    },
    /// The header's count of states is far more than the transitions could name.
    #[error("the header declares {declared} states, but the file uses {found}")]
    #[non_exhaustive]
    StateCount {
        /// The count in the header.
        declared: usize,
        /// The states on transitions.
        found: usize,
    },
    /// An export is not well-formed XML, or not an Afra state space.
    #[error("not a valid Afra state space: at byte {offset}, {reason}")]
    #[non_exhaustive]
    BadExport {
        /// How far it was read.
        offset: u64,
        /// What is wrong.
        reason: String,
    },
    /// An export was made in Afra's floating-time mode.
    #[error(
        "this state space was exported in FTTS mode, which has no time transitions; export it in TTS mode"
    )]
    FloatingTime,
    /// In this state of an export something is pending, and yet it has no transition.
    #[error(
        "this state space is not complete: the state `{0}` has a message but no transition. RMC stops at the first failure; mend that and export again"
    )]
    Incomplete(String),
    /// This state of an export without the contents of states has no transition.
    #[error(
        "the state `{0}` has no transition, and a simplified export does not show whether the model ends there or RMC stopped at a failure; export the full state space"
    )]
    PerhapsIncomplete(String),
}
