//! Statements as text.

use std::fmt::{self, Display, Formatter};

use retwin_text::recurse;

use super::{Annotations, Commas};
use crate::{Spanned, Stmt};

impl Display for Stmt {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        statement(f, self, 0)
    }
}

fn new_line(f: &mut Formatter<'_>, depth: usize) -> fmt::Result {
    // Capped, so that the text of a deep tree stays linear in its size.
    write!(f, "\n{:1$}", "", 2 * depth.min(20))
}

fn lines(f: &mut Formatter<'_>, body: &[Spanned<Stmt>], depth: usize) -> fmt::Result {
    for stmt in body {
        new_line(f, depth).and_then(|()| statement(f, stmt, depth))?;
    }
    Ok(())
}

pub(super) fn block(f: &mut Formatter<'_>, body: &[Spanned<Stmt>], depth: usize) -> fmt::Result {
    write!(f, "{{")?;
    if !body.is_empty() {
        lines(f, body, depth + 1)?;
        new_line(f, depth)?;
    }
    write!(f, "}}")
}

/// Whether an `else` after `stmt` would attach to an `if` inside it.
fn takes_else(mut stmt: &Stmt) -> bool {
    loop {
        stmt = match stmt {
            Stmt::If { otherwise: None, .. } => return true,
            Stmt::If { otherwise: Some(last), .. } => last,
            Stmt::While { body, .. } | Stmt::For { body, .. } => body,
            _ => return false,
        };
    }
}

fn statement(f: &mut Formatter<'_>, stmt: &Stmt, depth: usize) -> fmt::Result {
    recurse(|| match stmt {
        Stmt::Empty => write!(f, ";"),
        Stmt::Block(body) => block(f, body, depth),
        Stmt::Variables(variables) => write!(f, "{variables};"),
        Stmt::Expr { expr, after, deadline } => {
            expr.fmt(f)?;
            if let Some(time) = after {
                write!(f, " after({time})")?;
            }
            if let Some(time) = deadline {
                write!(f, " deadline({time})")?;
            }
            write!(f, ";")
        }
        Stmt::If { condition, then, otherwise } => {
            write!(f, "if ({condition}) ")?;
            let Some(otherwise) = otherwise else { return statement(f, then, depth) };
            if takes_else(then) {
                block(f, std::slice::from_ref(then), depth)
            } else {
                statement(f, then, depth)
            }?;
            write!(f, " else ")?;
            statement(f, otherwise, depth)
        }
        Stmt::While { condition, body } => {
            write!(f, "while ({condition}) ")?;
            statement(f, body, depth)
        }
        Stmt::For { start, condition, step, body } => {
            match start.first().map(|first| &first.node) {
                Some(Stmt::Variables(variables)) => write!(f, "for ({variables}; ")?,
                _ => write!(
                    f,
                    "for ({}; ",
                    Commas(&start.iter().flat_map(|s| s.expressions()).collect::<Vec<_>>())
                )?,
            }
            write!(f, "{}; {}) ", Commas(condition.as_slice()), Commas(step))?;
            statement(f, body, depth)
        }
        Stmt::Switch { value, cases } => {
            write!(f, "switch ({value}) {{")?;
            for case in cases {
                new_line(f, depth + 1)?;
                Annotations(&case.annotations).fmt(f)?;
                match &case.label {
                    Some(label) => write!(f, "case {label}:")?,
                    None => write!(f, "default:")?,
                }
                lines(f, &case.body, depth + 2)?;
            }
            new_line(f, depth)?;
            write!(f, "}}")
        }
        Stmt::Break => write!(f, "break;"),
        Stmt::Continue => write!(f, "continue;"),
        Stmt::Return(Some(value)) => write!(f, "return {value};"),
        Stmt::Return(None) => write!(f, "return;"),
        Stmt::Annotated(annotations, inner) => {
            Annotations(annotations).fmt(f)?;
            statement(f, inner, depth)
        }
    })
}
