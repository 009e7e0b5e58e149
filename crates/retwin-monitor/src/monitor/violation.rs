//! What a monitor reports.

use std::fmt;

use retwin_lts::{Action, LimitReached};

/// How a run departs from its twin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "kebab-case"))]
pub enum ViolationKind {
    /// The message cannot come next.
    UnexpectedMessage,
    /// The message can come now, but not with these arguments.
    WrongArguments,
    /// The message can come next, but only later.
    TooEarly,
    /// Time passed where something had to happen first.
    Overdue,
    /// The message can come at the nearest model time, but its real time is further from that than the tolerance.
    OffTime,
}

/// Something that the twin allows next.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Expected {
    /// The earliest time at which it does.
    pub time: u64,
    /// The message.
    pub action: Action,
}

impl fmt::Display for Expected {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {}", self.action, self.time)
    }
}

/// The first thing in a run that its twin does not allow.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    pub(super) kind: ViolationKind,
    pub(super) time: u64,
    pub(super) action: Option<Action>,
    pub(super) last_allowed: Option<u64>,
    pub(super) expected: Vec<Expected>,
}

impl Violation {
    /// How the run departs.
    pub fn kind(&self) -> ViolationKind {
        self.kind
    }

    /// The time of the event; for something overdue, the last time at which it could have come.
    pub fn time(&self) -> u64 {
        self.time
    }

    /// The event, unless it is time itself that is at fault.
    pub fn action(&self) -> Option<&Action> {
        self.action.as_ref()
    }

    /// The last time before, and since the event before, at which the twin allowed this event.
    pub fn last_allowed(&self) -> Option<u64> {
        self.last_allowed
    }

    /// What the twin allows instead, earliest first.
    pub fn expected(&self) -> &[Expected] {
        &self.expected
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MOST_SHOWN: usize = 8;
        let action = self.action.as_ref().map(Action::to_string).unwrap_or_default();
        let time = self.time;
        let next = self.expected.iter().find(|next| {
            self.action
                .as_ref()
                .is_some_and(|own| retwin_text::same_but_for_case(next.action.name(), own.name()))
        });
        let is_late =
            self.last_allowed.is_some_and(|last| next.is_none_or(|next| time - last < next.time - time));
        match self.kind {
            _ if is_late => write!(f, "too late: {action} at {time}"),
            ViolationKind::UnexpectedMessage => write!(f, "unexpected message: {action} at {time}"),
            ViolationKind::WrongArguments => write!(f, "wrong arguments: {action} at {time}"),
            ViolationKind::TooEarly => write!(f, "too early: {action} at {time}"),
            ViolationKind::OffTime => write!(f, "outside the tolerance: {action} near {time}"),
            ViolationKind::Overdue => write!(f, "overdue: time went past {time}"),
        }?;
        if let Some(last) = self.last_allowed {
            write!(f, "; it was last allowed at {last}")?;
        }
        let shown: Vec<String> = self.expected.iter().take(MOST_SHOWN).map(Expected::to_string).collect();
        match self.expected.len() - shown.len() {
            _ if shown.is_empty() => write!(f, "; expected no more messages"),
            0 => write!(f, "; expected {}", shown.join(" or ")),
            more => write!(f, "; expected {} or one of {more} more", shown.join(" or ")),
        }
    }
}

impl std::error::Error for Violation {}

/// Why a monitor refuses an event.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MonitorError {
    /// The twin does not allow it.
    #[error(transparent)]
    Violation(Box<Violation>),
    /// Its time is before that of an earlier event.
    #[error("the time {time} is before {now}; events must be in order")]
    #[non_exhaustive]
    OutOfOrder {
        /// Its time.
        time: u64,
        /// The time reached before.
        now: u64,
    },
    /// Its name, without a rebec or in another case, fits several observed messages.
    #[error("`{0}` fits several observed messages; write `rebec.server` as in the model")]
    Ambiguous(String),
    /// A silence is so long, and the twin's waits repeat so late, that the monitor gave up on it.
    #[error(
        "the silence before this is too long to follow; check the start and the unit of time, or set a time limit"
    )]
    SilenceTooLong,
    /// The tolerance allows so many orders and times of events that they cannot all be followed.
    #[error("the tolerance allows too many orders and times to follow; lower it, or observe fewer messages")]
    TooManyOrders,
    /// One of the [limits](crate::Monitor::limits) was reached.
    #[error(transparent)]
    Limit(#[from] LimitReached),
}

impl MonitorError {
    /// The violation, if it is one.
    pub fn violation(&self) -> Option<&Violation> {
        if let Self::Violation(violation) = self { Some(violation) } else { None }
    }
}
