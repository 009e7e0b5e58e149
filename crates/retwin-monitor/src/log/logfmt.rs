//! logfmt: `key=value` pairs with blanks between them.

use std::borrow::Cow;

use retwin_text::is_blank;

use super::escapes::{escape, without_colours};
use super::fields::{Datum, Fields, other_line};
use super::watched::Watched;
use super::{Line, LogErrorKind, Record};

#[derive(Clone, Default)]
pub(super) struct Pairs(Fields);

impl Pairs {
    /// `None` unless the line is pairs, of which one is the time.
    pub(super) fn recognise(line: &str, watched: &Watched) -> Option<Self> {
        let mut pairs = Self::default();
        (pairs.split(line).is_some() && pairs.0.has_time(&watched.layout)).then_some(pairs)
    }

    pub(super) fn read(
        &mut self,
        line: &str,
        record: &mut Record,
        watched: &mut Watched,
    ) -> Result<Line, LogErrorKind> {
        match self.split(line) {
            Some(()) => self.0.read(line, record, watched, || LogErrorKind::BadPairs),
            None => other_line(line.trim_matches(is_blank), record, watched, || LogErrorKind::BadPairs),
        }
    }

    /// After the first pair, a word without `=` is a key without a value.
    fn split(&mut self, line: &str) -> Option<()> {
        let fields = &mut self.0;
        fields.clear();
        let mut rest = line.trim_matches(is_blank);
        rest.split(is_blank).next().filter(|first| first.contains('=') && !first.starts_with('#'))?;
        while !rest.is_empty() {
            let (key, after) = rest.split_at(rest.find(|c| c == '=' || is_blank(c)).unwrap_or(rest.len()));
            let start = fields.text.len();
            rest = match after.strip_prefix('=') {
                _ if key.is_empty() || key.contains('"') => return None,
                Some(value) if value.starts_with('"') => unquote(&value[1..], &mut fields.text)?,
                Some(value) => {
                    let (bare, rest) = value.split_at(value.find(is_blank).unwrap_or(value.len()));
                    fields.text.push_str(bare);
                    rest
                }
                // The word is kept as a value too, since it may be an event that has lost its key.
                None => {
                    fields.text.push_str(key);
                    fields.push("", Datum::Bare(start..fields.text.len()));
                    rest = after.trim_start_matches(is_blank);
                    continue;
                }
            };
            let range = start..fields.text.len();
            fields.push(key, if range.is_empty() { Datum::Null } else { Datum::Bare(range) });
            rest = rest.trim_start_matches(is_blank);
        }
        Some(())
    }
}

/// Adds the text up to the closing quotation mark, and gives what follows that.
fn unquote<'t>(mut quoted: &'t str, text: &mut String) -> Option<&'t str> {
    let (start, mut has_control) = (text.len(), false);
    loop {
        let (plain, rest) = quoted.split_at(quoted.bytes().position(|byte| matches!(byte, b'"' | b'\\'))?);
        text.push_str(plain);
        if let Some(after) = rest.strip_prefix('"') {
            if has_control && let Cow::Owned(plain) = without_colours(&text[start..]) {
                text.replace_range(start.., &plain);
            }
            return Some(after);
        }
        let (character, after) = escape(&rest[1..])?;
        text.push(character);
        has_control |= character.is_control();
        quoted = after;
    }
}
