//! Violations as data, in the form that `docs/cli.md` promises.

use retwin_text::object;
use serde::{Serialize, Serializer};

use crate::{Expected, Lateness, NearMatch, Report, Violation};

impl Serialize for Expected {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, "Expected" { message: self.action.to_string(), time: self.time })
    }
}

/// Without `line`, which a [`Report`] adds.
impl Serialize for Violation {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, "Violation" {
            kind: self.kind(),
            time: self.time(),
            message: self.action().map(ToString::to_string),
            expected: self.expected(),
            last_allowed: self.last_allowed(),
            text: self.to_string(),
        })
    }
}

impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Form<'r> {
            line: usize,
            #[serde(flatten)]
            violation: &'r Violation,
            timestamp: Option<&'r str>,
            late_by_units: Option<i64>,
            late_by_ms: Option<f64>,
        }
        let (late_by_units, late_by_ms) = match self.lateness {
            Some(Lateness::Units(units)) => (Some(units), None),
            Some(Lateness::Early(span)) => (None, Some(-(span.as_nanos() as f64) / 1e6)),
            Some(Lateness::Late(span)) => (None, Some(span.as_nanos() as f64 / 1e6)),
            None => (None, None),
        };
        Form {
            line: self.line,
            violation: &self.violation,
            timestamp: self.timestamp.as_deref(),
            late_by_units,
            late_by_ms,
        }
        .serialize(serializer)
    }
}

impl Serialize for NearMatch {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, "NearMatch" { message: self.message, observed: self.observed, line: self.line })
    }
}
