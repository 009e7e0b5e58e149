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
    #[error("expected a header such as `time,message,arguments`, or a row that starts with a time")]
    NoHeader,
    /// Two columns or fields mean the same.
    #[error("`{0}` and `{1}` mean the same; rename one of them")]
    SameMeaning(String, String),
    /// An event has no time.
    #[error("the time is missing")]
    NoTime,
    /// A time is not a whole number.
    #[error(
        "`{0}` is not a time; expected a whole number of the model's time units, without separators. Dates and fractions need the length of a unit (--unit)"
    )]
    BadTime(String),
    /// A number could be read in two ways.
    #[error("`{0}` is ambiguous: its separator could be decimal, or could separate thousands or arguments")]
    AmbiguousNumber(String),
    /// A message's name is missing or malformed.
    #[error("`{0}` is not a message; expected `rebec.server`")]
    BadMessage(String),
    /// A row has more cells than the header, or a quotation is never closed.
    #[error("the row does not fit the header: it has more cells, or an open quotation mark")]
    BadRow,
    /// A line is not a JSON object of the expected shape, for the reason given.
    #[error("expected one JSON object for each line: {0}")]
    BadJson(String),
    /// A row has this text where no message belongs, and no message where one does.
    #[error("`{0}` is not where the message belongs; a cell is missing or one too many")]
    Misplaced(String),
    /// A row has two different messages, or two different lists of arguments.
    #[error("the row says both `{0}` and `{1}`")]
    Contradiction(String, String),
    /// A numbered argument is given, but this earlier one is not.
    #[error("argument {0} is missing, though a later one is given")]
    MissingArgument(usize),
    /// A real time is neither a date nor a number of seconds that is in range.
    #[error(
        "`{0}` is not a time; expected a date such as 2026-03-01T12:00:00Z, or seconds. For another scale, name the column like `time_ms`"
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
