//! JSON: an object for each event, on a line of its own or in one array.

use std::fmt;

use retwin_lts::Value;
use retwin_text::{excerpt, is_blank};
use serde::Deserialize;
use serde::de::value::SeqAccessDeserializer;
use serde::de::{DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::Value as Json;

use super::escapes::{unescaped, without_colours};
use super::fields::{Datum, Fields, other_line};
use super::watched::Watched;
use super::{Line, LogErrorKind, Record};

/// A path is cut here, so that a row's keys take memory in proportion to the row.
const LONGEST_PATH: usize = 200;
const LONGEST_OBJECT: usize = 1 << 20;

fn bad(reason: &str) -> LogErrorKind {
    LogErrorKind::BadJson(reason.to_owned())
}

/// Reads objects, with those within them as dotted paths.
#[derive(Clone, Default)]
pub(super) struct Objects {
    fields: Fields,
    path: String,
}

impl Objects {
    /// Reads a line of JSON Lines.
    pub(super) fn line(
        &mut self,
        line: &str,
        record: &mut Record,
        watched: &mut Watched,
    ) -> Result<Line, LogErrorKind> {
        let text = line.trim_matches(is_blank);
        if text.starts_with('{') {
            self.object(text, record, watched)
        } else {
            other_line(text, record, watched, || {
                bad("this one does not start with `{`; for lines of text, give --pattern")
            })
        }
    }

    fn object(
        &mut self,
        text: &str,
        record: &mut Record,
        watched: &mut Watched,
    ) -> Result<Line, LogErrorKind> {
        if let Err(error) = self.flatten(text) {
            // Half of a surrogate pair is common where a text was cut short. An unrelated row may have one.
            let is_unrelated = text.contains('\\') && !watched.may_name(text);
            if !is_unrelated || self.flatten(&unescaped(text, |_| char::REPLACEMENT_CHARACTER)).is_err() {
                return Err(bad(&error.to_string()));
            }
        }
        self.fields.read(text, record, watched, || {
            bad("it has other fields than the time, but no `message`; give --message-field")
        })
    }

    fn flatten(&mut self, text: &str) -> serde_json::Result<()> {
        self.fields.clear();
        self.path.clear();
        let mut reader = serde_json::Deserializer::from_str(text);
        reader.deserialize_map(Flatten { objects: self, is_root: true }).and_then(|()| reader.end())
    }
}

/// Adds the value at the present path to the fields, without building a tree.
struct Flatten<'o> {
    objects: &'o mut Objects,
    is_root: bool,
}

/// Adds a key to the path.
struct Key<'p>(&'p mut String);

impl Flatten<'_> {
    fn add<E>(self, datum: Datum) -> Result<(), E> {
        self.objects.fields.push(&self.objects.path, datum);
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for Flatten<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Flatten<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        self.add(Datum::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<(), E> {
        self.add(Datum::Other(Value::Bool(value)))
    }

    fn visit_u64<E>(self, value: u64) -> Result<(), E> {
        self.add(Datum::Whole(value))
    }

    fn visit_i64<E>(self, value: i64) -> Result<(), E> {
        self.add(Datum::Other(Value::Int(value)))
    }

    fn visit_f64<E>(self, value: f64) -> Result<(), E> {
        self.add(Datum::Other(value.into()))
    }

    fn visit_str<E>(self, value: &str) -> Result<(), E> {
        let text = &mut self.objects.fields.text;
        let value = without_colours(value);
        text.push_str(&value);
        let range = text.len() - value.len()..text.len();
        self.add(Datum::Text(range))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<(), A::Error> {
        let list = Json::deserialize(SeqAccessDeserializer::new(items))?;
        // journald writes a message that has a control character, such as a CR or a colour code, as a list of its bytes.
        if self.objects.path == "MESSAGE"
            && let Ok(bytes) = Vec::<u8>::deserialize(&list)
        {
            return self.visit_str(&String::from_utf8_lossy(&bytes));
        }
        self.add(value(&list).map_or_else(|| Datum::Objects(list.to_string()), Datum::Other))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let Self { objects, is_root } = self;
        if !is_root {
            objects.fields.push(&objects.path, Datum::Nested);
            objects.path.push('.');
        }
        let length = objects.path.len();
        while map.next_key_seed(Key(&mut objects.path))?.is_some() {
            map.next_value_seed(Flatten { objects, is_root: false })?;
            objects.path.truncate(length);
        }
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for Key<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl Visitor<'_> for Key<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a key")
    }

    fn visit_str<E>(self, key: &str) -> Result<(), E> {
        self.0.push_str(if self.0.len() + key.len() > LONGEST_PATH { "…" } else { key });
        Ok(())
    }
}

/// `None` if it has an object.
fn value(json: &Json) -> Option<Value> {
    Some(match json {
        Json::Null => Value::Name("null".to_owned()),
        Json::Bool(value) => Value::Bool(*value),
        Json::Number(number) => {
            number.as_i64().map_or_else(|| number.as_f64().unwrap_or(f64::NAN).into(), Value::Int)
        }
        Json::String(text) => Value::Text(text.clone()),
        Json::Array(items) => Value::List(items.iter().map(value).collect::<Option<_>>()?),
        Json::Object(_) => return None,
    })
}

/// Cuts an array into its objects, so that memory follows one event and not the log.
#[derive(Clone, Default)]
pub(super) struct Array {
    objects: Objects,
    pub(super) object: String,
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
        watched: &mut Watched,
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
