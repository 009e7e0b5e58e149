//! What a reader has assumed or passed over, and must not keep quiet about.

use std::collections::BTreeSet;
use std::fmt;
use std::time::Duration;

use retwin_text::excerpt;

/// So many different fields are named.
const MOST_FIELDS: usize = 20;

/// Something that a [`LogReader`](crate::LogReader) has assumed or passed over. One about a layout comes
/// once, for its first line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notice {
    /// An observed name stands where no message was read, so an event may be lost.
    #[non_exhaustive]
    Unread {
        /// The line.
        line: usize,
        /// The name.
        name: String,
        /// The field that has it. `None` for a line that the pattern does not match.
        field: Option<String>,
    },
    /// A number is too large to be seconds since 1970, and counts in this scale instead.
    #[non_exhaustive]
    Scale {
        /// The line.
        line: usize,
        /// A millisecond, a microsecond or a nanosecond.
        scale: Duration,
    },
    /// A row has another field for the time than the first event had, and that is not read.
    #[non_exhaustive]
    TimeField {
        /// The line.
        line: usize,
        /// The field that is read.
        read: String,
        /// The one that is not.
        unread: String,
    },
    /// A rotation has cut this line in two, and its halves were read as one line. If the file was truncated, bytes may
    /// have been lost between them.
    #[non_exhaustive]
    Joined {
        /// Its number in the old file.
        line: usize,
    },
    /// This line was read as it is, but a rotation may have cut off its start or its end.
    #[non_exhaustive]
    Incomplete {
        /// The line.
        line: usize,
    },
    /// This line may hold an event, but is incomplete and gives no record. A log that has one is not shown to be right.
    #[non_exhaustive]
    Unjudged {
        /// The line.
        line: usize,
        /// Its start.
        text: String,
    },
    /// The pattern has a group whose name means nothing.
    #[non_exhaustive]
    UnknownGroup {
        /// Its name.
        name: String,
    },
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unread { line, name, field: Some(field) } => {
                write!(
                    f,
                    "line {line}: the field `{field}` has the observed `{name}`, but is not read; --message-field would read it"
                )
            }
            Self::Unread { line, name, field: None } => write!(
                f,
                "line {line} has the observed `{name}`, but --pattern does not take it for a message"
            ),
            Self::TimeField { line, read, unread } => write!(
                f,
                "line {line}: the time is read from `{read}`, as on earlier lines, and not from `{unread}`; --time-field settles that"
            ),
            Self::UnknownGroup { name } => write!(
                f,
                "the group `{name}` of --pattern is not read; only `time`, `rebec`, `message` and `arguments` are"
            ),
            Self::Joined { line } => {
                write!(f, "line {line} was split by a rotation, and is joined with line 1 of the new file")
            }
            Self::Incomplete { line } => {
                write!(f, "line {line} may be incomplete, since the log was rotated there")
            }
            Self::Unjudged { line, text } => {
                write!(f, "line {line} is incomplete, and was not judged: `{text}`")
            }
            Self::Scale { line, scale } => {
                let unit = match scale.as_nanos() {
                    1 => "nanoseconds",
                    1000 => "microseconds",
                    _ => "milliseconds",
                };
                write!(
                    f,
                    "line {line}: the time is too large for seconds, and is read as {unit}; --time-scale sets that"
                )
            }
        }
    }
}

/// The notices that nobody has taken yet.
#[derive(Clone, Default)]
pub(super) struct Notices {
    pub(super) fresh: Vec<Notice>,
    /// Each with whether the name had its rebec. A bare server may be a common word, and must not use up the warning.
    fields: BTreeSet<(Option<String>, bool)>,
    has_scale: bool,
    /// For rows that are no events, and for events.
    has_time_field: [bool; 2],
}

impl Notices {
    #[cold]
    pub(super) fn unread(&mut self, line: usize, name: &str, field: Option<&str>) {
        let field = field.map(excerpt);
        if self.fields.len() < MOST_FIELDS && self.fields.insert((field.clone(), name.contains('.'))) {
            self.fresh.push(Notice::Unread { line, name: name.to_owned(), field });
        }
    }

    pub(super) fn time_field(&mut self, line: usize, read: &str, unread: &str, is_event: bool) {
        if !std::mem::replace(&mut self.has_time_field[usize::from(is_event)], true) {
            self.fresh.push(Notice::TimeField { line, read: excerpt(read), unread: excerpt(unread) });
        }
    }

    pub(super) fn scale(&mut self, line: usize, nanoseconds: u64) {
        if !std::mem::replace(&mut self.has_scale, true) {
            self.fresh.push(Notice::Scale { line, scale: Duration::from_nanos(nanoseconds) });
        }
    }
}
