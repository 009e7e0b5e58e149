//! The differences between two sources, as the modeller made them.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt;

use retwin_model::Model;
use retwin_text::{Location, Span};

use super::align::{Row, align, openers};
use super::units::{Unit, units};

/// Of a long text, so many tokens are shown before the first that differs, and so many bytes in all.
const TOKENS_BEFORE: usize = 16;
const LONGEST_TEXT: usize = 100;

/// A declaration, statement or header, in one version.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct EditedText {
    /// All of it.
    pub span: Span,

    /// The first place at which it differs.
    pub location: Location,
    /// `Class.procedure`, `Class`, `main`, or nothing outside those.
    pub scope: String,
    /// On one line, and cut short if long.
    pub text: String,
    /// From the first token that differs to the last.
    pub edited: Span,
}

/// One edit.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Edit {
    /// The old text became the new.
    Changed(EditedText, EditedText),
    /// Only the new version has this.
    Added(EditedText),
    /// Only the old version has this.
    Removed(EditedText),
    /// The first name seems to have become the second everywhere. The text is its first use in the new version.
    Renamed(String, String, EditedText),
}

impl Edit {
    /// `changed`, `added`, `removed` or `renamed`.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Changed(..) => "changed",
            Self::Added(_) => "added",
            Self::Removed(_) => "removed",
            Self::Renamed(..) => "renamed",
        }
    }

    /// Its place in the old version, if it has one.
    pub fn in_old(&self) -> Option<&EditedText> {
        if let Self::Changed(old, _) | Self::Removed(old) = self { Some(old) } else { None }
    }

    /// Its place in the new version, if it has one.
    pub fn in_new(&self) -> Option<&EditedText> {
        if let Self::Changed(_, new) | Self::Added(new) | Self::Renamed(_, _, new) = self {
            Some(new)
        } else {
            None
        }
    }
}

impl fmt::Display for Edit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Changed(old, new) => write!(f, "`{}` became `{}` at {}", old.text, new.text, new.location),
            Self::Added(new) => write!(f, "`{}` was added at {}", new.text, new.location),
            Self::Removed(old) => write!(f, "`{}` was removed at {}", old.text, old.location),
            Self::Renamed(old, new, _) => write!(f, "`{old}` seems to be renamed to `{new}`"),
        }
    }
}

/// The edits from `old` to `new`, in the order of the new source but with renamings first. Comments, layout, and the
/// order of constants, classes and procedures do not count. A constant that is overridden in another way counts, with
/// a text such as `-D PERIOD=7` and the place of its declaration.
pub fn edits(old: &Model, new: &Model) -> Vec<Edit> {
    if old.source().text() == new.source().text() && old.definitions().eq(new.definitions()) {
        Vec::new()
    } else {
        Revision::new(old, new).edits
    }
}

/// Two sources side by side, with the edit that each row belongs to.
pub(super) struct Revision<'s> {
    /// Those of the old version have the new names.
    pub(super) units: [Vec<Unit<'s>>; 2],
    /// Each with its position among the edits, if it differs.
    pub(super) rows: Vec<(Row, Option<usize>)>,
    pub(super) edits: Vec<Edit>,
    pub(super) overrides: Vec<Override<'s>>,
    pub(super) is_core: bool,
}

/// A constant that `-D` overrides in either version.
pub(super) struct Override<'s> {
    pub(super) name: &'s str,
    /// In the old version and in the new.
    pub(super) values: [Option<&'s str>; 2],
    /// Its position among the edits, if those differ.
    pub(super) edit: Option<usize>,
}

impl<'s> Revision<'s> {
    pub(super) fn new(old: &'s Model, new: &'s Model) -> Self {
        let [written, after] = [old, new].map(|model| units(model.source().text()));
        let [in_old, in_new] = [old, new].map(Scopes::new);
        let mut rows = align([&written, &after]);
        let renamings = renamings([&written, &after], &rows);
        let renamed = |(from, &(to, unit, token)): (&&str, &(&str, usize, usize))| {
            Edit::Renamed(
                (*from).to_owned(),
                to.to_owned(),
                in_new.describe(&after[unit], token, after[unit].tokens.len() - token - 1),
            )
        };
        let mut edits: Vec<Edit> = renamings.iter().map(renamed).collect();
        let definitions = [old, new].map(|model| BTreeMap::from_iter(model.definitions()));
        let mut overrides = Vec::new();
        for name in BTreeSet::from_iter(definitions.iter().flat_map(BTreeMap::keys).copied()) {
            let values = definitions.each_ref().map(|all| all.get(name).copied());
            let texts = [(&in_old, &written, values[0]), (&in_new, &after, values[1])]
                .map(|(scopes, units, value)| scopes.describe_override(units, name, value?));
            let edit = match texts {
                _ if values[0] == values[1] => None,
                [Some(old), Some(new)] => Some(Edit::Changed(old, new)),
                [old, new] => old.map(Edit::Removed).or(new.map(Edit::Added)),
            };
            overrides.push(Override { name, values, edit: edit.is_some().then_some(edits.len()) });
            edits.extend(edit);
        }
        let mut before = written.clone();
        if !renamings.is_empty() {
            for token in before.iter_mut().flat_map(|unit| &mut unit.tokens) {
                *token = renamings.get(token).map_or(token, |renaming| renaming.0);
            }
            rows = align([&before, &after]);
        }
        // A brace comes and goes with its header.
        let openers = openers([&before, &after], &rows);
        let mut owners: Vec<Option<usize>> = Vec::new();
        for (position, row) in rows.iter().enumerate() {
            let edit = match *row {
                _ if openers.contains_key(&position) => None,
                [Some(a), Some(b)] if before[a].tokens != after[b].tokens => {
                    let [old, new] = [&before[a], &after[b]].map(|unit| unit.tokens.iter());
                    let start = old.clone().zip(new.clone()).take_while(|(a, b)| a == b).count();
                    let end = old.rev().zip(new.rev()).take_while(|(a, b)| a == b).count();
                    Some(Edit::Changed(
                        in_old.describe(&written[a], start, end),
                        in_new.describe(&after[b], start, end),
                    ))
                }
                [Some(a), None] => Some(Edit::Removed(in_old.describe(&written[a], 0, 0))),
                [None, Some(b)] => Some(Edit::Added(in_new.describe(&after[b], 0, 0))),
                _ => None,
            };
            owners.push(edit.is_some().then_some(edits.len()));
            edits.extend(edit);
        }
        let owner = |position: usize| owners[openers.get(&position).copied().unwrap_or(position)];
        let rows = rows.iter().enumerate().map(|(position, row)| (*row, owner(position))).collect();
        Self { units: [before, after], rows, edits, overrides, is_core: old.is_core() }
    }
}

/// Each old name that is gone, with the new name in its place, and the unit and token where that first is.
fn renamings<'s>(sides: [&[Unit<'s>]; 2], pairs: &[Row]) -> BTreeMap<&'s str, (&'s str, usize, usize)> {
    let is_name = |token: &str| retwin_parser::is_name(token);
    let mut found = BTreeMap::new();
    for pair in pairs {
        let [Some(old), Some(new)] = *pair else { continue };
        let [before, after] = [&sides[0][old].tokens, &sides[1][new].tokens];
        for (position, (&from, &to)) in
            before.iter().zip(after).enumerate().filter(|_| before.len() == after.len())
        {
            if from != to && is_name(from) && is_name(to) && !TYPES.contains(&from) && !TYPES.contains(&to) {
                found.entry(from).or_insert((to, new, position));
            }
        }
    }
    if !found.is_empty() {
        let [old, new] = sides.map(|units| {
            let mut uses: HashMap<&str, usize> = HashMap::new();
            for token in units.iter().flat_map(|unit| &unit.tokens) {
                *uses.entry(token).or_default() += 1;
            }
            uses
        });
        // Other edits may add or remove a use, but a name that is used very differently is another thing.
        let is_used_alike = |a: usize, b: usize| 3 * a.min(b) > 2 * a.max(b);
        found.retain(|from, (to, ..)| {
            !new.contains_key(from) && !old.contains_key(to) && is_used_alike(old[from], new[to])
        });
    }
    found
}

/// One word of these in place of another is no renaming.
const TYPES: [&str; 10] =
    ["byte", "short", "int", "float", "double", "boolean", "char", "String", "priority", "globalPriority"];

/// Where the classes, procedures and variables of a model start.
struct Scopes<'m> {
    model: &'m Model,
    /// Sorted. Each has the name of its scope, which lasts until the next.
    headers: Vec<(usize, String)>,
}

impl<'m> Scopes<'m> {
    fn new(model: &'m Model) -> Self {
        let program = model.declared();
        let mut headers = vec![(program.main.start(), "main".to_owned())];
        let mut classes: Vec<_> = program.classes.iter().collect();
        classes.sort_by_key(|class| class.span);
        for (position, class) in classes.iter().enumerate() {
            // What a class inherits is written elsewhere.
            let own = class.span.start() + 1
                ..classes.get(position + 1).map_or(usize::MAX, |next| next.span.start());
            let variables = class
                .fields
                .iter()
                .chain(&class.known)
                .map(|variable| (variable.span.start(), class.name.to_string()));
            let procedures = class
                .procedures
                .iter()
                .map(|procedure| (procedure.span.start(), format!("{}.{}", class.name, procedure.name)));
            headers.push((class.span.start(), class.name.to_string()));
            headers.extend(variables.chain(procedures).filter(|(start, _)| own.contains(start)));
        }
        headers.sort_by_key(|(start, _)| *start);
        Self { model, headers }
    }

    /// That of the last header that starts before the end of `span`.
    fn scope(&self, span: Span) -> String {
        let before = &self.headers[..self.headers.partition_point(|(start, _)| *start < span.end())];
        before.last().map(|(_, name)| name.clone()).unwrap_or_default()
    }

    /// An override, at the declaration of its constant.
    fn describe_override(&self, units: &[Unit<'_>], name: &str, value: &str) -> Option<EditedText> {
        let mut constants =
            units.iter().filter(|unit| unit.tokens.iter().any(|token| ["env", "featurevar"].contains(token)));
        let (unit, token) =
            constants.find_map(|unit| Some((unit, unit.tokens.iter().position(|token| *token == name)?)))?;
        let place = self.describe(unit, token, unit.tokens.len() - token - 1);
        Some(EditedText { text: format!("-D {name}={}", retwin_text::excerpt(value)), ..place })
    }

    /// `token` is the first that differs, and the last `same_at_end` are as in the other version.
    fn describe(&self, unit: &Unit<'_>, token: usize, same_at_end: usize) -> EditedText {
        let edited =
            unit.span(token).to(unit.span(token.max(unit.tokens.len().saturating_sub(same_at_end + 1))));
        let source = self.model.source();
        let span = unit.span(0).to(unit.span(usize::MAX));
        let first =
            if span.end() - span.start() > LONGEST_TEXT { token.saturating_sub(TOKENS_BEFORE) } else { 0 };
        let mut text = String::from(if first > 0 { "…" } else { "" });
        for position in first..unit.tokens.len() {
            if text.len() > LONGEST_TEXT {
                text.push('…');
                break;
            }
            if position > first && unit.span(position - 1).end() < unit.starts[position] {
                text.push(' ');
            }
            text.extend(unit.tokens[position].chars().take(LONGEST_TEXT));
        }
        EditedText {
            span,
            edited,
            location: source.location(unit.span(token)),
            scope: self.scope(span),
            text,
        }
    }
}
