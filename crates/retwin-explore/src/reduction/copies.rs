//! Where the value of each variable, parameter and local can go.
//!
//! A value past its bound can only be copied, negated, added to and subtracted from. Any other use gives an exact
//! result, or stops the search.

use retwin_model::ir::{
    Binary, ClassId, Expr, LocalId, Numeric, Op, ProcId, Program, SignatureId, StmtKind, Unary, Var,
};
use retwin_text::recurse;
use rustc_hash::{FxHashMap, FxHashSet};

use super::sources::{place, walk_all};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Holder {
    Clock,
    Variable((ClassId, Option<ProcId>, Var)),
    /// One argument of all messages with a signature.
    Argument(SignatureId, usize),
}

/// By holder: those that its value can go to next.
#[derive(Default)]
pub(super) struct Copies(FxHashMap<Holder, Vec<Holder>>);

impl Copies {
    pub(super) fn new(program: &Program) -> Self {
        let mut copies = Self::default();
        let local = |class, procedure, local| Holder::Variable(place(class, procedure, Var::Local(local)));
        for (index, class) in program.classes.iter().enumerate() {
            for (id, server) in class.servers() {
                for position in 0..server.arity {
                    let parameter = local(ClassId::new(index), id, LocalId::new(position));
                    copies.add(Holder::Argument(server.signature, position), parameter);
                }
            }
        }
        walk_all(program, |class, procedure, stmt| match &stmt.kind {
            StmtKind::Assign { target, value, .. } => {
                copies.add_all(class, procedure, value, Holder::Variable(place(class, procedure, *target)));
            }
            StmtKind::Send(send) => {
                for (position, argument) in send.arguments.iter().enumerate() {
                    copies.add_all(
                        class,
                        procedure,
                        &argument.value,
                        Holder::Argument(send.signature, position),
                    );
                }
            }
            StmtKind::Call(call) => {
                let Some(method) = program.class(class).find(call.signature) else { return };
                for (position, argument) in call.arguments.iter().enumerate() {
                    copies.add_all(
                        class,
                        procedure,
                        &argument.value,
                        local(class, method, LocalId::new(position)),
                    );
                }
                if let Some((inner, outer)) = program.class(class).procedure(method).result.zip(call.result) {
                    copies.add(local(class, method, inner), local(class, procedure, outer));
                }
            }
            _ => {}
        });
        copies
    }

    fn add(&mut self, from: Holder, to: Holder) {
        self.0.entry(from).or_default().push(to);
    }

    /// Notes that all whose value can survive in `expr` goes to `to`.
    fn add_all(&mut self, class: ClassId, procedure: ProcId, expr: &Expr, to: Holder) {
        let parts: &[Expr] = match expr {
            Expr::Clock(clock) if clock.is_absolute() => return self.add(Holder::Clock, to),
            Expr::Var(var) => return self.add(Holder::Variable(place(class, procedure, *var)), to),
            Expr::Element(parts) => std::slice::from_ref(&parts.0),
            Expr::Unary(Unary::Negate | Unary::TimerValue, operand) => std::slice::from_ref(operand),
            Expr::Binary(Binary(Op::Add | Op::Subtract, Numeric::Int), parts) => &parts[..],
            Expr::Conditional(parts) => &parts[1..],
            Expr::Array(parts) | Expr::Choice(parts) => parts,
            _ => &[],
        };
        for part in parts {
            recurse(|| self.add_all(class, procedure, part, to));
        }
    }

    pub(super) fn reached_from(&self, mut open: Vec<Holder>) -> FxHashSet<Holder> {
        let mut reached = FxHashSet::default();
        while let Some(holder) = open.pop() {
            if reached.insert(holder) {
                open.extend(self.0.get(&holder).into_iter().flatten());
            }
        }
        reached
    }
}
