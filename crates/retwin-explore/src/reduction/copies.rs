//! Where the value of each variable, parameter and local can go.
//!
//! A value past its bound can only be copied, negated, added to and subtracted from. Any other use gives an exact
//! result, or stops the search.

use retwin_model::ir::{
    Argument, Binary, ClassId, Expr, LocalId, Numeric, Op, ProcId, Program, SignatureId, StmtKind, Unary, Var,
};
use retwin_rdg::petgraph::algo::kosaraju_scc;
use retwin_rdg::petgraph::graph::{DiGraph, NodeIndex};
use retwin_rdg::petgraph::visit::EdgeRef;
use retwin_text::{Span, recurse};
use rustc_hash::{FxHashMap, FxHashSet};

use super::sources::{VariableKey, is_rising, place, walk_all};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Holder {
    Clock,
    Variable(VariableKey),
    /// One argument of all messages with a signature.
    Argument(SignatureId, usize),
}

/// A sum or a difference that a value passes through.
#[derive(Clone, Copy)]
struct Step {
    span: Span,
    rises: bool,
}

/// Variables whose values come back to them with something added or subtracted.
pub(super) struct Cycle {
    pub(super) variables: Vec<VariableKey>,
    /// The first statement that does so.
    pub(super) step: Span,
    pub(super) only_rises: bool,
}

/// An edge leads to where a value can go next.
#[derive(Default)]
pub(super) struct Copies {
    graph: DiGraph<Holder, Option<Step>>,
    nodes: FxHashMap<Holder, NodeIndex>,
}

/// The statement that copies.
#[derive(Clone, Copy)]
struct Site {
    class: ClassId,
    procedure: ProcId,
    span: Span,
}

fn local(class: ClassId, procedure: ProcId, local: LocalId) -> Holder {
    Holder::Variable(place(class, procedure, Var::Local(local)))
}

impl Copies {
    pub(super) fn new(program: &Program) -> Self {
        let mut copies = Self::default();
        for (index, class) in program.classes.iter().enumerate() {
            for (id, server) in class.servers() {
                for position in 0..server.arity {
                    let parameter = local(ClassId::new(index), id, LocalId::new(position));
                    copies.add(Holder::Argument(server.signature, position), parameter, None);
                }
            }
        }
        walk_all(program, |class, procedure, stmt| {
            let site = Site { class, procedure, span: stmt.span };
            match &stmt.kind {
                StmtKind::Assign { target, value, .. } => {
                    copies.add_all(site, value, Holder::Variable(place(class, procedure, *target)), None);
                }
                StmtKind::Send(send) => {
                    copies.add_arguments(site, &send.arguments, |position| {
                        Holder::Argument(send.signature, position)
                    });
                }
                StmtKind::Call(call) => {
                    let Some(method) = program.class(class).find(call.signature) else { return };
                    copies.add_arguments(site, &call.arguments, |position| {
                        local(class, method, LocalId::new(position))
                    });
                    if let Some((inner, outer)) =
                        program.class(class).procedure(method).result.zip(call.result)
                    {
                        copies.add(local(class, method, inner), local(class, procedure, outer), None);
                    }
                }
                _ => {}
            }
        });
        copies
    }

    fn add(&mut self, from: Holder, to: Holder, step: Option<Step>) {
        let [from, to] =
            [from, to].map(|holder| *self.nodes.entry(holder).or_insert_with(|| self.graph.add_node(holder)));
        self.graph.add_edge(from, to, step);
    }

    fn add_arguments(&mut self, site: Site, arguments: &[Argument], holder: impl Fn(usize) -> Holder) {
        for (position, argument) in arguments.iter().enumerate() {
            self.add_all(site, &argument.value, holder(position), None);
        }
    }

    /// Notes that all whose value can survive in `expr` goes to `to`.
    fn add_all(&mut self, site: Site, expr: &Expr, to: Holder, mut step: Option<Step>) {
        let parts: &[Expr] = match expr {
            Expr::Clock(clock) if clock.is_absolute() => return self.add(Holder::Clock, to, step),
            Expr::Var(var) => {
                return self.add(Holder::Variable(place(site.class, site.procedure, *var)), to, step);
            }
            Expr::Element(parts) => std::slice::from_ref(&parts.0),
            Expr::Unary(Unary::Negate | Unary::TimerValue, operand) => std::slice::from_ref(operand),
            Expr::Binary(Binary(op @ (Op::Add | Op::Subtract), Numeric::Int), parts) => {
                step.get_or_insert(Step { span: site.span, rises: is_rising(*op, parts) });
                &parts[..]
            }
            Expr::Conditional(parts) => &parts[1..],
            Expr::Array(parts) | Expr::Choice(parts) => parts,
            _ => &[],
        };
        for part in parts {
            recurse(|| self.add_all(site, part, to, step));
        }
    }

    pub(super) fn reached_from(&self, mut open: Vec<Holder>) -> FxHashSet<Holder> {
        let mut reached = FxHashSet::default();
        while let Some(holder) = open.pop() {
            if let (true, Some(&node)) = (reached.insert(holder), self.nodes.get(&holder)) {
                open.extend(self.graph.neighbors(node).map(|next| self.graph[next]));
            }
        }
        reached
    }

    pub(super) fn cycles(&self) -> impl Iterator<Item = Cycle> {
        kosaraju_scc(&self.graph).into_iter().filter_map(|mut nodes| {
            nodes.sort_unstable();
            let edges = nodes.iter().flat_map(|&node| self.graph.edges(node));
            let inner = edges.filter(|edge| nodes.binary_search(&edge.target()).is_ok());
            let steps: Vec<Step> = inner.filter_map(|edge| *edge.weight()).collect();
            let step = steps.iter().map(|step| step.span).min()?;
            let variables = nodes.iter().filter_map(|&node| {
                if let Holder::Variable(key) = self.graph[node] { Some(key) } else { None }
            });
            Some(Cycle {
                variables: variables.collect(),
                step,
                only_rises: steps.iter().all(|step| step.rises),
            })
        })
    }
}
