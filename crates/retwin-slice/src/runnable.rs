//! The slice as a program, with a class for each unit.

use std::sync::Arc;

use retwin_model::ir::{
    Argument, Block, Call, Case, Class, ClassId, Expr, FieldId, ProcId, Procedure, Program, Rebec, Retention,
    Send, Stmt, StmtKind, Var, walk,
};
use retwin_model::{Model, Observed};
use retwin_rdg::flow::{ClassFlow, Flow, NodeIx};
use retwin_text::recurse;

use crate::Granularity;
use crate::marks::{Marks, UnitId};

pub(crate) fn program(marks: &Marks<'_>) -> Program {
    let whole = marks.flow.program;
    let classes: Vec<Class> =
        marks.units().map(|unit| Cutter { marks, unit, graph: marks.graph(unit) }.class()).collect();
    let rebecs = whole.rebecs().map(|(id, rebec)| {
        let class = marks.unit(id).index();
        let signature =
            rebec.constructor.map(|constructor| whole.class_of(id).procedure(constructor).signature);
        let constructor = signature.and_then(|signature| classes[class].find(signature));
        let relevant: Vec<usize> = marks.relevant_arguments(id).collect();
        let arguments = rebec.arguments.iter().enumerate().filter(|_| constructor.is_some());
        let arguments =
            arguments.map(|(i, argument)| kept_if(relevant.binary_search(&i).is_ok(), argument)).collect();
        Rebec { class: ClassId::new(class), constructor, arguments, ..rebec.clone() }
    });
    Program {
        rebecs: rebecs.collect(),
        classes,
        main: whole.main,
        unsupported: None,
        is_slice: true,
        drops_messages: !marks.has_all_messages,
        is_core: whole.is_core,
        marked: Vec::new(),
    }
}

/// `model`, which was written from `slice`, without what no observation can see: senders that nothing reads, unused
/// variables, and servers that get no message. Its rebecs show the classes that they had, which they still belong to.
pub(crate) fn lean(model: &Model, slice: &Program, granularity: Granularity) -> Option<Program> {
    let flow = Flow::new(model).ok()?;
    let mut observed = Observed { arguments: true, ..Observed::default() };
    for (id, _) in slice.rebecs() {
        let started = model.program().class_of(id).servers().filter(|(_, server)| server.is_initial());
        let servers = slice.class_of(id).servers().chain(started);
        observed.messages.extend(servers.map(|(_, server)| (id, server.name.as_str())));
    }
    let mut lean = program(&Marks::new(&flow, observed, granularity));
    for (id, _) in slice.rebecs() {
        let class = lean.rebec(id).class;
        lean.classes[class.index()].name = slice.class_of(id).name.clone();
    }
    Some(lean)
}

fn kept_if(is_relevant: bool, argument: &Argument) -> Argument {
    if is_relevant { argument.clone() } else { Argument { value: Expr::zero(argument.width), ..*argument } }
}

struct Cutter<'s, 'a> {
    marks: &'s Marks<'a>,
    unit: UnitId,
    graph: &'a ClassFlow<'a>,
}

impl Cutter<'_, '_> {
    fn has(&self, node: NodeIx) -> bool {
        self.marks.contains((self.unit, node))
    }

    fn class(&self) -> Class {
        let whole = self.graph.class;
        let kept = whole.procedures().filter(|(id, _)| self.has(self.graph.procedure(*id).entry));
        let procedures = kept.map(|(id, procedure)| Arc::new(self.procedure(id, procedure))).collect();
        let mut class = Class { procedures, ..whole.clone() };
        class.index_procedures();
        for (i, field) in class.fields.iter_mut().enumerate() {
            field.retention = if self.has(self.graph.variable(FieldId::new(i))) {
                Retention::Kept
            } else {
                Retention::Unused
            };
        }
        for procedure in &class.procedures {
            walk(&procedure.body, &mut |stmt| {
                if let StmtKind::Assign { target: Var::Field(field), .. } = stmt.kind
                    && let retention @ Retention::Unused = &mut class.fields[field.index()].retention
                {
                    *retention = Retention::Scratch;
                }
            });
        }
        class
    }

    fn procedure(&self, id: ProcId, whole: &Procedure) -> Procedure {
        let body = self.block(id, &whole.body);
        let mut keeps_sender = false;
        walk(&body, &mut |stmt| keeps_sender |= stmt.mentions(|part| matches!(part, Expr::Sender)));
        let mut locals = whole.locals.clone();
        for position in
            (0..whole.arity).filter(|&position| !self.has(self.graph.procedure(id).formal(position)))
        {
            locals[position].retention = Retention::Unused;
        }
        Procedure { name: whole.name.clone(), locals, body, keeps_sender, ..*whole }
    }

    /// An assertion stays if the slice has all that it reads and all that decides whether it is reached, so that
    /// exploration still meets it.
    fn keeps(&self, stmt: &Stmt, node: NodeIx) -> bool {
        self.has(node)
            || (matches!(stmt.kind, StmtKind::Assert { .. })
                && self.graph.inputs(node).iter().all(|input| self.has(input.from))
                && !stmt.mentions(|part| matches!(part, Expr::Clock(clock) if clock.is_absolute())))
    }

    fn block(&self, procedure: ProcId, block: &[Stmt]) -> Block {
        let nodes = block.iter().map(|stmt| (stmt, self.graph.statement(procedure, stmt.id)));
        let kept = nodes.filter(|(stmt, node)| self.keeps(stmt, *node));
        kept.map(|(stmt, node)| Stmt { kind: recurse(|| self.statement(procedure, stmt, node)), ..*stmt })
            .collect()
    }

    fn statement(&self, procedure: ProcId, stmt: &Stmt, node: NodeIx) -> StmtKind {
        let cut = |block| self.block(procedure, block);
        let arguments = stmt
            .arguments()
            .iter()
            .enumerate()
            .map(|(i, argument)| kept_if(self.has(node.part(i)), argument))
            .collect();
        match &stmt.kind {
            StmtKind::Send(send) => StmtKind::Send(Box::new(Send { arguments, ..Send::clone(send) })),
            StmtKind::Call(call) => StmtKind::Call(Box::new(Call { arguments, ..**call })),
            StmtKind::If { condition, then, otherwise } => {
                StmtKind::If { condition: condition.clone(), then: cut(then), otherwise: cut(otherwise) }
            }
            StmtKind::Loop { condition, body, step } => {
                StmtKind::Loop { condition: condition.clone(), body: cut(body), step: cut(step) }
            }
            StmtKind::Switch { value, cases } => {
                let cases =
                    cases.iter().map(|case| Case { label: case.label, body: cut(&case.body) }).collect();
                StmtKind::Switch { value: value.clone(), cases }
            }
            simple => simple.clone(),
        }
    }
}
