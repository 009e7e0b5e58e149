//! Lines of text, by a regular expression.

use regex_lite::Regex;
use retwin_lts::Value;
use retwin_text::is_blank;

use super::record::SEPARATORS;
use super::watched::Watched;
use super::{Line, LogErrorKind, Record};

pub(super) fn read(
    pattern: &Regex,
    line: &str,
    record: &mut Record,
    watched: &mut Watched,
) -> Result<Line, LogErrorKind> {
    record.clear();
    let Some(groups) = pattern.captures(line) else {
        record.is_foreign = true;
        watched.pass_over(record, None, line);
        return Ok(Line::Record);
    };
    let group = |name| groups.name(name).map(|group| group.as_str().trim_matches(is_blank));
    record.choose_message("", group("message").into_iter(), watched)?;
    record.is_foreign = record.message.is_empty();
    let flaw = watched.stamp(record, group("time").unwrap_or_default(), None).and_then(|()| {
        match group("arguments") {
            Some(arguments) if !watched.ignores_arguments => {
                record.set_arguments(Value::parse_list(arguments, SEPARATORS).into_iter())
            }
            _ => Ok(()),
        }
    });
    if watched.is_observed(&record.message) {
        return flaw.map(|()| Line::Record);
    }
    watched.pass_over(record, None, line);
    Ok(Line::Record)
}
