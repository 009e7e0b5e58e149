//! What can be wrong with a log.

use std::io;

/// What is wrong with a log.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LogErrorKind {
    /// It cannot be read as text.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// Its first rows are neither a header nor an event.
    #[error(
        "expected a header such as `time,message,arguments`, or a row that starts with a time and a message; for another layout, give --time-field and --message-field, or --pattern"
    )]
    NoHeader,
    /// Two columns or fields mean the same.
    #[error(
        "`{0}` and `{1}` mean the same; rename one of them, or choose with --time-field, --message-field or --arguments-field"
    )]
    SameMeaning(String, String),
    /// An event has no time.
    #[error("the time is missing; if it has an unusual name, give --time-field")]
    NoTime,
    /// A time is not a whole number.
    #[error(
        "`{0}` is not a time; expected a whole number of the model's time units, without separators. Dates and fractions need the length of a unit (--unit)"
    )]
    BadTime(String),
    /// A number could be read in two ways.
    #[error(
        "`{0}` is ambiguous: its separator could be decimal, or could separate thousands or arguments; write it with a point, or without the separator"
    )]
    AmbiguousNumber(String),
    /// A message's name is missing or malformed.
    #[error("`{0}` is not a message; expected `rebec.server`. For lines of text, give --pattern")]
    BadMessage(String),
    /// A row has more cells than the header, or a quotation is never closed.
    #[error(
        "the row does not fit the header: it has more cells, or an open quotation mark. For lines of text, give --pattern"
    )]
    BadRow,
    /// A line is not a JSON object of the expected shape, for the reason given.
    #[error("expected one JSON object for each line: {0}")]
    BadJson(String),
    /// A row has this text where no message belongs, and no message where one does.
    #[error(
        "`{0}` is not where the message belongs; a cell is missing or one too many. For another layout, give --message-field or --pattern"
    )]
    Misplaced(String),
    /// A row has two different messages, or two different lists of arguments.
    #[error("the row says both `{0}` and `{1}`; choose with --message-field or --arguments-field")]
    Contradiction(String, String),
    /// A numbered argument is given, but this earlier one is not.
    #[error(
        "argument {0} is missing, though a later one is given; --arguments-field reads them from one field"
    )]
    MissingArgument(usize),
    /// A real time is neither a date nor a number of seconds that is in range.
    #[error(
        "`{0}` is not a time; expected a date such as 2026-03-01T12:00:00Z, or seconds. For another scale, give --time-scale or name the column like `time_ms`"
    )]
    BadTimestamp(String),
    /// A date does not start with its year.
    #[error("`{0}` is ambiguous: the day or the month could come first; write dates as 2026-03-04T12:00:00Z")]
    AmbiguousDate(String),
    /// A date has no offset, and the clocks of the system's time zone show it twice.
    #[error(
        "`{0}` is ambiguous: that hour occurs twice in this time zone, when the clocks go back; add an offset, or set TZ"
    )]
    RepeatedHour(String),
    /// A date has no offset, and the clocks of the system's time zone never show it.
    #[error("`{0}` does not exist in this time zone, whose clocks skip that hour; add an offset, or set TZ")]
    SkippedHour(String),
    /// A date has no offset, and `TZ` names this zone, which the system does not know.
    #[error("the date has no offset, and the time zone `{0}` is unknown; correct TZ")]
    UnknownZone(String),
    /// The header, or a row that seems to be an event, lacks a field that the [`Layout`](crate::Layout) names. The flag is the one that names it.
    #[error("there is no column or field `{1}`, which {0} names")]
    NoSuchField(&'static str, String),
    /// A line in logfmt is not a list of `key=value`.
    #[error(
        "expected `key=value` pairs with a time and a message, as in the lines before; for another layout, give --message-field or --pattern"
    )]
    BadPairs,
    /// The log has ended without an event, though this observed name is in it.
    #[error("the observed `{0}` is here, but the whole log gave no event; give --message-field or --pattern")]
    NoEvents(String),
    /// The log has its times from the first of these fields, but an event has only the second.
    #[error("the time is in `{1}` here, but in `{0}` on earlier lines; choose one with --time-field")]
    OtherTimeField(String, String),
}

/// What is wrong with a log, and on which line.
#[derive(Debug, thiserror::Error)]
#[error("line {line}: {kind}")]
pub struct LogError {
    pub(super) line: usize,
    pub(super) kind: LogErrorKind,
}

impl LogError {
    /// The line, counted from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// What is wrong.
    pub fn kind(&self) -> &LogErrorKind {
        &self.kind
    }
}
