//! Names every variable, parameter and local that an unbounded value can reach.

use retwin_model::ir::{FieldId, LocalId, Program, Retention, Var};

use super::copies::{Copies, Holder};
use super::sources::VariableKey;

/// `now`, variables as `rebec.name`, and parameters and locals as `rebec.procedure.name`.
pub(super) fn names(program: &Program, has_clock: bool, variables: &[VariableKey]) -> Vec<String> {
    let variables = variables.iter().copied().map(Holder::Variable);
    let sources: Vec<Holder> = variables.chain(has_clock.then_some(Holder::Clock)).collect();
    if sources.is_empty() {
        return Vec::new();
    }
    let reached = Copies::new(program).reached_from(sources);
    let mut names = indexmap::IndexSet::<String>::from_iter(has_clock.then(|| "now".to_owned()));
    for (id, rebec) in program.rebecs() {
        let class = program.class_of(id);
        let is_reached = |procedure, var| reached.contains(&Holder::Variable((rebec.class, procedure, var)));
        for (i, field) in class.fields.iter().enumerate() {
            if is_reached(None, Var::Field(FieldId::new(i))) {
                names.insert(format!("{}.{}", rebec.name, field.name));
            }
        }
        for (id, procedure) in class.procedures() {
            for (i, local) in procedure.locals.iter().enumerate() {
                // Temporaries have no name.
                let is_written = local.retention != Retention::Unused && !local.name.as_str().is_empty();
                if is_written && is_reached(Some(id), Var::Local(LocalId::new(i))) {
                    names.insert(format!("{}.{}.{}", rebec.name, procedure.name, local.name));
                }
            }
        }
    }
    names.into_iter().collect()
}
