//! Reads logs of events, one row at a time.
//!
//! No row vanishes: each becomes a [`Record`], a line that is counted as a title, header or comment, or an error.

mod cells;
mod columns;
mod csv;
mod error;
mod escapes;
mod fields;
mod header;
#[cfg(feature = "serde")]
mod json;
mod layout;
mod logfmt;
mod notice;
mod parser;
mod pattern;
mod preamble;
mod record;
mod rotation;
mod skipped;
mod time;
mod watched;

use std::io::Read;
use std::marker::PhantomData;

pub use error::{LogError, LogErrorKind};
pub use layout::{Layout, PatternError};
pub use notice::Notice;
use parser::Parser;
use preamble::Preamble;
pub use record::Record;
use retwin_text::{Lines, PieceEnd, is_blank};
use rotation::Seam;
pub use skipped::{NearMatch, Skipped};
pub use time::parse_timestamp;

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
    parser: Parser,
    is_rotated: bool,
    seam: Seam,
    /// Of the last piece that was read.
    end: PieceEnd,
    other_lines: usize,
}

impl<R> std::fmt::Debug for LogReader<'_, R> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("LogReader").field("line", &self.parser.record.line).finish_non_exhaustive()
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
        Ok(Self {
            lines,
            lifetime: PhantomData,
            parser: Parser::new(),
            is_rotated: false,
            seam: Seam::None,
            end: PieceEnd::Nothing,
            other_lines: 0,
        })
    }

    fn lines(reader: R) -> Result<Lines<R>, LogError> {
        Lines::after_nuls(reader).map_err(|error| LogError { line: 1, kind: error.into() })
    }

    /// Goes on with the next file of a log that was rotated. Its lines count from 1, and it needs no header of its own.
    ///
    /// Unless the reader [expects](Self::with_rotation) that, a last line without an end has been taken as it is.
    pub fn continue_with(&mut self, reader: R) -> Result<(), LogError> {
        self.lines = Self::lines(reader)?;
        if !self.is_rotated && self.end == PieceEnd::Cut {
            self.parser.watched.notices.fresh.push(Notice::Incomplete { line: self.parser.record.line });
        } else if self.is_rotated && !matches!(self.seam, Seam::Cut(..)) {
            self.seam = Seam::Clean;
        }
        (self.parser.record.line, self.end) = (0, PieceEnd::Nothing);
        Ok(())
    }

    /// Expects each file to be [continued](Self::continue_with). A last line without an end is then held back, and
    /// joined with the start of the next file. Call [`abandon`](Self::abandon) when no more comes.
    #[must_use]
    pub fn with_rotation(mut self, is_rotated: bool) -> Self {
        self.is_rotated = is_rotated;
        self
    }

    /// Takes in that reading has stopped early. A line that a rotation has cut gives a [`Notice::Unjudged`], and so does
    /// an open row of several lines with an observed name.
    pub fn abandon(&mut self) {
        self.seam.abandon(&mut self.parser);
    }

    /// Says where the log has its times, messages and arguments.
    #[must_use]
    pub fn with_layout(mut self, layout: Layout) -> Self {
        self.parser.set_layout(layout);
        self
    }

    /// Takes out what it has assumed or passed over since the last call.
    pub fn notices(&mut self) -> impl Iterator<Item = Notice> {
        self.parser.watched.notices.fresh.drain(..)
    }

    /// After an error of the stream: the number and the text of a line whose end had not arrived.
    pub fn unfinished_line(&self) -> Option<(usize, String)> {
        let (number, text) = self.lines.piece();
        (self.end == PieceEnd::Nothing && !text.trim_matches(is_blank).is_empty())
            .then(|| (number, text.into_owned()))
    }

    /// Fails if no event has come so far, though a row has had an observed name. The end of the log does the same.
    pub fn ensure_events(&self) -> Result<(), LogError> {
        self.parser.ensure_events()
    }

    /// Tells the reader what `monitor` observes. A flaw is then an error only in a row that may hold such a
    /// message. Other rows are passed on whatever they hold, for the monitor to skip.
    #[must_use]
    pub fn for_monitor(mut self, monitor: &Monitor) -> Self {
        self.parser.watched.names = Some(monitor.names().clone());
        self.parser.watched.ignores_arguments = !monitor.observes_arguments();
        self
    }

    /// Reads times as [dates or seconds](parse_timestamp), and gives them in nanoseconds. A header such as `time_ms`
    /// sets another scale for numbers.
    #[must_use]
    pub fn with_real_times(mut self, are_real: bool) -> Self {
        self.parser.watched.has_real_times = are_real;
        self
    }

    /// The titles, headers, comments and rows of empty cells so far. They give no record.
    pub fn other_lines(&self) -> usize {
        self.other_lines
    }

    /// The next record. It returns as soon as that line is complete, so a live stream is followed without lag.
    pub fn next_record(&mut self) -> Result<Option<&Record>, LogError> {
        match self.read() {
            Ok(true) => Ok(Some(&self.parser.record)),
            Ok(false) => self.ensure_events().map(|()| None),
            Err(kind) => {
                let line = match (&kind, self.parser.preamble().and_then(Preamble::culprit)) {
                    (LogErrorKind::Io(_), _) => self.parser.record.line + 1,
                    (LogErrorKind::NoHeader, Some(culprit)) => culprit,
                    _ => self.parser.record.line,
                };
                Err(LogError { line, kind })
            }
        }
    }

    fn read(&mut self) -> Result<bool, LogErrorKind> {
        let mut row_start = None;
        loop {
            let Some(line) = self.read_line()? else {
                // A row may go on in the next file.
                if self.is_rotated && (self.parser.preamble().is_none() || matches!(self.seam, Seam::Cut(..)))
                {
                    return Ok(false);
                }
                let first_row = self.parser.preamble().and_then(Preamble::first_row);
                self.parser.record.line = row_start.or(first_row).unwrap_or(self.parser.record.line);
                return self.parser.ensure_finished().map(|()| false);
            };
            match line {
                Line::Record => return Ok(true),
                Line::Other => self.other_lines += 1,
                Line::Unfinished if self.parser.is_mid_row() => {
                    row_start = row_start.or(Some(self.parser.record.line))
                }
                Line::Unfinished => {}
            }
        }
    }

    /// `None` at the end.
    #[inline]
    fn read_line(&mut self) -> Result<Option<Line>, LogErrorKind> {
        if !matches!(self.seam, Seam::Passed) {
            self.read_piece()?;
        }
        match (self.end, &self.seam) {
            (PieceEnd::TooLong, _) => self.skip_long_line().map(Some),
            (PieceEnd::Cut, _) if self.lines.bytes().is_empty() => Ok(None),
            (PieceEnd::Nothing, _) => Ok(None),
            (PieceEnd::Cut, _) if self.is_rotated => {
                self.seam.hold(&mut self.parser, self.lines.piece().0, self.lines.bytes());
                Ok(None)
            }
            (_, Seam::None) => {
                let (number, text) = self.lines.piece();
                self.parser.read(number, &text).map(Some)
            }
            _ => Ok(Some(self.seam.cross(&mut self.parser, self.lines.piece().0, self.lines.bytes()))),
        }
    }

    #[inline]
    fn read_piece(&mut self) -> Result<(), LogErrorKind> {
        let was_cut = std::mem::replace(&mut self.end, PieceEnd::Nothing) == PieceEnd::Cut;
        if self.parser.preamble().is_some() && !matches!(self.seam, Seam::Cut(..)) {
            self.parser.recognise_array(self.lines.peek()?)?;
        }
        self.end = match self.lines.next_piece(self.parser.piece_end())? {
            // The file still ends without a line end.
            PieceEnd::Nothing if was_cut => PieceEnd::Cut,
            end => end,
        };
        Ok(())
    }

    /// A line over the limit is unrelated if no observed name occurs anywhere in it.
    #[cold]
    fn skip_long_line(&mut self) -> Result<Line, LogErrorKind> {
        let was_mid_row = self.parser.is_mid_row();
        if !matches!(self.seam, Seam::None) {
            self.seam.abandon(&mut self.parser);
            self.seam = Seam::None;
        }
        /// So no name is cut in both of two pieces.
        const OVERLAP: usize = 4096;
        let (mut quotes, mut seen) = (0, 0);
        loop {
            quotes += self.lines.bytes().iter().skip(seen).filter(|&&byte| byte == b'"').count();
            let opens_a_cell = self.end != PieceEnd::TooLong && quotes % 2 == 1 && self.parser.may_be_csv();
            // A piece may start or end inside a character, and is then not taken for UTF-8.
            let texts = [self.lines.piece().1, String::from_utf8_lossy(self.lines.bytes())];
            let is_part_of_a_row = opens_a_cell || was_mid_row || self.parser.piece_end().is_some();
            if is_part_of_a_row || texts.iter().any(|text| self.parser.watched.may_name(text)) {
                return Err(self.lines.too_long().into());
            } else if self.end != PieceEnd::TooLong {
                break;
            }
            (self.end, seen) = (self.lines.more_of_line(OVERLAP)?, OVERLAP);
        }
        if self.is_rotated && self.end == PieceEnd::Cut {
            self.seam.hold(&mut self.parser, self.lines.piece().0, self.lines.bytes());
        }
        let record = &mut self.parser.record;
        record.clear();
        (record.line, record.is_foreign) = (self.lines.piece().0, true);
        Ok(Line::Record)
    }
}
