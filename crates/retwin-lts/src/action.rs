//! Labels, actions and their arguments.

use std::fmt::{self, Write};
use std::sync::Arc;

use retwin_text::is_blank;

/// Lists nested deeper than this in a label are read as plain text.
const DEEPEST_LIST: usize = 32;

/// A number that is not an integer. Equal if its bits are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Real(u64);

impl Real {
    /// The number.
    pub fn get(self) -> f64 {
        f64::from_bits(self.0)
    }
}

/// An argument of an action.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Value {
    /// A whole number, of whatever type.
    Int(i64),
    /// Any other number. Make one with `Value::from`.
    Real(Real),
    /// `true` or `false`.
    Bool(bool),
    /// A rebec, or `null`.
    Name(String),
    /// A string or a character.
    Text(String),
    /// An array.
    List(Vec<Value>),
}

impl From<i64> for Value {
    fn from(value: i64) -> Self {
        Self::Int(value)
    }
}

impl From<i32> for Value {
    fn from(value: i32) -> Self {
        Self::Int(value.into())
    }
}

impl From<bool> for Value {
    fn from(value: bool) -> Self {
        Self::Bool(value)
    }
}

impl From<f64> for Value {
    fn from(value: f64) -> Self {
        match value {
            _ if value.fract() == 0.0 && value.abs() < i64::MAX as f64 => Self::Int(value as i64),
            _ if value.is_nan() => Self::Real(Real(f64::NAN.to_bits())),
            _ => Self::Real(Real(value.to_bits())),
        }
    }
}

/// Splits at the separators outside brackets and quotes.
fn items<'t>(text: &'t str, separators: &'t [char]) -> impl Iterator<Item = &'t str> {
    let mut depth = 0usize;
    let mut is_quoted = false;
    let parts = text.split(move |c| {
        match c {
            '\'' => is_quoted = !is_quoted,
            '[' | '{' | '(' if !is_quoted => depth += 1,
            ']' | '}' | ')' if !is_quoted => depth = depth.saturating_sub(1),
            _ => {}
        }
        depth == 0 && !is_quoted && separators.contains(&c)
    });
    parts.map(|part| part.trim_matches(is_blank)).filter(|part| !part.is_empty())
}

fn inside<'t>(text: &'t str, pairs: &[(char, char)]) -> Option<&'t str> {
    pairs.iter().find_map(|&(open, close)| text.strip_prefix(open)?.strip_suffix(close))
}

/// The label without the last brackets of `lamp.dim[1].[notes]`, which hold notes on variables.
fn without_notes(label: &str) -> &str {
    let mut depth = 0usize;
    let mut is_quoted = false;
    for (at, c) in label.char_indices() {
        match c {
            '\'' => is_quoted = !is_quoted,
            '[' | '(' if !is_quoted => depth += 1,
            ']' | ')' if !is_quoted => depth = depth.saturating_sub(1),
            '.' if !is_quoted && depth == 0 => {
                let rest = label[at + 1..].trim_start_matches(is_blank);
                if rest.starts_with('[') && rest.ends_with(']') {
                    return label[..at].trim_end_matches(is_blank);
                }
            }
            _ => {}
        }
    }
    label
}

/// Text in which nothing can be taken for the syntax of a label or of a file.
struct Escaped<'t>(&'t str, &'static str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for c in self.0.chars() {
            match c {
                _ if c.is_alphanumeric() || self.1.contains(c) => f.write_char(c),
                _ => {
                    for byte in c.encode_utf8(&mut [0; 4]).bytes() {
                        write!(f, "%{byte:02x}")?;
                    }
                    Ok(())
                }
            }?;
        }
        Ok(())
    }
}

const SAFE_IN_NAMES: &str = "_.$-+!?:/";
const SAFE_IN_TEXT: &str = "_.$-+!?:/ ,;=*#@<>";

fn unescaped(text: &str) -> String {
    let mut parts = text.split('%');
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        let code = part
            .get(..2)
            .filter(|code| !code.starts_with('+'))
            .and_then(|code| u8::from_str_radix(code, 16).ok());
        bytes.push(code.unwrap_or(b'%'));
        bytes.extend(part[if code.is_some() { 2 } else { 0 }..].bytes());
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

fn name(text: &str) -> String {
    unescaped(&text.replace(is_blank, ""))
}

impl Value {
    /// Reads a value as it is printed. Whatever is nothing else is a name.
    pub fn parse(text: &str) -> Self {
        Self::parse_nested(text.trim_matches(is_blank), 0)
    }

    /// Reads values with any of `separators` between them.
    #[doc(hidden)]
    pub fn parse_list(text: &str, separators: &[char]) -> Vec<Self> {
        items(text, separators).map(Self::parse).collect()
    }

    fn parse_nested(text: &str, depth: usize) -> Self {
        if let Some(list) = inside(text, &[('[', ']'), ('{', '}')]).filter(|_| depth < DEEPEST_LIST) {
            return Self::List(items(list, &[',']).map(|item| Self::parse_nested(item, depth + 1)).collect());
        }
        match inside(text, &[('\'', '\'')]) {
            Some(text) => Self::Text(unescaped(text)),
            None => Self::literal(&text.replace(is_blank, "")).unwrap_or_else(|| Self::Name(name(text))),
        }
    }

    /// A number or a boolean.
    fn literal(text: &str) -> Option<Self> {
        let looks_numeric = text.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c));
        let real = || text.parse::<f64>().ok().filter(|_| looks_numeric).map(Self::from);
        text.parse()
            .ok()
            .map(Self::Int)
            .or_else(real)
            .or_else(|| text.to_ascii_lowercase().parse().ok().map(Self::Bool))
    }

    fn to_lowercase(&self) -> Self {
        match self {
            Self::Name(name) => Self::Name(name.to_lowercase()),
            Self::List(items) => Self::List(items.iter().map(Self::to_lowercase).collect()),
            other => other.clone(),
        }
    }
}

struct Commas<'v>(&'v [Value]);

impl fmt::Display for Commas<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (i, value) in self.0.iter().enumerate() {
            write!(f, "{}{value}", if i == 0 { "" } else { ", " })?;
        }
        Ok(())
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(value) => value.fmt(f),
            // The sign tells `+inf` and `+NaN` from names.
            Self::Real(value) if value.get() == f64::INFINITY || value.get().is_nan() => {
                write!(f, "+{}", value.get())
            }
            Self::Real(value) => write!(f, "{:?}", value.get()),
            Self::Bool(value) => value.fmt(f),
            // A rebec may be called `True`.
            Self::Name(name) if Self::literal(name).is_some() => {
                write!(f, "%{:02x}{}", name.as_bytes()[0], &name[1..])
            }
            Self::Name(name) => Escaped(name, SAFE_IN_NAMES).fmt(f),
            Self::Text(text) => write!(f, "'{}'", Escaped(text, SAFE_IN_TEXT)),
            Self::List(items) => write!(f, "[{}]", Commas(items)),
        }
    }
}

/// Something observable: a rebec taking a message.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Action {
    name: String,
    /// Shared, since arrays make them large and labels are copied from one system to the next.
    arguments: Arc<[Value]>,
}

impl Action {
    /// An action without arguments. For a model, the name is `rebec.server`.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), arguments: Arc::default() }
    }

    /// The action with these arguments.
    #[must_use]
    pub fn with_arguments(self, arguments: impl IntoIterator<Item = Value>) -> Self {
        Self { arguments: arguments.into_iter().collect(), ..self }
    }

    /// Reads `lamp.on`, `lamp.dim(1, 2)` or `lamp.dim[1, 2].[]`. Blanks outside quotes do not count, nor does what
    /// the last brackets hold.
    pub fn parse(text: &str) -> Self {
        let text = without_notes(text.trim_matches(is_blank));
        let (head, rest) = text.split_at(text.find(['[', '(']).unwrap_or(text.len()));
        match inside(rest, &[('[', ']'), ('(', ')')]) {
            Some(list) => Self { name: name(head), arguments: Value::parse_list(list, &[',']).into() },
            None => Self::new(name(text)),
        }
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The rebec that takes the message: what its name has before the last dot, if it has a dot.
    pub fn rebec(&self) -> Option<&str> {
        Self::split_name(&self.name).0
    }

    /// The message server: what its name has after the last dot, or else all of it.
    pub fn server(&self) -> &str {
        Self::split_name(&self.name).1
    }

    /// The [rebec](Self::rebec) and the [server](Self::server) of an action with this name.
    #[doc(hidden)]
    pub fn split_name(name: &str) -> (Option<&str>, &str) {
        name.rsplit_once('.').map_or((None, name), |(rebec, server)| (Some(rebec), server))
    }

    /// Its arguments; none if they are not observed.
    pub fn arguments(&self) -> &[Value] {
        &self.arguments
    }

    /// `dim(1, 2)` for `lamp.dim(1, 2)`, where the rebec is shown in another way.
    #[doc(hidden)]
    pub fn without_rebec(&self) -> Self {
        Self { name: self.server().to_owned(), arguments: self.arguments.clone() }
    }

    pub(crate) fn to_lowercase(&self) -> Self {
        Self {
            name: self.name.to_lowercase(),
            arguments: self.arguments.iter().map(Value::to_lowercase).collect(),
        }
    }

    /// In ASCII, since some tools read nothing else.
    pub(crate) fn to_aut(&self) -> String {
        let label = format!("{}[{}].[]", Escaped(&self.name, SAFE_IN_NAMES), Commas(&self.arguments));
        let mut ascii = String::new();
        for byte in label.bytes() {
            if byte.is_ascii() {
                ascii.push(byte.into());
            } else {
                ascii += &format!("%{byte:02x}");
            }
        }
        ascii
    }
}

impl fmt::Display for Action {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Escaped(&self.name, SAFE_IN_NAMES).fmt(f)?;
        if self.arguments.is_empty() { Ok(()) } else { write!(f, "({})", Commas(&self.arguments)) }
    }
}

/// What a transition does.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Label {
    /// A step that cannot be observed.
    Internal,
    /// A step that can.
    Action(Action),
    /// This much time passes.
    Wait(u64),
}

impl Label {
    /// An estimate of the memory that it takes.
    #[doc(hidden)]
    pub fn bytes(&self) -> usize {
        fn of_values(values: &[Value]) -> usize {
            let inside = values.iter().map(|value| match value {
                Value::Name(text) | Value::Text(text) => text.len(),
                Value::List(items) => retwin_text::recurse(|| of_values(items)),
                _ => 0,
            });
            size_of_val(values) + inside.sum::<usize>()
        }
        match self {
            Self::Action(action) => 2 * size_of::<Self>() + action.name.len() + of_values(&action.arguments),
            _ => size_of::<Self>(),
        }
    }
}

impl From<Action> for Label {
    fn from(action: Action) -> Self {
        Self::Action(action)
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Internal => f.write_str("tau"),
            Self::Action(action) => action.fmt(f),
            Self::Wait(duration) => write!(f, "wait {duration}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_action_reads_back_from_both_spellings() {
        let text = Value::Text("ä\"b', [c]\n%41".into());
        let list = Value::List(vec![
            1.into(),
            Value::List(vec![]),
            Value::Name("inf".into()),
            Value::Name("True".into()),
            Value::Name("-1".into()),
        ]);
        let numbers = [0.1, -2.0, 1e300, f64::INFINITY, f64::NEG_INFINITY, f64::NAN].map(Value::from);
        let action =
            Action::new("odd \"name\"(").with_arguments([text, list, true.into()].into_iter().chain(numbers));
        assert!(action.to_aut().is_ascii() && !action.to_aut().contains(['"', '\n']));
        assert_eq!(Action::parse(&action.to_aut()), action);
        assert_eq!(Action::parse(&action.to_string()), action);
    }

    #[test]
    fn a_name_is_split_at_its_last_dot() {
        let [plain, nested, bare] = ["lamp.dim(0.5)", "hall.lamp.dim", "dim"].map(Action::parse);
        assert_eq!([&plain, &nested, &bare].map(Action::rebec), [Some("lamp"), Some("hall.lamp"), None]);
        assert_eq!([&plain, &nested, &bare].map(Action::server), ["dim"; 3]);
    }

    #[test]
    fn blanks_and_number_spellings_do_not_count() {
        assert_eq!(Action::parse(" a . m [ 1.0 ,TRUE, - 2 ] . [ ] "), Action::parse("a.m(1, true, -2)"));
    }
}
