//! Reads logs of events, in CSV or JSON Lines, one line at a time.

mod csv;
#[cfg(feature = "serde")]
mod json;

use std::io::{self, Read};

use retwin_lts::{Action, Value};
use retwin_text::{Lines, excerpt, is_blank};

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
}

/// What is wrong with a log, and on which line.
#[derive(Debug, thiserror::Error)]
#[error("line {line}: {kind}")]
pub struct LogError {
    line: usize,
    kind: LogErrorKind,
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

/// A line of a log: an event, or just a time that has been reached.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Record {
    line: usize,
    time: u64,
    message: String,
    arguments: Vec<Value>,
    has_arguments: bool,
}

impl Record {
    /// Its line, counted from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// Its time.
    pub fn time(&self) -> u64 {
        self.time
    }

    /// Its message, if it is an event.
    pub fn message(&self) -> Option<&str> {
        (!self.message.is_empty()).then_some(&self.message)
    }

    /// Its arguments, unless the log does not give any.
    pub fn arguments(&self) -> Option<&[Value]> {
        self.has_arguments.then_some(&self.arguments)
    }

    /// Sets the message, and the arguments if it has them in brackets.
    fn set_message(&mut self, rebec: &str, message: &str) -> Result<(), LogErrorKind> {
        self.message.clear();
        self.arguments.clear();
        self.has_arguments = false;
        if !rebec.is_empty() && !message.split(['(', '[']).next().is_some_and(|name| name.contains('.')) {
            self.message.extend([rebec, "."]);
        }
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'_' | b'$');
        if message.bytes().all(is_plain) {
            self.message.push_str(message);
        } else {
            let action = Action::parse(message);
            self.message.push_str(action.name());
            self.arguments.extend_from_slice(action.arguments());
            self.has_arguments = message.ends_with([')', ']']);
        }
        // Skipping a garbled name as unobserved would hide an event.
        if self.message.ends_with('.') || self.message.contains(['(', ')', '[', ']', '"', ',', ';']) {
            return Err(LogErrorKind::BadMessage(excerpt(&self.message)));
        }
        Ok(())
    }
}

/// What a column or a field holds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Meaning {
    Time,
    Rebec,
    Message,
    Arguments,
    /// One argument: `arg1`, `arg2` and so on.
    Argument,
}

impl Meaning {
    /// With a rank: of two names for one thing, the lower is the surer.
    fn of(name: &str) -> Option<(Self, u8)> {
        let name = name.split(['(', '[']).next()?.replace(|c: char| !c.is_alphanumeric(), "").to_lowercase();
        match (name.as_str(), name.trim_end_matches(|c: char| c.is_ascii_digit())) {
            ("time", _) => Some((Self::Time, 0)),
            ("timestamp" | "t" | "ts" | "tick", _) => Some((Self::Time, 1)),
            ("rebec", _) => Some((Self::Rebec, 0)),
            ("actor" | "receiver" | "owner", _) => Some((Self::Rebec, 1)),
            ("message", _) => Some((Self::Message, 0)),
            ("server" | "msgsrv" | "msg" | "event" | "action" | "label", _) => Some((Self::Message, 1)),
            ("arguments" | "args" | "parameters" | "params", _) => Some((Self::Arguments, 0)),
            ("argument" | "arg" | "value" | "values", _) => Some((Self::Arguments, 1)),
            (_, "argument" | "arg" | "parameter" | "param") => Some((Self::Argument, 0)),
            _ => None,
        }
    }

    /// The meaning of each name.
    fn of_all<'n>(names: impl Iterator<Item = &'n str>) -> Result<Vec<Option<Self>>, LogErrorKind> {
        let ranked: Vec<_> = names.map(|name| (name, Self::of(name))).collect();
        let mut meanings = vec![None; ranked.len()];
        for meaning in [Self::Time, Self::Rebec, Self::Message, Self::Arguments, Self::Argument] {
            let best = ranked
                .iter()
                .filter_map(|(_, found)| found.filter(|found| found.0 == meaning))
                .min_by_key(|found| found.1);
            let chosen: Vec<usize> =
                (0..ranked.len()).filter(|&i| best.is_some() && ranked[i].1 == best).collect();
            if let ([first, second, ..], false) = (&chosen[..], meaning == Self::Argument) {
                return Err(LogErrorKind::SameMeaning(excerpt(ranked[*first].0), excerpt(ranked[*second].0)));
            }
            chosen.into_iter().for_each(|i| meanings[i] = Some(meaning));
        }
        Ok(meanings)
    }
}

fn time(text: &str) -> Result<u64, LogErrorKind> {
    if let Ok(time) = text.parse() {
        return Ok(time);
    }
    // From twelve digits on, a spreadsheet's `1.7E+12` has lost some.
    let is_exact =
        |value: &f64| text.contains(['e', 'E']) && value.fract() == 0.0 && (0.0..1e11).contains(value);
    if let Some(value) = text.parse().ok().filter(is_exact) {
        return Ok(value as u64);
    }
    match text.split_once(['.', ',']).map(|(whole, fraction)| (whole.parse::<u64>(), fraction)) {
        _ if text.is_empty() => Err(LogErrorKind::NoTime),
        Some((Ok(1..=999), fraction)) if fraction.len() == 3 => {
            Err(LogErrorKind::AmbiguousNumber(excerpt(text)))
        }
        Some((Ok(whole), fraction)) if fraction.bytes().all(|digit| digit == b'0') => Ok(whole),
        _ => Err(LogErrorKind::BadTime(excerpt(text))),
    }
}

enum Format {
    Unknown(csv::Preamble),
    Csv(csv::Table),
    Json,
}

/// Reads a log in CSV or JSON Lines, whichever it turns out to be, in bounded memory.
///
/// ```
/// let mut log = retwin_twin::LogReader::new("time,message,arguments\n4,lamp.dim,2\n".as_bytes())?;
/// let record = log.next_record()?.unwrap();
/// assert_eq!((record.time(), record.message()), (4, Some("lamp.dim")));
/// # Ok::<(), retwin_twin::LogError>(())
/// ```
pub struct LogReader<'r> {
    lines: Lines<'r>,
    format: Format,
    record: Record,
}

impl std::fmt::Debug for LogReader<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("LogReader").field("line", &self.record.line).finish_non_exhaustive()
    }
}

impl<'r> LogReader<'r> {
    /// Starts reading. JSON Lines needs the feature `serde`.
    pub fn new(reader: impl Read + 'r) -> Result<Self, LogError> {
        let lines = Lines::new(reader).map_err(|error| LogError { line: 1, kind: error.into() })?;
        Ok(Self { lines, format: Format::Unknown(csv::Preamble::default()), record: Record::default() })
    }

    /// The next record. It returns as soon as that line is complete, so a live stream is followed without lag.
    pub fn next_record(&mut self) -> Result<Option<&Record>, LogError> {
        match self.read() {
            Ok(found) => Ok(found.then_some(&self.record)),
            Err(kind) => Err(LogError {
                line: self.record.line + usize::from(matches!(kind, LogErrorKind::Io(_))),
                kind,
            }),
        }
    }

    fn read(&mut self) -> Result<bool, LogErrorKind> {
        while let Some((number, line)) = self.lines.next_line()? {
            self.record.line = number;
            let is_continued = matches!(&self.format, Format::Csv(table) if table.is_mid_row());
            let start = line.trim_start_matches(is_blank);
            // Among the events, `#REF!` and `####` are a spreadsheet's damage and no comments.
            let is_comment = start.strip_prefix('#').is_some_and(|rest| {
                matches!(self.format, Format::Unknown(_)) || rest.chars().next().is_none_or(is_blank)
            });
            if !is_continued && (start.is_empty() || is_comment) {
                continue;
            }
            if let Format::Unknown(preamble) = &mut self.format {
                if start.starts_with('{') {
                    self.format = Format::Json;
                } else if let Some(table) = preamble.read(&line)? {
                    let was_header = table.has_header();
                    self.format = Format::Csv(table);
                    if was_header {
                        continue;
                    }
                }
            }
            match &mut self.format {
                Format::Csv(table) => {
                    if table.read(&line, &mut self.record)? {
                        return Ok(true);
                    }
                }
                #[cfg(feature = "serde")]
                Format::Json => return json::read(start, &mut self.record).map(|()| true),
                #[cfg(not(feature = "serde"))]
                Format::Json => {
                    return Err(LogErrorKind::BadJson("this build lacks the feature `serde`".to_owned()));
                }
                Format::Unknown(_) => {}
            }
        }
        match &self.format {
            Format::Unknown(preamble) if preamble.has_rows() => Err(LogErrorKind::NoHeader),
            Format::Csv(table) if table.is_mid_row() => Err(LogErrorKind::BadRow),
            _ => Ok(false),
        }
    }
}
