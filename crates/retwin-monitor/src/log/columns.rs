//! What the names of columns and fields mean.

use retwin_text::excerpt;

use super::layout::is_field;
use super::{Layout, LogErrorKind, time};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Meaning {
    Time,

    Rebec,
    Message,
    Arguments,
    /// `arg1`, `arg2` and so on.
    Argument(usize),
}

/// Of two names for one thing, the surer counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Sureness {
    Sure,
    Likely,
    Possible,
}

/// The scale of `time_ms`, `t (s)` and the like.
fn scale(name: &str) -> Option<u64> {
    let name = name.replace(|c: char| !c.is_alphanumeric(), "").to_lowercase();
    // That of journald.
    if name == "realtimetimestamp" {
        return time::scale("us");
    }
    ["timestamp", "time", "ts", "t"].into_iter().find_map(|stem| time::scale(name.strip_prefix(stem)?))
}

/// What a column means, given the fields that the user has named.
pub(super) fn meaning(name: &str, position: usize, layout: &Layout) -> Option<Meaning> {
    chosen_meaning(name, position, layout).map(|(meaning, _)| meaning)
}

fn chosen_meaning(name: &str, position: usize, layout: &Layout) -> Option<(Meaning, Sureness)> {
    let named = [
        (&layout.time, Meaning::Time),
        (&layout.message, Meaning::Message),
        (&layout.arguments, Meaning::Arguments),
    ];
    if let Some((_, meaning)) =
        named.iter().find(|(field, _)| field.as_ref().is_some_and(|field| is_field(field, name, position)))
    {
        return Some((*meaning, Sureness::Sure));
    }
    match ranked_meaning(name)? {
        (Meaning::Time, _) if layout.time.is_some() => None,
        (Meaning::Message, _) if layout.message.is_some() => None,
        (Meaning::Arguments | Meaning::Argument(_), _) if layout.arguments.is_some() => None,
        own => Some(own),
    }
}

fn is_day(name: &str) -> bool {
    name.eq_ignore_ascii_case("date")
}

fn ranked_meaning(name: &str) -> Option<(Meaning, Sureness)> {
    use Sureness::{Likely, Possible, Sure};
    // `times` counts something, but `time_s` is in seconds.
    let name = name.split(['(', '[']).next()?;
    if name.trim_matches(|c: char| !c.is_alphanumeric()).eq_ignore_ascii_case("times") {
        return None;
    }
    let name = name.replace(|c: char| !c.is_alphanumeric(), "").to_lowercase();
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    Some(match (name.as_str(), stem) {
        ("time", _) => (Meaning::Time, Sure),
        ("timestamp" | "t" | "ts" | "tick", _) => (Meaning::Time, Likely),
        ("rebec", _) => (Meaning::Rebec, Sure),
        ("actor" | "receiver" | "owner", _) => (Meaning::Rebec, Likely),
        ("message", _) => (Meaning::Message, Sure),
        ("server" | "msgsrv" | "msg" | "event" | "action" | "label", _) => (Meaning::Message, Likely),
        ("arguments" | "args" | "parameters" | "params", _) => (Meaning::Arguments, Sure),
        ("argument" | "arg" | "value" | "values", _) => (Meaning::Arguments, Likely),
        (_, "argument" | "arg" | "parameter" | "param") => {
            (Meaning::Argument(name[stem.len()..].parse().unwrap_or(1)), Sure)
        }
        ("date" | "datetime", _) => (Meaning::Time, Possible),
        (other, _) if scale(other).is_some() => (Meaning::Time, Possible),
        _ => return None,
    })
}

/// Where tracing-subscriber puts the fields of an event.
pub(super) const NESTED: &str = "fields.";

/// Where a row holds what. Each number is the position of a column or field.
#[derive(Clone, Default)]
pub(super) struct Columns {
    pub(super) count: usize,
    pub(super) time: Option<usize>,
    /// The nanoseconds in a unit of that column, if its name says.
    pub(super) scale: Option<u64>,
    /// A column `date` beside that of the time.
    pub(super) day: Option<usize>,
    pub(super) rebec: Option<usize>,
    /// Loggers put prose in one of these and the event in another. The surest comes first.
    pub(super) messages: Vec<usize>,
    pub(super) arguments: Option<usize>,
    /// The number in each one's name, and its position; sorted.
    pub(super) numbered: Vec<(usize, usize)>,
    /// Those that are none of the above, each with its name.
    pub(super) unread: Vec<(usize, String)>,
}

impl Columns {
    /// `is_read` says whether a column may be known by its name at all.
    pub(super) fn new(
        names: &[&str],
        layout: &Layout,
        is_read: impl Fn(usize) -> bool,
    ) -> Result<Self, LogErrorKind> {
        let meaning = |(position, name): (usize, &&str)| {
            let is_named = layout.fields().any(|(_, field)| is_field(field, name, position));
            let name = if is_named { name } else { name.strip_prefix(NESTED).unwrap_or(name) };
            chosen_meaning(name, position, layout).filter(|_| is_named || is_read(position))
        };
        let meanings: Vec<_> = names.iter().enumerate().map(meaning).collect();
        let clash = |a: usize, b: usize| LogErrorKind::SameMeaning(excerpt(names[a]), excerpt(names[b]));
        let all_with = |wanted: Meaning| {
            let mut found = Vec::new();
            for (position, meaning) in meanings.iter().enumerate() {
                if let Some((meaning, sureness)) = *meaning
                    && meaning == wanted
                {
                    found.push((sureness, position));
                }
            }
            found.sort_unstable();
            found
        };
        let surest = |wanted: Meaning| match all_with(wanted)[..] {
            [first, second, ..] if first.0 == second.0 => Err(clash(first.1, second.1)),
            [first, ..] => Ok(Some(first.1)),
            [] => Ok(None),
        };
        let mut numbered = Vec::new();
        for (position, meaning) in meanings.iter().enumerate() {
            if let Some((Meaning::Argument(number), _)) = *meaning {
                numbered.push((number, position));
            }
        }
        numbered.sort_unstable();
        if let Some(pair) = numbered.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(clash(pair[0].1, pair[1].1));
        }
        let time = surest(Meaning::Time)?;
        let mut columns = Self {
            count: names.len(),
            day: (0..names.len()).find(|&position| Some(position) != time && is_day(names[position])),
            unread: Vec::new(),
            time,
            scale: time.and_then(|position| scale(names[position])),
            rebec: surest(Meaning::Rebec)?,
            messages: all_with(Meaning::Message).into_iter().map(|(_, position)| position).collect(),
            arguments: surest(Meaning::Arguments)?,
            numbered,
        };
        let is_unread = |&position: &usize| {
            ![columns.time, columns.day, columns.rebec].contains(&Some(position))
                && !columns.messages.contains(&position)
                && !columns.holds_arguments(position)
        };
        columns.unread = (0..names.len())
            .filter(is_unread)
            .map(|position| (position, names[position].to_owned()))
            .collect();
        Ok(columns)
    }

    pub(super) fn holds_arguments(&self, position: usize) -> bool {
        self.arguments == Some(position) || self.numbered.iter().any(|&(_, own)| own == position)
    }

    /// The positions of the numbered arguments that `is_given` picks, in order. They must leave no gap.
    pub(super) fn given_arguments(
        &self,
        is_given: impl Fn(usize) -> bool,
    ) -> Result<&[(usize, usize)], LogErrorKind> {
        let count =
            self.numbered.iter().rposition(|&(_, position)| is_given(position)).map_or(0, |last| last + 1);
        let given = &self.numbered[..count];
        // Numbers start at 0 or at 1.
        let first = given.first().map_or(1, |&(number, _)| number.min(1));
        match (first..)
            .zip(given)
            .find(|&(expected, &(number, position))| number != expected || !is_given(position))
        {
            Some((missing, _)) => Err(LogErrorKind::MissingArgument(missing)),
            None => Ok(given),
        }
    }
}
