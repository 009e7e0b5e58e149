//! The printer writes just the parentheses that keep a tree's shape.

use retwin_ast::{BinaryOp, Expr, Literal, Spanned};
use retwin_text::Span;

fn at(start: usize, expr: Expr) -> Box<Spanned<Expr>> {
    Box::new(Spanned::new(expr, Span::new(start, start + 1)))
}

fn minus(left: Expr, right: Expr) -> Expr {
    Expr::Binary(BinaryOp::Subtract, at(0, left), at(0, right))
}

#[test]
fn only_the_right_operand_of_a_left_grouping_operator_needs_parentheses() {
    let one = || Expr::Literal(Literal::Int(1));
    assert_eq!(minus(minus(one(), one()), minus(one(), one())).to_string(), "1 - 1 - (1 - 1)");
}

#[test]
fn places_do_not_count_in_equality() {
    assert_eq!(at(0, Expr::SelfRef), at(9, Expr::SelfRef));
}
