//! What some code may touch, with all that it calls.

use std::collections::BTreeSet;

use retwin_model::ir::{Class, Expr, FieldId, LocalId, Scalar, Stmt, StmtKind, Var, walk};

use crate::work::Work;

#[derive(Clone, Default)]
pub(crate) struct Footprint {
    /// The state variables that it mentions, and those of them that it may change.
    pub(crate) fields: BTreeSet<FieldId>,
    pub(crate) written: BTreeSet<FieldId>,
    pub(crate) sends: bool,
    pub(crate) delays: bool,
    pub(crate) chooses: bool,
    pub(crate) calls: bool,
    pub(crate) loops: bool,
    /// The statements, with each method counted once.
    pub(crate) size: usize,
}

impl Footprint {
    /// It is incomplete if `work` halts, which ends the proof.
    pub(crate) fn of(class: &Class, code: &[Stmt], work: &Work) -> Self {
        let mut footprint = Self::default();
        let mut called = BTreeSet::new();
        let mut open = vec![code];
        while work.halt().is_none()
            && let Some(block) = open.pop()
        {
            walk(block, &mut |stmt| {
                footprint.note(stmt, work);
                if let StmtKind::Call(call) = &stmt.kind
                    && let Some(method) = class.find(call.signature).filter(|&method| called.insert(method))
                {
                    open.push(&class.procedure(method).body);
                }
            });
        }
        if footprint.delays {
            let timers =
                class.fields.iter().enumerate().filter(|(_, field)| field.ty.scalar == Scalar::Timer);
            footprint.written.extend(timers.map(|(i, _)| FieldId::new(i)));
        }
        footprint.fields.extend(&footprint.written);
        footprint
    }

    fn note(&mut self, stmt: &Stmt, work: &Work) {
        self.size += 1;
        match stmt.kind {
            StmtKind::Assign { target: Var::Field(field), .. } => _ = self.written.insert(field),
            StmtKind::Call(_) => self.calls = true,
            StmtKind::Loop { .. } => self.loops = true,
            StmtKind::Send(_) => self.sends = true,
            StmtKind::Delay { .. } => self.delays = true,
            _ => {}
        }
        let mut visits = 1;
        stmt.walk_parts(|part| {
            visits += 1;
            match part {
                Expr::Var(Var::Field(field)) => _ = self.fields.insert(*field),
                Expr::Choice(_) => self.chooses = true,
                _ => {}
            }
        });
        work.visit(visits);
    }
}

/// How some code uses one local.
#[derive(Clone, Copy, Default)]
pub(super) struct Uses {
    pub(super) reads: usize,
    pub(super) writes: usize,
}

/// By local, of which there are `count`.
pub(super) fn local_uses(code: &[Stmt], count: usize) -> Vec<Uses> {
    let mut uses = vec![Uses::default(); count];
    walk(code, &mut |stmt| {
        let written: Option<LocalId> = match &stmt.kind {
            StmtKind::Assign { target: Var::Local(local), .. } => Some(*local),
            StmtKind::Call(call) => call.result,
            _ => None,
        };
        if let Some(local) = written {
            uses[local.index()].writes += 1;
        }
        stmt.walk_parts(|part| {
            if let Expr::Var(Var::Local(local)) = part {
                uses[local.index()].reads += 1;
            }
        });
    });
    uses
}
