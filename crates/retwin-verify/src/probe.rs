//! Turns the reading of variables into observed messages, so that slices for a property compare as those for a twin do.
//!
//! Each rebec that is read gets a server whose name lists the variables. That sends itself their values, and so does
//! the rebec before each `delay`. Those are the moments at which a property can see them. Nothing runs this code.

use std::sync::Arc;

use retwin_model::Model;
use retwin_model::ir::{
    Argument, Block, Class, Expr, FieldId, ProcKind, Procedure, RebecId, Retention, Send, SignatureId, Stmt,
    StmtId, StmtKind, Var, Variable, extent,
};
use retwin_text::recurse;

/// No model has a name that starts like this.
pub(crate) const PREFIX: &str = "$read ";

/// `slice` must have a class for each rebec, and `variables` be sorted.
pub(crate) fn with_probes(slice: &Model, variables: &[(RebecId, FieldId)]) -> Model {
    let mut program = slice.program().clone();
    let procedures = slice.declared().classes.iter().flat_map(|class| &class.procedures);
    let first = procedures.map(|procedure| procedure.signature.index() + 1).max().unwrap_or(0);
    for (number, read) in variables.chunk_by(|a, b| a.0 == b.0).enumerate() {
        let class = &mut program.classes[slice.program().rebec(read[0].0).class.index()];
        let mut fields: Vec<FieldId> = read.iter().map(|(_, field)| *field).collect();
        fields.sort_by_key(|field| class.fields[field.index()].name.to_string());
        add_probe(class, &fields, SignatureId::new(first + number), !slice.is_core());
    }
    slice.with_program(program)
}

fn add_probe(class: &mut Class, fields: &[FieldId], signature: SignatureId, is_timed: bool) {
    let span = class.span;
    let mut locals: Vec<Variable> = Vec::new();
    let mut arguments = Vec::new();
    for &field in fields {
        let variable = &class.fields[field.index()];
        arguments.push(Argument { value: Expr::Var(Var::Field(field)), width: variable.ty.width(), span });
        locals.push(Variable {
            offset: extent(&locals) as u32,
            retention: Retention::Kept,
            ..variable.clone()
        });
    }
    let send = Send {
        receiver: Expr::SelfRef,
        signature,
        arguments,
        after: Expr::Word(is_timed.into()),
        deadline: None,
    };
    let probe = |count: &mut usize| {
        *count += 1;
        Stmt { id: StmtId::new(*count - 1), kind: StmtKind::Send(Box::new(send.clone())), span }
    };
    for procedure in class.procedures.iter_mut().map(Arc::make_mut) {
        before_delays(&mut procedure.body, &mut || probe(&mut procedure.statement_count));
    }
    let names: Vec<&str> = locals.iter().map(|local| local.name.as_str()).collect();
    class.procedures.push(Arc::new(Procedure {
        kind: ProcKind::Server,
        name: format!("{PREFIX}{}", names.join(" ")).as_str().into(),
        signature,
        priority: None,
        arity: locals.len(),
        frame_size: extent(&locals) as u32,
        locals,
        result: None,
        body: vec![probe(&mut 0)],
        is_abstract: false,
        statement_count: 1,
        keeps_sender: false,
        span,
    }));
    class.index_procedures();
}

fn before_delays(block: &mut Block, probe: &mut impl FnMut() -> Stmt) {
    for mut stmt in std::mem::take(block) {
        let inner = match &mut stmt.kind {
            StmtKind::If { then: first, otherwise: second, .. }
            | StmtKind::Loop { body: first, step: second, .. } => vec![first, second],
            StmtKind::Switch { cases, .. } => cases.iter_mut().map(|case| &mut case.body).collect(),
            StmtKind::Delay { .. } => {
                block.push(probe());
                Vec::new()
            }
            _ => Vec::new(),
        };
        for inner in inner {
            recurse(|| before_delays(inner, probe));
        }
        block.push(stmt);
    }
}
