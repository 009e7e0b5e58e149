//! The differences between two sources, as the modeller made them.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::time::{Duration, Instant};

use retwin_model::Model;
use retwin_text::{Location, Span};
use similar::{Algorithm, DiffTag, capture_diff_slices_deadline};

use super::units::{Unit, units};

/// After this, a coarser list of edits will do.
const LONGEST_DIFF: Duration = Duration::from_secs(1);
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

/// The edits from `old` to `new`, in the order of the sources but with renamings first. Comments and layout do not count.
pub fn edits(old: &Model, new: &Model) -> Vec<Edit> {
    if old.source().text() == new.source().text() {
        return Vec::new();
    }
    let [written, after] = [old, new].map(|model| units(model.source().text()));
    let mut pairs = align([&written, &after]);
    let renamings = renamings([&written, &after], &pairs);
    let mut edits = Vec::new();
    for (from, &(to, unit, token)) in &renamings {
        edits.push(Edit::Renamed((*from).to_owned(), to.to_owned(), describe(new, &after[unit], token)));
    }
    // The old units, with the new names.
    let mut before = Cow::Borrowed(&written[..]);
    if !renamings.is_empty() {
        for token in before.to_mut().iter_mut().flat_map(|unit| &mut unit.tokens) {
            *token = renamings.get(token).map_or(token, |renaming| renaming.0);
        }
        pairs = align([&before, &after]);
    }
    let in_old = |unit: usize, token| describe(old, &written[unit], token);
    for pair in pairs {
        edits.push(match pair {
            [Some(a), Some(b)] => {
                let same = before[a].tokens.iter().zip(&after[b].tokens).take_while(|(a, b)| a == b).count();
                Edit::Changed(in_old(a, same), describe(new, &after[b], same))
            }
            [Some(a), None] => Edit::Removed(in_old(a, 0)),
            [_, Some(b)] => Edit::Added(describe(new, &after[b], 0)),
            [None, None] => continue,
        });
    }
    edits
}

/// A removed unit is compared with so many added ones.
const MOST_COMPARED: usize = 20;

/// Whether one may be an edit of the other: they start alike, or most of their tokens are in the same places.
fn are_alike(old: &[&str], new: &[&str]) -> bool {
    old[0] == new[0] || 2 * old.iter().zip(new).filter(|(a, b)| a == b).count() > old.len().max(new.len())
}

/// The units that differ, each with its counterpart if it has one.
fn align(sides: [&[Unit<'_>]; 2]) -> Vec<[Option<usize>; 2]> {
    let [old, new] = sides.map(|units| units.iter().map(|unit| &unit.tokens[..]).collect::<Vec<_>>());
    let mut pairs = Vec::new();
    let mut braces = Vec::new();
    for operation in
        capture_diff_slices_deadline(Algorithm::Myers, &old, &new, Some(Instant::now() + LONGEST_DIFF))
    {
        let (DiffTag::Delete | DiffTag::Insert | DiffTag::Replace, removed, added) = operation.as_tag_tuple()
        else {
            continue;
        };
        braces.extend(removed.clone().map(|i| [Some(i), None]).chain(added.clone().map(|i| [None, Some(i)])));
        let removed: Vec<usize> = removed.filter(|&i| !sides[0][i].is_brace()).collect();
        let added: Vec<usize> = added.filter(|&i| !sides[1][i].is_brace()).collect();
        let mut rest = &added[..];
        for &unit in &removed {
            let is_like =
                |other: &usize| (removed.len(), added.len()) == (1, 1) || are_alike(old[unit], new[*other]);
            let Some(position) = rest.iter().take(MOST_COMPARED).position(is_like) else {
                pairs.push([Some(unit), None]);
                continue;
            };
            pairs.extend(rest[..position].iter().map(|&other| [None, Some(other)]));
            pairs.push([Some(unit), Some(rest[position])]);
            rest = &rest[position + 1..];
        }
        pairs.extend(rest.iter().map(|&other| [None, Some(other)]));
    }
    // A brace comes and goes with its header, unless moving it is the whole edit.
    if pairs.is_empty() { braces } else { pairs }
}

/// Each old name that is gone, with the new name in its place, and the unit and token where that first is.
fn renamings<'s>(
    sides: [&[Unit<'s>]; 2],
    pairs: &[[Option<usize>; 2]],
) -> BTreeMap<&'s str, (&'s str, usize, usize)> {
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

fn describe(model: &Model, unit: &Unit<'_>, token: usize) -> EditedText {
    let source = model.source();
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
    EditedText { span, location: source.location(unit.span(token)), scope: scope(model, span), text }
}

/// The last header that starts before the end of `span`.
fn scope(model: &Model, span: Span) -> String {
    let program = model.declared();
    let is_before = |header: Span| header.start() < span.end();
    if is_before(program.main) && span.start() < program.main.end() {
        return "main".to_owned();
    }
    let Some(class) =
        program.classes.iter().filter(|class| is_before(class.span)).max_by_key(|class| class.span.start())
    else {
        return String::new();
    };
    let is_variable = class
        .fields
        .iter()
        .chain(&class.known)
        .any(|own| is_before(own.span) && span.start() < own.span.end());
    let procedures =
        class.procedures.iter().filter(|own| is_before(own.span) && own.span.start() > class.span.start());
    match procedures.max_by_key(|own| own.span.start()).filter(|_| !is_variable) {
        Some(procedure) => format!("{}.{}", class.name, procedure.name),
        None => class.name.to_string(),
    }
}
