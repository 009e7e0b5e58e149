//! JSON Lines.

use retwin_lts::Value;
use retwin_text::is_blank;
use serde_json::{Map, Value as Json};

use super::{LogErrorKind, Meaning, Record, time};

pub(super) fn read(line: &str, record: &mut Record) -> Result<(), LogErrorKind> {
    let object: Map<String, Json> = serde_json::from_str(line.trim_end_matches(is_blank))
        .map_err(|error| LogErrorKind::BadJson(error.to_string()))?;
    let meanings = Meaning::of_all(object.keys().map(String::as_str))?;
    let fields = |wanted| {
        object
            .values()
            .zip(&meanings)
            .filter(move |(value, meaning)| **meaning == Some(wanted) && !value.is_null())
    };
    let text = |wanted| match fields(wanted).next() {
        None => Ok(""),
        Some((Json::String(text), _)) => Ok(text.trim_matches(is_blank)),
        Some((other, _)) => Err(LogErrorKind::BadMessage(retwin_text::excerpt(&other.to_string()))),
    };
    record.time = match fields(Meaning::Time).next() {
        Some((Json::Number(number), _)) => number.as_u64().map_or_else(|| time(&number.to_string()), Ok)?,
        Some((Json::String(text), _)) => time(text.trim_matches(is_blank))?,
        _ => return Err(LogErrorKind::NoTime),
    };
    record.set_message(text(Meaning::Rebec)?, text(Meaning::Message)?)?;
    // An event under a name that is not recognised must not pass for a mere time.
    if record.message.is_empty() && meanings.contains(&None) {
        return Err(LogErrorKind::BadJson("it has other fields than the time, but no `message`".to_owned()));
    }
    let listed = fields(Meaning::Arguments)
        .flat_map(|(value, _)| value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice));
    if fields(Meaning::Arguments).chain(fields(Meaning::Argument)).next().is_some() {
        record.arguments = listed
            .chain(fields(Meaning::Argument).map(|(value, _)| value))
            .map(value)
            .collect::<Result<_, _>>()?;
        record.has_arguments = true;
    }
    Ok(())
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
        Json::Object(_) => {
            return Err(LogErrorKind::BadJson(
                "arguments must be a list of values, not an object".to_owned(),
            ));
        }
    })
}
