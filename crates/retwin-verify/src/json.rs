//! Findings as data, in the form that `docs/cli.md` promises.

use retwin_explore::readings;
use retwin_text::object;
use serde::{Serialize, Serializer};

use crate::{
    Answer, Doubt, Ending, Finding, Formula, Logic, PropertyError, Question, Run, TightBound, Verification,
};

impl Serialize for Finding {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let doubt = if let Answer::Inconclusive(doubt) = self.answer() { Some(doubt) } else { None };
        let ending = self.run().map(Run::ending);
        object!(serializer, "Finding" {
            name: self.name(),
            kind: match self.question() {
                Question::Failures => "failures",
                Question::Deadlock => "deadlock",
                Question::Assertion => "assertion",
                Question::Formula(Logic::Ltl) => "LTL",
                Question::Formula(Logic::Tctl) => "TCTL",
            },
            verdict: self.answer().word(),
            reason: doubt.map(ToString::to_string),
            explored_states: self.explored_states(),
            run: self.run(),
            no_run: self.no_run().map(|reason| reason.to_string()),
            repeats_exactly: self.run().filter(|run| matches!(run.ending(), Ending::Loop(_) | Ending::Rest)).map(Run::repeats_exactly),
            loop_start: if let Some(Ending::Loop(start)) = ending { Some(start) } else { None },
            until: if let Some(Ending::Time(time)) = ending { Some(time) } else { None },
            rests: ending == Some(Ending::Rest),
            partial: self.run().is_some_and(Run::is_partial),
            shortest: self.run().is_some_and(Run::is_shortest),
            values: readings(self.run().map_or(&[], Run::values)),
            failure: self.failure(),
            limit: if let Some(Doubt::Limit(stopped)) = doubt { Some(stopped) } else { None },
            least_bound: if let Some(TightBound::Least(bound)) = self.tight_bound() { Some(bound) } else { None },
            greatest_bound: if let Some(TightBound::Greatest(bound)) = self.tight_bound() { Some(bound) } else { None },
            assumes_no_wrap: self.assumes_no_wrap(),
        })
    }
}

impl Serialize for Verification {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, "Verification" { results: self.results(), assumes_no_failure: self.assumes_no_failure() })
    }
}

impl Serialize for Formula {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, "Formula" { name: self.name, logic: self.logic.to_string(), line: self.location.line() })
    }
}

/// As a diagnostic.
impl Serialize for PropertyError {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, "Diagnostic" {
            line: self.location.line(),
            column: self.location.column(),
            severity: self.problem.severity(),
            message: self.problem.to_string(),
        })
    }
}
