//! A row whose values have their names beside them, as in JSON and logfmt.

use std::ops::Range;

use retwin_lts::Value;
use retwin_text::{excerpt, is_blank, same_but_for_case};

use super::columns::{Columns, Meaning, NESTED, meaning};
use super::record::SEPARATORS;
use super::time::is_clock;
use super::watched::Watched;
use super::{Layout, Line, LogErrorKind, Record, is_comment};

/// Keys are kept in one string, with this between them.
const KEY_END: char = '\0';

#[cfg_attr(not(feature = "serde"), expect(dead_code, reason = "only JSON has types"))]
#[derive(Clone)]
pub(super) enum Datum {
    /// Text that may stand for any value.
    Bare(Range<usize>),
    /// A string.
    Text(Range<usize>),
    Whole(u64),
    Null,
    Other(Value),
    /// An object, whose fields follow it.
    Nested,
    /// The text of a list that has an object.
    Objects(String),
}

/// What is wrong with a row that has an observed name, but no message.
pub(super) type Unnamed = fn() -> LogErrorKind;

/// The fields of one row, in buffers that all rows share.
#[derive(Clone, Default)]
pub(super) struct Fields {
    /// Dotted paths.
    keys: String,
    pub(super) text: String,
    data: Vec<Datum>,
    /// Most rows have the same keys as the one before, so what those mean is kept.
    known_keys: String,
    columns: Columns,
    /// The key that the first event had its time from.
    time_key: Option<String>,
    /// The key that the present row would have its time from by itself, if that is another.
    rival: Option<String>,
}

impl Fields {
    pub(super) fn clear(&mut self) {
        self.keys.clear();
        self.text.clear();
        self.data.clear();
    }

    pub(super) fn push(&mut self, key: &str, datum: Datum) {
        if key.contains(KEY_END) {
            self.keys.push_str(&key.replace(KEY_END, " "))
        } else {
            self.keys.push_str(key)
        }
        self.keys.push(KEY_END);
        self.data.push(datum);
    }

    /// Whether some key means the time.
    pub(super) fn has_time(&self, layout: &Layout) -> bool {
        self.keys
            .split_terminator(KEY_END)
            .enumerate()
            .any(|(position, key)| meaning(key, position, layout) == Some(Meaning::Time))
    }

    /// Empty for what is no text.
    #[inline]
    fn string(&self, position: usize) -> &str {
        match &self.data[position] {
            Datum::Bare(range) | Datum::Text(range) => self.text[range.clone()].trim_matches(is_blank),
            _ => "",
        }
    }

    fn key(&self, position: usize) -> &str {
        self.keys.split_terminator(KEY_END).nth(position).unwrap_or_default()
    }

    /// Works out what the keys mean. One row's own field must not take the place of the log's time.
    #[cold]
    fn learn_keys(&mut self, layout: &Layout) -> Result<(), LogErrorKind> {
        let alone = self.columns(layout, None);
        self.rival = None;
        self.columns = match &self.time_key {
            None => alone?,
            Some(key) => {
                let columns = self.columns(layout, Some(key))?;
                let own = alone.ok().and_then(|alone| alone.time).filter(|&own| Some(own) != columns.time);
                self.rival = own.map(|position| self.key(position).to_owned());
                columns
            }
        };
        self.known_keys.clone_from(&self.keys);
        Ok(())
    }

    /// The first event settles which key has the time. The rows before it may be written by something else.
    #[cold]
    fn heed_time_key(&mut self, record: &Record, watched: &mut Watched) -> Result<(), LogErrorKind> {
        let is_event = watched.is_observed(&record.message);
        match (&self.time_key, &self.rival, self.columns.time) {
            (None, _, Some(position)) if is_event => self.time_key = Some(self.key(position).to_owned()),
            (Some(key), Some(rival), None) if is_event => {
                return Err(LogErrorKind::OtherTimeField(excerpt(key), excerpt(rival)));
            }
            (Some(key), Some(rival), _) => watched.notices.time_field(record.line, key, rival, is_event),
            _ => {}
        }
        Ok(())
    }

    /// With `time_key`, no other key is read for the time.
    fn columns(&self, layout: &Layout, time_key: Option<&str>) -> Result<Columns, LogErrorKind> {
        let keys: Vec<&str> = self.keys.split_terminator(KEY_END).collect();
        // A field is within an object if it follows that. Any other may have a dot in its own name.
        let mut object: Option<&str> = None;
        let mut is_outer = Vec::new();
        for (key, datum) in keys.iter().zip(&self.data) {
            object =
                object.filter(|object| key.strip_prefix(object).is_some_and(|rest| rest.starts_with('.')));
            is_outer.push(object.is_none());
            object = object.or(matches!(datum, Datum::Nested).then_some(*key));
        }
        let is_outer = |position: usize| is_outer[position];
        let outer: Vec<Meaning> = (0..keys.len())
            .filter(|&position| is_outer(position) && !matches!(self.data[position], Datum::Nested))
            .filter_map(|position| meaning(keys[position], position, layout))
            .collect();
        // What is nested counts only where nothing outside means the same, and the event is not outside.
        let is_inner = |position: usize| {
            let own = keys[position]
                .strip_prefix(NESTED)
                .filter(|key| !key.contains('.'))
                .and_then(|key| meaning(key, position, layout));
            own.is_some_and(|own| !outer.contains(&own) && !outer.contains(&Meaning::Message))
        };
        // Of two equal keys the last counts.
        let last: rustc_hash::FxHashMap<&str, usize> = keys.iter().copied().zip(0..).collect();
        let is_time = |position: usize| {
            let key = keys[position];
            meaning(key.strip_prefix(NESTED).unwrap_or(key), position, layout) == Some(Meaning::Time)
        };
        Columns::new(&keys, layout, |position| {
            last[keys[position]] == position
                && match time_key.filter(|_| is_time(position)) {
                    Some(key) => same_but_for_case(key, keys[position]),
                    None => is_outer(position) || is_inner(position),
                }
        })
    }

    /// Makes a record of the fields. `row` is their text.
    pub(super) fn read(
        &mut self,
        row: &str,
        record: &mut Record,
        watched: &mut Watched,
        unnamed: Unnamed,
    ) -> Result<Line, LogErrorKind> {
        record.clear();
        if self.keys != self.known_keys {
            match self.learn_keys(&watched.layout) {
                Ok(()) => {}
                Err(clash)
                    if watched.is_mentioned(row)
                        || (0..self.data.len()).any(|at| watched.is_bare_event(self.string(at))) =>
                {
                    return Err(clash);
                }
                Err(_) => {
                    record.is_foreign = true;
                    return Ok(Line::Record);
                }
            }
        }
        let rebec = self.columns.rebec.map_or("", |position| self.string(position));
        record.choose_message(
            rebec,
            self.columns.messages.iter().map(|&position| self.string(position)),
            watched,
        )?;
        if self.rival.is_some() || self.time_key.is_none() {
            self.heed_time_key(record, watched)?;
        }
        let flaw = self.stamp(record, watched).and_then(|()| match self.arguments(record) {
            Err(_) if watched.ignores_arguments => Ok(()),
            other => other,
        });
        if !record.message.is_empty() {
            for (position, key) in &self.columns.unread {
                match &self.data[*position] {
                    Datum::Objects(text) => watched.pass_over(record, Some(key), text),
                    Datum::Other(list @ Value::List(_)) => {
                        watched.pass_over(record, Some(key), &list.to_string())
                    }
                    _ => watched.pass_over(record, Some(key), self.string(*position)),
                }
            }
            return if flaw.is_err() && watched.is_observed(&record.message) {
                flaw.map(|()| Line::Record)
            } else {
                Ok(Line::Record)
            };
        }
        // An event under a name that is not recognised must not pass for a mere time.
        let is_blank = |at: usize| match &self.data[at] {
            Datum::Null => true,
            Datum::Bare(range) | Datum::Text(range) => range.is_empty(),
            Datum::Other(Value::List(items)) => items.is_empty(),
            _ => false,
        };
        let mut others = (0..self.data.len())
            .filter(|&at| ![self.columns.time, self.columns.day].contains(&Some(at)) && !is_blank(at));
        record.is_foreign = others.clone().next().is_some();
        let could_be_event =
            |at: usize| self.columns.holds_arguments(at) || watched.is_bare_event(self.string(at));
        if record.is_foreign && (watched.is_mentioned(row) || others.any(could_be_event)) {
            return Err(match &watched.layout.message {
                Some(field) if self.columns.messages.is_empty() => {
                    LogErrorKind::NoSuchField("--message-field", excerpt(field))
                }
                _ => unnamed(),
            });
        }
        if record.is_foreign { Ok(Line::Record) } else { flaw.map(|()| Line::Record) }
    }

    #[inline]
    fn stamp(&self, record: &mut Record, watched: &mut Watched) -> Result<(), LogErrorKind> {
        let position = self.columns.time.ok_or(LogErrorKind::NoTime)?;
        match (&self.data[position], self.columns.day) {
            (&Datum::Whole(time), _) if !watched.has_real_times => {
                (record.time, record.has_own_time) = (time, true);
                Ok(())
            }
            (Datum::Whole(time), _) => watched.stamp(record, &time.to_string(), self.columns.scale),
            (Datum::Other(Value::Int(time)), _) => {
                watched.stamp(record, &time.to_string(), self.columns.scale)
            }
            (Datum::Other(Value::Real(time)), _) => {
                watched.stamp(record, &format!("{:?}", time.get()), self.columns.scale)
            }
            (_, Some(day)) if is_clock(self.string(position)) => {
                watched.stamp(record, &format!("{} {}", self.string(day), self.string(position)), None)
            }
            _ => watched.stamp(record, self.string(position), self.columns.scale),
        }
    }

    fn value(&self, position: usize) -> Result<Value, LogErrorKind> {
        Ok(match &self.data[position] {
            Datum::Bare(_) => Value::parse(self.string(position)),
            Datum::Text(range) => Value::Text(self.text[range.clone()].to_owned()),
            Datum::Whole(number) => {
                i64::try_from(*number).map_or_else(|_| (*number as f64).into(), Value::Int)
            }
            Datum::Null => Value::Name("null".to_owned()),
            Datum::Other(value) => value.clone(),
            Datum::Nested | Datum::Objects(_) => {
                return Err(LogErrorKind::BadJson(
                    "arguments must be a list of values, not an object".to_owned(),
                ));
            }
        })
    }

    fn arguments(&self, record: &mut Record) -> Result<(), LogErrorKind> {
        let is_null = |position: usize| matches!(self.data[position], Datum::Null);
        let listed = self.columns.arguments.filter(|&position| !is_null(position));
        let numbered = self.columns.given_arguments(|_| true)?;
        if listed.is_none() && numbered.is_empty() {
            return Ok(());
        }
        let mut arguments = match listed {
            Some(position) if matches!(self.data[position], Datum::Bare(_)) => {
                Value::parse_list(self.string(position), SEPARATORS)
            }
            Some(position) => match self.value(position)? {
                Value::List(items) => items,
                only => vec![only],
            },
            None => Vec::new(),
        };
        let nulls = numbered.iter().rev().take_while(|&&(_, position)| is_null(position)).count();
        if nulls == numbered.len() && arguments.is_empty() && !record.arguments.is_empty() {
            return Ok(());
        }
        record.unsure_nulls = nulls;
        for &(_, position) in numbered {
            arguments.push(self.value(position)?);
        }
        record.set_arguments(arguments.into_iter())
    }
}

/// A line among such rows that is none of them: a comment, or text that is skipped unless it may hold an event.
pub(super) fn other_line(
    text: &str,
    record: &mut Record,
    watched: &Watched,
    refusal: Unnamed,
) -> Result<Line, LogErrorKind> {
    if is_comment(text) {
        return Ok(Line::Other);
    }
    if watched.is_mentioned(text) || text.contains('{') {
        return Err(refusal());
    }
    record.clear();
    record.is_foreign = true;
    Ok(Line::Record)
}
