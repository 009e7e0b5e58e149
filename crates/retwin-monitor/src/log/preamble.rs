//! The rows of a table before its header or its first event.

use retwin_text::is_blank;

use super::LogErrorKind;
use super::cells::{BLANKS, Cells, DELIMITERS};
use super::csv::Table;
use super::time::{ends_in_seconds, is_like_a_date};
use super::watched::Watched;

const MOST_TITLE_ROWS: usize = 20;

#[derive(Clone, Default)]
pub(super) struct Preamble {
    titles: usize,
    first_title: Option<usize>,
    /// The first that could be a header with unknown names, which only a header after it rules out.
    first_suspect: Option<usize>,
}

impl Preamble {
    /// The line to blame if no header comes.
    pub(super) fn first_row(&self) -> Option<usize> {
        self.first_suspect.or(self.first_title)
    }

    /// The line to blame for a row with an event that does not start with its time.
    pub(super) fn culprit(&self) -> Option<usize> {
        if self.titles > MOST_TITLE_ROWS { self.first_row() } else { self.first_suspect }
    }

    /// The table that `row` starts, unless it is a title or a comment.
    pub(super) fn read(
        &mut self,
        line: usize,
        row: &str,
        watched: &Watched,
    ) -> Result<Option<Table>, LogErrorKind> {
        if let Some(table) = Table::of_header(row, watched)? {
            return Ok(Some(table));
        }
        if row.trim_start_matches(is_blank).starts_with('#')
            || row.chars().all(|c| is_blank(c) || ",;|\"".contains(c))
        {
            return Ok(None);
        }

        for delimiter in DELIMITERS {
            let mut cells = Cells::new(delimiter);
            cells.split(row);
            if watched.layout.fields().next().is_some() {
                match Table::by_numbers(cells, watched) {
                    Some(table) => return Ok(Some(table)),
                    None => continue,
                }
            }
            if watched.has_real_times {
                cells.join_date(0, 1);
            }
            // In `12:00:07,250 pump.start` the comma belongs to the time.
            let splits_a_time = delimiter == b','
                && ends_in_seconds(cells.get(0))
                && cells.get(1).starts_with(|c: char| c.is_ascii_digit());
            if splits_a_time {
                continue;
            }
            if starts_table(&cells, row, watched) && self.first_suspect.is_none() {
                return Ok(Some(Table::without_header(cells)));
            }
            let is_time = |cell| watched.time(cell, None).is_ok();
            let has_time = is_time(cells.get(0)) || (delimiter != BLANKS && cells.iter().any(is_time));
            if has_time && cells.iter().any(|cell| watched.is_event(cell)) {
                return Err(LogErrorKind::NoHeader);
            }
        }
        self.titles += 1;
        self.first_title.get_or_insert(line);
        if row.trim_end_matches([',', ';', '\t']).contains([',', ';', '\t', '|'])
            || (row.starts_with(|c: char| c.is_ascii_digit()) && watched.is_mentioned(row))
        {
            self.first_suspect.get_or_insert(line);
        }
        if self.titles > MOST_TITLE_ROWS { Err(LogErrorKind::NoHeader) } else { Ok(None) }
    }
}

fn starts_table(cells: &Cells, row: &str, watched: &Watched) -> bool {
    // A date that cannot be read is then an error that says why.
    let starts_with_time = watched.time(cells.get(0), None).is_ok()
        || (is_like_a_date(cells.get(0)) && watched.is_event(cells.get(1)));
    // A title is words with blanks between them, so there a row must go on with a message, or start with a whole date.
    let has_message = || cells.get(1).contains('.') || watched.is_bare_event(cells.get(1));
    match (cells.delimiter, cells.len()) {
        (BLANKS, 1) => starts_with_time,
        (BLANKS, _) => {
            starts_with_time && (has_message() || (cells.get(0).contains(':') && !watched.is_mentioned(row)))
        }
        (_, count) => starts_with_time && count > 1,
    }
}
