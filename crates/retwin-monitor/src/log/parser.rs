//! Recognises the format of a log, and reads each line in that format.

use retwin_text::is_blank;

use super::escapes::without_colours;
#[cfg(feature = "serde")]
use super::json;
use super::pattern::Pattern;
use super::preamble::Preamble;
use super::watched::Watched;
use super::{Layout, Line, LogError, LogErrorKind, Record, csv, logfmt};

#[derive(Clone)]
enum Format {
    Unknown(Preamble),
    Pattern(Pattern),
    Logfmt(Box<logfmt::Pairs>),
    Csv(Box<csv::Table>),
    #[cfg(feature = "serde")]
    JsonLines(Box<json::Objects>),
    #[cfg(feature = "serde")]
    JsonArray(Box<json::Array>),
}

/// Whether the log has given an event. That is looked at only if the reader knows what is observed.
#[derive(Clone)]
enum Harvest {
    Nothing,
    /// None, though the line with this number has this observed name.
    Mention(usize, String),
    Events,
}

/// All that is known of a log. A clone can try a line out.
#[derive(Clone)]
pub(super) struct Parser {
    format: Format,
    pub(super) watched: Watched,
    /// That of the last row.
    pub(super) record: Record,
    harvest: Harvest,
}

impl Parser {
    pub(super) fn new() -> Self {
        Self {
            format: Format::Unknown(Preamble::default()),
            watched: Watched::default(),
            record: Record::default(),
            harvest: Harvest::Nothing,
        }
    }

    pub(super) fn set_layout(&mut self, layout: Layout) {
        if let Some(regex) = &layout.pattern {
            self.format = Format::Pattern(Pattern::new(regex, &mut self.watched.notices));
        }
        self.watched.layout = layout;
    }

    /// The rows so far, if they have not shown the format.
    pub(super) fn preamble(&self) -> Option<&Preamble> {
        if let Format::Unknown(preamble) = &self.format { Some(preamble) } else { None }
    }

    pub(super) fn may_be_csv(&self) -> bool {
        matches!(self.format, Format::Csv(_) | Format::Unknown(_))
    }

    pub(super) fn is_header(&self, row: &str) -> bool {
        matches!(self.format, Format::Csv(_))
            && matches!(csv::Table::of_header(row, &self.watched), Ok(Some(_)))
    }

    /// Takes out what has been read of a row that goes on.
    pub(super) fn take_open_row(&mut self) -> String {
        match &mut self.format {
            Format::Csv(table) => std::mem::take(&mut table.unfinished),
            #[cfg(feature = "serde")]
            Format::JsonArray(array) => std::mem::take(&mut **array).object,
            _ => String::new(),
        }
    }

    /// The character after which a piece of the log is read, if it is not read by lines.
    #[inline]
    pub(super) fn piece_end(&self) -> Option<u8> {
        match self.format {
            #[cfg(feature = "serde")]
            Format::JsonArray(_) => Some(b'}'),
            _ => None,
        }
    }

    /// An array may be one very long line, so it is recognised by the bytes that come next.
    pub(super) fn recognise_array(&mut self, next: &[u8]) -> Result<(), LogErrorKind> {
        if let Some(inside) = next.trim_ascii_start().strip_prefix(b"[")
            && matches!(inside.trim_ascii_start(), [] | [b'{' | b']', ..])
        {
            self.format = Format::json_array()?;
        }
        Ok(())
    }

    pub(super) fn ensure_events(&self) -> Result<(), LogError> {
        match &self.harvest {
            Harvest::Mention(line, name) => {
                Err(LogError { line: *line, kind: LogErrorKind::NoEvents(name.clone()) })
            }
            Harvest::Nothing | Harvest::Events => Ok(()),
        }
    }

    pub(super) fn is_mid_row(&self) -> bool {
        matches!(&self.format, Format::Csv(table) if table.is_mid_row())
    }

    pub(super) fn ensure_finished(&self) -> Result<(), LogErrorKind> {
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

    #[inline]
    pub(super) fn read(&mut self, number: usize, coloured: &str) -> Result<Line, LogErrorKind> {
        let text = &*without_colours(coloured);
        self.record.line = number;
        if !self.is_mid_row() && text.trim_start_matches(is_blank).is_empty() {
            return Ok(Line::Unfinished);
        }
        if let Format::Unknown(preamble) = &mut self.format {
            if text.trim_start_matches(is_blank).starts_with('{') {
                self.format = Format::json_lines()?;
            } else if let Some(pairs) = logfmt::Pairs::recognise(text, &self.watched) {
                self.format = Format::Logfmt(Box::new(pairs));
            } else {
                let Some(table) = preamble.read(number, text, &self.watched)? else {
                    return Ok(Line::Other);
                };
                let was_header = table.heading == csv::Heading::Header;
                self.format = Format::Csv(Box::new(table));
                if was_header {
                    return Ok(Line::Other);
                }
            }
        }
        let line = match &mut self.format {
            Format::Csv(table) => table.read(text, &mut self.record, &mut self.watched)?,
            #[cfg(feature = "serde")]
            Format::JsonLines(objects) => objects.line(text, &mut self.record, &mut self.watched)?,
            #[cfg(feature = "serde")]
            Format::JsonArray(array) => array.piece(text, &mut self.record, &mut self.watched)?,
            Format::Logfmt(pairs) => pairs.read(text, &mut self.record, &mut self.watched)?,
            Format::Pattern(pattern) => pattern.read(text, coloured, &mut self.record, &mut self.watched)?,
            Format::Unknown(_) => Line::Other,
        };
        if !matches!(self.harvest, Harvest::Events)
            && matches!(line, Line::Record)
            && self.watched.names.is_some()
        {
            if self.watched.is_observed(&self.record.message) {
                self.harvest = Harvest::Events;
            } else if let (Harvest::Nothing, Some(name)) = (&self.harvest, self.watched.mention(text)) {
                self.harvest = Harvest::Mention(number, name.to_owned());
            }
        }
        Ok(line)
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
