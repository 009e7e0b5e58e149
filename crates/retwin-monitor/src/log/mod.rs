//! Reads logs of events, one row at a time.
//!
//! No row vanishes: each becomes a [`Record`], a line that is counted as a title, header or comment, or an error.

mod cells;
mod columns;
mod csv;
mod error;
#[cfg(feature = "serde")]
mod json;
mod record;
mod skipped;
mod time;
mod watched;

use std::io::Read;
use std::marker::PhantomData;

pub use error::{LogError, LogErrorKind};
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

enum Format {
    Unknown(csv::Preamble),
    Csv(Box<csv::Table>),
    #[cfg(feature = "serde")]
    JsonLines(json::Objects),
    #[cfg(feature = "serde")]
    JsonArray(json::Array),
}

/// Reads a log in CSV or JSON, whichever it turns out to be, in bounded memory.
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
        let lines = Lines::new(reader).map_err(|error| LogError { line: 1, kind: error.into() })?;
        let format = Format::Unknown(csv::Preamble::default());
        Ok(Self {
            lines,
            lifetime: PhantomData,
            format,
            watched: Watched::default(),
            record: Record::default(),
            other_lines: 0,
        })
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
            Ok(found) => Ok(found.then_some(&self.record)),
            Err(kind) => Err(LogError {
                line: self.record.line + usize::from(matches!(kind, LogErrorKind::Io(_))),
                kind,
            }),
        }
    }

    fn read(&mut self) -> Result<bool, LogErrorKind> {
        let mut row_start = None;
        loop {
            let Some(line) = self.read_line()? else {
                self.record.line = row_start.unwrap_or(self.record.line);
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
            Format::Unknown(preamble) if preamble.has_rows() => Err(LogErrorKind::NoHeader),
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
            } else {
                let Some(table) = preamble.read(&text, &self.watched)? else { return Ok(Some(Line::Other)) };
                let was_header = table.has_header;
                self.format = Format::Csv(Box::new(table));
                if was_header {
                    return Ok(Some(Line::Other));
                }
            }
        }
        let line = match &mut self.format {
            Format::Csv(table) => table.read(&text, &mut self.record, &self.watched)?,
            #[cfg(feature = "serde")]
            Format::JsonLines(objects) => objects.line(&text, &mut self.record, &self.watched)?,
            #[cfg(feature = "serde")]
            Format::JsonArray(array) => array.piece(&text, &mut self.record, &self.watched)?,
            Format::Unknown(_) => Line::Other,
        };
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
        Ok(Self::JsonLines(json::Objects::default()))
    }

    fn json_array() -> Result<Self, LogErrorKind> {
        Ok(Self::JsonArray(json::Array::default()))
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
