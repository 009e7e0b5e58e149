//! Lines of text, by a regular expression.

use regex_lite::{Match, Regex};
use retwin_lts::Value;
use retwin_text::is_blank;

use super::columns::{Meaning, meaning};
use super::notice::Notices;
use super::record::SEPARATORS;
use super::watched::{Watched, is_name_letter, split_name};
use super::{Layout, Line, LogErrorKind, Notice, Record};

/// A pattern, and its groups for the rebec.
#[derive(Clone)]
pub(super) struct Pattern {
    regex: Regex,
    rebecs: Vec<usize>,
}

/// Whether a group has only a part of a name. `\w` knows only ASCII, so it stops at a letter such as `É`.
///
/// A pattern that goes on past the group may take a name apart on purpose. It must then not be an observed one.
fn cuts_name(line: &str, whole: Match<'_>, group: Match<'_>, watched: &Watched) -> bool {
    let is_letter = |c: char| c != '.' && is_name_letter(c);
    let (mut start, mut end) = (group.start(), group.end());
    // A colour code ends in a letter too.
    if group.as_str().starts_with(is_letter) && !line[..start].contains('\u{1b}') {
        start = line[..start].trim_end_matches(is_letter).len();
    }
    if group.as_str().ends_with(is_name_letter) {
        end += split_name(&line[end..]).0.trim_end_matches('.').len();
    }
    let is_longer = (start, end) != (group.start(), group.end());
    (start < group.start() && group.start() == whole.start())
        || (end > group.end() && group.end() == whole.end())
        || (is_longer && watched.is_known_event(&line[start..end]))
}

impl Pattern {
    pub(super) fn new(regex: &Regex, notices: &mut Notices) -> Self {
        let mut rebecs = Vec::new();
        for (position, name) in regex.capture_names().enumerate() {
            match name {
                None | Some("time" | "message" | "arguments") => {}
                Some(name) if meaning(name, position, &Layout::new()) == Some(Meaning::Rebec) => {
                    rebecs.push(position)
                }
                Some(name) => notices.fresh.push(Notice::UnknownGroup { name: name.to_owned() }),
            }
        }
        Self { regex: regex.clone(), rebecs }
    }

    /// `plain` is the line without its colour codes. A pattern that spells those out gets the line as it is.
    pub(super) fn read(
        &self,
        plain: &str,
        coloured: &str,
        record: &mut Record,
        watched: &mut Watched,
    ) -> Result<Line, LogErrorKind> {
        record.clear();
        let matched =
            |line| self.regex.captures(line).and_then(|groups| Some((line, groups.get(0)?, groups)));
        let found = matched(plain).or_else(|| (coloured.len() > plain.len()).then(|| matched(coloured))?);
        let Some((line, whole, groups)) = found else {
            record.is_foreign = true;
            watched.miss(record, plain);
            return Ok(Line::Record);
        };
        let text =
            |group: Option<Match<'_>>| group.map_or("", |group| line[group.range()].trim_matches(is_blank));
        let time = watched.stamp(record, text(groups.name("time")), None);
        let (rebec, message) =
            (self.rebecs.iter().find_map(|&position| groups.get(position)), groups.name("message"));
        // The dot after a rebec leads on to its server.
        let own_rebec = rebec.filter(|rebec| !line[rebec.end()..].starts_with('.'));
        if own_rebec.into_iter().chain(message).any(|group| cuts_name(line, whole, group, watched)) {
            record.is_foreign = true;
            watched.miss(record, plain);
            watched.miss(record, text(message));
            return Ok(Line::Record);
        }
        record.choose_message(text(rebec), [text(message)].into_iter(), watched)?;
        record.is_foreign = record.message.is_empty();
        let flaw = time.and_then(|()| match groups.name("arguments") {
            arguments @ Some(_) if !watched.ignores_arguments => {
                record.set_arguments(Value::parse_list(text(arguments), SEPARATORS).into_iter())
            }
            _ => Ok(()),
        });
        if watched.is_observed(&record.message) {
            return flaw.map(|()| Line::Record);
        }
        watched.pass_over(record, None, plain);
        Ok(Line::Record)
    }
}
