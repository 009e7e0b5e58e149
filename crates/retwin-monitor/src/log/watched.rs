//! Tells the rows that matter from the others. A flaw in a row is an error only if the row may hold an event.

use retwin_lts::Value;
use retwin_text::is_blank;

use super::LogErrorKind;
use super::time::{SECOND, real_time, time};
use crate::monitor::Names;

fn is_name_letter(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '.' | '_' | '$' | '%')
}

/// The name that `text` starts with, and the rest.
pub(super) fn split_name(text: &str) -> (&str, &str) {
    let (name, rest) = text.split_at(text.find(|c| !is_name_letter(c)).unwrap_or(text.len()));
    (name, rest.trim_start_matches(is_blank))
}

/// Whether `name` has the form `rebec.server`.
pub(super) fn is_qualified(name: &str) -> bool {
    let is_word =
        |word: &str| word.starts_with(|c: char| !c.is_ascii_digit()) && word.chars().all(is_name_letter);
    name.split_once('.').is_some_and(|(rebec, server)| is_word(rebec) && is_word(server))
}

/// Whether `text` has no word but numbers and booleans.
pub(super) fn has_only_values(text: &str) -> bool {
    words(text).all(|word| !matches!(Value::parse(word), Value::Name(_)))
}

pub(super) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c| !is_name_letter(c)).map(|word| word.trim_matches('.')).filter(|word| !word.is_empty())
}

/// The observed messages, if the reader was told them.
#[derive(Default)]
pub(super) struct Watched {
    pub(super) names: Option<Names>,
    pub(super) ignores_arguments: bool,
    pub(super) has_real_times: bool,
}

impl Watched {
    /// Model time, or nanoseconds if times are real. `scale` is what the header says, if anything.
    #[inline]
    pub(super) fn time(&self, text: &str, scale: Option<u64>) -> Result<u64, LogErrorKind> {
        if self.has_real_times { real_time(text, scale.unwrap_or(SECOND)) } else { time(text) }
    }

    /// Whether `name` is observed; or, if that is not known, whether it could be.
    pub(super) fn is_observed(&self, name: &str) -> bool {
        match &self.names {
            Some(names) => names.may_observe(name),
            None => !name.is_empty() && name.chars().all(is_name_letter),
        }
    }

    /// Whether `cell` is an observed `rebec.server`, with or without arguments.
    pub(super) fn is_event(&self, cell: &str) -> bool {
        let (name, rest) = split_name(cell);
        is_qualified(name)
            && self.is_observed(name)
            && (rest.starts_with(['(', '[']) || has_only_values(rest))
    }

    /// Whether `text` may name an observed message anywhere.
    pub(super) fn is_mentioned(&self, text: &str) -> bool {
        self.names.is_none() || words(text).any(|word| is_qualified(word) && self.is_observed(word))
    }

    /// Whether `cell` is known to be the server of an observed message, without its rebec.
    pub(super) fn is_bare_event(&self, cell: &str) -> bool {
        let (name, rest) = split_name(cell);
        self.names.is_some() && self.is_observed(name) && (rest.is_empty() || rest.starts_with(['(', '[']))
    }
}
