//! Finds what may grow without end: the clock, timers, time stamps and counters.
//!
//! A run reports any use of a value that its bound does not allow, so a wrong guess here costs only time.

use retwin_model::ir::{
    Binary, ClassId, Expr, LocalId, Numeric, Op, ProcId, Program, SignatureId, Stmt, StmtKind, Var, walk,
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

/// A state variable, or with a procedure a parameter or local.
pub(super) type VariableKey = (ClassId, Option<ProcId>, Var);

pub(super) fn place(class: ClassId, procedure: ProcId, var: Var) -> VariableKey {
    (class, matches!(var, Var::Local(_)).then_some(procedure), var)
}

/// How the code uses a variable.
#[derive(Clone, Copy, Default)]
pub(super) struct Use {
    /// The first statement that assigns it a sum or a difference.
    pub(super) step: Option<Span>,
    grows: bool,
    /// Whether it is assigned more than sums of constants and itself.
    pub(super) takes_other_values: bool,
    /// Whether it is decreased, multiplied, used as an index, or the like.
    pub(super) is_computed_with: bool,
    /// The largest constant in a comparison that it is part of.
    pub(super) largest_constant: i64,
}

impl Use {
    /// That of a variable which only passes a counter on.
    pub(super) fn on_cycle(step: Span, largest_constant: i64) -> Self {
        Self { step: Some(step), takes_other_values: true, largest_constant, ..Self::default() }
    }
    /// Whether it only grows or is reset, and is only copied, compared, and divided for a remainder.
    pub(super) fn is_counter(self) -> bool {
        self.grows && !self.is_computed_with
    }

    fn note_assignment(&mut self, target: Var, value: &Expr, span: Span) {
        let terms = terms(value);
        if terms.len() > 1 {
            self.step.get_or_insert(span);
        }
        value.walk(&mut |part| {
            self.takes_other_values |= match part {
                Expr::Var(var) => *var != target,
                other => {
                    !matches!(other, Expr::Word(_) | Expr::Choice(_) | Expr::Binary(Binary(Op::Add, _), _))
                }
            };
        });
        if let Expr::Binary(Binary(op, Numeric::Int), parts) = value
            && terms.into_iter().any(|term| variable_of(term) == Some(target))
        {
            self.grows |= is_rising(*op, parts);
            self.is_computed_with |= !is_rising(*op, parts);
        }
    }
}

/// Whether a sum or a difference seems to give more than its variable had.
pub(super) fn is_rising(op: Op, parts: &[Expr; 2]) -> bool {
    op == Op::Add && !matches!(parts[1], Expr::Word(..0))
}

fn variable_of(mut expr: &Expr) -> Option<Var> {
    while let Expr::Element(parts) = expr {
        expr = &parts.0;
    }
    if let Expr::Var(var) = expr { Some(*var) } else { None }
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

pub(super) fn uses(program: &Program) -> FxHashMap<VariableKey, Use> {
    let mut uses: FxHashMap<VariableKey, Use> = FxHashMap::default();
    walk_all(program, |class, procedure, stmt| {
        if let StmtKind::Assign { target: target @ Var::Field(_), ref value, .. } = stmt.kind {
            uses.entry(place(class, procedure, target))
                .or_default()
                .note_assignment(target, value, stmt.span);
        }
        stmt.walk_parts(|part| {
            note(part, |var, own| {
                let usage = uses.entry(place(class, procedure, var)).or_default();
                usage.is_computed_with |= own.is_computed_with;
                usage.largest_constant = usage.largest_constant.max(own.largest_constant);
            });
        });
    });
    uses
}

/// Tells `found` how an operation uses each variable among its operands.
fn note(expr: &Expr, mut found: impl FnMut(Var, Use)) {
    let operands: &[Expr] = match expr {
        Expr::Binary(Binary(Op::Add | Op::Subtract, _), _) => return,
        Expr::Binary(Binary(op, Numeric::Int), parts) if op.is_comparison() => {
            let terms: Vec<&Expr> = parts.iter().flat_map(terms).collect();
            let constants = terms.iter().map(|term| if let Expr::Word(word) = term { word.abs() } else { 0 });
            let sum: i64 = constants.sum();
            for var in terms.into_iter().filter_map(variable_of) {
                found(var, Use { largest_constant: sum, ..Use::default() });
            }
            return;
        }
        Expr::Binary(Binary(Op::Remainder, Numeric::Int), parts) => &parts[1..],
        Expr::Binary(_, parts) => &parts[..],
        Expr::Element(parts) => std::slice::from_ref(&parts.1.index),
        _ => return,
    };
    for var in operands.iter().flat_map(terms).filter_map(variable_of) {
        found(var, Use { is_computed_with: true, ..Use::default() });
    }
}
