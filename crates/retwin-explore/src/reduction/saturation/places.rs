//! Finds the places that may keep growing, and gives each its source.

use std::ops::Range;

use retwin_model::ir::{ClassId, FieldId, Program, Retention, Scalar, Var};
use retwin_text::Span;

use super::{Saturation, SourceKey};
use crate::reduction::precision::Precision;
use crate::reduction::sources;
use crate::run::{FamilyId, SourceId};

const MOST_SEPARATE_ELEMENTS: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// It is assigned from the clock.
    Stamp,
    Timer(SourceId),
    Counter(SourceId),
}

/// A state variable that may keep growing.
pub(super) struct Place {
    pub(super) field: FieldId,
    pub(super) words: Range<usize>,
    pub(super) role: Role,
    pub(super) age: Option<SourceId>,
    /// For a counter whose precision is relative.
    pub(super) family: Option<FamilyId>,
    /// The first statement that assigns it a sum.
    pub(super) step: Option<Span>,
    /// As in [`Counter`](crate::rebec::Counter).
    pub(super) is_self_contained: bool,
}

impl Place {
    pub(super) fn source(&self) -> Option<SourceId> {
        if let Role::Timer(source) | Role::Counter(source) = self.role { Some(source) } else { None }
    }
}

impl Saturation {
    pub(super) fn add_class(&mut self, program: &Program, id: ClassId) {
        let fields = &program.class(id).fields;
        let class = || program.class(id).name.to_string();
        let other_ages = self.source(SourceKey::Age { class: class(), name: None }, Precision::above(0));
        self.other_ages.push(other_ages);
        let mut places = Vec::new();
        for (i, (variable, usage)) in fields.iter().zip(sources::uses(program.class(id))).enumerate() {
            let (field, name, needed) =
                (FieldId::new(i), || variable.name.to_string(), Precision::above(usage.largest_constant));
            let role = match variable.ty.scalar {
                _ if variable.retention == Retention::Unused => None,
                Scalar::Timer => {
                    self.source(SourceKey::Timer { class: class(), name: name() }, needed).map(Role::Timer)
                }
                _ if self.time.points.contains(&(id, None, Var::Field(field))) => Some(Role::Stamp),
                Scalar::Int if usage.step.is_some() => {
                    let precision = if usage.is_counter() { needed } else { needed.dormant() };
                    self.source(SourceKey::Counter { class: class(), name: name() }, precision)
                        .map(Role::Counter)
                }
                _ => None,
            };
            if let Some(role) = role {
                let age = self.source(SourceKey::Age { class: class(), name: Some(name()) }, needed);
                // The elements of a short array may count for different parties, and so be in different families.
                let words = variable.words();
                let width = if words.len() <= MOST_SEPARATE_ELEMENTS { 1 } else { words.len() };
                places.extend(words.step_by(width).map(|start| Place {
                    field,
                    words: start..start + width,
                    role,
                    age,
                    family: None,
                    step: usage.step,
                    is_self_contained: !usage.takes_other_values,
                }));
            }
        }
        self.places.push(places);
    }
}
