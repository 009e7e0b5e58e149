//! Temporal formulas, over conditions on states.

use retwin_ast::{BinaryOp, Expr, Spanned, UnaryOp};
use retwin_model::{NameKind, Problem};
use retwin_text::{closest, recurse};

use super::Logic;
use super::lower::{FUNCTIONS, Located, Part};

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

/// A tree whose conditions and time bounds are still expressions.
pub(super) struct Draft<'e> {
    logic: Logic,
    pub(super) tree: Tree,
    pub(super) atoms: Vec<Part<'e>>,
    /// One for each timed node, in order.
    pub(super) times: Vec<&'e Spanned<Expr>>,
}

impl<'e> Draft<'e> {
    pub(super) fn new(expr: &'e Spanned<Expr>, logic: Logic) -> Located<Self> {
        let mut draft = Self { logic, tree: Tree::default(), atoms: Vec::new(), times: Vec::new() };
        draft.formula(expr)?;
        Ok(draft)
    }

    fn add(&mut self, node: Node) -> NodeId {
        self.tree.nodes.push(node);
        self.tree.root()
    }

    fn atom(&mut self, expr: &'e Spanned<Expr>) -> NodeId {
        self.atoms.push(Part::Boolean(expr));
        self.add(Node::Atom(AtomId::new(self.atoms.len() - 1)))
    }

    fn formula(&mut self, expr: &'e Spanned<Expr>) -> Located<NodeId> {
        Ok(self.temporal(expr)?.unwrap_or_else(|| self.atom(expr)))
    }

    /// `None` if no temporal operator is joined to it, so that it is one condition.
    fn temporal(&mut self, expr: &'e Spanned<Expr>) -> Located<Option<NodeId>> {
        recurse(|| match &expr.node {
            Expr::Unary(UnaryOp::Not, operand) => {
                Ok(self.temporal(operand)?.map(|operand| self.add(Node::Not(operand))))
            }
            Expr::Binary(BinaryOp::And | BinaryOp::Or, left, right) | Expr::Assign(_, left, right) => {
                let (first, second) = (self.temporal(left)?, self.temporal(right)?);
                if first.is_none() && second.is_none() {
                    return Ok(None);
                }
                let first = first.unwrap_or_else(|| self.atom(left));
                let second = second.unwrap_or_else(|| self.atom(right));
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

    fn operator(&mut self, name: &str, arguments: &'e [Spanned<Expr>]) -> Located<NodeId> {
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
        let comparison = self.bound(&arguments[0]).ok_or((Problem::NoTimeBound, arguments[0].span))?;
        let quantifier = if matches!(name, "AF" | "AU") { Quantifier::All } else { Quantifier::Exists };
        let until = self.add(Node::Timed { quantifier, comparison, time: 0, hold, goal });
        Ok(if name == "AG" { self.add(Node::Not(until)) } else { until })
    }

    fn bound(&mut self, expr: &'e Spanned<Expr>) -> Option<Comparison> {
        let Expr::Binary(op, left, time) = &expr.node else { return None };
        self.times.push(time);
        match op {
            _ if !matches!(&left.node, Expr::Name(name) if name.as_str() == "time") => None,
            BinaryOp::Less => Some(Comparison::Below),
            BinaryOp::LessEqual => Some(Comparison::AtMost),
            BinaryOp::Equal => Some(Comparison::Exactly),
            BinaryOp::GreaterEqual => Some(Comparison::AtLeast),
            BinaryOp::Greater => Some(Comparison::Above),
            _ => None,
        }
    }
}
