//! CSV as spreadsheets, loggers and people write it.

use retwin_lts::Value;
use retwin_text::{excerpt, is_blank};

use super::cells::{BLANKS, Cells, DELIMITERS, Split};
use super::columns::Columns;
use super::record::SEPARATORS;
use super::time::is_clock;
use super::watched::{Watched, has_only_values, is_qualified, split_name};
use super::{Line, LogErrorKind, Record, is_comment};

const LONGEST_ROW: usize = 1 << 20;

/// How a table knows its columns.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Heading {
    Header,
    /// The user has given their numbers.
    Numbers,
    /// They are the time, the message and one for each argument.
    Usual,
}

/// What a row is.
enum Row {
    /// A comment, or empty cells.
    Remark,
    /// Logs that were joined repeat the header, perhaps with other columns.
    Header(Box<Table>),
    /// It has a time, a message, and the cells that the header names. Nearly every row is so.
    Regular,
    /// It has an observed message, or one may be hidden in it because its time cannot be read.
    Event,
    /// It runs over several lines with quotation marks that may be wrongly paired, and has an observed name.
    Tangled,
    /// It has this event or argument where none belongs.
    Misplaced(String),
    OnlyATime,
    Unrelated,
}

#[derive(Clone)]
pub(super) struct Table {
    columns: Columns,
    pub(super) heading: Heading,
    /// Whether all rows so far held only a time, which shows no delimiter.
    lacks_delimiter: bool,
    cells: Cells,
    /// A row whose quotation runs on to the next line.
    pub(super) unfinished: String,
}

impl Table {
    pub(super) fn without_header(cells: Cells) -> Self {
        let columns =
            Columns { count: 3, time: Some(0), messages: vec![1], arguments: Some(2), ..Columns::default() };
        Self::new(cells, columns, Heading::Usual)
    }

    pub(super) fn new(cells: Cells, columns: Columns, heading: Heading) -> Self {
        Self { columns, heading, lacks_delimiter: cells.len() == 1, cells, unfinished: String::new() }
    }

    pub(super) fn is_mid_row(&self) -> bool {
        !self.unfinished.is_empty()
    }

    #[inline]
    pub(super) fn read(
        &mut self,
        line: &str,
        record: &mut Record,
        watched: &mut Watched,
    ) -> Result<Line, LogErrorKind> {
        if self.lacks_delimiter
            && watched.time(line.trim_matches(is_blank), None).is_err()
            && !is_comment(line)
        {
            let after_time = line.trim_start_matches(|c: char| {
                c.is_ascii_digit() || c == ' ' || (watched.has_real_times && ".:+-TZ".contains(c))
            });
            let found =
                DELIMITERS.into_iter().find(|&delimiter| after_time.starts_with(char::from(delimiter)));
            self.cells.delimiter = found.unwrap_or(BLANKS);
            self.lacks_delimiter =
                !line.trim_start_matches(is_blank).starts_with(|c: char| c.is_ascii_digit());
        }
        if !self.is_mid_row() {
            match self.cells.split(line) {
                Split::Open if is_comment(line) && self.columns.time == Some(0) => return Ok(Line::Other),
                Split::Open => {}
                split => return self.row(line, split, record, watched),
            }
        }
        self.unfinished.push_str(line);
        let split = if line.contains('"') { self.cells.split(&self.unfinished) } else { Split::Open };
        if split != Split::Open {
            let row = std::mem::take(&mut self.unfinished);
            return self.row(&row, split, record, watched);
        }
        self.unfinished.push('\n');
        if self.unfinished.len() > LONGEST_ROW { Err(LogErrorKind::BadRow) } else { Ok(Line::Unfinished) }
    }

    #[inline]
    fn row(
        &mut self,
        row: &str,
        split: Split,
        record: &mut Record,
        watched: &mut Watched,
    ) -> Result<Line, LogErrorKind> {
        record.clear();
        if let (true, Some(position)) = (watched.has_real_times, self.columns.time) {
            self.cells
                .join_date(position, if self.heading == Heading::Header { self.columns.count } else { 1 });
        }
        if self.cells.has_brackets {
            self.join_brackets(watched);
        }
        let time = match (self.cell(self.columns.time), self.columns.day) {
            (clock, Some(day)) if is_clock(clock) => {
                watched.stamp(record, &format!("{} {clock}", self.cells.get(day)), None)
            }
            (time, _) => watched.stamp(record, time, self.columns.scale),
        };
        let messages = self.columns.messages.iter().map(|&position| self.cells.get(position));
        let message = record.choose_message(self.cell(self.columns.rebec), messages, watched);
        match self.classify(row, split, record, watched)? {
            Row::Remark => return Ok(Line::Other),
            Row::Header(table) => {
                *self = *table;
                return Ok(Line::Other);
            }
            Row::Tangled => return Err(LogErrorKind::BadRow),
            Row::Misplaced(cell) => return message.and(Err(LogErrorKind::Misplaced(cell))),
            Row::Event => message.and(time).and_then(|()| self.read_arguments(record, watched))?,
            Row::Regular => {
                message?;
                // A flaw is rare, so the message is looked up only then.
                if let Err(flaw) = self.read_arguments(record, watched)
                    && self.has_event(record, watched)
                {
                    return Err(flaw);
                }
            }
            Row::OnlyATime => message?,
            Row::Unrelated => {
                message?;
                _ = time.and_then(|()| self.read_arguments(record, watched));
                record.is_foreign = true;
            }
        }
        for (position, name) in &self.columns.unread {
            watched.pass_over(record, Some(name), self.cells.get(*position));
        }
        Ok(Line::Record)
    }

    /// `record` has the time and the message of the row, as far as those can be read.
    #[inline]
    fn classify(
        &self,
        row: &str,
        split: Split,
        record: &Record,
        watched: &Watched,
    ) -> Result<Row, LogErrorKind> {
        let has_time = record.has_own_time;
        if !has_time {
            if self.cells.iter().all(str::is_empty) || (is_comment(row) && self.is_commented_out(watched)) {
                return Ok(Row::Remark);
            }
            if let Some(table) = Self::of_header(row, watched)? {
                return Ok(Row::Header(table.into()));
            }
        }
        let fits_header = self.heading != Heading::Usual
            && self.cells.len() == self.columns.count
            && !record.message.is_empty();
        let hides_event = || {
            if fits_header {
                watched.is_event(self.cell(self.columns.time))
            } else {
                watched.is_mentioned(row)
            }
        };
        let lone_argument = || self.argument_cells().next().filter(|_| has_time && record.message.is_empty());
        Ok(if split == Split::StrayQuote && row.contains('\n') && watched.is_mentioned(row) {
            Row::Tangled
        } else if has_time && fits_header {
            Row::Regular
        } else if self.has_event(record, watched) || (!has_time && hides_event()) {
            Row::Event
        } else if !fits_header && let Some(cell) = self.misplaced(watched).or_else(lone_argument) {
            Row::Misplaced(excerpt(cell))
        } else if has_time && self.cells.iter().filter(|cell| !cell.is_empty()).count() <= 1 {
            Row::OnlyATime
        } else {
            Row::Unrelated
        })
    }

    /// A reader that does not know what is observed takes any name for an event, unless a likelier one is elsewhere.
    #[inline]
    fn has_event(&self, record: &Record, watched: &Watched) -> bool {
        watched.is_observed(&record.message) && (watched.names.is_some() || self.misplaced(watched).is_none())
    }

    #[inline]
    fn cell(&self, position: Option<usize>) -> &str {
        position.map_or("", |position| self.cells.get(position))
    }

    /// A row that starts with `#` is a comment if that is in its time, or if it has no event.
    fn is_commented_out(&self, watched: &Watched) -> bool {
        self.columns.time == Some(0)
            || self.cells.len() != self.columns.count
            || !self.columns.messages.iter().any(|&position| watched.is_event(self.cells.get(position)))
    }

    /// People write `dim(1,2)` and `[1,2]` without quotation marks. A bracket anywhere else means nothing.
    fn join_brackets(&mut self, watched: &Watched) {
        let mut position = 0;
        while position < self.cells.len() {
            let (name, rest) = split_name(self.cells.get(position));
            let is_spilt = self.cells.len() > self.columns.count || self.heading == Heading::Usual;
            let is_label = self.columns.messages.contains(&position)
                && !name.is_empty()
                && (is_spilt || watched.is_observed(name));
            let is_list = name.is_empty() && is_spilt && self.holds_arguments(position);
            if (is_label || is_list) && rest.starts_with(['(', '[']) {
                self.cells.join_brackets(position);
            }
            position += 1;
        }
    }

    /// If the last column is for all arguments, they may go on in further cells.
    fn holds_arguments(&self, position: usize) -> bool {
        let last = self.columns.count - 1;
        self.columns.holds_arguments(position) || (position > last && self.columns.arguments == Some(last))
    }

    fn argument_cells(&self) -> impl Iterator<Item = &str> {
        let positions = (0..self.cells.len()).filter(|&position| self.holds_arguments(position));
        positions.map(|position| self.cells.get(position)).filter(|cell| !cell.is_empty())
    }

    /// An event in a cell that is not for the message, in a row that is not as the header says.
    fn misplaced(&self, watched: &Watched) -> Option<&str> {
        let message = self.cells.get(self.columns.messages[0]);
        // The arguments of another message may be anything.
        let is_other_message = is_qualified(split_name(message).0) && !watched.is_event(self.cells.get(0));
        let is_event = |position: usize| {
            let cell = self.cells.get(position);
            // In prose that is split at blanks, a message is followed by more words.
            let is_prose =
                self.cells.delimiter == BLANKS && !self.cells.iter().skip(position + 1).all(has_only_values);
            let is_bare = self.cells.delimiter != BLANKS && watched.is_bare_event(cell);
            let is_argument = is_other_message && position > self.columns.messages[0];
            (watched.is_event(cell) || is_bare) && !is_prose && !is_argument
        };
        let mut elsewhere =
            (0..self.cells.len()).filter(|position| !self.columns.messages.contains(position));
        elsewhere.find(|&position| is_event(position)).map(|position| self.cells.get(position))
    }

    #[inline]
    fn read_arguments(&self, record: &mut Record, watched: &Watched) -> Result<(), LogErrorKind> {
        let mut surplus = self.columns.count..self.cells.len();
        // Nothing says how many columns there are besides those that were given by number.
        if self.heading != Heading::Numbers
            && surplus.any(|position| !self.holds_arguments(position) && !self.cells.get(position).is_empty())
        {
            return Err(LogErrorKind::BadRow);
        }
        let has_column = self.columns.arguments.is_some() || !self.columns.numbered.is_empty();
        if !has_column || (self.heading == Heading::Usual && self.argument_cells().next().is_none()) {
            return Ok(());
        }
        match self.arguments().and_then(|values| record.set_arguments(values.into_iter())) {
            Err(_) if watched.ignores_arguments => Ok(()),
            other => other,
        }
    }

    fn arguments(&self) -> Result<Vec<Value>, LogErrorKind> {
        let mut values = Vec::new();
        let listed = self.columns.arguments.into_iter().chain(self.columns.count..self.cells.len());
        for cell in listed.map(|position| self.cells.get(position)) {
            match cell.parse::<i64>() {
                Ok(number) => values.push(Value::Int(number)),
                Err(_) if self.cells.delimiter == b';' && has_decimal_comma(cell) => {
                    return Err(LogErrorKind::AmbiguousNumber(excerpt(cell)));
                }
                Err(_) => values.extend(Value::parse_list(cell, SEPARATORS)),
            }
        }
        for &(_, position) in self.columns.given_arguments(|position| !self.cells.get(position).is_empty())? {
            let cell = self.cells.get(position);
            match cell.parse::<i64>() {
                Ok(number) => values.push(Value::Int(number)),
                Err(_) if has_decimal_comma(cell) => {
                    return Err(LogErrorKind::AmbiguousNumber(excerpt(cell)));
                }
                Err(_) => values.push(Value::parse(cell)),
            }
        }
        Ok(values)
    }
}

fn has_decimal_comma(cell: &str) -> bool {
    cell.split_once(',')
        .is_some_and(|(whole, rest)| whole.parse::<i64>().is_ok() && rest.parse::<u64>().is_ok())
}
