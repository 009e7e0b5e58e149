//! The results of exploring as data, in the form that `docs/cli.md` promises.

use retwin_lts::{Label, Value};
use retwin_text::object;
use serde::{Serialize, Serializer};

use crate::{
    Choice, Exploration, Failure, Obstruction, Outcome, Run, RunStep, Step, Stopped, Unreduced, Violated,
};

impl Serialize for Failure {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, "Failure" {
            message: self.kind().to_string(),
            rebec: self.rebec(),
            line: self.location().line(),
            column: self.location().column(),
            trace: self.trace(),
            shortest: self.is_shortest(),
            choices: self.choices(),
            queue: Vec::from_iter(self.queue().iter().cloned().map(Label::from)),
        })
    }
}

impl Serialize for Stopped {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, "Stopped" {
            message: self.limit(),
            growth: self.growth().map(ToString::to_string),
            obstruction: self.obstruction(),
        })
    }
}

impl Serialize for Obstruction {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, "Obstruction" {
            variable: if let Unreduced::Number(name) = self.subject() { Some(name) } else { None },
            class: if let Unreduced::Rebecs(name) = self.subject() { Some(name) } else { None },
            by: self.hindrance(),
            line: self.location().line(),
            column: self.location().column(),
            text: self.to_string(),
        })
    }
}

impl Serialize for Violated {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, "Violated" { name: self.name, line: self.line, values: readings(&self.values) })
    }
}

impl Serialize for Exploration {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (outcome, failure, limit) = match self.outcome() {
            Outcome::Complete(_) => ("complete", None, None),
            Outcome::Failure(failure) => ("failure", Some(failure), None),
            Outcome::Limit(stopped) => ("limit", None, Some(stopped)),
        };
        object!(serializer, "Exploration" {
            outcome: outcome,
            states: self.state_count(),
            transitions: self.transition_count(),
            failure: failure,
            limit: limit,
            violated: self.violated(),
        })
    }
}

/// The option counts from 1.
impl Serialize for Choice {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, "Choice" { line: self.location.line(), option: self.option + 1, options: self.options, value: self.value })
    }
}

impl Serialize for Step {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Form<'s> {
            #[serde(flatten)]
            label: &'s Label,
            time: u64,
            rebec: Option<&'s str>,
            observed: bool,
            choices: Vec<Choice>,
        }
        let observed = self.observed().is_some();
        Form {
            label: self.label(),
            time: self.time(),
            rebec: self.rebec(),
            observed,
            choices: self.choices(),
        }
        .serialize(serializer)
    }
}

#[derive(Serialize)]
struct Reading<'r> {
    name: &'r str,
    value: &'r Value,
}

/// Values with their names.
pub fn readings(values: &[(String, Value)]) -> impl Serialize {
    Vec::from_iter(values.iter().map(|(name, value)| Reading { name, value }))
}

/// As the list of its steps. A finding adds how it ends.
impl Serialize for Run {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Form<'r, V> {
            #[serde(flatten)]
            step: &'r Step,
            values: V,
        }
        serializer.collect_seq(
            self.steps()
                .iter()
                .zip(self.changes())
                .map(|(step, changes)| Form { step, values: readings(changes) }),
        )
    }
}

impl Serialize for RunStep {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Form<'s> {
            #[serde(flatten)]
            step: &'s Step,
            sender: Option<&'s str>,
            first_edited: bool,
            needed: bool,
        }
        Form {
            step: &self.step,
            sender: self.sender.as_deref(),
            first_edited: self.is_first_edited,
            needed: self.is_needed,
        }
        .serialize(serializer)
    }
}
