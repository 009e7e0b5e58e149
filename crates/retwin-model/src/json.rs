//! Diagnostics and observations as data, in the form that `docs/cli.md` promises.

use retwin_text::object;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Diagnostic, ModelError, Observation, Selector};

/// Without `file`, which only the caller knows.
impl Serialize for Diagnostic {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, "Diagnostic" {
            line: self.location().line(),
            column: self.location().column(),
            severity: self.severity(),
            message: self.problem().to_string(),
        })
    }
}

impl Serialize for ModelError {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, "ModelError" { error: self.to_string(), diagnostics: self.diagnostics() })
    }
}

/// As `server` or `owner.server`.
impl Serialize for Selector {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.owner() {
            Some(_) => serializer.collect_str(self),
            None => serializer.serialize_str(self.server()),
        }
    }
}

impl<'de> Deserialize<'de> for Selector {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        Self::parse(&text).ok_or_else(|| serde::de::Error::custom(format!("`{text}` is not a selector")))
    }
}

impl Serialize for Observation {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, "Observation" { selectors: self.selectors(), arguments: self.observes_arguments() })
    }
}

impl<'de> Deserialize<'de> for Observation {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        struct Parts {
            selectors: Vec<Selector>,
            #[serde(default)]
            arguments: bool,
        }
        let Parts { selectors, arguments } = Parts::deserialize(deserializer)?;
        Ok(Self::new(selectors).with_arguments(arguments))
    }
}
