//! Where the slice of a property starts.

use retwin_model::ir::{Binary, Expr, FieldId, Numeric, Op, RebecId, Stmt, StmtKind, Subscript, Var};
use retwin_rdg::flow::{Flow, Kind, NodeIx};

/// How much of a model's control a slice has, whatever the variables depend on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Control {
    /// Only that.
    #[default]
    Needed,
    /// Every message and every delay, so that the slice takes a step for each of the model's.
    Steps,
    /// That, and all else that can fail.
    Failures,
}

/// What a slice must keep besides what is observed.
#[derive(Clone, Debug, Default)]
pub struct Roots {
    /// State variables, with every value that they hold between two steps.
    pub variables: Vec<(RebecId, FieldId)>,
    /// How much of the control.
    pub control: Control,
}

fn may_miss(subscript: &Subscript) -> bool {
    !matches!(subscript.index, Expr::Word(index) if (0..subscript.length.into()).contains(&index))
}

fn is_partial(part: &Expr) -> bool {
    match part {
        Expr::Element(parts) => may_miss(&parts.1),
        // A negative real zero is the lowest word.
        Expr::Binary(Binary(Op::Divide | Op::Remainder, numeric), parts) => match parts[1] {
            Expr::Word(divisor) => divisor == 0 || (*numeric != Numeric::Int && divisor == i64::MIN),
            _ => true,
        },
        Expr::Append(..) => true,
        _ => false,
    }
}

/// Whether a statement can fail, its arguments aside. A loop or a call may never end.
pub fn may_fail(stmt: &Stmt) -> bool {
    stmt.expressions().any(|expr| expr.contains(is_partial))
        || match &stmt.kind {
            StmtKind::Assign { subscripts, .. } => subscripts.iter().any(may_miss),
            StmtKind::Send(_)
            | StmtKind::Call(_)
            | StmtKind::Delay { .. }
            | StmtKind::Assert { .. }
            | StmtKind::Loop { .. } => true,
            StmtKind::If { .. }
            | StmtKind::Switch { .. }
            | StmtKind::Break
            | StmtKind::Continue
            | StmtKind::Return => false,
        }
}

impl Roots {
    pub(crate) fn nodes(&self, flow: &Flow<'_>) -> Vec<(RebecId, NodeIx)> {
        let mut roots = Vec::new();
        for &(rebec, field) in &self.variables {
            let graph = flow.class_of(rebec);
            roots.push((rebec, graph.variable(field)));
            // A value that is overwritten after a delay can be read during it.
            if graph.has_delay() {
                let writes = |stmt: &Stmt| matches!(stmt.kind, StmtKind::Assign { target, .. } if target == Var::Field(field));
                let nodes = (0..graph.nodes.len()).map(NodeIx::new);
                for write in nodes.filter(|&node| graph.node(node).statement().is_some_and(writes)) {
                    roots.push((rebec, write));
                    // A write in a method happens only if the calls that lead to it stay.
                    roots.extend(graph.calls_leading_to(write).map(|calls| (rebec, calls)));
                }
                roots.push((rebec, NodeIx::BUSY));
            }
        }
        for (id, rebec) in flow.program.rebecs().filter(|_| self.control != Control::Needed) {
            let graph = flow.class_of(id);
            let has_failures = self.control == Control::Failures;
            let is_root = |&node: &NodeIx| match graph.node(node).kind {
                Kind::Statement(stmt) => {
                    matches!(stmt.kind, StmtKind::Send(_) | StmtKind::Delay { .. })
                        || (has_failures && may_fail(stmt))
                }
                Kind::Actual(argument) => has_failures && argument.value.contains(is_partial),
                Kind::Formal(position) if graph.node(node).procedure == rebec.constructor => {
                    has_failures && rebec.arguments[position.index()].value.contains(is_partial)
                }
                _ => false,
            };
            let entries = graph.class.servers().map(|(server, _)| graph.procedure(server).entry);
            roots.extend(
                (0..graph.nodes.len()).map(NodeIx::new).filter(is_root).chain(entries).map(|node| (id, node)),
            );
        }
        roots
    }
}
