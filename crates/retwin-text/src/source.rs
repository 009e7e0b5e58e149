//! A text and the places in it.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;
use std::sync::OnceLock;

/// A range of bytes in a [`Source`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Span {
    start: u32,
    end: u32,
}

impl Span {
    /// The bytes from `start` up to, but without, `end`.
    #[inline]
    pub fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    /// The offset of the first byte.
    #[inline]
    pub fn start(self) -> usize {
        self.start as usize
    }

    /// The offset after the last byte.
    #[inline]
    pub fn end(self) -> usize {
        self.end as usize
    }

    /// The span as a range, to index the text with.
    pub fn range(self) -> Range<usize> {
        self.start()..self.end()
    }

    /// Whether all of `other` lies within it.
    pub fn contains(self, other: Self) -> bool {
        self.start <= other.start && other.end <= self.end
    }

    /// Whether they share a byte. An empty span stands for the byte that follows it.
    pub fn overlaps(self, other: Self) -> bool {
        self.start.max(other.start) < self.end.max(self.start + 1).min(other.end.max(other.start + 1))
    }

    /// The smallest span that covers both.
    #[inline]
    #[must_use]
    pub fn to(self, other: Self) -> Self {
        Self { start: self.start.min(other.start), end: self.end.max(other.end) }
    }
}

/// A line and a column, both counted from 1. Columns count characters; a tab is one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Location {
    line: usize,
    column: usize,
}

impl Location {
    /// The line.
    pub fn line(self) -> usize {
        self.line
    }

    /// The column.
    pub fn column(self) -> usize {
        self.column
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.line, self.column)
    }
}

/// The text of a model.
#[derive(Debug)]
pub struct Source {
    text: String,
    /// Where an LF of `text` was a lone CR.
    lone_returns: Vec<usize>,
    line_starts: OnceLock<Vec<usize>>,
    /// The characters before each block of bytes, so that a column in a very long line is found at once.
    block_starts: OnceLock<Vec<usize>>,
}

const BLOCK: usize = 1024;

fn count_characters(bytes: &[u8]) -> usize {
    bytes.iter().filter(|&&byte| byte & 0xc0 != 0x80).count()
}

impl Source {
    /// Wraps `text`. A lone CR becomes an LF, which moves no offset.
    pub fn new(text: &str) -> Self {
        let mut kept = text.to_owned();
        let is_lone = |at: &usize| text.as_bytes().get(at + 1) != Some(&b'\n');
        let lone_returns: Vec<usize> = memchr::memchr_iter(b'\r', text.as_bytes()).filter(is_lone).collect();
        for &at in &lone_returns {
            kept.replace_range(at..=at, "\n");
        }
        Self { text: kept, lone_returns, line_starts: OnceLock::new(), block_starts: OnceLock::new() }
    }

    /// The whole text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The text of `span`; empty if the span is from another source and does not fit.
    pub fn snippet(&self, span: Span) -> &str {
        self.text.get(span.range()).unwrap_or_default()
    }

    /// Where `span` starts.
    pub fn location(&self, span: Span) -> Location {
        let line = self.line_at(span.start());
        let before = self.text.get(self.line_starts()[line - 1]..span.start()).unwrap_or_default();
        let before = before.trim_start_matches('\u{feff}');
        let count = match before.len() {
            ..BLOCK => before.chars().count(),
            length => self.characters_before(span.start()) - self.characters_before(span.start() - length),
        };
        Location { line, column: count + 1 }
    }

    fn characters_before(&self, offset: usize) -> usize {
        let bytes = self.text.as_bytes();
        let starts = self.block_starts.get_or_init(|| {
            let mut starts = vec![0];
            for block in bytes.chunks(BLOCK) {
                starts.push(starts[starts.len() - 1] + count_characters(block));
            }
            starts
        });
        starts[offset / BLOCK] + count_characters(&bytes[offset - offset % BLOCK..offset])
    }

    /// The offset of a line and a column, both counted from 1, if the text has that place.
    pub fn offset(&self, line: usize, column: usize) -> Option<usize> {
        let span = self.line(line)?;
        let text = self.snippet(span).trim_start_matches('\u{feff}');
        let mut starts = text.char_indices().map(|(at, _)| at).chain([text.len()]);
        Some(span.end() - text.len() + starts.nth(column.checked_sub(1)?)?)
    }

    /// The numbers of the lines that `span` touches.
    pub fn lines_of(&self, span: Span) -> Range<usize> {
        self.line_at(span.start())..self.line_at(span.end().saturating_sub(1).max(span.start())) + 1
    }

    /// The span of the line with this number, without its ending.
    pub fn line(&self, number: usize) -> Option<Span> {
        let start = *self.line_starts().get(number.checked_sub(1)?)?;
        let end = self.line_starts().get(number).copied().unwrap_or(self.text.len());
        Some(Span::new(start, start + self.text[start..end].trim_end_matches(['\r', '\n']).len()))
    }

    /// The text with its own line ends.
    pub(crate) fn as_written(&self) -> Cow<'_, str> {
        let mut text = Cow::Borrowed(self.text());
        for &at in &self.lone_returns {
            text.to_mut().replace_range(at..=at, "\r");
        }
        text
    }

    fn line_at(&self, offset: usize) -> usize {
        self.line_starts().partition_point(|&start| start <= offset)
    }

    fn line_starts(&self) -> &[usize] {
        self.line_starts.get_or_init(|| {
            let after_breaks = memchr::memchr_iter(b'\n', self.text.as_bytes()).map(|at| at + 1);
            std::iter::once(0).chain(after_breaks).collect()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_count_characters_after_any_line_end() {
        let source = Source::new("a\r\nb\r\té→x");
        let x = source.text().find('x').unwrap();
        assert_eq!(source.location(Span::new(x, x + 1)).to_string(), "3:4");
        assert_eq!(source.snippet(source.line(1).unwrap()), "a");
        assert_eq!((source.offset(3, 4), source.offset(1, 3)), (Some(x), None));
        assert_eq!(source.lines_of(Span::new(0, 4)), 1..3);
        let long = Source::new(&format!("\n{}x", "é".repeat(3000)));
        assert_eq!(long.location(Span::new(6001, 6002)).to_string(), "2:3001");
    }
}
