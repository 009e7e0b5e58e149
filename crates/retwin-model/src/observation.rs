//! Which messages are observed, as users write it.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::str::FromStr;

use retwin_text::{did_you_mean, excerpt, is_blank, same_but_for_case};

use crate::observed::Candidate;

const QUOTES: [char; 4] = ['"', '\'', '“', '”'];

/// Why an observation cannot be read or used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ObservationError {
    /// An entry is not a selector.
    #[error(
        "line {line}: `{entry}` is not a selector; write `server`, `Class.server`, `rebec.server` or `rebec.*`"
    )]
    #[non_exhaustive]
    Malformed {
        /// Its line, counted from 1.
        line: usize,
        /// The entry.
        entry: String,
    },
    /// There is no entry at all.
    #[error("the observation is empty; name the messages to observe, or `time` for time alone")]
    Empty,
    /// A selector matches nothing.
    #[error("the selector `{selector}` matches no message server{}", did_you_mean(suggestion))]
    #[non_exhaustive]
    NoMatch {
        /// The selector.
        selector: Selector,
        /// The selector that it may misspell.
        suggestion: Option<String>,
    },
    /// The first line was taken for a title, but it names a message server.
    #[error(
        "the first line, `{0}`, could be a title or a selector; put `#` before a title, or `()` after a selector"
    )]
    UnclearTitle(String),
    /// A selector matches two names that differ only in case, and neither exactly.
    #[error("the selector `{selector}` is ambiguous: it matches both `{first}` and `{second}`")]
    #[non_exhaustive]
    Ambiguous {
        /// The selector.
        selector: Selector,
        /// One match.
        first: String,
        /// Another.
        second: String,
    },
}

/// In place of a server, this stands for all of its owner's.
const EVERY_SERVER: &str = "*";

/// `server`, `Class.server` or `rebec.server`; or `Class.*` or `rebec.*` for all of their servers.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Selector {
    owner: Option<Box<str>>,
    server: Box<str>,
}

impl Selector {
    /// Selects `server` of the rebec or class `owner`.
    pub fn new(owner: &str, server: &str) -> Self {
        Self { owner: Some(owner.into()), server: server.into() }
    }

    /// Selects `server` of every rebec that has it.
    pub fn any(server: &str) -> Self {
        Self { owner: None, server: server.into() }
    }

    /// The rebec or class before the dot.
    pub fn owner(&self) -> Option<&str> {
        self.owner.as_deref()
    }

    /// The message server.
    pub fn server(&self) -> &str {
        &self.server
    }

    /// Whether it is `Class.*` or `rebec.*`.
    pub fn selects_every_server(&self) -> bool {
        self.owner.is_some() && *self.server == *EVERY_SERVER
    }

    pub(crate) fn parse(entry: &str) -> Option<Self> {
        // Labels carry no parameter types, so a parameter list selects nothing further.
        let name = match entry.split_once('(') {
            Some((name, rest)) => {
                rest.strip_suffix(')').filter(|list| !list.contains(['(', ')'])).and(Some(name))?
            }
            None => entry,
        };
        match name.split_once('.') {
            Some((owner, server)) if server.trim_matches(is_blank) == EVERY_SERVER => {
                Some(Self::new(identifier(owner)?, EVERY_SERVER))
            }
            Some((owner, server)) => Some(Self::new(identifier(owner)?, identifier(server)?)),
            None => Some(Self::any(identifier(name)?)),
        }
    }
}

fn identifier(text: &str) -> Option<&str> {
    let name = text.trim_matches(is_blank);
    let is_letter = |c: char| {
        c.is_ascii_alphanumeric()
            || c == '_'
            || c == '$'
            || !(c.is_ascii() || is_blank(c) || QUOTES.contains(&c))
    };
    (name.starts_with(|c: char| !c.is_ascii_digit()) && name.chars().all(is_letter)).then_some(name)
}

impl fmt::Display for Selector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.owner {
            Some(owner) => write!(f, "{owner}.{}", self.server),
            // Bare, it would read as the entry for time.
            None if self.server.eq_ignore_ascii_case("time") => write!(f, "{}()", self.server),
            None => f.write_str(&self.server),
        }
    }
}

/// The messages that a twin shows, and whether it shows their arguments. Time is always observed.
///
/// Parsed from selectors separated by commas, semicolons, tabs or lines, with `#` and `//` comments.
///
/// ```
/// use retwin::Observation;
///
/// let observe: Observation = "Pump.start(int), valve.open  # the inlet".parse()?;
/// assert_eq!(observe.to_string(), "Pump.start, valve.open");
/// assert!(observe.with_arguments(true).observes_arguments());
/// # Ok::<(), retwin::model::ObservationError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Observation {
    selectors: Vec<Selector>,
    arguments: bool,
    title: Title,
}

/// The first line of a file, if it was skipped. It is kept only so that it can be refused if it names a server,
/// and so is no part of what an observation is.
#[derive(Clone, Debug, Default, Eq)]
struct Title(Option<Box<str>>);

impl PartialEq for Title {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Hash for Title {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

impl Observation {
    /// Observes what the selectors match, without arguments.
    pub fn new(selectors: impl IntoIterator<Item = Selector>) -> Self {
        let mut seen = rustc_hash::FxHashSet::default();
        Self {
            selectors: selectors.into_iter().filter(|s| seen.insert(s.clone())).collect(),
            arguments: false,
            title: Title::default(),
        }
    }

    /// Sets whether labels carry the values of arguments.
    #[must_use]
    pub fn with_arguments(self, arguments: bool) -> Self {
        Self { arguments, ..self }
    }

    /// The selectors.
    pub fn selectors(&self) -> &[Selector] {
        &self.selectors
    }

    /// Whether labels carry the values of arguments.
    pub fn observes_arguments(&self) -> bool {
        self.arguments
    }

    /// Fails if the line that was skipped as a title consists of names, and ends in that of a server.
    #[doc(hidden)]
    pub fn ensure_title_is_no_selector(&self, candidates: &[Candidate<'_>]) -> Result<(), ObservationError> {
        let Some(title) = &self.title.0 else { return Ok(()) };
        let is_server = |word: &str| candidates.iter().any(|c| same_but_for_case(c.server, word));
        let is_name =
            |word: &str| is_server(word) || candidates.iter().any(|c| same_but_for_case(c.owner, word));
        let mut words = title.split(|c| is_blank(c) || c == ':').filter(|word| !word.is_empty());
        if words.next_back().is_some_and(is_server) && words.all(is_name) {
            return Err(ObservationError::UnclearTitle(excerpt(title)));
        }
        Ok(())
    }
}

/// The entries of one line, without the quotes that a spreadsheet puts around a cell.
fn entries(line: &str) -> impl Iterator<Item = &str> {
    let line = line.split('#').next().and_then(|line| line.split("//").next()).unwrap_or_default();
    let mut in_list = false;
    line.split(move |c| {
        in_list = (in_list || c == '(') && c != ')';
        !in_list && matches!(c, ',' | ';' | '\t')
    })
    .map(|entry| entry.trim_matches(|c| is_blank(c) || QUOTES.contains(&c)))
    .filter(|entry| !entry.is_empty())
}

impl FromStr for Observation {
    type Err = ObservationError;

    fn from_str(text: &str) -> Result<Self, ObservationError> {
        const TITLES: [&str; 5] = ["observables", "observable", "observations", "selectors", "selector"];
        let mut selectors = Vec::new();
        let mut has_entries = false;
        let lines = text.split("\r\n").flat_map(|part| part.split(['\n', '\r']));
        let mut rows = lines
            .map(|line| entries(line).collect::<Vec<_>>())
            .zip(1..)
            .filter(|row| !row.0.is_empty())
            .peekable();
        // Dropping a selector would weaken the check, so a title is checked against the model's names later.
        let title = rows.next_if(|(row, _)| match row[..] {
            [title] if title.contains(['.', '(']) => false,
            [title] => {
                let is_phrase = title.starts_with(char::is_uppercase) && title.contains(is_blank);
                is_phrase || title.ends_with(':') || TITLES.contains(&&*title.to_lowercase())
            }
            _ => false,
        });
        for (row, line) in rows {
            has_entries = true;
            for entry in row.into_iter().filter(|entry| !entry.eq_ignore_ascii_case("time")) {
                selectors.push(
                    Selector::parse(entry)
                        .ok_or_else(|| ObservationError::Malformed { line, entry: excerpt(entry) })?,
                );
            }
        }
        let title = Title(title.map(|(row, _)| row[0].into()));
        if has_entries { Ok(Self { title, ..Self::new(selectors) }) } else { Err(ObservationError::Empty) }
    }
}

/// Prints the selectors, in a form that parses back.
impl fmt::Display for Observation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<String> = self.selectors.iter().map(Selector::to_string).collect();
        match &names[..] {
            [] => f.write_str("time"),
            // Alone on the first line, a bare word could be taken for a title.
            [only] if !only.contains(['.', '(']) => write!(f, "{only}, time"),
            _ => f.write_str(&names.join(", ")),
        }
    }
}
