//! CSV as spreadsheets and people write it.

use csv_core::{ReadFieldResult, ReaderBuilder};
use retwin_lts::Value;
use retwin_text::{excerpt, is_blank};

use super::{LogErrorKind, Meaning, Record, time};

const DELIMITERS: [u8; 5] = [b'\t', b';', b',', b'|', b' '];
const MOST_TITLE_ROWS: usize = 20;
const LONGEST_ROW: usize = 1 << 20;

/// The cells of one row, in one buffer.
struct Cells {
    delimiter: u8,
    /// Made only once a row has quotations, since that takes a while.
    parser: Option<Box<csv_core::Reader>>,
    text: String,
    ends: Vec<usize>,
}

impl Cells {
    fn new(delimiter: u8) -> Self {
        Self { delimiter, parser: None, text: String::new(), ends: Vec::new() }
    }

    /// False if a quotation is still open.
    fn split(&mut self, row: &str) -> bool {
        self.text.clear();
        self.ends.clear();
        if !row.contains('"') {
            // A delimiter within brackets, as in `dim(1,2)`, belongs to the cell.
            let mut depth = 0usize;
            for (at, byte) in row.bytes().enumerate() {
                match byte {
                    b'(' | b'[' => depth += 1,
                    b')' | b']' => depth = depth.saturating_sub(1),
                    _ if byte == self.delimiter && depth == 0 => self.ends.push(at),
                    _ => {}
                }
            }
            self.text.push_str(row);
            self.ends.push(row.len());
            return true;
        }
        let (line, mut cell) = (format!("{row}\n"), vec![0; row.len() + 1]);
        let mut rest = line.as_bytes();
        let parser = self
            .parser
            .get_or_insert_with(|| Box::new(ReaderBuilder::new().delimiter(self.delimiter).build()));
        parser.reset();
        loop {
            // People often put a blank before the quotation mark.
            let blanks = rest.iter().take_while(|&&byte| byte == b' ' && byte != self.delimiter).count();
            let (result, read, written) = parser.read_field(&rest[blanks..], &mut cell);
            let ReadFieldResult::Field { record_end } = result else { return false };
            self.text.push_str(&String::from_utf8_lossy(&cell[..written]));
            self.ends.push(self.text.len());
            self.text.push(',');
            rest = &rest[blanks + read..];
            if record_end {
                return true;
            }
        }
    }

    fn iter(&self) -> impl Iterator<Item = &str> {
        let starts = std::iter::once(0).chain(self.ends.iter().map(|end| end + 1));
        starts.zip(&self.ends).map(|(start, &end)| self.text[start..end].trim_matches(is_blank))
    }
}

/// The rows before the header or the first event.
#[derive(Default)]
pub(super) struct Preamble {
    titles: usize,
    /// Whether one of them could be a damaged event, which only a header after it rules out.
    has_suspect: bool,
}

impl Preamble {
    pub(super) fn has_rows(&self) -> bool {
        self.titles > 0
    }

    /// The table that `row` starts, unless it is a title.
    pub(super) fn read(&mut self, row: &str) -> Result<Option<Table>, LogErrorKind> {
        if row.chars().all(|c| is_blank(c) || ",;|\"".contains(c)) {
            return Ok(None);
        }
        for delimiter in DELIMITERS {
            let mut cells = Cells::new(delimiter);
            if !cells.split(row) {
                continue;
            }
            let has =
                |meaning| cells.iter().any(|cell| Meaning::of(cell).is_some_and(|found| found.0 == meaning));
            // A title is words with blanks between them, so blanks delimit only rows that start with the time.
            let is_header = has(Meaning::Time)
                && has(Meaning::Message)
                && (delimiter != b' ' || row.starts_with("time "));
            let is_event = match cells.iter().take(2).collect::<Vec<_>>()[..] {
                [first, message] => time(first).is_ok() && (delimiter != b' ' || message.contains('.')),
                [only] => delimiter == b' ' && time(only).is_ok(),
                _ => false,
            };
            if is_header {
                return Ok(Some(Table {
                    columns: Some(Meaning::of_all(cells.iter())?),
                    cells,
                    unfinished: String::new(),
                }));
            }
            if is_event && !self.has_suspect {
                let cells = if cells.ends.len() == 1 { Cells::new(b',') } else { cells };
                return Ok(Some(Table { columns: None, cells, unfinished: String::new() }));
            }
        }
        self.titles += 1;
        self.has_suspect |= row.trim_end_matches([',', ';', '\t']).contains([',', ';', '\t', '|'])
            || row.starts_with(|c: char| c.is_ascii_digit());
        if self.titles > MOST_TITLE_ROWS { Err(LogErrorKind::NoHeader) } else { Ok(None) }
    }
}

pub(super) struct Table {
    /// Without a header the columns are the time, the message and one for each argument.
    columns: Option<Vec<Option<Meaning>>>,
    cells: Cells,
    /// A row whose quotation runs on to the next line.
    unfinished: String,
}

impl Table {
    pub(super) fn has_header(&self) -> bool {
        self.columns.is_some()
    }

    pub(super) fn is_mid_row(&self) -> bool {
        !self.unfinished.is_empty()
    }

    fn meaning(&self, column: usize) -> Result<Option<Meaning>, LogErrorKind> {
        match self.columns.as_deref() {
            None => Ok(Some(*[Meaning::Time, Meaning::Message].get(column).unwrap_or(&Meaning::Arguments))),
            Some(columns) if column < columns.len() => Ok(columns[column]),
            Some([.., last @ Some(Meaning::Arguments)]) => Ok(*last),
            Some(_) => Err(LogErrorKind::BadRow),
        }
    }

    /// Whether `line` completes a row, which is then in `record`.
    pub(super) fn read(&mut self, line: &str, record: &mut Record) -> Result<bool, LogErrorKind> {
        if self.is_mid_row() || !self.cells.split(line) {
            self.unfinished.push_str(line);
            if !line.contains('"') || !self.cells.split(&self.unfinished) {
                self.unfinished.push('\n');
                return if self.unfinished.len() > LONGEST_ROW {
                    Err(LogErrorKind::BadRow)
                } else {
                    Ok(false)
                };
            }
            self.unfinished.clear();
        }
        let (mut when, mut rebec, mut message, mut is_empty, mut lists_arguments) = ("", "", "", true, false);
        for (column, cell) in self.cells.iter().enumerate().filter(|(_, cell)| !cell.is_empty()) {
            is_empty = false;
            match self.meaning(column)? {
                Some(Meaning::Time) => when = cell,
                Some(Meaning::Rebec) => rebec = cell,
                Some(Meaning::Message) => message = cell,
                Some(Meaning::Arguments | Meaning::Argument) => lists_arguments = true,
                None => {}
            }
        }
        if is_empty {
            return Ok(false);
        }
        record.time = time(when)?;
        record.set_message(rebec, message)?;
        record.has_arguments |= lists_arguments
            || self
                .columns
                .iter()
                .flatten()
                .any(|c| matches!(c, Some(Meaning::Arguments | Meaning::Argument)));
        if lists_arguments {
            record.arguments.clear();
            self.read_arguments(record)?;
        }
        Ok(true)
    }

    fn read_arguments(&self, record: &mut Record) -> Result<(), LogErrorKind> {
        for (column, cell) in self.cells.iter().enumerate().filter(|(_, cell)| !cell.is_empty()) {
            let Some(meaning @ (Meaning::Arguments | Meaning::Argument)) = self.meaning(column)? else {
                continue;
            };
            let has_decimal_comma = || {
                cell.split_once(',')
                    .is_some_and(|(whole, rest)| whole.parse::<i64>().is_ok() && rest.parse::<u64>().is_ok())
            };
            match cell.parse::<i64>() {
                Ok(number) => record.arguments.push(Value::Int(number)),
                Err(_)
                    if (self.cells.delimiter == b';' || meaning == Meaning::Argument)
                        && has_decimal_comma() =>
                {
                    return Err(LogErrorKind::AmbiguousNumber(excerpt(cell)));
                }
                Err(_) if meaning == Meaning::Argument => record.arguments.push(Value::parse(cell)),
                Err(_) => record.arguments.extend(Value::parse_list(cell, &[',', ';', ' ', '\u{a0}'])),
            }
        }
        Ok(())
    }
}
