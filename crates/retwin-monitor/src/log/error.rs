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
    #[error("`{0}` is not a time; expected a whole number of the model's time units, without separators")]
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
