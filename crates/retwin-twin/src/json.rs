//! Verdicts and edits as data, in the form that `docs/cli.md` promises.

use retwin_lts::Side;
use retwin_text::object;
use serde::{Serialize, Serializer};

use crate::{DecidedBy, Edit, EditedText, Obstacle, Resolved, Verdict, Warning};

impl Serialize for Verdict {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Observed<'v> {
            old: &'v Resolved,
            new: &'v Resolved,
        }
        let (proof, found, reason) = match self {
            Self::Equivalent(proof) => (Some(proof), None, None),
            Self::Different(found) => (None, Some(found), None),
            Self::Inconclusive(reason) => (None, None, Some(reason)),
        };
        let obstacle = reason.map(|reason| reason.obstacle());
        object!(serializer, "Verdict" {
            verdict: self.answer(),
            decided_by: self.decided_by(),
            relation: self.relation(),
            reason: self.reason(),
            explored_states: self.explored_states(),
            agrees_until: self.agrees_until(),
            assumes_no_wrap: self.assumes_no_wrap(),
            proved: proof.map_or(&[][..], |proof| proof.proved()),
            introduces_failure: reason.is_some_and(|reason| reason.introduces_failure()),
            witness: found.map(|found| found.witness()),
            instead: found.and_then(|found| found.instead()),
            failure: if let Some(Obstacle::Failure(_, failure)) = obstacle { Some(failure) } else { None },
            limit: if let Some(Obstacle::Limit(_, stopped)) = obstacle { Some(stopped) } else { None },
            differences: self.differences(),
            warnings: self.warnings(),
            observed: Observed { old: self.resolved(Side::Old), new: self.resolved(Side::New) },
        })
    }
}

impl Serialize for DecidedBy {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(match self {
            Self::Slices => "slices",
            Self::Exploration => "exploration",
        })
    }
}

/// As its text.
impl Serialize for Warning {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// As the list of its messages.
impl Serialize for Resolved {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.messages.serialize(serializer)
    }
}

impl Serialize for EditedText {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, "Site" {
            line: self.location.line(),
            column: self.location.column(),
            scope: self.scope,
            text: self.text,
        })
    }
}

impl Serialize for Edit {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, "Edit" { kind: self.kind(), old: self.in_old(), new: self.in_new(), text: self.to_string() })
    }
}
