//! Temporal formulas, over conditions on states.

use retwin_ast::{BinaryOp, Expr, Spanned, UnaryOp};
use retwin_model::property::{FUNCTIONS, Located, PropertyChecker};
use retwin_model::{NameKind, Problem, ir};
use retwin_text::{Span, closest, recurse};

use super::Logic;

retwin_text::ids! {
    /// A subformula.
    pub(crate) struct NodeId;
    /// A condition on a state, within its formula.
    pub(crate) struct AtomId;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quantifier {
    Exists,
    All,
}

/// How the elapsed time compares with a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Comparison {
    Below,
    AtMost,
    Exactly,
    AtLeast,
    Above,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Node {
    True,
    False,
    Atom(AtomId),
    Not(NodeId),
    And(NodeId, NodeId),
    Or(NodeId, NodeId),
    /// LTL's `X`.
    Next(NodeId),
    /// LTL's `U`, or its `W`, which also holds if the goal never comes.
    Until {
        hold: NodeId,
        goal: NodeId,
        is_weak: bool,
    },
    /// TCTL's `EU` or `AU`.
    Timed {
        quantifier: Quantifier,
        comparison: Comparison,
        time: i64,
        hold: NodeId,
        goal: NodeId,
    },
}

/// Each node comes after its parts, and is a part of only one other. The last is the whole.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Tree {
    pub(crate) nodes: Vec<Node>,
}

impl Tree {
    pub(crate) fn root(&self) -> NodeId {
        NodeId::new(self.nodes.len() - 1)
    }

    pub(crate) fn node(&self, id: NodeId) -> Node {
        self.nodes[id.index()]
    }
}

/// What a formula says.
#[derive(Clone, Debug, Default)]
pub(crate) struct Meaning<A> {
    pub(crate) tree: Tree,
    /// Each with its place in the file.
    pub(crate) atoms: Vec<(A, Span)>,
}

/// Reads one formula.
pub(super) fn meaning(
    expr: &Spanned<Expr>,
    logic: Logic,
    checker: &mut PropertyChecker<'_>,
) -> Located<Meaning<ir::Expr>> {
    let mut reader = Reader { logic, checker, tree: Tree::default(), atoms: Vec::new() };
    reader.formula(expr)?;
    Ok(Meaning { tree: reader.tree, atoms: reader.atoms })
}

struct Reader<'c, 'm> {
    logic: Logic,
    checker: &'c mut PropertyChecker<'m>,
    tree: Tree,
    atoms: Vec<(ir::Expr, Span)>,
}

impl Reader<'_, '_> {
    fn add(&mut self, node: Node) -> NodeId {
        self.tree.nodes.push(node);
        self.tree.root()
    }

    fn atom(&mut self, expr: &Spanned<Expr>) -> Located<NodeId> {
        self.atoms.push((self.checker.boolean(expr)?, expr.span));
        Ok(self.add(Node::Atom(AtomId::new(self.atoms.len() - 1))))
    }

    fn formula(&mut self, expr: &Spanned<Expr>) -> Located<NodeId> {
        self.temporal(expr)?.map_or_else(|| self.atom(expr), Ok)
    }

    /// `None` if no temporal operator is joined to it, so that it is one condition.
    fn temporal(&mut self, expr: &Spanned<Expr>) -> Located<Option<NodeId>> {
        recurse(|| match &expr.node {
            Expr::Unary(UnaryOp::Not, operand) => {
                Ok(self.temporal(operand)?.map(|operand| self.add(Node::Not(operand))))
            }
            Expr::Binary(BinaryOp::And | BinaryOp::Or, left, right) | Expr::Assign(_, left, right) => {
                let (first, second) = (self.temporal(left)?, self.temporal(right)?);
                if first.is_none() && second.is_none() {
                    return Ok(None);
                }
                let first = first.map_or_else(|| self.atom(left), Ok)?;
                let second = second.map_or_else(|| self.atom(right), Ok)?;
                let node = match expr.node {
                    Expr::Binary(BinaryOp::And, ..) => Node::And(first, second),
                    Expr::Binary(..) => Node::Or(first, second),
                    _ => Node::Or(self.add(Node::Not(first)), second),
                };
                Ok(Some(self.add(node)))
            }
            Expr::Call { receiver: None, name, arguments } if !FUNCTIONS.contains(&name.as_str()) => {
                let operators: &[(&str, usize)] = match self.logic {
                    Logic::Ltl => &[("G", 1), ("F", 1), ("X", 1), ("U", 2), ("W", 2)],
                    Logic::Tctl => &[("AG", 2), ("AF", 2), ("EU", 3), ("AU", 3)],
                };
                match operators.iter().find(|(operator, _)| *operator == name.as_str()) {
                    Some(&(operator, count)) if count == arguments.len() => {
                        self.operator(operator, arguments).map(Some)
                    }
                    Some(&(operator, count)) => {
                        Err((Problem::argument_count(operator, count, arguments.len()), expr.span))
                    }
                    None => {
                        let near = closest(
                            name.as_str(),
                            operators.iter().map(|(operator, _)| operator.to_string()),
                        );
                        Err((Problem::unknown(NameKind::Operator, name.as_str(), near), name.span))
                    }
                }
            }
            _ => Ok(None),
        })
    }

    fn operator(&mut self, name: &str, arguments: &[Spanned<Expr>]) -> Located<NodeId> {
        let last = self.formula(&arguments[arguments.len() - 1])?;
        let (hold, goal) = match name {
            "X" => return Ok(self.add(Node::Next(last))),
            "G" => (last, self.add(Node::False)),
            "F" | "AF" => (self.add(Node::True), last),
            "AG" => (self.add(Node::True), self.add(Node::Not(last))),
            _ => (self.formula(&arguments[arguments.len() - 2])?, last),
        };
        if self.logic == Logic::Ltl {
            return Ok(self.add(Node::Until { hold, goal, is_weak: matches!(name, "G" | "W") }));
        }
        let (comparison, time) = bound(&arguments[0]).ok_or((Problem::NoTimeBound, arguments[0].span))?;
        let time = self.checker.constant_integer(time)?.into();
        let quantifier = if matches!(name, "AF" | "AU") { Quantifier::All } else { Quantifier::Exists };
        let until = self.add(Node::Timed { quantifier, comparison, time, hold, goal });
        Ok(if name == "AG" { self.add(Node::Not(until)) } else { until })
    }
}

fn bound(expr: &Spanned<Expr>) -> Option<(Comparison, &Spanned<Expr>)> {
    let Expr::Binary(op, left, time) = &expr.node else { return None };
    let comparison = match op {
        BinaryOp::Less => Comparison::Below,
        BinaryOp::LessEqual => Comparison::AtMost,
        BinaryOp::Equal => Comparison::Exactly,
        BinaryOp::GreaterEqual => Comparison::AtLeast,
        BinaryOp::Greater => Comparison::Above,
        _ => return None,
    };
    matches!(&left.node, Expr::Name(name) if name.as_str() == "time").then_some((comparison, time))
}
