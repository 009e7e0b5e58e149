//! Names every variable, parameter and local that an unbounded value can reach.
//!
//! A value past its bound can only be copied, negated, added to and subtracted from. Any other use gives an exact
//! result, or stops the search.

use retwin_model::ir::{
    Binary, ClassId, Expr, FieldId, LocalId, Numeric, Op, ProcId, Program, Retention, SignatureId, StmtKind,
    Unary, Var,
};
use retwin_text::recurse;
use rustc_hash::{FxHashMap, FxHashSet};

use super::sources::{place, walk_all};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Holder {
    Clock,
    Variable((ClassId, Option<ProcId>, Var)),
    /// One argument of all messages with a signature.
    Argument(SignatureId, usize),
}

/// By holder: those that its value can go to next.
#[derive(Default)]
struct Copies(FxHashMap<Holder, Vec<Holder>>);

impl Copies {
    fn new(program: &Program) -> Self {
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

    fn reached_from(&self, mut open: Vec<Holder>) -> FxHashSet<Holder> {
        let mut reached = FxHashSet::default();
        while let Some(holder) = open.pop() {
            if reached.insert(holder) {
                open.extend(self.0.get(&holder).into_iter().flatten());
            }
        }
        reached
    }
}

/// `now`, variables as `rebec.name`, and parameters and locals as `rebec.procedure.name`.
pub(super) fn names(program: &Program, has_clock: bool, variables: &[(ClassId, FieldId)]) -> Vec<String> {
    let variables =
        variables.iter().map(|&(class, field)| Holder::Variable((class, None, Var::Field(field))));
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
