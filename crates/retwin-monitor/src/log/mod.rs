//! Reads logs of events, one row at a time.
//!
//! No row vanishes: each becomes a [`Record`], a line that is counted as a title, header or comment, or an error.

mod cells;
mod columns;
mod csv;
mod error;
mod fields;
mod header;
#[cfg(feature = "serde")]
mod json;
mod layout;
mod logfmt;
mod notice;
mod pattern;
mod preamble;
mod record;
mod skipped;
mod time;
mod watched;

use std::io::Read;
use std::marker::PhantomData;

pub use error::{LogError, LogErrorKind};
pub use layout::{Layout, PatternError};
pub use notice::Notice;
use preamble::Preamble;
pub use record::Record;
use retwin_text::{Lines, is_blank};
pub use skipped::{NearMatch, Skipped};
pub use time::parse_timestamp;
use watched::Watched;

use crate::Monitor;

/// What a line came to.
enum Line {
    Record,
    /// A title, a header, a comment or empty cells.
    Other,
    /// Its row goes on.
    Unfinished,
}

fn is_comment(line: &str) -> bool {
    line.trim_start_matches(is_blank)
        .strip_prefix('#')
        .is_some_and(|rest| rest.chars().next().is_none_or(is_blank))
}

enum Format {
    Unknown(Preamble),
    Pattern(pattern::Pattern),
    Logfmt(Box<logfmt::Pairs>),
    Csv(Box<csv::Table>),
    #[cfg(feature = "serde")]
    JsonLines(Box<json::Objects>),
    #[cfg(feature = "serde")]
    JsonArray(Box<json::Array>),
}

/// Reads a log in CSV, JSON or logfmt, whichever it turns out to be, in bounded memory.
///
/// ```
/// let mut log = retwin::monitor::LogReader::new("time,message,arguments\n4,lamp.dim,2\n".as_bytes())?;
/// let record = log.next_record()?.unwrap();
/// assert_eq!((record.time(), record.message()), (4, Some("lamp.dim")));
/// # Ok::<(), retwin::monitor::LogError>(())
/// ```
pub struct LogReader<'r, R = Box<dyn Read + 'r>> {
    lines: Lines<R>,
    lifetime: PhantomData<&'r ()>,
    format: Format,
    watched: Watched,
    record: Record,
    other_lines: usize,
    harvest: Harvest,
}

/// Whether the log has given an event. That is looked at only if the reader knows what is observed.
enum Harvest {
    Nothing,
    /// None, though the line with this number has this observed name.
    Mention(usize, String),
    Events,
}

impl<R> std::fmt::Debug for LogReader<'_, R> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("LogReader").field("line", &self.record.line).finish_non_exhaustive()
    }
}

impl<'r> LogReader<'r> {
    /// Starts reading. JSON needs the feature `serde`.
    pub fn new(reader: impl Read + 'r) -> Result<Self, LogError> {
        Self::of(Box::new(reader))
    }
}

impl<'r, R: Read> LogReader<'r, R> {
    /// Like [`new`](LogReader::new), but it keeps the reader's type, and so is [`Send`] where that is.
    pub fn of(reader: R) -> Result<Self, LogError> {
        let lines = Self::lines(reader)?;
        let format = Format::Unknown(Preamble::default());
        Ok(Self {
            lines,
            lifetime: PhantomData,
            format,
            watched: Watched::default(),
            record: Record::default(),
            other_lines: 0,
            harvest: Harvest::Nothing,
        })
    }

    fn lines(reader: R) -> Result<Lines<R>, LogError> {
        Lines::after_nuls(reader).map_err(|error| LogError { line: 1, kind: error.into() })
    }

    /// Goes on with the next file of a log that was rotated. Its lines count from 1, and it needs no header of its own.
    pub fn continue_with(&mut self, reader: R) -> Result<(), LogError> {
        self.lines = Self::lines(reader)?;
        self.record.line = 0;
        Ok(())
    }

    /// Says where the log has its times, messages and arguments.
    #[must_use]
    pub fn with_layout(mut self, layout: Layout) -> Self {
        if let Some(pattern) = &layout.pattern {
            self.format = Format::Pattern(pattern::Pattern::new(pattern, &mut self.watched.notices));
        }
        self.watched.layout = layout;
        self
    }

    /// Takes out what it has assumed or passed over since the last call.
    pub fn notices(&mut self) -> impl Iterator<Item = Notice> {
        self.watched.notices.fresh.drain(..)
    }

    /// After an error of the stream: the number and the text of a line whose end had not arrived.
    pub fn unfinished_line(&self) -> Option<(usize, String)> {
        let (number, text) = self.lines.unfinished();
        (number > self.record.line && !text.trim_matches(is_blank).is_empty())
            .then(|| (number, text.into_owned()))
    }

    /// Fails if no event has come so far, though a row has had an observed name. The end of the log does the same.
    pub fn ensure_events(&self) -> Result<(), LogError> {
        match &self.harvest {
            Harvest::Mention(line, name) => {
                Err(LogError { line: *line, kind: LogErrorKind::NoEvents(name.clone()) })
            }
            Harvest::Nothing | Harvest::Events => Ok(()),
        }
    }

    /// Tells the reader what `monitor` observes. A flaw is then an error only in a row that may hold such a
    /// message. Other rows are passed on whatever they hold, for the monitor to skip.
    #[must_use]
    pub fn for_monitor(mut self, monitor: &Monitor) -> Self {
        self.watched.names = Some(monitor.names().clone());
        self.watched.ignores_arguments = !monitor.observes_arguments();
        self
    }

    /// Reads times as [dates or seconds](parse_timestamp), and gives them in nanoseconds. A header such as `time_ms`
    /// sets another scale for numbers.
    #[must_use]
    pub fn with_real_times(mut self, are_real: bool) -> Self {
        self.watched.has_real_times = are_real;
        self
    }

    /// The titles, headers, comments and rows of empty cells so far. They give no record.
    pub fn other_lines(&self) -> usize {
        self.other_lines
    }

    /// The next record. It returns as soon as that line is complete, so a live stream is followed without lag.
    pub fn next_record(&mut self) -> Result<Option<&Record>, LogError> {
        match self.read() {
            Ok(true) => Ok(Some(&self.record)),
            Ok(false) => self.ensure_events().map(|()| None),
            Err(kind) => {
                let line = match (&kind, &self.format) {
                    (LogErrorKind::Io(_), _) => self.record.line + 1,
                    (LogErrorKind::NoHeader, Format::Unknown(preamble)) => {
                        preamble.culprit().unwrap_or(self.record.line)
                    }
                    _ => self.record.line,
                };
                Err(LogError { line, kind })
            }
        }
    }

    fn read(&mut self) -> Result<bool, LogErrorKind> {
        let mut row_start = None;
        loop {
            let Some(line) = self.read_line()? else {
                let first_row =
                    if let Format::Unknown(preamble) = &self.format { preamble.first_row() } else { None };
                self.record.line = row_start.or(first_row).unwrap_or(self.record.line);
                return self.ensure_finished().map(|()| false);
            };
            match line {
                Line::Record => return Ok(true),
                Line::Other => self.other_lines += 1,
                Line::Unfinished if self.is_mid_row() => row_start = row_start.or(Some(self.record.line)),
                Line::Unfinished => {}
            }
        }
    }

    fn is_mid_row(&self) -> bool {
        matches!(&self.format, Format::Csv(table) if table.is_mid_row())
    }

    fn ensure_finished(&self) -> Result<(), LogErrorKind> {
        match &self.format {
            Format::Unknown(preamble) if preamble.first_row().is_some() => Err(LogErrorKind::NoHeader),
            Format::Csv(table) if table.is_mid_row() => Err(LogErrorKind::BadRow),
            #[cfg(feature = "serde")]
            Format::JsonArray(array) if array.is_open() => {
                Err(LogErrorKind::BadJson("the array is cut short".to_owned()))
            }
            _ => Ok(()),
        }
    }

    /// `None` at the end.
    #[inline]
    fn read_line(&mut self) -> Result<Option<Line>, LogErrorKind> {
        if matches!(self.format, Format::Unknown(_)) {
            self.recognise_json()?;
        }
        let is_mid_row = self.is_mid_row();
        let last = match self.format {
            #[cfg(feature = "serde")]
            Format::JsonArray(_) => Some(b'}'),
            _ => None,
        };
        let Some((number, text)) = self.lines.next_piece(last)? else { return Ok(None) };
        self.record.line = number;
        if !is_mid_row && text.trim_start_matches(is_blank).is_empty() {
            return Ok(Some(Line::Unfinished));
        }
        if let Format::Unknown(preamble) = &mut self.format {
            if text.trim_start_matches(is_blank).starts_with('{') {
                self.format = Format::json_lines()?;
            } else if let Some(pairs) = logfmt::Pairs::recognise(&text, &self.watched) {
                self.format = Format::Logfmt(Box::new(pairs));
            } else {
                let Some(table) = preamble.read(number, &text, &self.watched)? else {
                    return Ok(Some(Line::Other));
                };
                let was_header = table.heading == csv::Heading::Header;
                self.format = Format::Csv(Box::new(table));
                if was_header {
                    return Ok(Some(Line::Other));
                }
            }
        }
        let line = match &mut self.format {
            Format::Csv(table) => table.read(&text, &mut self.record, &mut self.watched)?,
            #[cfg(feature = "serde")]
            Format::JsonLines(objects) => objects.line(&text, &mut self.record, &mut self.watched)?,
            #[cfg(feature = "serde")]
            Format::JsonArray(array) => array.piece(&text, &mut self.record, &mut self.watched)?,
            Format::Logfmt(pairs) => pairs.read(&text, &mut self.record, &mut self.watched)?,
            Format::Pattern(pattern) => pattern.read(&text, &mut self.record, &mut self.watched)?,
            Format::Unknown(_) => Line::Other,
        };
        if !matches!(self.harvest, Harvest::Events)
            && matches!(line, Line::Record)
            && self.watched.names.is_some()
        {
            if self.watched.is_observed(&self.record.message) {
                self.harvest = Harvest::Events;
            } else if let (Harvest::Nothing, Some(name)) = (&self.harvest, self.watched.mention(&text)) {
                self.harvest = Harvest::Mention(number, name.to_owned());
            }
        }
        Ok(Some(line))
    }

    /// An array may be one very long line, so it is recognised before that is read.
    fn recognise_json(&mut self) -> Result<(), LogErrorKind> {
        let next = self.lines.peek()?.trim_ascii_start();
        if let Some(inside) = next.strip_prefix(b"[")
            && matches!(inside.trim_ascii_start(), [] | [b'{' | b']', ..])
        {
            self.format = Format::json_array()?;
        }
        Ok(())
    }
}

#[cfg(feature = "serde")]
impl Format {
    fn json_lines() -> Result<Self, LogErrorKind> {
        Ok(Self::JsonLines(Box::default()))
    }

    fn json_array() -> Result<Self, LogErrorKind> {
        Ok(Self::JsonArray(Box::default()))
    }
}

#[cfg(not(feature = "serde"))]
impl Format {
    fn json_lines() -> Result<Self, LogErrorKind> {
        Err(LogErrorKind::BadJson("this build lacks the feature `serde`".to_owned()))
    }

    fn json_array() -> Result<Self, LogErrorKind> {
        Self::json_lines()
    }
}
