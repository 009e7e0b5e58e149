//! Finds what may grow without end: the clock, timers, time stamps and counters.
//!
//! A run reports any use of a value that its bound does not allow, so a wrong guess here costs only time.

use retwin_model::ir::{
    Binary, Class, ClassId, Expr, FieldId, LocalId, Numeric, Op, ProcId, Program, Scalar, SignatureId, Stmt,
    StmtKind, Var, walk,
};
use retwin_text::{Span, recurse};
use rustc_hash::FxHashMap;

use crate::run::Stamps;

/// Visits each statement of each class.
pub(super) fn walk_all<'p>(program: &'p Program, mut visit: impl FnMut(ClassId, ProcId, &'p Stmt)) {
    for (index, class) in program.classes.iter().enumerate() {
        for (id, procedure) in class.procedures() {
            walk(&procedure.body, &mut |stmt| visit(ClassId::new(index), id, stmt));
        }
    }
}

/// Where readings of the clock go.
pub(super) struct TimeFlow {
    /// The variables, locals and parameters that hold points in time.
    pub(super) points: Stamps,
    pub(super) reads_clock: bool,
}

impl TimeFlow {
    pub(super) fn new(program: &Program) -> Self {
        let mut flow = Self { points: Stamps::default(), reads_clock: false };
        walk_all(program, |_, _, stmt| {
            flow.reads_clock |=
                stmt.mentions(|part| matches!(part, Expr::Clock(clock) if clock.is_absolute()));
        });
        if !flow.reads_clock {
            return flow;
        }
        let mut takers: FxHashMap<SignatureId, Vec<(ClassId, ProcId)>> = FxHashMap::default();
        for (index, class) in program.classes.iter().enumerate() {
            for (id, server) in class.servers() {
                takers.entry(server.signature).or_default().push((ClassId::new(index), id));
            }
        }
        for _ in 0..MOST_PASSES {
            let known = flow.points.len();
            walk_all(program, |class, procedure, stmt| flow.follow(program, &takers, class, procedure, stmt));
            if flow.points.len() == known {
                break;
            }
        }
        flow
    }

    fn follow(
        &mut self,
        program: &Program,
        takers: &FxHashMap<SignatureId, Vec<(ClassId, ProcId)>>,
        class: ClassId,
        procedure: ProcId,
        stmt: &Stmt,
    ) {
        let mut callees = Vec::new();
        match &stmt.kind {
            StmtKind::Assign { target, value, .. } if self.is_point(class, procedure, value) => {
                self.points.insert(place(class, procedure, *target));
            }
            StmtKind::Send(send) => callees.extend(takers.get(&send.signature).into_iter().flatten()),
            StmtKind::Call(call) => {
                let Some(method) = program.class(class).find(call.signature) else { return };
                callees.push((class, method));
                if let Some((inner, outer)) = program.class(class).procedure(method).result.zip(call.result)
                    && self.points.contains(&place(class, method, Var::Local(inner)))
                {
                    self.points.insert(place(class, procedure, Var::Local(outer)));
                }
            }
            _ => {}
        }
        for (position, argument) in stmt.arguments().iter().enumerate() {
            if self.is_point(class, procedure, &argument.value) {
                let parameter = Var::Local(LocalId::new(position));
                self.points.extend(callees.iter().map(|&(class, callee)| place(class, callee, parameter)));
            }
        }
    }

    fn is_point(&self, class: ClassId, procedure: ProcId, expr: &Expr) -> bool {
        let is_point = |part: &Expr| recurse(|| self.is_point(class, procedure, part));
        match expr {
            Expr::Clock(clock) => clock.is_absolute(),
            Expr::Var(var) => self.points.contains(&place(class, procedure, *var)),
            Expr::Element(parts) => is_point(&parts.0),
            Expr::Binary(Binary(Op::Add, Numeric::Int), parts) => parts.iter().any(is_point),
            Expr::Binary(Binary(Op::Subtract, Numeric::Int), parts) => {
                is_point(&parts[0]) && !is_point(&parts[1])
            }
            Expr::Conditional(parts) => parts[1..].iter().any(is_point),
            Expr::Array(parts) | Expr::Choice(parts) => parts.iter().any(is_point),
            _ => false,
        }
    }
}

/// Stamps are followed through so many messages and calls.
const MOST_PASSES: usize = 64;

pub(super) fn place(class: ClassId, procedure: ProcId, var: Var) -> (ClassId, Option<ProcId>, Var) {
    (class, matches!(var, Var::Local(_)).then_some(procedure), var)
}

/// How a class uses one of its state variables.
#[derive(Clone, Copy, Default)]
pub(super) struct Use {
    /// The first statement that assigns it a sum or a difference.
    pub(super) step: Option<Span>,
    grows: bool,
    /// Whether it is assigned more than sums of constants and itself.
    pub(super) takes_other_values: bool,
    /// Whether it is decreased, multiplied, used as an index, or the like.
    is_computed_with: bool,
    /// The largest constant in a comparison that it is part of.
    pub(super) largest_constant: i64,
}

impl Use {
    /// Whether it only grows or is reset, and is only copied, compared, and divided for a remainder.
    pub(super) fn is_counter(self) -> bool {
        self.grows && !self.is_computed_with
    }
}

fn field_of(mut expr: &Expr) -> Option<FieldId> {
    while let Expr::Element(parts) = expr {
        expr = &parts.0;
    }
    if let Expr::Var(Var::Field(field)) = expr { Some(*field) } else { None }
}

/// The operands of a chain of `+` and `-`.
fn terms(expr: &Expr) -> Vec<&Expr> {
    let mut open = vec![expr];
    let mut terms = Vec::new();
    while let Some(term) = open.pop() {
        match term {
            Expr::Binary(Binary(Op::Add | Op::Subtract, Numeric::Int), parts) => open.extend(parts.iter()),
            _ => terms.push(term),
        }
    }
    terms
}

/// By state variable.
pub(super) fn uses(class: &Class) -> Vec<Use> {
    let mut uses = vec![Use::default(); class.fields.len()];
    for procedure in &class.procedures {
        walk(&procedure.body, &mut |stmt| {
            if let StmtKind::Assign { target: Var::Field(field), ref value, .. } = stmt.kind {
                let (usage, terms) = (&mut uses[field.index()], terms(value));
                if terms.len() > 1 {
                    usage.step.get_or_insert(stmt.span);
                }
                value.walk(&mut |part| {
                    usage.takes_other_values |= match part {
                        Expr::Var(var) => *var != Var::Field(field),
                        other => !matches!(
                            other,
                            Expr::Word(_) | Expr::Choice(_) | Expr::Binary(Binary(Op::Add, _), _)
                        ),
                    };
                });
                if class.fields[field.index()].ty.scalar == Scalar::Int
                    && let Expr::Binary(Binary(op, Numeric::Int), parts) = value
                    && terms.into_iter().any(|term| field_of(term) == Some(field))
                {
                    let grows = *op == Op::Add && !matches!(parts[1], Expr::Word(..0));
                    usage.grows |= grows;
                    usage.is_computed_with |= !grows;
                }
            }
            stmt.walk_parts(|part| note(part, &mut uses));
        });
    }
    uses
}

fn note(expr: &Expr, uses: &mut [Use]) {
    let operands: &[Expr] = match expr {
        Expr::Binary(Binary(Op::Add | Op::Subtract, _), _) => return,
        Expr::Binary(Binary(op, Numeric::Int), parts) if op.is_comparison() => {
            let terms: Vec<&Expr> = parts.iter().flat_map(terms).collect();
            let constants = terms.iter().map(|term| if let Expr::Word(word) = term { word.abs() } else { 0 });
            let sum: i64 = constants.sum();
            for field in terms.into_iter().filter_map(field_of) {
                uses[field.index()].largest_constant = uses[field.index()].largest_constant.max(sum);
            }
            return;
        }
        Expr::Binary(Binary(Op::Remainder, Numeric::Int), parts) => &parts[1..],
        Expr::Binary(_, parts) => &parts[..],
        Expr::Element(parts) => std::slice::from_ref(&parts.1.index),
        _ => return,
    };
    for field in operands.iter().flat_map(terms).filter_map(field_of) {
        uses[field.index()].is_computed_with = true;
    }
}
