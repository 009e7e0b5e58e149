//! Builds expressions in a normal form, so that two spellings of one value compare equal.
//!
//! Every rewrite holds under 32-bit wrap-around, and none removes a choice or a possible failure.

use crate::ir::{Binary, Expr, Numeric, Op, Subscript, Unary, Word};

/// Whether evaluating `expr` always gives one value.
pub(super) fn is_total(expr: &Expr) -> bool {
    !expr.contains(|part| {
        matches!(
            part,
            Expr::Choice(_)
                | Expr::Element(_)
                | Expr::Append(..)
                | Expr::Binary(Binary(Op::Divide | Op::Remainder, _), _)
        )
    })
}

/// The operator that gives the same result with its operands exchanged.
pub(super) fn mirrored(op: Op) -> Option<Op> {
    match op {
        Op::Add | Op::Multiply | Op::And | Op::Or | Op::Xor | Op::Equal | Op::NotEqual => Some(op),
        Op::Less => Some(Op::Greater),
        Op::Greater => Some(Op::Less),
        Op::LessEqual => Some(Op::GreaterEqual),
        Op::GreaterEqual => Some(Op::LessEqual),
        _ => None,
    }
}

pub(super) fn unary(op: Unary, operand: Expr) -> Expr {
    match operand {
        Expr::Word(word) => Expr::Word(op.apply(word)),
        Expr::Table(words) => Expr::Table(words.iter().map(|word| op.apply(*word)).collect()),
        Expr::Unary(inner, value)
            if inner == op && matches!(op, Unary::Not | Unary::Negate | Unary::Complement) =>
        {
            Expr::clone(&value)
        }
        _ => Expr::Unary(op, operand.into()),
    }
}

pub(super) fn binary(operator: Binary, left: Expr, right: Expr) -> Expr {
    let Binary(op, numeric) = operator;
    let folded = match (&left, &right) {
        (Expr::Word(a), Expr::Word(b)) => operator.apply(*a, *b).map(Expr::Word),
        (Expr::Word(_), _) => mirrored(op).map(|op| binary(Binary(op, numeric), right.clone(), left.clone())),
        (_, Expr::Word(constant)) if numeric == Numeric::Int => with_constant(op, &left, *constant),
        _ => None,
    };
    folded.unwrap_or_else(|| Expr::Binary(operator, [left, right].into()))
}

fn with_constant(op: Op, left: &Expr, constant: Word) -> Option<Expr> {
    let operator = Binary(op, Numeric::Int);
    match (op, left, constant) {
        (Op::Subtract, ..) => Some(binary(
            Binary(Op::Add, Numeric::Int),
            left.clone(),
            Expr::Word(Unary::Negate.apply(constant)),
        )),
        (Op::Add, _, 0) | (Op::Multiply, _, 1) => Some(left.clone()),
        (Op::Multiply | Op::And, _, 0) if is_total(left) => Some(Expr::Word(0)),
        (Op::Add | Op::Multiply, Expr::Binary(inner, parts), _) if *inner == operator => match parts[1] {
            Expr::Word(first) => {
                Some(binary(operator, parts[0].clone(), Expr::Word(operator.apply(first, constant)?)))
            }
            _ => None,
        },
        _ => None,
    }
}

/// `==`, `!=`, `&`, `|` or `^` on booleans.
pub(super) fn logical(op: Op, left: Expr, right: Expr) -> Expr {
    match (op, left, right) {
        (Op::Equal | Op::And, a, Expr::Word(1))
        | (Op::Equal | Op::And, Expr::Word(1), a)
        | (Op::NotEqual | Op::Xor | Op::Or, a, Expr::Word(0))
        | (Op::NotEqual | Op::Xor | Op::Or, Expr::Word(0), a) => a,
        (Op::Equal, a, Expr::Word(0))
        | (Op::Equal, Expr::Word(0), a)
        | (Op::NotEqual | Op::Xor, a, Expr::Word(1))
        | (Op::NotEqual | Op::Xor, Expr::Word(1), a) => unary(Unary::Not, a),
        (_, left, right) => binary(Binary(op, Numeric::Int), left, right),
    }
}

pub(super) fn conditional(test: Expr, yes: Expr, no: Expr, is_boolean: bool) -> Expr {
    match (&test, &yes, &no) {
        (Expr::Word(0), ..) => no,
        (Expr::Word(_), ..) => yes,
        (_, Expr::Word(1), Expr::Word(0)) if is_boolean => test,
        (_, Expr::Word(a), Expr::Word(b)) if a == b && is_total(&test) => yes,
        _ => Expr::Conditional([test, yes, no].into()),
    }
}

pub(super) fn element(array: Expr, subscript: Subscript) -> Expr {
    let Subscript { index, length, stride } = &subscript;
    match (&array, index) {
        (Expr::Table(words), &Expr::Word(at)) if (0..Word::from(*length)).contains(&at) => {
            match &words[at as usize * *stride as usize..][..*stride as usize] {
                [word] => Expr::Word(*word),
                row => Expr::Table(row.into()),
            }
        }
        (Expr::Array(parts), &Expr::Word(at))
            if parts.len() == *length as usize
                && (0..Word::from(*length)).contains(&at)
                && array.is_constant() =>
        {
            parts[at as usize].clone()
        }
        _ => Expr::Element((array, subscript).into()),
    }
}

pub(super) fn array(parts: Vec<Expr>) -> Expr {
    let mut words = Vec::new();
    for part in &parts {
        match part {
            Expr::Word(word) => words.push(*word),
            Expr::Table(row) => words.extend_from_slice(row),
            _ => return Expr::Array(parts.into()),
        }
    }
    Expr::Table(words.into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::{Clock, Numeric};

    fn int(op: Op, left: Expr, right: Word) -> Expr {
        binary(Binary(op, Numeric::Int), left, Expr::Word(right))
    }

    #[test]
    fn constants_are_gathered_with_wrap_around() {
        let sum = int(Op::Add, int(Op::Add, Expr::Clock(Clock::Now), i32::MAX.into()), 1);
        assert!(matches!(sum, Expr::Binary(_, parts) if matches!(parts[1], Expr::Word(-2_147_483_648))));
    }

    #[test]
    fn a_failure_is_not_folded_away() {
        assert!(matches!(int(Op::Multiply, Expr::Clock(Clock::Now), 0), Expr::Word(0)));
        let failing = int(Op::Divide, Expr::Word(1), 0);
        assert!(matches!(int(Op::Multiply, failing, 0), Expr::Binary(..)));
    }
}
