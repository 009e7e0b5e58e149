//! The types of operators.

use retwin_ast::{BinaryOp, UnaryOp};
use retwin_text::Span;

use super::convert::coerce;
use super::{Checker, Syntax, Typed, fold};
use crate::ir::{Binary, Expr, Numeric, Op, Scalar, Unary, show};
use crate::{Construct, Limit, Problem};

type Operand = (Typed, Span);

/// Whether `op` leaves its left operand as it is, when `right` is on its right.
fn is_neutral(op: Op, right: &Expr) -> bool {
    matches!(
        (op, right),
        (Op::Add | Op::Subtract | Op::Or | Op::Xor | Op::ShiftLeft | Op::ShiftRight, Expr::Word(0))
            | (Op::Multiply | Op::Divide, Expr::Word(1))
            | (Op::And, Expr::Word(-1))
    )
}

impl Checker<'_> {
    fn require(&mut self, (value, span): &Operand, expected: &str, test: fn(Scalar) -> bool) -> Option<()> {
        if !value.ty.is_array() && test(value.rank) {
            Some(())
        } else {
            self.mismatch(expected, &value.ty, *span)
        }
    }

    pub(super) fn unary(&mut self, op: UnaryOp, syntax: &Syntax) -> Option<Typed> {
        if op == UnaryOp::Not {
            return Some(Typed::new(fold::unary(Unary::Not, self.boolean(syntax)?), Scalar::Boolean));
        }
        let operand = (self.expr(syntax)?, syntax.span);
        match op {
            UnaryOp::Complement => self.require(&operand, "an integer", Scalar::is_integer)?,
            _ => self.require(&operand, "a number", Scalar::is_number)?,
        }
        let Typed { expr, ty, rank, .. } = operand.0;
        let (expr, scalar) = match op {
            UnaryOp::Plus => (expr, ty.scalar),
            UnaryOp::Minus if ty.scalar.is_integer() => {
                self.note_if_wrapping(Op::Subtract, [&Expr::Word(0), &expr], syntax.span);
                (fold::unary(Unary::Negate, expr), Scalar::Int)
            }
            UnaryOp::Minus => (fold::unary(Unary::NegateReal, expr), ty.scalar),
            UnaryOp::Complement => {
                (fold::unary(Unary::Complement, coerce(expr, ty.scalar, Scalar::Int)), Scalar::Int)
            }
            _ => return self.misplaced(Construct::Other, syntax.span),
        };
        Some(Typed { rank, ..Typed::new(expr, scalar) })
    }

    /// Any infix operator but `&&` and `||`.
    pub(super) fn binary(&mut self, op: BinaryOp, left: Operand, right: Operand) -> Option<Typed> {
        let op = match op {
            BinaryOp::Add => Op::Add,
            BinaryOp::Subtract => Op::Subtract,
            BinaryOp::Multiply => Op::Multiply,
            BinaryOp::Divide => Op::Divide,
            BinaryOp::Remainder => Op::Remainder,
            BinaryOp::ShiftLeft => Op::ShiftLeft,
            BinaryOp::ShiftRight => Op::ShiftRight,
            BinaryOp::BitAnd => Op::And,
            BinaryOp::BitOr => Op::Or,
            BinaryOp::BitXor => Op::Xor,
            BinaryOp::Less => Op::Less,
            BinaryOp::LessEqual => Op::LessEqual,
            BinaryOp::Greater => Op::Greater,
            BinaryOp::GreaterEqual => Op::GreaterEqual,
            BinaryOp::Equal => Op::Equal,
            BinaryOp::NotEqual => Op::NotEqual,
            _ => return self.misplaced(Construct::Other, left.1.to(right.1)),
        };
        let scalar = left.0.ty.scalar;
        match op {
            _ if left.0.ty.is_array() => self.arithmetic(op, left, right),
            Op::Add if scalar == Scalar::Text => self.append(left.0.expr, right),
            Op::Equal | Op::NotEqual | Op::And | Op::Or | Op::Xor if scalar == Scalar::Boolean => {
                let right = self.convert(right.0, &Scalar::Boolean.into(), right.1)?;
                Some(Typed::new(fold::logical(op, left.0.expr, right), Scalar::Boolean))
            }
            Op::Equal | Op::NotEqual if scalar.is_rebec() => {
                self.require(&right, "a rebec", Scalar::is_rebec)?;
                Some(Typed::new(
                    fold::binary(Binary(op, Numeric::Int), left.0.expr, right.0.expr),
                    Scalar::Boolean,
                ))
            }
            _ => self.arithmetic(op, left, right),
        }
    }

    pub(super) fn arithmetic(&mut self, op: Op, left: Operand, right: Operand) -> Option<Typed> {
        let needs_integers =
            matches!(op, Op::Remainder | Op::ShiftLeft | Op::ShiftRight | Op::And | Op::Or | Op::Xor);
        for operand in [&left, &right] {
            if needs_integers {
                self.require(operand, "an integer", Scalar::is_integer)?
            } else {
                self.require(operand, "a number", Scalar::is_number)?
            }
        }
        let (a, span) = left;
        let (b, end) = right;
        let (scalar, numeric) = match a.ty.scalar.max(b.ty.scalar) {
            Scalar::Double if !needs_integers => (Scalar::Double, Numeric::Double),
            Scalar::Float if !needs_integers => (Scalar::Float, Numeric::Float),
            _ => (Scalar::Int, Numeric::Int),
        };
        let x = coerce(a.expr, a.ty.scalar, scalar);
        let y = coerce(b.expr, b.ty.scalar, scalar);
        if op.is_comparison() {
            return Some(Typed::new(fold::binary(Binary(op, numeric), x, y), Scalar::Boolean));
        }
        if numeric == Numeric::Int {
            self.note_if_wrapping(op, [&x, &y], span.to(end));
        }
        // Dropping a neutral operand keeps the other's narrow type, so that storing it needs no wrap either.
        let (expr, scalar) = match numeric {
            Numeric::Int if is_neutral(op, &y) => (x, a.ty.scalar.min(Scalar::Int)),
            Numeric::Int if is_neutral(op, &x) && fold::mirrored(op) == Some(op) => {
                (y, b.ty.scalar.min(Scalar::Int))
            }
            _ => (fold::binary(Binary(op, numeric), x, y), scalar),
        };
        let mut rank = a.rank.max(b.rank);
        if let Some(cast) = a.leading_cast.filter(|cast| *cast < rank && self.property.is_none()) {
            // Compiler 2.25 gives all of this the type of the cast, and models rely on that.
            if cast.is_integer() && !rank.is_integer() {
                self.report(Problem::AmbiguousCast, span);
            }
            rank = cast;
        }
        Some(Typed { expr, ty: scalar.into(), rank, leading_cast: a.leading_cast })
    }

    fn append(&mut self, text: Expr, right: Operand) -> Option<Typed> {
        self.require(&right, "a number, boolean, character or string", |scalar| scalar <= Scalar::Text)?;
        let (Typed { expr, ty, .. }, span) = right;
        let joined = match (&text, &expr) {
            (Expr::Text(first), Expr::Text(second)) => format!("{first}{second}"),
            (Expr::Text(first), Expr::Word(word)) if ty.scalar != Scalar::Text => {
                format!("{first}{}", show(*word, ty.scalar))
            }
            _ => return Some(Typed::new(Expr::Append(ty.scalar, [text, expr].into()), Scalar::Text)),
        };
        self.within(Limit::StringBytes, joined.len(), span)?;
        Some(Typed::new(Expr::Text(joined.into()), Scalar::Text))
    }
}
