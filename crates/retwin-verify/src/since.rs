//! Decides without exploring that a question has the answer that it had in an older version.

use retwin_lts::Budget;
use retwin_model::ir::{Program, Stmt, StmtKind};
use retwin_model::{Model, Observed};
use retwin_prove::{Matching, match_slices};
use retwin_rdg::Rdg;
use retwin_slice::Slice;
use retwin_slice::roots::{Roots, may_fail};

use crate::goal::Goal;
use crate::probe::{PREFIX, with_probes};
use crate::{Properties, Question};

pub(crate) struct Old<'m> {
    rdg: Rdg<'m>,
    goals: Vec<Goal>,
}

fn has_statement(program: &Program, test: impl Fn(&Stmt) -> bool) -> impl Iterator<Item = bool> {
    program
        .classes
        .iter()
        .map(move |class| class.procedures.iter().any(|procedure| procedure.has_statement(&test)))
}

/// Matching slices let a statement cross a delay. One that fails could so move to a time that is never reached.
fn may_fail_beside_a_delay(program: &Program) -> bool {
    let is_unordered = |stmt: &Stmt| {
        may_fail(stmt) && !matches!(stmt.kind, StmtKind::Send(_) | StmtKind::Call(_) | StmtKind::Delay { .. })
    };
    has_statement(program, |stmt| matches!(stmt.kind, StmtKind::Delay { .. }))
        .zip(has_statement(program, is_unordered))
        .any(|(delays, fails)| delays && fails)
}

fn probes(model: &Model) -> Observed<'_> {
    let mut observed = Observed { arguments: true, ..Observed::default() };
    for (id, _) in model.program().rebecs() {
        let names = model.program().class_of(id).servers().map(|(_, server)| server.name.as_str());
        observed.messages.extend(names.filter(|name| name.starts_with(PREFIX)).map(|name| (id, name)));
    }
    observed
}

impl<'m> Old<'m> {
    /// `None` if it cannot be analysed, so that every question is verified.
    pub(crate) fn new(model: &'m Model, properties: Option<&Properties>, budget: &Budget) -> Option<Self> {
        let rdg = Rdg::within(model, budget).ok()?;
        // If the file names what the old version lacks, only `failures` and `deadlock` can be compared.
        let properties = properties.and_then(|properties| properties.for_model(model).ok());
        Some(Self { rdg, goals: Goal::all(properties.as_ref()).or_else(|_| Goal::all(None)).ok()? })
    }

    /// `slice` is that of `goal` in the new version.
    pub(crate) fn has_same_answer(&self, goal: &Goal, slice: &Slice<'_>, budget: &Budget) -> bool {
        let models = [self.rdg.model(), slice.rdg().model()];
        let programs = models.map(Model::declared);
        let is_same = |old: &&Goal| {
            (&old.name, old.question, &old.tree, old.conditions.len())
                == (&goal.name, goal.question, &goal.tree, goal.conditions.len())
                && old.conditions.iter().zip(&goal.conditions).all(|(old, new)| old.reads_like(new, programs))
        };
        let Some(old_goal) =
            self.goals.iter().find(is_same).filter(|_| models[0].is_core() == models[1].is_core())
        else {
            return false;
        };
        let roots = [old_goal.roots(), goal.roots()];
        let old_slice = Slice::rooted(&self.rdg, Observed::default(), &roots[0]);
        let probed = [
            with_probes(&old_slice.runnable(), &roots[0].variables),
            with_probes(&slice.runnable(), &roots[1].variables),
        ];
        let asks_failures = goal.question == Question::Failures;
        if asks_failures && probed.iter().any(|model| may_fail_beside_a_delay(model.program())) {
            let [old, new] = [&old_slice, slice].map(Slice::to_model);
            return old.source().text() == new.source().text() && old.definitions().eq(new.definitions());
        }
        let roots = Roots { variables: Vec::new(), control: roots[1].control };
        let [Ok(old), Ok(new)] = probed.each_ref().map(|model| Rdg::within(model, budget)) else {
            return false;
        };
        let [old, new] = [&old, &new].map(|rdg| Slice::rooted(rdg, probes(rdg.model()), &roots));
        let matches = |slices| match match_slices(slices, budget, |_| ()) {
            // A capacity decides whether a queue is ever full, so neither version may have a lower one.
            Ok(Matching::Matched(found)) => {
                !asks_failures || found.lowered_capacities.is_empty() && !found.may_change_failures
            }
            Ok(Matching::Differ(())) | Err(_) => false,
        };
        matches([&old, &new]) && (!asks_failures || matches([&new, &old]))
    }
}
