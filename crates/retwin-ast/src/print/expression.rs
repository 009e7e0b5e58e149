//! Expressions as text, with only the parentheses that they need.

use std::fmt::{self, Display, Formatter};

use super::{Annotations, Commas};
use crate::{Expr, Literal, Precedence, Spanned, Step, UnaryOp};

fn precedence(expr: &Expr) -> Precedence {
    match expr {
        Expr::Assign(..) | Expr::Annotated(..) => Precedence::Assignment,
        Expr::Conditional(..) => Precedence::Conditional,
        Expr::Binary(op, ..) => op.precedence(),
        Expr::InstanceOf(..) => Precedence::InstanceOf,
        Expr::Cast(..) | Expr::Unary(..) | Expr::Step(Step::PreIncrement | Step::PreDecrement, _) => {
            Precedence::Prefix
        }
        _ => Precedence::Postfix,
    }
}

/// An operand, in parentheses if the flag says so.
struct Operand<'a>(&'a Spanned<Expr>, bool);

impl Display for Operand<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.1 { write!(f, "({})", self.0) } else { self.0.fmt(f) }
    }
}

fn at_least(level: Precedence, expr: &Spanned<Expr>) -> Operand<'_> {
    Operand(expr, precedence(expr) < level)
}

fn above(level: Precedence, expr: &Spanned<Expr>) -> Operand<'_> {
    Operand(expr, precedence(expr) <= level)
}

/// What follows a prefix operator or a cast. Two prefixes could fuse into `--`, or read as a subtraction.
fn tight(expr: &Spanned<Expr>) -> Operand<'_> {
    at_least(Precedence::Postfix, expr)
}

/// What stands before a dot, where a number would take the dot as its own.
fn object(expr: &Spanned<Expr>) -> Operand<'_> {
    Operand(expr, precedence(expr) < Precedence::Postfix || matches!(expr.node, Expr::Literal(_)))
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let own = precedence(self);
        match self {
            Self::Literal(literal) => literal.fmt(f),
            Self::Name(name) => name.fmt(f),
            Self::SelfRef => write!(f, "self"),
            Self::Field(owner, name) => write!(f, "{}.{name}", object(owner)),
            Self::Index(array, index) => write!(f, "{}[{index}]", tight(array)),
            Self::Call { receiver, name, arguments } => {
                if let Some(receiver) = receiver {
                    write!(f, "{}.", object(receiver))?;
                }
                write!(f, "{name}({})", Commas(arguments))
            }
            Self::Choice(options) => write!(f, "?({})", Commas(options)),
            Self::Array(elements) => write!(f, "{{{}}}", Commas(elements)),
            Self::New { class, known, arguments } => {
                write!(f, "new {class}({}):({})", Commas(known), Commas(arguments))
            }
            Self::Cast(ty, operand) => {
                write!(f, "({ty}){}", Operand(operand, tight(operand).1 || starts_with_choice(operand)))
            }
            Self::Unary(UnaryOp::Plus, operand) => write!(f, "+{}", tight(operand)),
            Self::Unary(UnaryOp::Minus, operand) => write!(f, "-{}", tight(operand)),
            Self::Unary(UnaryOp::Not, operand) => write!(f, "!{}", at_least(own, operand)),
            Self::Unary(UnaryOp::Complement, operand) => write!(f, "~{}", at_least(own, operand)),
            Self::Step(Step::PreIncrement, target) => write!(f, "++{}", tight(target)),
            Self::Step(Step::PreDecrement, target) => write!(f, "--{}", tight(target)),
            Self::Step(Step::PostIncrement, target) => write!(f, "{}++", tight(target)),
            Self::Step(Step::PostDecrement, target) => write!(f, "{}--", tight(target)),
            Self::Binary(op, left, right) => {
                write!(f, "{} {} {}", at_least(own, left), op.symbol(), above(own, right))
            }
            Self::InstanceOf(rebec, class) => write!(f, "{} instanceof {class}", at_least(own, rebec)),
            Self::Conditional(test, yes, no) => {
                write!(f, "{} ? {yes} : {}", above(own, test), at_least(own, no))
            }
            Self::Assign(op, target, value) => {
                write!(f, "{} {}= {value}", above(own, target), op.map_or("", |op| op.symbol()))
            }
            Self::Annotated(annotations, inner) => write!(f, "{}{inner}", Annotations(annotations)),
        }
    }
}

/// After `(Class)`, a `?` would read as the conditional operator.
fn starts_with_choice(mut expr: &Expr) -> bool {
    loop {
        expr = match expr {
            Expr::Choice(_) => return true,
            Expr::Field(first, _) | Expr::Index(first, _) | Expr::Step(_, first) => first,
            Expr::Call { receiver: Some(first), .. } => first,
            _ => return false,
        };
    }
}

fn quoted(f: &mut Formatter<'_>, quote: char, text: impl Iterator<Item = char>) -> fmt::Result {
    write!(f, "{quote}")?;
    for c in text {
        match c {
            '\n' => write!(f, "\\n"),
            '\t' => write!(f, "\\t"),
            c if c == quote || c == '\\' => write!(f, "\\{c}"),
            c if c.is_control() => write!(f, "\\u{:04x}", u32::from(c)),
            c => write!(f, "{c}"),
        }?;
    }
    write!(f, "{quote}")
}

impl Display for Literal {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(value) => write!(f, "{value}"),
            Self::Float(value) => write!(f, "{value:?}f"),
            Self::Double(value) => write!(f, "{value:?}"),
            Self::Boolean(value) => write!(f, "{value}"),
            Self::Char(c) => quoted(f, '\'', std::iter::once(*c)),
            Self::String(text) => quoted(f, '"', text.chars()),
            Self::Null => write!(f, "null"),
        }
    }
}
