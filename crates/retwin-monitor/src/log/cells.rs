//! Splits a row into cells, as RFC 4180 says.

use std::ops::Range;

use retwin_text::is_blank;

use super::time::{ends_in_seconds, is_clock, is_day, is_zone};

/// The delimiter that stands for any run of blanks.
pub(super) const BLANKS: u8 = b' ';

/// In the order in which they are tried.
pub(super) const DELIMITERS: [u8; 5] = [b'\t', b';', b',', b'|', BLANKS];

/// How a row ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Split {
    Whole,
    /// Text follows a closing quotation mark, so the marks may not be paired as they were meant.
    StrayQuote,
    /// A quotation goes on in the next line.
    Open,
}

/// By byte: whether it is a delimiter other than a blank, a quotation mark or an opening bracket.
const IS_SPECIAL: [bool; 256] = {
    let (mut table, mut special) = ([false; 256], b"\t;,|\"([".as_slice());
    while let [byte, rest @ ..] = special {
        (table[*byte as usize], special) = (true, rest);
    }
    table
};

/// The cells of one row, in one buffer.
#[derive(Clone)]
pub(super) struct Cells {
    pub(super) delimiter: u8,
    text: String,
    ranges: Vec<Range<usize>>,
    pub(super) has_brackets: bool,
}

impl Cells {
    pub(super) fn new(delimiter: u8) -> Self {
        Self { delimiter, text: String::new(), ranges: Vec::new(), has_brackets: false }
    }

    #[inline]
    pub(super) fn split(&mut self, row: &str) -> Split {
        self.text.clear();
        self.ranges.clear();
        self.has_brackets = false;
        if self.delimiter == BLANKS {
            return self.split_with_care(row);
        }
        let mut start = 0;
        for (at, byte) in row.bytes().enumerate().filter(|&(_, byte)| IS_SPECIAL[usize::from(byte)]) {
            match byte {
                _ if byte == self.delimiter => self.ranges.push(std::mem::replace(&mut start, at + 1)..at),
                b'"' => return self.split_with_care(row),
                b'(' | b'[' => self.has_brackets = true,
                _ => {}
            }
        }
        self.text.push_str(row);
        self.ranges.push(start..row.len());
        Split::Whole
    }

    fn split_with_care(&mut self, row: &str) -> Split {
        self.ranges.clear();
        self.has_brackets = row.contains(['(', '[']);
        let delimiter = char::from(self.delimiter);
        let by_blanks = self.delimiter == BLANKS;
        let is_delimiter = |c: char| if by_blanks { is_blank(c) } else { c == delimiter };
        let mut rest = if by_blanks { row.trim_end_matches(is_blank) } else { row };
        let mut split = Split::Whole;
        loop {
            let start = self.text.len();
            // People often put a blank before the quotation mark.
            rest = rest.trim_start_matches(|c| is_blank(c) && (by_blanks || c != delimiter));
            let is_quoted = rest.starts_with('"');
            while let Some(quoted) = rest.strip_prefix('"') {
                let Some((inside, after)) = quoted.split_once('"') else { return Split::Open };
                self.text.push_str(inside);
                if after.starts_with('"') {
                    self.text.push('"');
                }
                rest = after;
            }
            let (plain, next) = match rest.split_once(is_delimiter) {
                Some((plain, next)) => (plain, Some(next)),
                None => (rest, None),
            };
            if is_quoted && !plain.chars().all(is_blank) {
                split = Split::StrayQuote;
            }
            self.text.push_str(plain);
            self.ranges.push(start..self.text.len());
            let Some(next) = next else { return split };
            self.text.push(delimiter);
            rest = next;
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.ranges.len()
    }

    /// Empty if the row is shorter.
    #[inline]
    pub(super) fn get(&self, position: usize) -> &str {
        let cell = self.ranges.get(position).map_or("", |range| &self.text[range.clone()]);
        // Most cells have no blanks round them, which shows without decoding a character.
        match cell.as_bytes() {
            [b'!'..=b'~', .., b'!'..=b'~'] => cell,
            _ => cell.trim_matches(is_blank),
        }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|position| self.get(position))
    }

    /// Makes one cell of this and the next, with the delimiter between them.
    pub(super) fn join_next(&mut self, position: usize) {
        self.ranges[position].end = self.ranges.remove(position + 1).end;
    }

    /// Puts together the parts of a date that the delimiter has split: its day, its clock, its fraction and its offset.
    /// It leaves at least `least` cells.
    #[inline]
    pub(super) fn join_date(&mut self, position: usize, least: usize) {
        if self.len() <= least || self.get(position).as_bytes().get(4) != Some(&b'-') {
            return;
        }
        if is_day(self.get(position)) && is_clock(self.get(position + 1)) {
            self.join_next(position);
        }
        let next = self.get(position + 1);
        let digits = next.bytes().take_while(u8::is_ascii_digit).count();
        let is_fraction = digits > 0 && (digits == next.len() || is_zone(next[digits..].trim_start()));
        if self.len() > least && self.delimiter == b',' && is_fraction && ends_in_seconds(self.get(position))
        {
            self.join_next(position);
        }
        if self.len() > least && self.delimiter == BLANKS && is_zone(self.get(position + 1)) {
            self.join_next(position);
        }
    }

    /// If the cell opens a bracket that a later cell closes, as `dim(1` and `2)` do, makes one cell of them.
    pub(super) fn join_brackets(&mut self, position: usize) {
        let mut depth = 0usize;
        for last in position..self.len() {
            for byte in self.get(last).bytes() {
                match byte {
                    b'(' | b'[' => depth += 1,
                    b')' | b']' => depth = depth.saturating_sub(1),
                    _ => {}
                }
            }
            if depth == 0 {
                self.ranges[position].end = self.ranges[last].end;
                self.ranges.drain(position + 1..=last);
                return;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(delimiter: u8, row: &str) -> (Vec<String>, Split) {
        let mut cells = Cells::new(delimiter);
        let split = cells.split(row);
        (cells.iter().map(str::to_owned).collect(), split)
    }

    #[test]
    fn quotation_marks_count_only_at_the_start_of_a_cell() {
        let (cells, end) = split(b',', r#"a "b, "c,""d""",(e,,"""#);
        assert_eq!(cells, ["a \"b", "c,\"d\"", "(e", "", ""]);
        assert!(end == Split::Whole);
        assert!(split(b',', "a,\"b").1 == Split::Open && split(b',', "\"a\"b").1 == Split::StrayQuote);
    }

    #[test]
    fn several_blanks_are_one_delimiter() {
        assert_eq!(split(BLANKS, "  1 \t a.m  \"x y\" ").0, ["1", "a.m", "x y"]);
    }
}
