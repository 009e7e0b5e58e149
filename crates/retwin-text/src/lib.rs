#![doc = include_str!("../README.md")]

mod decode;
mod edit;
mod lines;
mod source;

#[doc(hidden)]
pub use decode::decode_line;
pub use decode::{DecodeError, decode};
pub use edit::{EditError, TextEdit};
#[doc(hidden)]
pub use lines::{Lines, PieceEnd, utf8_reader};
pub use source::{Location, Source, Span};

/// Runs one level of a recursion over a tree, on a fresh stack segment if this one is nearly used up.
#[doc(hidden)]
#[inline]
pub fn recurse<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 2 << 20, level)
}

/// The candidate that `word` most plausibly misspells.
#[doc(hidden)]
pub fn closest<T: AsRef<str>>(word: &str, candidates: impl IntoIterator<Item = T>) -> Option<T> {
    const LONGEST: usize = 128;
    let written = word;
    let word = word.to_lowercase();
    let tolerance = word.chars().count().div_ceil(3);
    candidates
        .into_iter()
        .filter(|c| word.len() <= LONGEST && c.as_ref().len().abs_diff(word.len()) <= tolerance)
        .map(|c| (strsim::osa_distance(&word, &c.as_ref().to_lowercase()), c))
        .filter(|(distance, _)| *distance <= tolerance && *distance < word.len())
        .min_by_key(|(distance, c)| {
            (*distance, strsim::osa_distance(written, c.as_ref()), c.as_ref().to_owned())
        })
        .map(|(_, candidate)| candidate)
}

/// Whether two names are one in lower case. This is the one rule by which case is ignored.
#[doc(hidden)]
pub fn same_but_for_case(a: &str, b: &str) -> bool {
    if a.is_ascii() && b.is_ascii() {
        a.eq_ignore_ascii_case(b)
    } else {
        a.to_lowercase() == b.to_lowercase()
    }
}

/// `3 states`, `1 state`.
#[doc(hidden)]
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `text` without the control characters by which a file could drive a terminal.
#[doc(hidden)]
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\t', "\u{fffd}")
}

/// Whether two names differ only in case, in punctuation or by a slip of a key or two.
#[doc(hidden)]
pub fn is_near(a: &str, b: &str) -> bool {
    const LETTERS_PER_SLIP: usize = 6;
    const MOST_SLIPS: usize = 2;
    let letters = |name: &str| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    let a = letters(a);
    let b = letters(b);
    let slips = (b.len() / LETTERS_PER_SLIP).clamp(1, MOST_SLIPS);
    a.len().abs_diff(b.len()) <= slips && strsim::osa_distance(&a, &b) <= slips
}

/// The tail of an error message that offers a suggestion, if there is one.
#[doc(hidden)]
pub fn did_you_mean(suggestion: &Option<String>) -> String {
    suggestion.as_ref().map_or_else(String::new, |name| format!("; did you mean `{name}`?"))
}

/// Whether `c` only separates words. Editors leave more such characters than Unicode calls white space.
#[doc(hidden)]
pub fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
}

/// A short, single-line form of `text`, fit to quote in a message.
#[doc(hidden)]
pub fn excerpt(text: &str) -> String {
    const LONGEST: usize = 72;
    let words = text.split(is_blank).filter(|word| !word.is_empty());
    let mut characters = words.flat_map(|word| std::iter::once(' ').chain(word.chars())).skip(1);
    let printable = |c: char| if c.is_control() { '\u{fffd}' } else { c };
    let mut short: String = characters.by_ref().take(LONGEST).map(printable).collect();
    if characters.next().is_some() {
        short.push('…');
    }
    short
}

/// `text` as a quoted DOT string that Graphviz shows as it stands.
#[doc(hidden)]
pub fn dot_string(text: &str) -> String {
    // Graphviz refuses a string of more than 16,384 bytes, but joins those with a `+` between them.
    const PART: usize = 2000;
    let mut quoted = String::from('"');
    for (position, c) in text.chars().enumerate() {
        if position > 0 && position % PART == 0 {
            quoted.push_str("\" + \"");
        }
        match c {
            '"' | '\\' => quoted.extend(['\\', c]),
            '&' => quoted.push_str("&amp;"),
            '\n' => quoted.push_str("\\n"),
            c if c.is_control() => quoted.push(' '),
            c => quoted.push(c),
        }
    }
    quoted + "\""
}

/// `text` as a DOT string, in lines of about `width` characters. Of a text too long to lay out, the label says how
/// much it leaves out.
#[doc(hidden)]
pub fn dot_label(text: &str, width: usize) -> String {
    const LONGEST: usize = 600;
    let count = text.chars().count();
    let mut label = String::new();
    let mut column = 0;
    for c in text.chars().take(LONGEST) {
        let breaks = count > width + width / 3
            && (column >= width + width / 3 || (column >= width - width / 3 && c == ' '));
        label.extend(breaks.then_some('\n').into_iter().chain((!breaks || c != ' ').then_some(c)));
        column = if breaks || c == '\n' { 0 } else { column + 1 };
    }
    if count > LONGEST {
        label += &format!("\n… and {} more characters", count - LONGEST);
    }
    dot_string(&label)
}

/// Serialises a struct with these fields.
#[doc(hidden)]
#[macro_export]
macro_rules! object {
    ($serializer:expr, $name:literal { $($field:ident: $value:expr),* $(,)? }) => {{
        use serde::ser::SerializeStruct;
        let mut object = $serializer.serialize_struct($name, [$(stringify!($field)),*].len())?;
        $(object.serialize_field(stringify!($field), &$value)?;)*
        object.end()
    }};
}

/// Declares `u32` newtypes that index vectors.
#[doc(hidden)]
#[macro_export]
macro_rules! ids {
    ($($(#[$meta:meta])* $vis:vis struct $name:ident;)*) => {$(
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $vis struct $name(u32);

        impl $name {
            /// The id with this index.
            #[inline]
            $vis const fn new(index: usize) -> Self {
                debug_assert!(index <= u32::MAX as usize);
                Self(index as u32)
            }

            /// The position, counted from 0.
            #[inline]
            $vis const fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

/// The items, or if there are more than `most`, the first and last of them. `gap` gets the number left out.
#[doc(hidden)]
pub fn abridged<T>(mut items: Vec<T>, most: usize, gap: impl FnOnce(usize) -> T) -> Vec<T> {
    if items.len() > most.saturating_add(1) {
        items.splice(most / 2..items.len() - most / 2, [gap(items.len() - most / 2 * 2)]);
    }
    items
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suggests_only_near_names() {
        assert_eq!(closest("tmeper", ["timer", "temper", "x"]), Some("temper"));
        assert_eq!(closest("y", ["x"]), None);
        assert_eq!(closest("valve", ["pump"]), None);
    }

    #[test]
    fn dot_strings_stay_text() {
        assert_eq!(dot_string("a\"]; \\N &lt;"), r#""a\"]; \\N &amp;lt;""#);
    }
}
