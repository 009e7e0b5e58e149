//! JSON: an object for each event, on a line of its own or in one array.

use retwin_lts::Value;
use retwin_text::{excerpt, is_blank};
use serde_json::{Map, Value as Json};

use super::columns::Columns;

use super::watched::Watched;
use super::{Line, LogErrorKind, Record};

const LONGEST_OBJECT: usize = 1 << 20;

fn bad(reason: &str) -> LogErrorKind {
    LogErrorKind::BadJson(reason.to_owned())
}

/// Reads objects. Most have the same fields as the one before, so what those mean is kept.
#[derive(Default)]
pub(super) struct Objects {
    keys: Vec<String>,
    columns: Columns,
}

impl Objects {
    /// Reads a line of JSON Lines.
    pub(super) fn line(
        &mut self,
        line: &str,
        record: &mut Record,
        watched: &Watched,
    ) -> Result<Line, LogErrorKind> {
        let text = line.trim_matches(is_blank);
        if text.starts_with('{') {
            return self.object(text, record, watched);
        }
        if text.strip_prefix('#').is_some_and(|rest| rest.chars().next().is_none_or(is_blank)) {
            return Ok(Line::Other);
        }
        if watched.is_mentioned(text) || text.contains('{') {
            return Err(bad("this one does not start with `{`"));
        }
        record.clear();
        record.is_foreign = true;
        Ok(Line::Record)
    }

    fn object(&mut self, text: &str, record: &mut Record, watched: &Watched) -> Result<Line, LogErrorKind> {
        record.clear();
        let object: Map<String, Json> =
            serde_json::from_str(text).map_err(|error| bad(&error.to_string()))?;
        if !object.keys().eq(&self.keys) {
            match Columns::new(object.keys().map(String::as_str)) {
                Ok(columns) => self.columns = columns,
                Err(clash)
                    if watched.is_mentioned(text)
                        || object.values().any(|v| watched.is_bare_event(string(v))) =>
                {
                    return Err(clash);
                }
                Err(_) => {
                    record.is_foreign = true;
                    return Ok(Line::Record);
                }
            }
            self.keys = object.keys().cloned().collect();
        }
        let values: Vec<&Json> = object.values().collect();
        let rebec = self.columns.rebec.map_or("", |position| string(values[position]));
        record.choose_message(
            rebec,
            self.columns.messages.iter().map(|&position| string(values[position])),
            watched,
        )?;
        let time = match self.columns.time.map(|position| values[position]) {
            Some(Json::Number(number)) => match number.as_u64() {
                Some(time) if !watched.has_real_times => Ok(time),
                _ => watched.time(&number.to_string(), self.columns.scale),
            },
            Some(Json::String(text)) => watched.time(text.trim_matches(is_blank), self.columns.scale),
            _ => Err(LogErrorKind::NoTime),
        };
        record.has_own_time = time.is_ok();
        let flaw = time.map(|time| record.time = time).and_then(|()| match self.arguments(&values, record) {
            Err(_) if watched.ignores_arguments => Ok(()),
            other => other,
        });
        if !record.message.is_empty() {
            return if flaw.is_err() && watched.is_observed(&record.message) {
                flaw.map(|()| Line::Record)
            } else {
                Ok(Line::Record)
            };
        }
        // An event under a name that is not recognised must not pass for a mere time.
        let is_blank =
            |value: &Json| value.is_null() || *value == "" || value.as_array().is_some_and(Vec::is_empty);
        let mut others =
            (0..values.len()).filter(|&at| Some(at) != self.columns.time && !is_blank(values[at]));
        record.is_foreign = others.clone().next().is_some();
        let could_be_event =
            |at: usize| self.columns.holds_arguments(at) || watched.is_bare_event(string(values[at]));
        if record.is_foreign && (watched.is_mentioned(text) || others.any(could_be_event)) {
            return Err(bad("it has other fields than the time, but no `message`"));
        }
        if record.is_foreign { Ok(Line::Record) } else { flaw.map(|()| Line::Record) }
    }

    fn arguments(&self, values: &[&Json], record: &mut Record) -> Result<(), LogErrorKind> {
        let listed = self.columns.arguments.map(|position| values[position]).filter(|value| !value.is_null());
        let numbered = self.columns.given_arguments(|_| true)?;
        if listed.is_none() && numbered.is_empty() {
            return Ok(());
        }
        let listed = listed
            .map_or(&[][..], |value| value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice));
        let numbered = numbered.iter().map(|&(_, position)| values[position]);
        let nulls = numbered.clone().rev().take_while(|value| value.is_null()).count();
        if nulls == numbered.len() && listed.is_empty() && !record.arguments.is_empty() {
            return Ok(());
        }
        record.unsure_nulls = nulls;
        let arguments: Vec<Value> = listed.iter().chain(numbered).map(value).collect::<Result<_, _>>()?;
        record.set_arguments(arguments.into_iter())
    }
}

/// Empty for what is no string.
fn string(json: &Json) -> &str {
    json.as_str().unwrap_or_default().trim_matches(is_blank)
}

fn value(json: &Json) -> Result<Value, LogErrorKind> {
    Ok(match json {
        Json::Null => Value::Name("null".to_owned()),
        Json::Bool(value) => Value::Bool(*value),
        Json::Number(number) => {
            number.as_i64().map_or_else(|| number.as_f64().unwrap_or(f64::NAN).into(), Value::Int)
        }
        Json::String(text) => Value::Text(text.clone()),
        Json::Array(items) => Value::List(items.iter().map(value).collect::<Result<_, _>>()?),
        Json::Object(_) => return Err(bad("arguments must be a list of values, not an object")),
    })
}

/// Cuts an array into its objects, so that memory follows one event and not the log.
#[derive(Default)]
pub(super) struct Array {
    objects: Objects,
    object: String,
    depth: usize,
    in_string: bool,
    is_escaped: bool,
    is_open: bool,
}

impl Array {
    pub(super) fn is_open(&self) -> bool {
        self.is_open || self.depth > 0
    }

    /// Takes in text that has no `}` but at its end.
    pub(super) fn piece(
        &mut self,
        piece: &str,
        record: &mut Record,
        watched: &Watched,
    ) -> Result<Line, LogErrorKind> {
        for c in piece.chars() {
            if self.depth == 0 && c != '{' {
                match c {
                    '[' | ']' => self.is_open = c == '[',
                    _ if c == ',' || is_blank(c) => {}
                    _ => return Err(bad(&format!("`{}` is no object", excerpt(piece)))),
                }
                continue;
            }
            self.object.push(c);
            match c {
                _ if std::mem::take(&mut self.is_escaped) => {}
                '\\' => self.is_escaped = true,
                '"' => self.in_string = !self.in_string,
                '{' if !self.in_string => self.depth += 1,
                '}' if !self.in_string => self.depth -= 1,
                _ => {}
            }
        }
        if self.object.len() > LONGEST_OBJECT {
            return Err(bad("an object is longer than 1 MiB"));
        }
        if self.depth > 0 || self.object.is_empty() {
            return Ok(Line::Unfinished);
        }
        let line = self.objects.object(&self.object, record, watched);
        self.object.clear();
        line
    }
}
