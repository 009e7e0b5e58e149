//! Tells the rows that matter from the others. A flaw in a row is an error only if the row may hold an event.

use retwin_lts::{Action, Value};
use retwin_text::is_blank;

use super::escapes::{unescaped, without_colours};
use super::notice::Notices;
use super::time::{real_time, time};
use super::{Layout, LogErrorKind, Record};
use crate::monitor::Names;

pub(super) fn is_name_letter(c: char) -> bool {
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
    matches!(Action::split_name(name), (Some(rebec), server) if is_word(rebec) && is_word(server))
}

/// Whether `text` has no word but numbers and booleans.
pub(super) fn has_only_values(text: &str) -> bool {
    words(text).all(|word| !matches!(Value::parse(word), Value::Name(_)))
}

pub(super) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c| !is_name_letter(c)).map(|word| word.trim_matches('.')).filter(|word| !word.is_empty())
}

/// What the reader was told, and what it has to tell.
#[derive(Clone, Default)]
pub(super) struct Watched {
    pub(super) names: Option<Names>,
    pub(super) ignores_arguments: bool,
    pub(super) has_real_times: bool,
    pub(super) layout: Layout,
    pub(super) notices: Notices,
}

impl Watched {
    /// Model time, or nanoseconds if times are real. `scale` is what the header says, if anything.
    #[inline]
    pub(super) fn time(&self, text: &str, scale: Option<u64>) -> Result<u64, LogErrorKind> {
        if self.has_real_times {
            real_time(text, self.layout.scale.or(scale)).map(|(time, _)| time)
        } else {
            time(text)
        }
    }

    /// Gives a record the time that `text` says.
    #[inline]
    pub(super) fn stamp(
        &mut self,
        record: &mut Record,
        text: &str,
        scale: Option<u64>,
    ) -> Result<(), LogErrorKind> {
        if self.has_real_times {
            let (time, guessed) = real_time(text, self.layout.scale.or(scale))?;
            if let Some(scale) = guessed {
                self.notices.scale(record.line, scale);
            }
            record.time = time;
            record.timestamp.push_str(text);
        } else {
            record.time = time(text)?;
        }
        record.has_own_time = true;
        Ok(())
    }

    /// The first observed `rebec.server` in `text`, if the reader knows those.
    #[inline]
    pub(super) fn mention<'t>(&self, text: &'t str) -> Option<&'t str> {
        let names = self.names.as_ref().filter(|_| text.contains('.'))?;
        words(text).find(|word| is_qualified(word) && names.may_observe(word))
    }

    /// Notes an observed name in a field that is not read, unless it only repeats the record's message.
    #[inline]
    pub(super) fn pass_over(&mut self, record: &Record, field: Option<&str>, text: &str) {
        if let Some(name) =
            self.mention(text).filter(|name| !retwin_text::same_but_for_case(name, &record.message))
        {
            self.notices.unread(record.line, name, field);
        }
    }

    /// Notes an observed name, even without its rebec, on a line in which the pattern has found no message.
    pub(super) fn miss(&mut self, record: &Record, line: &str) {
        if let Some(name) = self.mention(line).or_else(|| words(line).find(|word| self.is_known_event(word)))
        {
            self.notices.unread(record.line, name, None);
        }
    }

    /// Whether `name` is known to be observed.
    pub(super) fn is_known_event(&self, name: &str) -> bool {
        self.names.as_ref().is_some_and(|names| names.may_observe(name))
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
        self.names.is_none() || self.mention(text).is_some()
    }

    /// The same for text whose layout is not known: the name may lack its rebec, or have escapes in and round it.
    pub(super) fn may_name(&self, text: &str) -> bool {
        let Some(names) = &self.names else { return true };
        let has_name = |text: &str| {
            words(&without_colours(text)).any(|word| names.may_observe(word))
                || names.observed().any(|name| text.contains(name))
        };
        has_name(text) || (text.contains('\\') && has_name(&unescaped(text, |c| c)))
    }

    /// Whether `cell` is known to be the server of an observed message, without its rebec.
    pub(super) fn is_bare_event(&self, cell: &str) -> bool {
        let (name, rest) = split_name(cell);
        self.is_known_event(name) && (rest.is_empty() || rest.starts_with(['(', '[']))
    }
}
