//! One row of a log.

use retwin_lts::{Action, Value};
use retwin_text::excerpt;

use super::LogErrorKind;
use super::watched::{Watched, has_only_values, is_qualified, split_name};

/// What may stand between the arguments in one field.
pub(super) const SEPARATORS: &[char] = &[',', ';', ' ', '\u{a0}'];

/// A line of a log: an event, or just a time that has been reached.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Record {
    pub(super) line: usize,
    pub(super) time: u64,
    /// Whether `time` is not just that of the row before.
    pub(crate) has_own_time: bool,
    /// A real time as it is written.
    pub(crate) timestamp: String,
    pub(super) message: String,
    pub(super) arguments: Vec<Value>,
    pub(super) has_arguments: bool,
    /// So many of the last arguments are JSON's `null`, which a table also gives for a column that is not used.
    pub(crate) unsure_nulls: usize,
    /// Whether it holds something else than a time, and yet no message.
    pub(super) is_foreign: bool,
}

impl Record {
    /// Its line, counted from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// Its time. A row that is no event and has no readable time gets that of the row before. [Real times](crate::LogReader::with_real_times)
    /// are in nanoseconds.
    pub fn time(&self) -> u64 {
        self.time
    }

    /// Its message, if it is an event.
    pub fn message(&self) -> Option<&str> {
        (!self.message.is_empty()).then_some(&self.message)
    }

    /// Its arguments, unless the log does not give any.
    pub fn arguments(&self) -> Option<&[Value]> {
        self.has_arguments.then_some(&self.arguments)
    }

    /// Whether it holds a time and nothing else.
    pub fn is_only_a_time(&self) -> bool {
        self.message.is_empty() && !self.is_foreign
    }

    pub(super) fn clear(&mut self) {
        self.timestamp.clear();
        self.message.clear();
        self.arguments.clear();
        self.has_arguments = false;
        self.unsure_nulls = 0;
        self.is_foreign = false;
        self.has_own_time = false;
    }

    /// Sets the message from the one of `cells` that is most like an event.
    #[inline]
    pub(super) fn choose_message<'c>(
        &mut self,
        rebec: &str,
        cells: impl ExactSizeIterator<Item = &'c str>,
        watched: &Watched,
    ) -> Result<(), LogErrorKind> {
        let has_rivals = cells.len() > 1;
        let mut best: Option<(Likeness, &str)> = None;
        for cell in cells.filter(|cell| !cell.is_empty()) {
            let likeness = if has_rivals { Likeness::of(rebec, cell, watched) } else { Likeness::Prose };
            match best {
                Some((Likeness::Event, other))
                    if likeness == Likeness::Event && watched.names.is_some() && are_rivals(cell, other) =>
                {
                    return Err(LogErrorKind::Contradiction(excerpt(other), excerpt(cell)));
                }
                Some((known, _)) if known <= likeness => {}
                _ => best = Some((likeness, cell)),
            }
        }
        match best {
            Some((_, cell)) => self.set_message(rebec, cell, watched),
            None => Ok(()),
        }
    }

    /// Sets the message, and the arguments if it has them in brackets.
    #[inline]
    fn set_message(&mut self, rebec: &str, cell: &str, watched: &Watched) -> Result<(), LogErrorKind> {
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'_' | b'$');
        if !rebec.is_empty() && !cell.split(['(', '[']).next().is_some_and(|name| name.contains('.')) {
            self.message.extend([rebec, "."]);
        }
        if cell.bytes().all(is_plain) && !cell.ends_with('.') {
            self.message.push_str(cell);
            return Ok(());
        }
        let prefix = self.message.len();
        let action = Action::parse(cell);
        self.message.push_str(action.name());
        // Parsing drops blanks, which would make one name of two words.
        let head = cell.split(['(', '[']).next().unwrap_or(cell);
        let is_one_name = head.split('.').all(|part| part.split_whitespace().count() == 1);
        let is_garbled = action.name().contains(['(', ')', '[', ']', '"', ',', ';']);
        if is_one_name && !is_garbled && (watched.is_observed(&self.message) || is_qualified(&self.message)) {
            self.arguments.extend_from_slice(action.arguments());
            self.has_arguments = cell.ends_with([')', ']']);
            return Ok(());
        }
        let (name, rest) = split_name(cell);
        self.message.truncate(prefix);
        self.message.push_str(name.trim_end_matches('.'));
        let could_be_event = (watched.names.is_some() || is_qualified(&self.message))
            && watched.is_observed(&self.message)
            && (rest.starts_with(['(', '[']) || has_only_values(rest));
        self.message.truncate(prefix);
        self.message.push_str(cell);
        // Skipping a garbled event as prose would hide it.
        if could_be_event { Err(LogErrorKind::BadMessage(excerpt(&self.message))) } else { Ok(()) }
    }

    /// Sets the arguments that a row gives beside its message.
    pub(super) fn set_arguments(
        &mut self,
        arguments: impl Iterator<Item = Value>,
    ) -> Result<(), LogErrorKind> {
        let inline = self.arguments.len();
        self.arguments.extend(arguments);
        self.has_arguments = true;
        let (in_message, beside) = self.arguments.split_at(inline);
        if !in_message.is_empty() && !beside.is_empty() {
            if in_message != beside {
                let [first, second] = [in_message, beside].map(|list| Value::List(list.to_vec()).to_string());
                return Err(LogErrorKind::Contradiction(excerpt(&first), excerpt(&second)));
            }
            self.arguments.truncate(inline);
        }
        Ok(())
    }
}

/// Whether two cells name different messages. One may lack the rebec.
fn are_rivals(a: &str, b: &str) -> bool {
    let [a, b] = [a, b].map(|cell| split_name(cell).0.to_lowercase());
    a != b && !a.ends_with(&format!(".{b}")) && !b.ends_with(&format!(".{a}"))
}

/// How much a cell is like an event, the most first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Likeness {
    Event,
    OtherMessage,
    BareServer,
    Prose,
}

impl Likeness {
    fn of(rebec: &str, cell: &str, watched: &Watched) -> Self {
        let (name, rest) = split_name(cell);
        if watched.is_event(cell) || (!rebec.is_empty() && watched.is_event(&format!("{rebec}.{cell}"))) {
            Self::Event
        } else if is_qualified(name) && (rest.is_empty() || rest.starts_with(['(', '['])) {
            Self::OtherMessage
        } else if watched.is_bare_event(cell) {
            Self::BareServer
        } else {
            Self::Prose
        }
    }
}
