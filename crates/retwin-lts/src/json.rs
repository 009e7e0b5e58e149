//! Labels and witnesses as data, in the form that `docs/cli.md` promises.

use retwin_text::object;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Action, Instead, Label, LimitReached, Side, Value, Witness};

/// As the text that it is printed as.
impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self::parse(&String::deserialize(deserializer)?))
    }
}

impl Serialize for Action {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, "Action" { message: self.name(), arguments: self.arguments() })
    }
}

impl<'de> Deserialize<'de> for Action {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Label::deserialize(deserializer)? {
            Label::Action(action) => Ok(action),
            _ => Err(D::Error::missing_field("message")),
        }
    }
}

impl Serialize for Label {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Internal => object!(serializer, "Label" { internal: true }),
            Self::Action(action) => action.serialize(serializer),
            Self::Wait(duration) => object!(serializer, "Label" { wait: duration }),
        }
    }
}

impl<'de> Deserialize<'de> for Label {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        struct Step {
            message: Option<String>,
            #[serde(default)]
            arguments: Vec<Value>,
            wait: Option<u64>,
            #[serde(default)]
            internal: bool,
        }
        let Step { message, arguments, wait, internal } = Step::deserialize(deserializer)?;
        match (message, wait, internal) {
            (Some(name), None, false) => Ok(Action::new(name).with_arguments(arguments).into()),
            (None, Some(duration), false) => Ok(Self::Wait(duration)),
            (None, None, true) => Ok(Self::Internal),
            _ => Err(D::Error::custom("a step has just one of `message`, `wait` and `internal`")),
        }
    }
}

impl Serialize for Witness {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, "Witness" {
            side: self.side(),
            trace: self.trace(),
            continuation: self.continuation(),
            text: self.to_string(),
        })
    }
}

impl<'de> Deserialize<'de> for Witness {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        struct Parts {
            side: Side,
            trace: Vec<Label>,
            continuation: Option<Vec<Label>>,
        }
        let Parts { side, trace, continuation } = Parts::deserialize(deserializer)?;
        Ok(match continuation {
            Some(continuation) => Self::of_choice(side, trace, continuation),
            None => Self::of_trace(side, trace),
        })
    }
}

impl Serialize for Instead {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Next {
            message: String,
            time: u64,
        }
        let next = self.next.iter().map(|(time, action)| Next { message: action.to_string(), time: *time });
        object!(serializer, "Instead" {
            earlier: self.earlier,
            later: self.later,
            next: next.collect::<Vec<_>>(),
            stops_clock: self.stops_clock,
            text: self.to_string(),
        })
    }
}

/// As its message.
impl Serialize for LimitReached {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
