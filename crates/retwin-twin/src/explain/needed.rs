//! The steps of a run that its last step depends on.

use std::collections::BTreeSet;

use retwin_lts::Label;
use retwin_model::ir::{Class, Expr, ProcId, Program, StmtKind, Var, walk};

use super::RunStep;

/// The state variables that a procedure may read, in the methods that it calls too.
fn reads(class: &Class, starts: impl Iterator<Item = ProcId>) -> BTreeSet<&str> {
    let mut open: Vec<ProcId> = starts.collect();
    let mut seen = BTreeSet::new();
    let mut names = BTreeSet::new();
    while let Some(procedure) = open.pop() {
        if !seen.insert(procedure) {
            continue;
        }
        walk(&class.procedure(procedure).body, &mut |stmt| {
            stmt.walk_parts(|part| {
                if let Expr::Var(Var::Field(field)) = part {
                    names.insert(class.fields[field.index()].name.as_str());
                }
            });
            if let StmtKind::Call(call) = &stmt.kind {
                open.extend(class.find(call.signature));
            }
        });
    }
    names
}

/// A step depends on the one that sent its message or that it continues, and on the last to change each variable that
/// it reads in `slice`. `sources` has the first of those for each step.
pub(super) fn mark(run: &mut [RunStep], sources: &[Option<usize>], slice: &Program) {
    let last = run.iter().rposition(|own| !matches!(own.step.label(), Label::Wait(_)));
    let edited = run.iter().position(|own| own.is_first_edited);
    // The last step matters for its message alone, whatever its server goes on to read.
    let mut open: Vec<usize> = last.and_then(|last| sources[last]).into_iter().chain(edited).collect();
    while let Some(position) = open.pop() {
        if std::mem::replace(&mut run[position].is_needed, true) {
            continue;
        }
        open.extend(sources[position]);
        let Some(name) = run[position].step.rebec() else { continue };
        let Some((rebec, _)) = slice.rebecs().find(|(_, rebec)| rebec.name.as_str() == name) else {
            continue;
        };
        let class = slice.class_of(rebec);
        let mut starts = std::iter::successors(Some(position), |&step| sources[step]);
        let server = starts.find_map(|step| {
            if let Label::Action(action) = run[step].step.label() {
                Some((action.rebec()?, action.server()))
            } else {
                None
            }
        });
        let servers = class.servers().filter(|(_, own)| server == Some((name, own.name.as_str())));
        for variable in reads(class, servers.map(|(id, _)| id)) {
            let value = |step: usize| run[step].step.target().variable(name, variable).ok();
            open.extend(
                (1..position)
                    .rev()
                    .find(|&step| run[step].step.rebec() == Some(name) && value(step) != value(step - 1)),
            );
        }
    }
    if let Some(last) = last {
        run[last].is_needed = true;
    }
}
